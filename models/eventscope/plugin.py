"""All that a model from outside the package needs. The guide to adding a model explains each."""

# ruff: noqa: F401
from eventscope.errors import InputError
from eventscope.families import register_model
from eventscope.inference.bayesian import BayesianFit, BayesianModel
from eventscope.inference.maximum_likelihood import MaximumLikelihoodFit, MaximumLikelihoodModel
from eventscope.inference.parameters import Parameter, around
from eventscope.process import Future, History, Process
from eventscope.results.chart import Axis, Chart, Layer
from eventscope.results.kinds import Curve, Finding, Matrix, Table

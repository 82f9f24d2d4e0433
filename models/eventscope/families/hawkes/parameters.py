"""The order of the parameters, and the optimiser's coordinates: log μ, α, log β and log V."""

from eventscope.inference.optimisation import Scales

MU, ALPHA, BETA, V = range(4)
SCALES = Scales((True, False, True, True))
to_values, to_position = SCALES.to_values, SCALES.to_position

"""What can go wrong with a GLM, in words."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from eventscope.data import EventData, rounding
from eventscope.errors import listed, quoted
from eventscope.families.glm.basis import Basis
from eventscope.families.glm.estimation import SEPARATED, TANGLED
from eventscope.inference.process_fit import type_labels
from eventscope.results.kinds import number

FEW_OF_A_TYPE, MANY_STARTS = 10, 5
# Standard errors from 0 at which a filter's last weight tells that the response goes on.
UNFINISHED = 3.5
# A filter with a time scale under so many rounding steps can follow the rounding.
ROUNDING_STEPS = 4
FAULTS = {
    SEPARATED: "Separation: there is no finite best value of {}, since no event falls where some weights "
    "would act. The estimate is arbitrary. Use a proper prior, such as learnt, or leave the term out.",
    TANGLED: "There is no single best value of {}, since some weights do just what others do, or never act. "
    "The estimate is arbitrary. Leave a term out, or use a proper prior, such as learnt.",
}


def about_events(events: EventData, basis: Basis) -> Iterator[str]:
    segments, labels = events.segments, type_labels(events)
    counts = np.bincount(segments.kinds, minlength=len(labels))
    if len(labels) > 1 and (
        rare := [x for x, count in zip(labels, counts, strict=True) if count < FEW_OF_A_TYPE]
    ):
        yield f"With under {FEW_OF_A_TYPE} events each, the terms of {listed(rare)} rest on the priors."
    step = rounding.resolution(events.times)
    if len(basis.scales) and step and basis.scales[0] < ROUNDING_STEPS * step:
        yield (
            f"The times are rounded to {events.clock.duration(step)}. No lag can be shorter, so "
            "the filters of events dip at first whether or not the rate does. Jitter the times to be sure."
        )
    starts = int((~segments.is_arrival).sum())
    if starts >= max(MANY_STARTS, len(segments) / 2):
        yield (
            f"{starts:,} stretches or trials start exactly on an event, and the GLM counts those. If the "
            "events themselves set the starts, that inflates the rate at rest: start just after them."
        )
    if not (linear := basis.of_kind("coef")):
        return
    steps = events.covariate_steps(basis.covariates)
    seen = steps.values[steps.locate(segments.times, segments.owners)]
    for term in linear:
        values = seen[:, basis.covariates.index(term.covariate)]
        for end in basis.span(term):
            is_there = np.bincount(segments.kinds, values != end, len(labels)) == 0
            if which := [labels[kind] for kind in np.flatnonzero(is_there & (counts > 0))]:
                yield (
                    f"Separation: every event{f' of {listed(which)}' * (len(labels) > 1)} falls where "
                    f"{quoted(term.covariate)} is {end:g}. The events give the sign of its effect, and only "
                    "a prior can limit its size."
                )


def faults(fit: Any) -> Iterator[str]:
    """Why there is no peak."""
    if fit.progress.stage.startswith("stopped"):
        return
    for fault, words in FAULTS.items():
        targets, places = np.nonzero(fit.estimate.faults == fault)
        if len(places):
            names = list(dict.fromkeys(fit.basis.terms[place].name for place in np.sort(places)))
            whose = f" for {listed(dict.fromkeys(fit.types[n] for n in targets), 4)}" * (len(fit.types) > 1)
            yield words.format(f"{listed(names)}{whose}")
    if fit.estimate.is_rough:
        yield (
            "The fit did not converge: the rate changes too sharply to be integrated, as when events are "
            "evenly spaced. Use fewer time scales or tighter priors."
        )


def cautions(fit: Any) -> Iterator[str]:
    if fit.estimate.runaways:
        yield (
            f"Runaway: {fit.estimate.runaways} of {fit.estimate.runs} simulations of this fit exploded, "
            "since excitation feeds on itself inside the exponential. It can still predict each next event, "
            "so judge it by its residuals and held-out score, and not by forecasts or simulations."
        )
    for term in fit.basis.of_kind("filter") if fit.converged else ():
        last = fit.basis.columns(term)[-1]
        errors = np.sqrt(fit.estimate.covariance[:, last, last])
        if ((np.abs(fit.estimate.weights[:, last]) > UNFINISHED * errors) & (errors > 0)).any():
            yield (
                f"The response to {quoted(term.covariate)} seems to go on past its filter's longest lag, "
                f"{number(fit.basis.span(term)[1])} {fit.events.clock.unit_name}s. Try a larger max_lag."
            )

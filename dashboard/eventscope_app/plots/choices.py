"""What there is to pick in a fit, and the scene that shows the first of each."""

from collections.abc import Sequence
from itertools import groupby

from eventscope import EventData, Fit, Model
from eventscope.families import true_fit
from eventscope.inference.priors import Distribution
from eventscope_app.plots.covariate_views import MAX_SHOWN
from eventscope_app.plots.scene import Scene, suits_log_intensity

PARAMETERS_SHOWN = 6


def choices_for(events: EventData | None, fit: Fit | None) -> dict[str, Sequence[str]]:
    """The fit's own, a trial to follow, and a covariate if they are too many to show at once."""
    found = dict(fit.choices()) if fit else {}
    if events is None or (fit is not None and fit.model.compares_replicates):
        return found
    if fit is not None and events.n_trials > 1:
        found.setdefault("trial", events.trials.names)
    if len(events.covariates) > MAX_SHOWN:
        found.setdefault("covariate", list(events.covariates))
    return found


def heeded_picks(board: str, fit: Fit | None) -> set[str] | None:
    """The kinds of pick that change what this board shows, or None for all."""
    if board == "Forecast":
        return {"type", "target", *["unit"] * (fit is not None and "day" in fit.choices())}
    if board in ("Sampler", "Priors"):
        return (
            {"type", "target", "source", "level"} if fit and fit.parameters_for(first_picks(fit)) else set()
        )
    if board in ("Simulations", "Line-up"):
        return {
            "type",
            "target",
            "unit" if fit and "unit" in fit.choices() else "day",
            *["trial"] * (board != "Line-up"),
        }
    return set() if board == "Save" else None


def first_picks(fit: Fit) -> dict[str, str]:
    return {kind: labels[0] for kind, labels in choices_for(fit.events, fit).items() if labels}


def parameter_groups(model: Model) -> dict[str, tuple[str, ...]]:
    return in_groups(
        [name for name, prior in model.element_priors().items() if isinstance(prior, Distribution)]
    )


def in_groups(free: list[str]) -> dict[str, tuple[str, ...]]:
    """Parameters in groups that fit on a screen, by a title for each group."""
    by_name = [list(names) for _, names in groupby(free, lambda name: name.rpartition("[")[0])]
    kinds = [free] if len(free) <= PARAMETERS_SHOWN else by_name
    batches = [
        tuple(names[k : k + PARAMETERS_SHOWN])
        for names in kinds
        for k in range(0, len(names), PARAMETERS_SHOWN)
    ]
    return {f"{b[0]} to {b[-1]}" if "[" in b[0] and len(b) > 1 else ", ".join(b): b for b in batches}


def first_scene(fit: Fit) -> Scene:
    picks = first_picks(fit)
    parameters = fit.parameters_for(picks) or next(iter(parameter_groups(fit.model).values()), ())
    events = fit.events
    return Scene(
        events, fit, true_fit(events), None, suits_log_intensity(events), parameters, tuple(picks.items())
    )

"""Whether events have the shape that a model takes, and what to tell of those that it takes with a doubt."""

from collections.abc import Iterator

import numpy as np

from eventscope.data import EventData, rounding
from eventscope.errors import InputError, counted, listed, quoted


def check_shape(events: EventData, title: str, max_types: int, *, takes_segments: bool) -> None:
    events.require_times(title)
    if "type" in events.labels and 1 < max_types < (types := len(events.labels["type"].names)):
        raise InputError(
            f"{title} takes at most {max_types} types, and these events have {types:,}.",
            remedy="Keep the types that matter most",
            flags="--where type=LABEL, once for each",
            call="events.select(type=[...])",
        )
    if not takes_segments:
        check_unbroken(events, title)
    for role in ["type"] * (max_types == 1) + ["unit", "day"] * (not takes_segments) + ["group"]:
        if (count := events.n_labels(role)) > 1:
            raise InputError(
                f"{title} takes one stream of events, and these have {counted(count, role)} "
                f"({listed(events.labels[role].present, 3)}).",
                remedy=f"Keep one {role} or pool them all",
                flags=f"--where {role}=LABEL or --{role} none",
                call=f"events.select({role}=...) or events.pool()",
            )
    events.require_trials_or_one_stream(title)
    events.segments.check_size()


def check_unbroken(events: EventData, title: str) -> None:
    if events.stretches is not None:
        raise InputError(
            f"{title} takes one unbroken window, and these events were observed in "
            f"{len(events.stretches):,} stretches. Narrow the window to one, or choose another model."
        )


def trials_notice(events: EventData) -> str:
    trials = events.trials
    silent = len(trials) - len(np.unique(trials.codes))
    columns = " and ".join(quoted(each.column) for each in trials.labels.values())
    notice = f"Took the {len(trials):,} values of {columns} as trials: repeats of one process in one window."
    notice += f" {silent:,} without events count as observed time." * bool(silent)
    is_doubtful = all(each.column.casefold() == "unit" for each in trials.labels.values())
    return (
        notice + " If they are neurons that were recorded together, make that column the type." * is_doubtful
    )


def rounding_notices(events: EventData) -> Iterator[str]:
    if rounding.is_coarse(events.stream_times):
        gap, share = rounding.commonest_gap(events.stream_times)
        yield (
            "The times are too coarsely rounded for a continuous-time model: "
            f"{share:.0%} of the gaps are exactly {gap:.4g}. "
            "The QQ plot may fail whichever model you choose."
        )

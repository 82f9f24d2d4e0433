"""A fit's tables and curves, and writing them as CSV that is safe to open in a spreadsheet."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eventscope.data import EventData
from eventscope.errors import InputError
from eventscope.exports.script import to_script
from eventscope.inference.fit import Fit
from eventscope.inference.sampled import SampledFit
from eventscope.process import Gaps
from eventscope.results.kinds import Curve, Table
from eventscope.storage.files import make_folder, replacing

POINTS = 1000
# A spreadsheet runs a cell that starts with one of these.
FORMULA = r"^(?:\s*[=+\-@＝＋－＠]|[\t\r])"
NUMBER = r"[-+]?\d+\.?\d*"


def export(fit: Fit, folder: str | Path) -> list[Path]:
    """Write the fit's tables and curves as CSV files, with a script that repeats it. Returns their paths.

    Args:
        fit: The fit to write out.
        folder: Where the files go. It is made if it is missing.

    Example:
        >>> import eventscope as es
        >>> fit = es.Poisson().fit(es.sample("coal"), seed=1)
        >>> "parameters.csv" in [path.name for path in es.export(fit, "tables")]
        True
    """
    make_folder(folder := Path(folder))
    paths = []
    # No file takes its place until all are written, so that a failure leaves no mix of two fits.
    with ExitStack() as drafts:
        for name, content in files(fit):
            drafts.enter_context(replacing(folder / name)).write_bytes(content)
            paths.append(folder / name)
    return paths


def files(fit: Fit) -> Iterator[tuple[str, bytes]]:
    for name, table in tables(fit):
        yield f"{name}.csv", to_csv(with_dates(table, fit.events))
    yield "repeat_fit.py", to_script(fit).encode()


def to_csv(table: pd.DataFrame) -> bytes:
    """With a byte-order mark, so that Excel reads accents, and a quote before text that it would run."""
    is_plain_index = table.index.names == [None]
    table = table.reset_index(drop=is_plain_index, allow_duplicates=True)
    columns = [table.iloc[:, k] for k in range(table.shape[1])]
    columns = [column if column.dtype.kind in "biufM" else _inert(column) for column in columns]
    header = _inert(pd.Series(table.columns)).tolist()
    return (
        pd.concat(columns, axis=1)
        .to_csv(index=False, header=header, lineterminator="\r\n")
        .encode("utf-8-sig")
    )


def _inert(column: pd.Series) -> pd.Series:
    text = column.astype(object).map(str, na_action="ignore").astype("str").fillna("")
    return text.where(~text.str.contains(FORMULA) | text.str.fullmatch(NUMBER), "'" + text)


def with_dates(table: pd.DataFrame, events: EventData) -> pd.DataFrame:
    if table.index.name != "time" or events.origin is None:
        return table
    return table.set_axis(pd.Index(events.clock.to_dates(table.index.to_numpy()), name="time"))


def _observation(events: EventData) -> Iterator[tuple[str, pd.DataFrame]]:
    def shown(times: Any) -> Any:
        """A row that holds from the very beginning gets the window's start."""
        times = np.where(np.isfinite(times), times, events.start)
        return times if events.origin is None else events.clock.to_dates(times)

    if events.stretches is not None:
        yield (
            "stretches",
            pd.DataFrame({"start": shown(events.support.starts), "end": shown(events.support.ends)}),
        )
    parts = [
        pd.DataFrame({"covariate": name, "time": shown(each.times), "value": each.values}).assign(
            **{role: np.array(x.names)[x.codes] for role, x in each.labels.items()}
        )
        for name, each in events.covariates.items()
    ]
    if parts:
        yield "covariates", pd.concat(parts, ignore_index=True)


def _residuals(fit: Fit, type: str | None = None) -> pd.DataFrame:
    table, events = fit.residuals(type).to_frame(), fit.events
    if events.n_trials == 1 or not fit.model.takes_segments:
        return table
    segments = Gaps(events).closed_by(fit._kind(type))[1].segment
    return table.assign(trial=np.array(events.trials.names)[segments // events.segments.per_trial])


def tables(fit: Fit) -> Iterator[tuple[str, pd.DataFrame]]:
    """All that the fit offers, by name. What is worked out by type has a column `type`."""
    events = fit.events
    edges = events.support.stretches.ravel()
    times = np.interp(np.linspace(0, events.support.length, POINTS), events.support.observed_by(edges), edges)
    yield "parameters", fit.summary()
    yield "events", events.to_frame()
    yield from _observation(events)
    which = [{"type": label} for label in fit.types] if len(fit.types) > 1 else [{}]
    yield "intensity", pd.concat([fit.intensity(times, **each).assign(**each) for each in which])
    with suppress(InputError):
        yield "residuals", pd.concat([_residuals(fit, **each).assign(**each) for each in which])
    if isinstance(fit, SampledFit):
        chains, count, _ = fit.samples.shape
        index = pd.MultiIndex.from_product(
            [range(1, chains + 1), range(1, count + 1)], names=["chain", "draw"]
        )
        yield "draws", pd.DataFrame({name: each.ravel() for name, each in fit.draws.items()}, index)
    found = defaultdict(list)
    for picks in which if "type" in fit.choices() else [{}]:
        for result in fit.describe_results(picks):
            # Whatever cannot be worked out says why on the page.
            with suppress(InputError):
                if isinstance(result, Curve):
                    grid = times if result.grid is None else result.grid
                    found[result.name].append(result.values(grid).assign(**picks))
                elif isinstance(result, Table):
                    found[result.name].append(result.values().assign(**picks))
    yield from ((name, pd.concat(parts)) for name, parts in found.items() if parts)

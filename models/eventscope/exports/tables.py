"""A fit's tables and curves, and writing them as CSV that is safe to open in a spreadsheet."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eventscope.data.events import EventData
from eventscope.data.files import make_folder, replacing
from eventscope.errors import InputError
from eventscope.exports.script import to_script
from eventscope.inference import capabilities as can
from eventscope.inference.fit import Fit

POINTS = 1000
# A spreadsheet runs a cell that starts with one of these.
FORMULA = r"^(?:\s*[=+\-@＝＋－＠]|[\t\r])"
NUMBER = r"[-+]?\d+\.?\d*"


def export(fit: Fit, folder: str | Path) -> list[Path]:
    """Write the fit's tables and curves as CSV files, with a script that repeats it. Returns their paths."""
    make_folder(folder := Path(folder))
    paths = []
    for name, content in files(fit):
        with replacing(folder / name) as draft:
            draft.write_bytes(content)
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


def tables(fit: Fit) -> Iterator[tuple[str, pd.DataFrame]]:
    """All that the fit offers, by name. With several types, each table has a column `type`."""
    events = fit.events
    times = np.linspace(events.start, events.end, POINTS)
    yield "parameters", fit.summary()
    yield "events", events.to_frame()
    if isinstance(fit, can.HasIntensity):
        yield "intensity", _by_type(fit, lambda **which: fit.intensity(times, **which))
    if isinstance(fit, can.HasResiduals):
        with suppress(InputError):
            yield "residuals", _by_type(fit, lambda **which: fit.residuals(**which).to_frame())
    if isinstance(fit, can.HasDraws):
        chains, count = next(iter(fit.draws.values())).shape
        index = pd.MultiIndex.from_product(
            [range(1, chains + 1), range(1, count + 1)], names=["chain", "draw"]
        )
        yield "draws", pd.DataFrame({name: each.ravel() for name, each in fit.draws.items()}, index)
    if isinstance(fit, can.HasGapLaw):
        gaps = events.gaps[events.gaps > 0]
        grid = np.geomspace(gaps.min(), gaps.max(), 200)
        yield "gap_density", fit.gap_density(grid)
        yield "gap_hazard", fit.gap_hazard(grid)
    if isinstance(fit, can.HasLagWeights):
        yield "lag_weights", fit.lag_weights()
    if isinstance(fit, can.HasSeason):
        yield "season", fit.season(np.linspace(0, fit.period, 200)).rename_axis("phase")
    if isinstance(fit, can.HasEndogenousEvents):
        yield "endogenous_probability", fit.endogenous_probability().to_frame()
    if isinstance(fit, can.HasBackground):
        yield "background_rate", fit.background_rate(times)
        yield "background_probability", fit.background_probability().to_frame()
    if isinstance(fit, can.HasKernel) and np.isfinite(half_life := fit.half_life()["mean"]):
        yield "kernel", fit.kernel(np.linspace(0, 8 * half_life, 200))
    if isinstance(fit, can.HasLatentPath):
        yield "latent", fit.latent(times)
    if isinstance(fit, can.HasNetwork):
        yield "net_effects", fit.net_effects()
        yield "resting_rates", fit.resting_rates()
    if isinstance(fit, can.HasLevels):
        yield from _level_tables(fit)


def _level_tables(fit: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    for level in fit.levels:
        for name, method in (
            ("eigenfunctions", fit.eigenfunctions),
            ("scores", fit.component_scores),
            ("divergence", fit.divergence),
        ):
            # Not every level has scores or a divergence.
            with suppress(InputError):
                yield f"{name}_{level}", _by_type(fit, lambda m=method, x=level, **which: m(x, **which))


def _by_type(fit: Any, table_for: Any) -> pd.DataFrame:
    if not isinstance(fit, can.HasNetwork | can.HasLevels) or len(fit.types) < 2:
        return table_for()
    return pd.concat([table_for(type=label).assign(type=label) for label in fit.types])

"""Objects of pynapple and Neo, known by their attributes so that neither package is imported."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from eventscope.data.arrays import Floats
from eventscope.data.reading import streams
from eventscope.data.reading.in_memory import joined_cells, to_cells
from eventscope.data.reading.options import Reading
from eventscope.data.reading.table import IN_SECONDS, Table
from eventscope.errors import InputError

MAX_SERIES = 20


def from_spike_trains(source: Any, reading: Reading) -> Table | None:
    """None for an object of any other kind."""
    # A column of a DataFrame is an attribute too, whatever it is called.
    if isinstance(source, pd.DataFrame | pd.Series):
        return None
    if hasattr(source, "segments"):
        return _from_segments(list(source.segments), reading)
    if _is_train(source):
        return _from_train(source)
    trains = getattr(source, "spiketrains", source)
    if not isinstance(trains, Mapping | list | tuple) and not hasattr(trains, "multiplexed"):
        return None
    items = trains.values() if isinstance(trains, Mapping) else trains
    if not len(trains) or not all(map(_is_train, items)):
        return None
    if all(hasattr(each, "magnitude") and np.ndim(each.magnitude) == 0 for each in items):
        return replace(Table.of(["time"], [pa.array([float(_seconds(x)) for x in items])]), hints=IN_SECONDS)
    named = dict(trains) if isinstance(trains, Mapping) else _named(trains)
    times, sizes = joined_cells(list(map(_seconds, named.values())))
    role = streams.role_of(reading.layout, " ".join(map(str, named)))
    table = streams.long_table(list(named), times, sizes, role, "spike train", _metadata(source))
    return _observed(table, [source] if hasattr(source, "time_support") else named.values())


def _is_train(value: Any) -> bool:
    is_pynapple = hasattr(value, "time_support") and hasattr(value, "t")
    return is_pynapple or (hasattr(value, "rescale") and hasattr(value, "magnitude"))


def _seconds(value: Any) -> Floats:
    if hasattr(value, "time_support"):
        return np.asarray(value.t, dtype=float)
    if hasattr(value, "sampling_rate") and not hasattr(value, "waveforms") and np.ndim(value) > 1:
        raise InputError("This is a sampled signal, and not events. Give a SpikeTrain or an Event.")
    times = getattr(value, "times", value)
    try:
        # In doubles, since Neo would rescale single precision as it is.
        return np.asarray(times.magnitude, dtype=float) * float(times.units.rescale("s").magnitude)
    except ValueError:
        raise InputError("The quantity is not in a unit of time. Give the times of the events.") from None


def _named(trains: Iterable[Any]) -> dict[Any, Any]:
    trains = list(trains)
    names = [getattr(train, "name", None) for train in trains]
    is_named = all(names) and len(set(names)) == len(names)
    return dict(zip(names if is_named else range(1, len(trains) + 1), trains, strict=True))


def _metadata(source: Any) -> dict[str, Any]:
    frame = getattr(source, "metadata", None)
    return (
        {str(x): to_cells(column) for x, column in frame.items()} if isinstance(frame, pd.DataFrame) else {}
    )


def _from_train(train: Any) -> Table:
    columns = {"time": _seconds(train).ravel()}
    if np.shape(labels := getattr(train, "labels", ())) == columns["time"].shape:
        columns["type"] = np.asarray(labels)
    values = np.asarray(getattr(train, "d", ()))
    if values.size:
        series = values.reshape(len(values), -1).T[:MAX_SERIES]
        columns |= {f"value {k}" if len(series) > 1 else "value": x for k, x in enumerate(series, start=1)}
    table = _observed(Table.of(columns, list(map(to_cells, columns.values()))), [train])
    # Values on an even grid are a measured series, which the reader must be free to ask about.
    return replace(table, hints={"time_format": "number", "time_unit": "s"}) if values.size else table


def _from_segments(segments: list[Any], reading: Reading) -> Table:
    """The segments of a block are trials, each timed from its own start."""
    if len(segments) == 1 and (table := from_spike_trains(segments[0], reading)):
        return table
    trains = [
        (str(name), str(place), train)
        for place, segment in enumerate(segments, start=1)
        for name, train in _named(segment.spiketrains).items()
    ]
    if not trains:
        raise InputError("The block holds no spike trains. Give one that does, or one of its Events.")
    starts = {
        unit: min(_stretches(x)[0, 0] for _, each, x in trains if each == unit)
        for unit in {x[1] for x in trains}
    }
    times, sizes = joined_cells([_seconds(train) - starts[unit] for _, unit, train in trains])
    rows = np.repeat(np.arange(len(trains)), sizes)
    labels = [pa.array([each[k] for each in trains]).dictionary_encode().take(rows) for k in (0, 1)]
    table = replace(Table.of(["time", "type", "unit"], [times, *labels]), hints=IN_SECONDS)
    table = table.noting("Read each segment as a unit, timed from its own start.")
    return table.observed((_stretches(x) - starts[unit]).round(9) for _, unit, x in trains)


def _stretches(train: Any) -> Floats:
    if hasattr(train, "time_support"):
        return np.column_stack([train.time_support.start, train.time_support.end])
    if getattr(train, "t_stop", None) is None:
        return np.empty((0, 2))
    return np.array([[_seconds(train.t_start), _seconds(train.t_stop)]])


def _observed(table: Table, trains: Iterable[Any]) -> Table:
    return replace(table, hints=IN_SECONDS).observed(map(_stretches, trains))

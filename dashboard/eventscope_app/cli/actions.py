"""What the commands do."""

import gzip
import logging
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from eventscope import EventData, InputError, Model, read_events
from eventscope.batches.running import iter_batch
from eventscope.batches.windows import cut
from eventscope.errors import quoted
from eventscope.families import build_model
from eventscope.inference.model import choose_seed
from eventscope.storage.files import check_writable, write_file
from eventscope_app.cli import printing, records
from eventscope_app.cli.progress import follow
from eventscope_app.text.wording import progress_line


def read(file: Path, flags: Mapping[str, Any]) -> EventData:
    options = {name: value for name, value in flags.items() if name not in ("where", "jitter")}
    events = read_events(sys.stdin.buffer if str(file) == "-" else file, **options).where(
        *flags["where"] or []
    )
    return events.jitter() if flags["jitter"] else events


def choose_model(key: str, settings: list[str] | None) -> Model:
    return build_model(key, dict(_pairs("--set", settings, "lags=3")))


def check_output(out: Path | None, source: Path) -> None:
    """Refuse before the fit, so that none is lost to a mistyped path."""
    if out is None:
        return
    check_writable(out)
    if os.path.isfile(out) and os.path.isfile(source) and out.samefile(source):
        raise InputError("--out names the file that is read, which would be lost. Choose another name.")


@contextmanager
def saved_first(out: Path | None, save: Callable[[Path], None]) -> Iterator[None]:
    """Around printing. A closed pipe then cannot lose the file, nor a full disk the printed result."""
    try:
        if out is not None:
            save(out)
    except InputError:
        yield
        raise
    yield


def inspect(events: EventData, as_json: bool) -> None:
    if as_json:
        printing.print_json(records.events_record(events))
    else:
        printing.print_events(events)


def fit(model: Model, events: EventData, out: Path | None, as_json: bool, **options: Any) -> None:
    fits = model.iter_fit(events, **options)
    result = follow(fits, lambda each: (progress_line(each.progress), each.progress.fraction)).stopped()
    with saved_first(out, result.save):
        if as_json:
            printing.print_json(records.fit_record(result))
        else:
            printing.print_fit(result)


def simulate(model: Model, end: float, seed: int | None, out: Path, as_json: bool) -> None:
    check_writable(out)
    seed = choose_seed(seed)
    events = model.simulate(end, seed=seed)
    content = events.to_frame().to_csv(index=False).encode()
    write_file(out, gzip.compress(content) if out.suffix == ".gz" else content)
    record = records.simulation_record(events, seed)
    if as_json:
        printing.print_json(record)
    else:
        printing.print_simulation(record, out)


def batch(
    model: Model, events: EventData, out: Path, by: Any, every: Any, as_json: bool, **options: Any
) -> None:
    # Dask logs tracebacks when it loses its scheduler, which the batch reports in a line.
    logging.getLogger("distributed.client").disabled = True
    result = follow(
        iter_batch(model, cut(events, by, every), out, **options),
        lambda each: (each.describe(), len(each.outcomes) / each.total),
    )
    if as_json:
        printing.print_json(records.batch_record(result, model))
    else:
        printing.print_batch(result)
    if not result.finished:
        raise SystemExit(130)
    if result.fault:
        print(f"eventscope: {result.fault}", file=sys.stderr)
        raise SystemExit(1)


def _pairs(flag: str, items: list[str] | None, example: str) -> list[tuple[str, str]]:
    pairs = []
    for item in items or []:
        key, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"{flag} {quoted(item)} has no '='. Write it like {flag} {example}.")
        pairs.append((key.strip(), value.strip()))
    return pairs

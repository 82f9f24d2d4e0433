"""What the commands do."""

import sys
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from eventscope import EventData, Fit, InputError, Model, read_events
from eventscope.data.files import check_writable, replacing
from eventscope.errors import quoted
from eventscope.families import build_model
from eventscope.inference.model import choose_seed
from eventscope_app.cli import printing, records
from eventscope_app.wording import COMPILING, progress_line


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
    if out.resolve() == source.resolve():
        raise InputError(
            "--out names the file of events, which would be lost. Choose another name, such as fit.nc."
        )


def inspect(events: EventData, as_json: bool) -> None:
    if as_json:
        printing.print_json(records.events_record(events))
    else:
        printing.print_events(events)


def fit(model: Model, events: EventData, out: Path | None, as_json: bool, **options: Any) -> None:
    result = _fit_with_progress(model, events, options)
    if as_json:
        printing.print_json(records.fit_record(result))
    else:
        printing.print_fit(result)
    if out is not None:
        result.save(out)


def simulate(model: Model, end: float, seed: int | None, out: Path, as_json: bool) -> None:
    check_writable(out)
    seed = choose_seed(seed)
    events = model.simulate(end, seed=seed)
    with replacing(out) as draft:
        events.to_frame().to_csv(draft, index=False, compression="gzip" if out.suffix == ".gz" else None)
    record = records.simulation_record(events, seed)
    if as_json:
        printing.print_json(record)
    else:
        printing.print_simulation(record, out)


def _fit_with_progress(model: Model, events: EventData, options: dict[str, Any]) -> Fit:
    fits = model.iter_fit(events, **options)
    console = Console(stderr=True)
    columns = (TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn())
    latest: Fit | None = None
    with (
        Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar,
        closing(fits),
    ):
        task = bar.add_task(COMPILING, total=1)
        try:
            for fit in fits:
                if bar.disable and (latest is None or latest.progress.stage != fit.progress.stage):
                    console.print(progress_line(fit.progress))
                latest = fit
                bar.update(
                    task, description=progress_line(latest.progress), completed=latest.progress.fraction
                )
        except KeyboardInterrupt:
            if latest is None:
                raise
    assert latest is not None
    return latest.stopped()


def _pairs(flag: str, items: list[str] | None, example: str) -> list[tuple[str, str]]:
    pairs = []
    for item in items or []:
        key, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"{flag} {quoted(item)} has no '='. Write it like {flag} {example}.")
        pairs.append((key.strip(), value.strip()))
    return pairs

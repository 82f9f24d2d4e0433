"""The commands and their flags. Each imports the library only once it runs."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from eventscope_app.cli import options as opt

if TYPE_CHECKING:
    from eventscope_app.cli import actions
else:
    actions = opt.LazyModule("eventscope_app.cli.actions")

LOOK, FIT = "Look at events", "Fit and choose models"
USE, SHARE = "Use a fit that was saved with --out", "Share a saved fit"

app = typer.Typer(
    help="Explore temporal point processes. Start with 'eventscope serve'.",
    epilog=(
        "For example: eventscope compare events.csv, then eventscope fit events.csv --model hawkes "
        "--out fit.nc, then eventscope report fit.nc --out report.html."
    ),
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


class ListsModels(TyperCommand):
    """A command whose help ends with every model's settings."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        from eventscope_app.cli.printing import print_models

        super().format_help(ctx, formatter)
        print_models()


@contextmanager
def refusing_bad_input() -> Iterator[None]:
    from eventscope import InputError
    from eventscope.batches.signals import interrupting_on_termination

    try:
        with interrupting_on_termination():
            yield
    except InputError as error:
        print(f"eventscope: {error.for_shell}", file=sys.stderr)
        raise typer.Exit(2) from None


def command(task: str, cls: type[TyperCommand] | None = None) -> Callable[[Callable[..., None]], Any]:
    """A command whose bad input ends in one message. If it takes `reading`, it gets the reading flags."""
    register = app.command(cls=cls, rich_help_panel=task)
    return lambda function: register(opt.with_reading_flags(refusing_bad_input()(function)))


@app.command(rich_help_panel=LOOK)
def serve(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 5006,
    address: Annotated[str, typer.Option(help="The address to listen on.")] = "localhost",
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open a browser.")] = False,
    allow_origin: Annotated[
        list[str] | None,
        typer.Option(metavar="HOST:PORT", help="Another name that visitors use. Repeatable."),
    ] = None,
    basic_auth: Annotated[
        str | None, typer.Option(metavar="PASSWORD", help="Ask for this, or for those in this JSON file.")
    ] = None,
    prefix: Annotated[str, typer.Option(metavar="PATH", help="Serve under this path, as in /events.")] = "",
    use_xheaders: Annotated[
        bool, typer.Option("--use-xheaders", help="Trust a proxy's X-Forwarded headers, which tell of HTTPS.")
    ] = False,
    scheduler: opt.Scheduler = None,
) -> None:
    """Run the dashboard."""
    if sys.stderr.isatty():
        typer.echo("Starting eventscope…", err=True)
    # What the imports create lives for good. Collecting among it slows the start, and later each click.
    gc.disable()
    from eventscope_app.server.precompile import start_helper

    start_helper()  # on a first start, it compiles while the dashboard's libraries load
    from eventscope_app.server.serving import run_server

    gc.freeze()
    gc.enable()
    with refusing_bad_input():
        run_server(
            address,
            port,
            allow_origin or [],
            basic_auth,
            scheduler,
            open_browser=not no_browser,
            prefix=prefix,
            use_xheaders=use_xheaders,
        )


@command(LOOK)
def inspect(reading: dict[str, Any], file: opt.File, json: opt.Json = False) -> None:
    """Show what is read from a file, and how."""
    actions.inspect(actions.read(file, reading), json)


@command(FIT, ListsModels)
def fit(
    reading: dict[str, Any],
    file: opt.File,
    model: opt.ModelKey,
    settings: opt.Settings = None,
    seed: opt.Seed = None,
    ess: opt.Ess = 400,
    threads: opt.Threads = None,
    out: Annotated[Path | None, typer.Option(metavar="FIT.nc", help="Save the fit here.")] = None,
    json: opt.Json = False,
) -> None:
    """Fit a model to a file of events. Ctrl-C stops early and keeps the draws."""
    chosen = actions.choose_model(model, settings)
    actions.check_output(out, file)
    actions.fit(chosen, actions.read(file, reading), out, json, seed=seed, ess=ess, threads=threads)


@command(USE, ListsModels)
def simulate(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")],
    saved: Annotated[
        Path | None, typer.Option("--from", metavar="FIT.nc", help="Simulate this fit's window afresh.")
    ] = None,
    model: Annotated[
        str | None, typer.Option("--model", metavar="MODEL", help="Or one of those below.")
    ] = None,
    end: Annotated[float | None, typer.Option(metavar="T", help="With --model: from time 0 to T.")] = None,
    settings: opt.Settings = None,
    seed: opt.Seed = None,
    json: opt.Json = False,
    trials: Annotated[int | None, typer.Option(metavar="N", help="Repeat the window so often.")] = None,
    intervals: Annotated[str | None, typer.Option(metavar="FILE", help="Only in these stretches.")] = None,
    covariates: Annotated[str | None, typer.Option(metavar="FILE", help="Under these covariates.")] = None,
) -> None:
    """Simulate events from a fit, or from a model.

    A model's parameters are drawn from their priors. Fix one with --set prior.NAME=NUMBER.
    """
    layout = {"trials": trials, "intervals": intervals, "covariates": covariates}
    actions.simulate(saved, model, settings, end, seed, out, json, **layout)


@command(USE)
def check(saved: opt.SavedFit, json: opt.Json = False) -> None:
    """Tell whether a saved fit describes its events, and what to try if not."""
    actions.check(saved, json)


@command(FIT, ListsModels)
def preview(
    reading: dict[str, Any],
    file: opt.File,
    model: opt.ModelKey,
    settings: opt.Settings = None,
    seed: opt.Seed = None,
    json: opt.Json = False,
) -> None:
    """Compare the events with what the priors expect, before any fit."""
    actions.preview(actions.choose_model(model, settings), actions.read(file, reading), seed, json)


@command(FIT, ListsModels)
def compare(
    reading: dict[str, Any],
    file: opt.File,
    model: Annotated[
        list[str] | None,
        typer.Option(
            "--model", metavar="MODEL", help="As in hawkes or mtdpp:family=lomax. By default all that suit."
        ),
    ] = None,
    lags: Annotated[
        str | None, typer.Option(metavar="RANGE", help="Try these lag orders, as in 1-6.")
    ] = None,
    seed: opt.Seed = None,
    out: opt.Table = None,
    json: opt.Json = False,
) -> None:
    """Rank models by how well they predict the last fifth of the events."""
    actions.check_output(out, file)
    events = actions.read(file, reading)
    actions.compare(events, actions.models_to_compare(model, lags, events), seed, out, json)


@command(USE)
def forecast(
    saved: opt.SavedFit,
    horizon: Annotated[
        float | None,
        typer.Option(metavar="H", help="In the data's time unit. By default a tenth of the window."),
    ] = None,
    at_least: Annotated[
        list[int] | None,
        typer.Option(metavar="K", min=0, help="Give the chance of K or more events. Repeatable."),
    ] = None,
    above: Annotated[
        list[float] | None,
        typer.Option(metavar="SIZE", help="Give the chance of an event with this mark or more. Repeatable."),
    ] = None,
    type: Annotated[str | None, typer.Option(metavar="LABEL", help="Count only this type.")] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same forecast.")] = 0,
    past: Annotated[
        bool, typer.Option("--past", help="Refit at five earlier times, and tell how those forecasts did.")
    ] = False,
    out: opt.Table = None,
    json: opt.Json = False,
) -> None:
    """Simulate onward from the end of a saved fit's window."""
    actions.check_output(out, saved)
    actions.forecast(saved, at_least, above, out, json, past, horizon=horizon, type=type, seed=seed)


@command(USE)
def functionals(
    saved: opt.SavedFit,
    stretch: Annotated[str, typer.Option(metavar="START..END", help="Inside the window, or ahead of it.")],
    level: Annotated[float | None, typer.Option(metavar="RATE", help="By default the mean rate.")] = None,
    against: Annotated[
        str | None, typer.Option(metavar="START..END", help="A stretch to compare with.")
    ] = None,
    trial: Annotated[str | None, typer.Option(metavar="LABEL", help="By default the first.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the draws here.")] = None,
    json: opt.Json = False,
) -> None:
    """Measure a DDCP fit's hidden rate over a stretch: its integral, and its time above a level."""
    actions.check_output(out, saved)
    actions.functionals(saved, stretch, out, json, level=level, against=against, trial=trial)


@command(SHARE)
def report(
    saved: opt.SavedFit, out: Annotated[Path, typer.Option(metavar="REPORT.html", help="The file to write.")]
) -> None:
    """Write one HTML file with the plots, verdict, methods and citations, which works offline."""
    actions.report(saved, out)


@command(SHARE)
def export(
    saved: opt.SavedFit, out: Annotated[Path, typer.Option(metavar="FOLDER", help="The folder to write to.")]
) -> None:
    """Write a fit's tables and curves as CSV files, and a Python script that repeats it."""
    actions.export(saved, out)


@command(FIT, ListsModels)
def batch(
    reading: dict[str, Any],
    file: opt.File,
    model: opt.ModelKey,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="For the table and the fits.")],
    by: Annotated[str | None, typer.Option(metavar="COLUMN", help="One window for each value.")] = None,
    every: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Windows this long, as in 60 or 2h.")
    ] = None,
    settings: opt.Settings = None,
    seed: opt.Seed = None,
    ess: opt.Ess = 400,
    threads: opt.Threads = None,
    scheduler: opt.Scheduler = None,
    report: Annotated[
        Path | None, typer.Option(metavar="REPORT.html", help="Also plot the batch here.")
    ] = None,
    split: Annotated[
        str, typer.Option(metavar="COLUMN", help="Tell the report's Hawkes scores apart by this column.")
    ] = "events",
    json: opt.Json = False,
) -> None:
    """Fit a model to many windows. After an interruption, the same command resumes."""
    chosen, events = actions.choose_model(model, settings), actions.read(file, reading)
    actions.check_output(report, file)
    actions.batch(
        chosen,
        events,
        out,
        by,
        every,
        json,
        report,
        split,
        seed=seed,
        ess=ess,
        threads=threads,
        scheduler=scheduler,
    )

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

app = typer.Typer(
    help="Explore temporal point processes. Start with 'eventscope serve'.",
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


def command(cls: type[TyperCommand] | None = None) -> Callable[[Callable[..., None]], Any]:
    """A command whose bad input ends in one message. If it takes `reading`, it gets the reading flags."""
    return lambda function: app.command(cls=cls)(opt.with_reading_flags(refusing_bad_input()(function)))


@app.command()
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


@command()
def inspect(reading: dict[str, Any], file: opt.File, json: opt.Json = False) -> None:
    """Show what is read from a file, and how."""
    actions.inspect(actions.read(file, reading), json)


@command(ListsModels)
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


@command(ListsModels)
def simulate(
    model: opt.ModelKey,
    end: Annotated[float, typer.Option(metavar="T", help="Simulate from time 0 to T.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")],
    settings: opt.Settings = None,
    seed: opt.Seed = None,
    json: opt.Json = False,
    trials: Annotated[int | None, typer.Option(metavar="N", help="Repeat the window so often.")] = None,
    intervals: Annotated[str | None, typer.Option(metavar="FILE", help="Only in these stretches.")] = None,
    covariates: Annotated[str | None, typer.Option(metavar="FILE", help="Under these covariates.")] = None,
) -> None:
    """Simulate events. Fix parameters with --set prior.NAME=NUMBER; others are drawn from their priors."""
    chosen = actions.choose_model(model, settings)
    actions.simulate(chosen, end, seed, out, json, trials=trials, intervals=intervals, covariates=covariates)


@command()
def check(saved: opt.SavedFit, json: opt.Json = False) -> None:
    """Tell whether a saved fit describes its events, and what to try if not."""
    actions.check(saved, json)


@command(ListsModels)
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


@command(ListsModels)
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


@command()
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


@command()
def report(
    saved: opt.SavedFit, out: Annotated[Path, typer.Option(metavar="REPORT.html", help="The file to write.")]
) -> None:
    """Write one HTML file with the plots, verdict, methods and citations, which works offline."""
    actions.report(saved, out)


@command()
def export(
    saved: opt.SavedFit, out: Annotated[Path, typer.Option(metavar="FOLDER", help="The folder to write to.")]
) -> None:
    """Write a fit's tables and curves as CSV files, and a Python script that repeats it."""
    actions.export(saved, out)


@command(ListsModels)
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
    json: opt.Json = False,
) -> None:
    """Fit a model to many windows. After an interruption, the same command resumes."""
    chosen, events = actions.choose_model(model, settings), actions.read(file, reading)
    actions.batch(
        chosen, events, out, by, every, json, seed=seed, ess=ess, threads=threads, scheduler=scheduler
    )

"""The commands and their flags. Each imports the library only once it runs."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from eventscope_app.cli import options as opt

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

    try:
        yield
    except InputError as error:
        print(f"eventscope: {error.for_shell}", file=sys.stderr)
        raise typer.Exit(2) from None


@app.command()
def serve(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 5006,
    address: Annotated[str, typer.Option(help="The address to listen on.")] = "localhost",
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open a browser.")] = False,
) -> None:
    """Run the dashboard."""
    # What the imports create lives for good. Collecting among it slows the start, and later each click.
    gc.disable()
    from eventscope_app.server import run_server

    gc.freeze()
    gc.enable()
    with refusing_bad_input():
        run_server(address, port, open_browser=not no_browser)


@app.command()
@opt.with_reading_flags
def inspect(
    reading: dict[str, Any],
    file: opt.File,
    json: opt.Json = False,
) -> None:
    """Show what is read from a file, and how."""
    with refusing_bad_input():
        from eventscope_app.cli import actions

        actions.inspect(actions.read(file, reading), json)


@app.command(cls=ListsModels)
@opt.with_reading_flags
def fit(
    reading: dict[str, Any],
    file: opt.File,
    model: opt.ModelKey,
    settings: opt.Settings = None,
    seed: opt.Seed = None,
    ess: Annotated[
        int, typer.Option(help="The effective sample size that every parameter must reach.")
    ] = 400,
    threads: Annotated[
        int | None, typer.Option(help="By default one a core. It does not change the result.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FIT.nc", help="Save the fit here.")] = None,
    json: opt.Json = False,
) -> None:
    """Fit a model to a file of events. Ctrl-C stops early and keeps the draws."""
    with refusing_bad_input():
        from eventscope_app.cli import actions

        chosen = actions.choose_model(model, settings)
        actions.check_output(out, file)
        actions.fit(chosen, actions.read(file, reading), out, json, seed=seed, ess=ess, threads=threads)


@app.command(cls=ListsModels)
def simulate(
    model: opt.ModelKey,
    end: Annotated[float, typer.Option(metavar="T", help="Simulate from time 0 to T.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")],
    settings: opt.Settings = None,
    seed: opt.Seed = None,
    json: opt.Json = False,
) -> None:
    """Simulate events. Fix parameters with --set prior.NAME=NUMBER; others are drawn from their priors."""
    with refusing_bad_input():
        from eventscope_app.cli import actions

        actions.simulate(actions.choose_model(model, settings), end, seed, out, json)

"""A progress bar on stderr, for any work that yields ever better results."""

from collections.abc import Callable, Generator
from contextlib import closing
from typing import TypeVar

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from eventscope_app.text.wording import COMPILING

Result = TypeVar("Result")


def follow(results: Generator[Result, None, None], describe: Callable[[Result], tuple[str, float]]) -> Result:
    """The last result, or the latest if Ctrl-C comes first. Without a terminal, each stage gets a line."""
    console = Console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn())
    latest, stage = None, ""
    with (
        Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar,
        closing(results),
    ):
        task = bar.add_task(COMPILING, total=1)
        try:
            for latest in results:
                line, fraction = describe(latest)
                if bar.disable and stage != (stage := line.partition(" · ")[0]) and line:
                    console.print(line, markup=False)
                bar.update(task, description=line, completed=fraction)
        except KeyboardInterrupt:
            if latest is None:
                raise
    assert latest is not None
    return latest

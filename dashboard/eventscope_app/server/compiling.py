"""Getting a process ready: the opening page first, and then the other models in the background."""

import atexit
import subprocess
import sys
import time
from functools import cache

from eventscope.families import MODELS
from eventscope.inference.coordinates import to_values
from eventscope.numerics.jit import has_cache, is_cached
from eventscope_app.pages.board import Board
from eventscope_app.plots.boards import BOARDS
from eventscope_app.plots.scene import Scene, suits_log_intensity
from eventscope_app.state.datasets import load
from eventscope_app.state.jobs import SECONDS_FOR_FIRST_PAGE, Task, first_plot_shown, may_compile
from eventscope_app.state.links import Setup
from eventscope_app.state.workspace import Workspace

# From a page's first plot until its other plots and its controls have been sent.
SECONDS_TO_FILL_A_PAGE = 1.5


def rehearse_opening() -> None:
    """Fit the opening sample and paint its first plots, which loads all that the first visitor needs.

    With an empty compile cache it only reads the sample: compiling takes so long that the page must say so.
    """
    load(Setup.of_sample().choice)
    if is_cached(to_values):
        may_compile.set()
        (workspace := Workspace()).finish()
        events = workspace.dataset.events
        scene = Scene(events, workspace.fit, log_intensity=suits_log_intensity(events))
        Board(BOARDS["Fit"], opens_the_page=True).paint(scene)


@cache
def compile_in_background() -> Task[None]:
    """What a user may pick, the opening sample's fit first."""
    is_warm = is_cached(to_values)

    def compile_all() -> None:
        if not is_warm:
            may_compile.wait(SECONDS_FOR_FIRST_PAGE)
        may_compile.set()
        Workspace().finish()
        if not is_warm and has_cache(to_values):
            # Filling the cache here would make the page stutter for a minute.
            helper = subprocess.Popen(
                [sys.executable, "-m", "eventscope_app.server.precompile"], stderr=subprocess.DEVNULL
            )
            atexit.register(helper.kill)
            helper.wait()
        if first_plot_shown.wait(SECONDS_FOR_FIRST_PAGE):
            time.sleep(SECONDS_TO_FILL_A_PAGE)
        for model in MODELS.values():
            model.compile()

    return Task(compile_all)

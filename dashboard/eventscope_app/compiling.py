"""Compiling the models in the background, once a process."""

import atexit
import subprocess
import sys
from functools import cache

from eventscope.families import MODELS
from eventscope.inference.coordinates import to_values
from eventscope.inference.jit import is_cached
from eventscope_app.jobs import SECONDS_FOR_FIRST_PAGE, Task, first_plot_shown, may_compile
from eventscope_app.workspace import Workspace


@cache
def compile_in_background() -> Task[None]:
    """What a user may pick, the opening sample's fit first."""
    is_warm = is_cached(to_values)

    def compile_all() -> None:
        if not is_warm:
            may_compile.wait(SECONDS_FOR_FIRST_PAGE)
        may_compile.set()
        Workspace().finish()
        if not is_warm:
            # Filling the cache here would make the page stutter for a minute.
            helper = subprocess.Popen(
                [sys.executable, "-m", "eventscope_app.precompile"], stderr=subprocess.DEVNULL
            )
            atexit.register(helper.kill)
            helper.wait()
        first_plot_shown.wait(SECONDS_FOR_FIRST_PAGE)
        for model in MODELS.values():
            model.compile()

    return Task(compile_all)

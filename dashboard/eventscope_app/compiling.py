"""Compiling the models in the background, once a process."""

import atexit
import subprocess
import sys
import time
from functools import cache

from eventscope.families import MODELS
from eventscope.samples import catalogue
from eventscope_app.jobs import SECONDS_FOR_FIRST_PAGE, Task, may_compile
from eventscope_app.plots.glyphs import load_holoviews

# Loading a compiled model takes less than this, and compiling one more.
SECONDS_TO_LOAD = 8


@cache
def compile_in_background() -> Task[None]:
    """What a user may pick, the opening sample's model first."""

    def compile_all() -> None:
        may_compile.wait(SECONDS_FOR_FIRST_PAGE)
        may_compile.set()
        load_holoviews()
        began = time.monotonic()
        MODELS[next(iter(catalogue().values())).model].compile()
        if time.monotonic() - began > SECONDS_TO_LOAD:
            # The cache is empty. Filling it here would make the page stutter for a minute.
            helper = subprocess.Popen(
                [sys.executable, "-m", "eventscope_app.precompile"], stderr=subprocess.DEVNULL
            )
            atexit.register(helper.kill)
            helper.wait()
        for model in MODELS.values():
            model.compile()

    return Task(compile_all)

"""Filling numba's cache in helper processes, in the order in which a visitor needs the models."""

import atexit
import gc
import subprocess
import sys
from collections.abc import Iterable
from functools import cache

from eventscope import Model
from eventscope.answers import compile_answers
from eventscope.families import BUILT_IN
from eventscope.inference.coordinates import to_values
from eventscope.numerics.jit import has_cache, is_cached, taking_turns
from eventscope.samples import catalogue


@cache
def start_helper(*arguments: str) -> "subprocess.Popen[bytes] | None":
    """Once for the same arguments, and only if there is a cache to fill. A second one goes `backwards`."""
    if not _was_empty():
        return None
    helper = subprocess.Popen([sys.executable, "-m", __name__, *arguments], stderr=subprocess.DEVNULL)
    atexit.register(helper.kill)
    return helper


@cache
def _was_empty() -> bool:
    return has_cache(to_values) and not is_cached(to_values)


def compile_all(models: Iterable[type[Model]]) -> None:
    for model in models:
        model.compile()
        with taking_turns("answers"):
            compile_answers()
        with taking_turns(f"{model.key} variants"):
            model._compile_variants()


if __name__ == "__main__":
    gc.set_threshold(100_000, 10, 10)
    opening = next(iter(catalogue().values())).model
    models = sorted(BUILT_IN, key=lambda model: (model.key != opening, model._is_slow))
    compile_all(models[:: -1 if "backwards" in sys.argv else 1])

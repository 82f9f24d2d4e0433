"""The decorators for compiled functions: cached on disk and free of the GIL."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _compiler(**options: Any) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        # Python's error model checks every division, which keeps loops from vectorising.
        dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
        # With no folder to write to, or a numba whose cache is built otherwise, each process compiles anew.
        with suppress(RuntimeError, OSError, ImportError, AttributeError, TypeError):
            from eventscope.numerics.jit_cache import CodeCache

            dispatcher._cache = CodeCache(dispatcher)
        return cast(F, dispatcher)

    return decorate


jit = _compiler()
# Full fastmath would assume that nothing is infinite or NaN, and samplers rely on both.
vector_jit = _compiler(fastmath={"contract"})
vector_inline = _compiler(fastmath={"contract"}, forceinline=True)
reduction_jit = _compiler(fastmath={"contract", "reassoc"})


def is_cached(function: Any) -> bool:
    """Whether this function, as it is now, has been compiled on this machine before."""
    return has_cache(function) and function._cache.is_filled()


def has_cache(function: Any) -> bool:
    """Whether there is anywhere to keep this function for other processes."""
    return hasattr(getattr(function, "_cache", None), "is_filled")


@contextmanager
def taking_turns(name: str) -> Iterator[None]:
    """Wait while another process compiles what goes by this name, and so find it in the cache."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError, AttributeError):
            import fcntl

            folder = Path(cast(Any, _marker)._cache.cache_path)
            fcntl.flock(stack.enter_context((folder / f"{name}.lock").open("a")), fcntl.LOCK_EX)
        yield


@jit
def _marker() -> None:
    """Its cache is where the locks are kept."""

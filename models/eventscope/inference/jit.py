"""The decorators for numba kernels: cached on disk and free of the GIL."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _compiler(**options: Any) -> Callable[[F], F]:
    # Python's error model checks every division, which keeps loops from vectorising.
    return cast(Callable[[F], F], numba.njit(cache=True, nogil=True, error_model="numpy", **options))


kernel = _compiler()
# Full fastmath would assume that nothing is infinite or NaN, and samplers rely on both.
vector_kernel = _compiler(fastmath={"contract"})
vector_inline = _compiler(fastmath={"contract"}, forceinline=True)
reduction_kernel = _compiler(fastmath={"contract", "reassoc"})


def is_cached(function: Any) -> bool:
    """Whether this kernel has been compiled on this machine before."""
    return any(Path(function.stats.cache_path).glob(f"*.{function.__name__}-*.nbi"))

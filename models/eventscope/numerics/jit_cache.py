"""A disk cache for compiled functions that is never stale and never fatal.

numba builds all that a function calls, and the constants that it reads, into its machine code, but
keys the cache on the function's own file alone. Here the key covers all that the function reaches.
"""

import dis
import hashlib
import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.core import caching
from numba.extending import is_jitted

# numba has its own code for these libraries' functions, so its version stands for them.
BUILT_IN = {
    "builtins",
    "_heapq",
    "heapq",
    "cmath",
    "math",
    "_operator",
    "operator",
    "random",
    "numba",
    "numpy",
}


class OpaqueDependency(Exception):
    """A function uses something whose changes cannot be seen, such as an `@overload`. It is not cached."""


def fingerprint(compiled: Any) -> str:
    """A hash of the code and constants that a function reaches, as loaded: the files may have changed."""
    return hashlib.sha256("\n".join([np.__version__, *_describe(compiled, (), set())]).encode()).hexdigest()


def _describe(value: Any, attributes: tuple[str, ...], seen: set[Any]) -> Iterator[str]:
    """Of a module, only the `attributes` count."""
    if is_jitted(value):
        yield f"{value.py_func.__module__}.{value.py_func.__qualname__}"
        if value not in seen:
            seen.add(value)
            yield from _describe_compiled(value, seen)
    elif isinstance(value, ModuleType):
        yield value.__name__
        if value.__name__.partition(".")[0] not in BUILT_IN:
            for name in filter(vars(value).__contains__, attributes):
                yield from _describe(vars(value)[name], tuple(x for x in attributes if x != name), seen)
    elif isinstance(value, CodeType):
        yield repr((value.co_code, value.co_names, value.co_varnames, value.co_argcount))
        yield from _describe(value.co_consts, (), seen)
    elif isinstance(value, tuple):
        yield f"{len(value)} {getattr(value, '_fields', '')}"
        for each in value:
            yield from _describe(each, attributes, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, set | frozenset):
        yield repr(sorted(map(repr, value)))
    elif value is None or value is ... or isinstance(value, int | float | complex | str | bytes | np.generic):
        yield repr(value)
    elif isinstance(value, np.dtype | np.ufunc | types.Type):
        yield str(value)
    elif isinstance(value, type) and hasattr(value, "_fields"):
        yield f"{value.__module__}.{value.__qualname__} {value._fields}"
        yield from _describe(value.__new__.__defaults__, (), seen)
    elif hasattr(value, "__qualname__") and str(value.__module__).partition(".")[0] in BUILT_IN:
        yield f"{value.__module__}.{value.__qualname__}"
    else:
        raise OpaqueDependency(repr(value))


def _describe_compiled(compiled: Any, seen: set[Any]) -> Iterator[str]:
    function = compiled.py_func
    global_names, attributes = _names_in(function.__code__)
    parts = (
        function.__code__,
        function.__defaults__,
        tuple(sorted(compiled.targetoptions.items())),
        tuple(sorted(compiled.locals.items())),
        tuple(cell.cell_contents for cell in function.__closure__ or ()),
        tuple(function.__globals__.get(name) for name in global_names),
    )
    return _describe(parts, attributes, seen)


@cache
def _names_in(code: CodeType) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The globals that it reads, and every name that may be an attribute."""
    loaded = tuple(x.argval for x in dis.get_instructions(code) if x.opname == "LOAD_GLOBAL")
    names = code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            loaded, names = loaded + _names_in(inner)[0], names + _names_in(inner)[1]
    return tuple(dict.fromkeys(loaded)), tuple(dict.fromkeys(names))


def _field_names(argument_types: Any) -> tuple[Any, ...]:
    """numba takes a named tuple to be the same after its fields have been reordered."""
    tuples = (each for each in argument_types if isinstance(each, types.BaseTuple))
    return tuple((getattr(each, "fields", None), _field_names(each)) for each in tuples)


class _TemporaryLocator(caching.UserWideCacheLocator):
    """The last resort, when neither the package's folder nor the home folder can be written."""

    def __init__(self, py_func: Any, py_file: str) -> None:
        super().__init__(py_func, py_file)
        self._user = os.getuid() if hasattr(os, "getuid") else None
        self._root = Path(tempfile.gettempdir(), f"eventscope-kernels-{self._user}")

    def get_cache_path(self) -> str:
        return str(self._root / self.get_suitable_cache_subpath(self._py_file))

    def ensure_cache_path(self) -> None:
        self._root.mkdir(mode=0o700, exist_ok=True)
        found = self._root.lstat()
        # A cache is code that gets run, so nobody else may have written it.
        if self._user is not None and (found.st_uid != self._user or stat.S_IMODE(found.st_mode) & 0o022):
            raise PermissionError(f"{self._root} is not private")
        super().ensure_cache_path()


class _Serializer(caching.CompileResultCacheImpl):
    _locator_classes = (*caching.CompileResultCacheImpl._locator_classes, _TemporaryLocator)


class _CheckedFiles(caching.IndexDataCacheFile):
    """numba writes the index first. After a failed write, it would point at the code of an older function."""

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        stored_key, data = super().load(key) or (None, None)
        return data if stored_key == key else None

    def _load_index(self) -> dict[Any, str]:
        try:
            return super()._load_index()
        except Exception:
            return {}  # it is damaged, or names a class that has moved


class CodeCache(caching.FunctionCache):
    _impl_class = _Serializer

    def __init__(self, compiled: Any) -> None:
        super().__init__(compiled.py_func)
        self._compiled = compiled
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def is_filled(self) -> bool:
        with suppress(OpaqueDependency):
            return fingerprint(self._compiled) in (key[-1] for key in self._cache_file._load_index())
        return False

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            return None  # whatever is wrong with the file, compiling mends it

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError, OpaqueDependency):
            super().save_overload(sig, data)

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        arguments = sig if isinstance(sig, tuple) else getattr(sig, "args", ())
        return *super()._index_key(sig, codegen), _field_names(arguments), fingerprint(self._compiled)

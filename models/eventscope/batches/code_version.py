"""Which code a process runs, so that a cluster's workers can be held to the same as the client."""

import hashlib
import importlib
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from eventscope.inference.model import Model


class CodeVersion(NamedTuple):
    release: str
    digest: str

    def __str__(self) -> str:
        return f"eventscope {self.release}, code {self.digest[:8]}"


def _digest(paths: Iterable[Path]) -> str:
    """The same wherever the files lie, and with Windows' line ends."""
    parts = sorted(hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).digest() for path in paths)
    return hashlib.sha256(b"".join(parts)).hexdigest()


# On import, since a worker that is not restarted after an upgrade goes on running the old code.
PACKAGE_DIGEST = _digest(Path(__file__).parents[1].rglob("[!.]*.py"))


def plug_in_modules(model: Model) -> tuple[str, ...]:
    """Where a model from outside the package is defined. One from a script or notebook is sent whole."""
    names = {each.__module__ for each in type(model).__mro__ if issubclass(each, Model)}
    return tuple(sorted(name for name in names if name.partition(".")[0] not in ("eventscope", "__main__")))


@cache
def code_version(plug_ins: tuple[str, ...]) -> CodeVersion:
    files = [Path(str(importlib.import_module(name).__file__)) for name in plug_ins]
    try:
        release = metadata.version("eventscope")
    except metadata.PackageNotFoundError:
        release = "from source"
    return CodeVersion(release, hashlib.sha256((PACKAGE_DIGEST + _digest(files)).encode()).hexdigest())

"""Files that ship with the package, and writing a user's file without risking the old one."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from eventscope.errors import InputError, quoted


def shipped_folder(package: Path, name: str) -> Path:
    """A folder that sits inside the package in a wheel, and at the top of a checkout."""
    return package / name if (package / name).is_dir() else package.parents[1] / name


def check_writable(path: Path) -> None:
    if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(
            f"Cannot write {quoted(path, 200)}. Name a file in a folder that exists and is writable."
        )


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {quoted(path, 200)}: {error.strerror}. Name another."
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` only once it is complete."""
    check_writable(path)
    draft = path.with_name(f".{secrets.token_hex(4)}.{path.name}")
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {quoted(path, 200)}: {error.strerror}. Try another folder.") from None
    finally:
        draft.unlink(missing_ok=True)

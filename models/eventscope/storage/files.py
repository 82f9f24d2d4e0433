"""Files that ship with the package, and writing a user's file without risking the old one."""

import errno
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from eventscope.errors import InputError, quoted

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class WriteError(InputError):
    """A file could not be written. `is_locked` if it is there, and may not be replaced."""

    def __init__(self, path: Path, error: OSError) -> None:
        self.is_locked = isinstance(error, PermissionError) and os.path.isfile(path)
        if error.errno in NO_ROOM:
            remedy = "Free some space, or write to another disk."
        elif self.is_locked:
            remedy = "Close it if another program has it open, or choose another name."
        else:
            remedy = "Name a file in a folder that exists and is writable."
        super().__init__(f"Cannot write {quoted(path, 200)}: {error.strerror or error}. {remedy}")


def shipped_folder(package: Path, name: str) -> Path:
    """A folder that sits inside the package in a wheel, and at the top of a checkout."""
    return package / name if (package / name).is_dir() else package.parents[1] / name


def check_writable(path: Path) -> None:
    """By trying, since permissions tell nothing of full disks, locks or network shares."""
    with _drafting(path) as (draft, target):
        if draft != target:
            draft.write_bytes(b"\0")


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {quoted(path, 200)}: {error.strerror}. Name another."
        ) from None


def write_file(path: Path, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path`, or of what it links to, once it is complete."""
    with _drafting(path) as (draft, target):
        yield draft
        if draft != target:
            # Some disks report a failure only now, and a power cut must not leave an empty file.
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            draft.replace(target)


@contextmanager
def _drafting(path: Path) -> Iterator[tuple[Path, Path]]:
    """An empty draft, and the file that it is for. A device or pipe, like /dev/stdout, is its own draft."""
    draft = None
    try:
        old = None
        with suppress(FileNotFoundError):
            old = path.stat()
        if old and not (stat.S_ISREG(old.st_mode) or stat.S_ISDIR(old.st_mode)):
            yield path, path
            return
        target = Path(os.path.realpath(path))
        if old:
            target.open("r+b").close()  # renaming alone would replace a read-only file
        draft = target.with_name(f".eventscope-{secrets.token_hex(4)}.draft")
        draft.touch(0o600 if old else 0o666, exist_ok=False)
        if old:
            _copy_access(old, draft)
        yield draft, target
    except OSError as error:
        raise WriteError(path, error) from None
    finally:
        if draft is not None:
            with suppress(OSError):
                draft.unlink()


def _copy_access(old: os.stat_result, draft: Path) -> None:
    """As far as this user and this disk allow."""
    for owner in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(draft, *owner)
    with suppress(OSError):
        draft.chmod(stat.S_IMODE(old.st_mode))

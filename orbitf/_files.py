"""Writing a file so that a failure leaves the old one as it was."""

from __future__ import annotations

import errno
import os
import re
import secrets
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from orbitf._errors import InputError

_DESCRIPTOR = re.compile(r"/(?:dev|proc/(?P<process>\d+)(?:/task/\d+)?)/fd/(?P<number>\d+)")
_MOST_LINKS = 40  # as in Linux


def path_of(path: object) -> Path:
    """With ``~`` expanded. It refuses a name on which the methods of Path would raise."""
    if not isinstance(path, str | os.PathLike) or not isinstance(os.fspath(path), str):
        raise InputError(f"path must be a file name, got {type(path).__name__}.")
    try:
        expanded = Path(path).expanduser()
    except (RuntimeError, ValueError):
        raise InputError(
            f"{path} starts with the home folder of an unknown user. Give the full path, or write "
            "./ before a name that starts with ~."
        ) from None
    try:
        expanded.stat()
    except ValueError:
        raise InputError(f"{str(path)!r} holds a character that no file name can have.") from None
    except OSError as error:
        if error.errno not in (errno.ENOENT, errno.ENOTDIR):
            raise InputError(f"Cannot use {path}: {error.strerror}. Choose another path.") from None
    return expanded


def stamp_of(path: str) -> tuple[int, ...]:
    """What changes when a file does, starting with its size. A cache of its content keys on it."""
    status = os.stat(path)  # noqa: PTH116 (Path takes five times as long)
    return status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns


def is_stream(path: str | os.PathLike[str]) -> bool:
    """Whether it is a pipe, a device or an open descriptor, none of which can be replaced."""
    given = path_of(path)
    special = given.exists() and not (given.is_file() or given.is_dir())
    return special or _descriptor_of(given) is not None


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse before long work what ``atomic_write`` would refuse after it."""
    given = path_of(path)
    if given.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
    if is_stream(given):
        return
    if not given.resolve().parent.is_dir():
        raise InputError(
            f"Cannot write {path}: its folder does not exist. Choose a folder that exists."
        )
    # The mode is asked too, since the superuser has access to every file.
    writable = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
    if given.exists() and not (os.access(given, os.W_OK) and given.stat().st_mode & writable):
        raise InputError(
            f"Cannot write {path}: it is read-only. Choose another name, or make it writable."
        )


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a binary file that takes the place of ``path`` only if the block ends normally."""
    check_writable(path)
    given = path_of(path)
    try:
        with _opened_stream(given) if is_stream(given) else _replacement(given.resolve()) as stream:
            yield stream
    except (BrokenPipeError, InputError):
        raise
    except OSError as error:
        raise _WriteError(
            f"Cannot write {path}: {error.strerror or error}. Choose a place that is writable and "
            "has room."
        ) from error


class _WriteError(InputError, OSError):
    """Callers may catch it as either."""


@contextmanager
def _replacement(target: Path) -> Iterator[BinaryIO]:
    partial = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.part")
    stream = partial.open("xb")
    try:
        with stream:
            if target.exists():  # first, so that a private file is never open to others
                shutil.copymode(target, partial)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _opened_stream(path: Path) -> BinaryIO:
    """Opening a descriptor by its name would empty the file behind it, and lose its position."""
    descriptor = _descriptor_of(path)
    if descriptor is None or int(descriptor["process"] or os.getpid()) != os.getpid():
        return path.open("wb" if descriptor is None else "ab")
    for text in (sys.stdout, sys.stderr):  # what was printed before comes first
        with suppress(AttributeError, ValueError):
            text.flush()
    return os.fdopen(os.dup(int(descriptor["number"])), "wb")


def _descriptor_of(path: Path) -> re.Match[str] | None:
    """Links are followed one at a time, since the last leads to the file behind the descriptor."""
    for _ in range(_MOST_LINKS):
        path = path.parent.resolve() / path.name
        if (match := _DESCRIPTOR.fullmatch(path.as_posix())) or not path.is_symlink():
            return match
        path = path.parent / path.readlink()
    return None

"""Machine code on disk, filed under a digest of every source that went into it.

Numba notices a change only in a function's own file, not in the routines and constants it uses.
"""

from __future__ import annotations

import hashlib
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from (orbitf[\w.]*) import ([\w, ]*)", re.MULTILINE)


def keep_on_disk(dispatcher: Any) -> None:
    """Give a compiled function our cache, if there is a folder to write to."""
    if cache_root() is not None and _source(dispatcher.py_func.__module__):
        dispatcher._cache = _ForgivingCache(dispatcher.py_func)


@cache
def cache_root() -> Path | None:
    """The first folder that can be written to."""
    for root in _candidate_roots():
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not _belongs_to_another_user(root):
                tempfile.TemporaryFile(dir=root).close()
                return root
    return None


def _candidate_roots() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield _PACKAGE / "__pycache__"
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    yield Path(home or os.path.expanduser("~/.cache")) / "orbitf"  # noqa: PTH111 (never raises)
    if hasattr(os, "getuid"):
        yield Path(tempfile.gettempdir()) / f"orbitf-{os.getuid()}"


def _belongs_to_another_user(root: Path) -> bool:
    """Whether another user made our folder in the common temporary one, and could plant code."""
    in_temp = root.parent == Path(tempfile.gettempdir()) and hasattr(os, "getuid")
    return in_temp and root.lstat().st_uid != os.getuid()


@cache
def _source(module: str) -> bytes:
    """Empty for a name that is no module of ours."""
    try:
        return _PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py").read_bytes()
    except OSError:
        return b""


def sources_of(module: str) -> list[str]:
    """A module, and each of ours that it imports, directly or not."""
    found, pending = set(), [module]
    while pending:
        name = pending.pop()
        if name in found or name == "orbitf._errors" or not _source(name):
            continue
        found.add(name)
        for parent, members in _IMPORT.findall(_source(name)):
            pending.append(parent.decode())
            if not _source(parent.decode()):  # a package, whose members are modules
                pending += [
                    f"{parent.decode()}.{word}"
                    for word in members.decode().replace(",", " ").split()
                ]
    return sorted(found)


class _DigestLocator(caching._CacheLocator):
    def __init__(self, function: Any) -> None:
        self._digest = hashlib.sha256(
            b"".join(map(_source, sources_of(function.__module__)))
        ).hexdigest()[:16]

    def get_cache_path(self) -> str:
        return f"{cache_root()}{os.sep}kernels-{self._digest}"

    def get_source_stamp(self) -> str:
        return self._digest

    def get_disambiguator(self) -> str:
        return "0"

    @classmethod
    def from_function(cls, function: Any, _: str) -> _DigestLocator:
        return cls(function)


class _Implementation(caching.CompileResultCacheImpl):
    _locator_classes = (_DigestLocator,)


class _ForgivingCache(caching.FunctionCache):
    """A damaged file is a miss, and a full disk only means that nothing is kept."""

    _impl_class = _Implementation

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, data)

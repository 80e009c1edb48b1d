"""Machine code on disk, filed under a digest of every source that went into it.

Numba's own cache notices a change only in a function's own file, not in the routines and constants
that it uses, and it would run damaged machine code. Here each compiled kernel is one file, which
starts with its checksum and is written in one move.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, compiler, serialize

from orbitf._simd import second_process

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from (orbitf[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_CHECKSUM_SIZE = hashlib.sha256().digest_size


def keep_on_disk(dispatcher: Any) -> None:
    """Give a compiled function our cache, if there is a folder to write to."""
    if cache_root() is not None and _source(dispatcher.py_func.__module__):
        dispatcher._cache = _KernelCache(dispatcher.py_func)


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
def _source(module: str) -> str:
    """Empty for a name that is no module of ours."""
    try:
        return _PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py").read_text("utf-8")
    except OSError:
        return ""


def sources_of(module: str) -> list[str]:
    """A module, and each of ours that it imports at its top, directly or not."""
    found, pending = set(), [module]
    while pending:
        name = pending.pop()
        if name in found or name == "orbitf._errors" or not _source(name):
            continue
        found.add(name)
        for parent, members in _IMPORT.findall(_source(name)):
            pending.append(parent)
            if not _source(parent):  # a package, whose members are modules
                pending += [f"{parent}.{word}" for word in re.findall(r"\w+", members)]
    return sorted(found)


def _described(numba_type: Any) -> str:
    """Its name, and the order of the fields of each named tuple, which the name leaves out."""
    members = getattr(numba_type, "types", ())
    return f"{numba_type}{getattr(numba_type, 'fields', '')}{[*map(_described, members)]}"


class _KernelCache(caching.NullCache):
    """A damaged file is a miss, and a full disk only means that nothing is kept."""

    def __init__(self, function: Any) -> None:
        self._function = function
        # Now, and not at the first call: a source may be replaced after it was imported.
        sources = "".join(map(_source, sources_of(function.__module__)))
        self._digest = hashlib.sha256(sources.encode()).hexdigest()

    def _path(self, signature: Any, codegen: Any) -> Path:
        versions = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__)
        options = (numba.config.OPT, numba.config.BOUNDSCHECK)
        arguments = [*map(_described, getattr(signature, "args", signature))]
        key = repr((self._digest, versions, options, codegen.magic_tuple(), arguments))
        name = f"{self._function.__module__.rpartition('.')[2]}.{self._function.__name__}"
        digest = hashlib.sha256(key.encode()).hexdigest()[:24]
        return Path(str(cache_root()), "kernels", f"{name}-{digest}.bin")

    def holds(self, signature: Any, context: Any) -> bool:
        return self._path(signature, context.codegen()).exists()

    def load_overload(self, signature: Any, context: Any) -> Any:
        second_process.wait_for(self._function)
        if (result := self._loaded(signature, context)) is None:
            with suppress(Exception):
                second_process.start_expected(self._function, _is_kept, Path(str(cache_root())))
        return result

    def _loaded(self, signature: Any, context: Any) -> Any:
        # Numba would first load its whole compiler, for 0.4 s. A finished kernel needs none of it.
        try:
            content = self._path(signature, context.codegen()).read_bytes()
            checksum, payload = content[:_CHECKSUM_SIZE], content[_CHECKSUM_SIZE:]
            if hashlib.sha256(payload).digest() != checksum:
                return None
            return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        except Exception:  # no such file, a class that has moved, or other internals in Numba
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            if not result.library.has_dynamic_globals:  # addresses that hold only in this process
                payload = serialize.dumps(result._reduce())
                _write(self._path(signature, result.codegen), payload)


def _is_kept(dispatcher: Any, signature: Any) -> bool:
    return bool(dispatcher._cache.holds(signature, dispatcher.targetctx))


def _write(path: Path, payload: bytes) -> None:
    unfinished = path.with_suffix(f".{os.urandom(8).hex()}.tmp")
    try:
        path.parent.mkdir(exist_ok=True)
        unfinished.write_bytes(hashlib.sha256(payload).digest() + payload)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)

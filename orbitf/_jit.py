"""Compiling kernels once per machine."""

from __future__ import annotations

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import event

_PACKAGE = Path(__file__).parent
_KERNEL_PACKAGES = ("_series", "_solver", "_ks")
# Kernels allocate nothing, so they need no reference counts: faster to compile and to run.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# Numba compiles a routine anew for each literal number that it is given. This hides the literal.
runtime_int: Any = np.int64


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep the machine code on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    folder = _cache_folder()
    if folder is not None and not numba.config.DISABLE_JIT:
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = users_folder
    return compiled


def routine(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A routine small enough to be copied into each caller."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


def merged(function: Callable[..., Any]) -> Any:
    """A routine that is compiled only as part of its caller.

    Each level of routines optimises all that it calls once more, so a level less saves seconds.
    """
    return numba.njit(no_cpython_wrapper=True, inline="always", **_OPTIONS)(function)


@cache
def _cache_folder() -> Path | None:
    """A writable folder named after all kernel sources.

    Numba notices a change only in a function's own file, not in the routines and constants it uses.
    """
    digest = hashlib.sha256()
    for package in _KERNEL_PACKAGES:
        for path in sorted((_PACKAGE / package).glob("*.py")):
            digest.update(path.read_bytes())
    for root in _cache_roots():
        folder = root / f"kernels-{digest.hexdigest()[:12]}"
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if _belongs_to_another_user(root):
                continue
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _cache_roots() -> Iterator[Path]:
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


class _CompilationNotice(event.Listener):
    """Says once why the first run is slow. Numba raises no event for a cached kernel."""

    said = False

    def on_start(self, compilation: Any) -> None:
        module = getattr(compilation.data["dispatcher"].py_func, "__module__", None) or ""
        if module.startswith("orbitf.") and not self.said:
            self.said = True
            later = (
                "later runs use the cache"
                if _cache_folder()
                else "set NUMBA_CACHE_DIR to a writable folder to keep the result"
            )
            print(f"orbitf: compiling once for this machine; {later}.", file=sys.stderr, flush=True)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompilationNotice())

"""Compiling kernels once per machine."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import event

from orbitf._simd.cache import cache_root, keep_on_disk

# Kernels allocate nothing, so they need no reference counts: faster to compile and to run.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# Numba compiles a routine anew for each literal number that it is given. This hides the literal.
runtime_int: Any = np.int64


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep the machine code on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        keep_on_disk(compiled)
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


class _CompilationMessage(event.Listener):
    """Says once why the first run is slow. Numba raises no event for a cached kernel."""

    said = False

    def on_start(self, compilation: Any) -> None:
        module = getattr(compilation.data["dispatcher"].py_func, "__module__", None) or ""
        if module.startswith("orbitf.") and not self.said:
            self.said = True
            later = (
                "later runs use the cache"
                if cache_root()
                else "set NUMBA_CACHE_DIR to a writable folder to keep the result"
            )
            print(f"orbitf: compiling once for this machine; {later}.", file=sys.stderr, flush=True)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompilationMessage())

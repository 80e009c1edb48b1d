"""Compiling kernels once per machine."""

from __future__ import annotations

import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import compiler, errors, event

from orbitf._errors import OrbitfError
from orbitf._simd.cache import cache_root, keep_on_disk

# Kernels allocate nothing, so they need no reference counts: faster to compile and to run.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# Numba compiles a routine anew for each literal number that it is given. This hides the literal.
runtime_int: Any = np.int64


class _KernelPipeline:
    """The short pipeline, or Numba's ordinary one if this release of Numba differs too much."""

    name = "KernelCompiler"
    failure: Exception | None = None  # why the short pipeline was given up

    def __init__(self, *arguments: Any) -> None:
        self._arguments = arguments

    def compile_extra(self, function: Any) -> Any:
        if _KernelPipeline.failure is None:
            try:
                from orbitf._simd import pipeline

                return getattr(pipeline, self.name)(*self._arguments).compile_extra(function)
            except errors.TypingError:
                raise
            except Exception as error:  # a fault of the function itself will be raised again
                _KernelPipeline.failure = error
        return compiler.Compiler(*self._arguments).compile_extra(function)


class _RoutinePipeline(_KernelPipeline):
    name = "RoutineCompiler"


_ROUTINE_OPTIONS = {**_OPTIONS, "pipeline_class": _RoutinePipeline, "no_cpython_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep the machine code on disk."""
    if numba.config.DISABLE_JIT:
        raise OrbitfError("orbitf's kernels cannot run as plain Python. Unset NUMBA_DISABLE_JIT.")
    compiled = numba.njit(pipeline_class=_KernelPipeline, forceinline=False, **_OPTIONS)(function)
    keep_on_disk(compiled)
    return compiled


def for_types_of(compiled: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    """A kernel without Numba's look at the arguments' types, which takes 4 µs for twenty arrays.

    It must only ever get arguments of the same types as these.
    """
    return compiled.compile(tuple(map(numba.typeof, arguments)))


def routine(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(forceinline=False, **_ROUTINE_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A routine that is copied into each caller: a small one, or one with a single caller."""
    return numba.njit(forceinline=True, **_ROUTINE_OPTIONS)(function)


def inlined_together(*functions: Any) -> list[Any]:
    """Plain functions of one module as routines. They may call each other, and nothing else."""
    names: dict[str, Any] = {"__name__": functions[0].__module__}
    names |= {f.__name__: inlined(FunctionType(f.__code__, names)) for f in functions}
    return [names[f.__name__] for f in functions]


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

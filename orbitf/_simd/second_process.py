"""Compiling a kernel that is needed soon in a second process, while this one compiles another.

The machine code comes back through the cache. If anything goes wrong, it is simply not there, and
the kernel is compiled here when it is first called.
"""

from __future__ import annotations

import atexit
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

_PATIENCE = 60  # s; twenty times what it takes
_PROGRAM = """
import sys
sys.path[:] = sys.argv[3:]
import importlib, pickle
kernel = getattr(importlib.import_module(sys.argv[1]), sys.argv[2])
kernel.compile(pickle.load(sys.stdin.buffer))
"""

_expected: dict[Any, Callable[[], tuple[Any, ...]]] = {}
_running: dict[Any, subprocess.Popen[bytes]] = {}


def expect(kernel: Any, arguments: Callable[[], tuple[Any, ...]]) -> None:
    """Name a kernel that follows any other, and a function that makes arguments of its types."""
    _expected[kernel] = arguments


def start_expected(current: Any, is_kept: Callable[[Any, Any], bool], cache_root: Path) -> None:
    """As the Python function ``current`` is about to be compiled."""
    while _expected:
        kernel, arguments = _expected.popitem()
        function, signature = kernel.py_func, tuple(map(numba.typeof, arguments()))
        if function is current or kernel.overloads or is_kept(kernel, signature):
            continue
        if _has_a_core_to_spare():
            with suppress(OSError):
                _start(function, signature, cache_root)


def wait_for(function: Any) -> None:
    if (process := _running.get(function)) is not None:
        with suppress(subprocess.TimeoutExpired):
            process.wait(_PATIENCE)
        _end(_running.pop(function))


def _has_a_core_to_spare() -> bool:
    """Not in a pool's worker, nor in a program that embeds Python and could start anew itself."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    pools = sys.modules.get("multiprocessing")
    return (
        (cores or 1) > 1
        and not (pools and pools.parent_process())
        and not getattr(sys, "frozen", False)
        and Path(sys.executable or "").name.lower().startswith("python")
    )


def _start(function: Any, signature: tuple[Any, ...], cache_root: Path) -> None:
    path = [*map(str, sys.path)]
    _running[function] = process = subprocess.Popen(
        [sys.executable, "-c", _PROGRAM, function.__module__, function.__name__, *path],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "NUMBA_CACHE_DIR": str(cache_root)},
    )
    atexit.register(_end, process)
    assert process.stdin is not None
    with process.stdin:
        pickle.dump(signature, process.stdin)


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()  # nothing, if it has finished
    process.wait()

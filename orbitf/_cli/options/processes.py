"""Worker processes, for work that spends much of its time in Python."""

from __future__ import annotations

import signal
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from orbitf._runner import usable_cores

_MOST_PROCESSES = 61 if sys.platform == "win32" else 1024  # Windows waits on no more


@contextmanager
def processes(workers: int | None, worth: int) -> Iterator[Executor | None]:
    """At most ``worth`` of them. None means threads, which start at once but share Python."""
    if (count := min(workers or usable_cores(), worth, _MOST_PROCESSES)) < 2:
        yield None
        return
    from concurrent.futures import ProcessPoolExecutor  # slow to import, and seldom needed
    from multiprocessing import get_context

    ignore_interrupts = signal.signal, (signal.SIGINT, signal.SIG_IGN)
    pool = ProcessPoolExecutor(count, get_context("spawn"), *ignore_interrupts)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)

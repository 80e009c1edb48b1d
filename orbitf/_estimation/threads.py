"""One thread for linear algebra while a fit runs.

Its matrices are too small to share out, and where other programs keep the cores busy, the threads
of BLAS wait for each other at every call. That makes a fit many times slower.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()
_running: list[Any] = []  # the limit is the whole process's, so the last fit to end lifts it


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    with _lock:
        _running.append(_running[0] if _running else _controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            limit = _running.pop()
            if not _running:
                limit.restore_original_limits()

"""Chunks of work on threads, on any concurrent.futures executor, or on a Dask cluster."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager
from numbers import Integral
from typing import Any

from orbitf._errors import InputError, OrbitfError, collect_warnings, warn
from orbitf._orbit.orbit import Orbit
from orbitf._progress import Progress

_AHEAD_PER_WORKER = 3  # chunks handed out at once; this bounds the memory
_RECOUNT_EVERY = 64  # chunks, as a cluster can grow
_WAKE_SECONDS = 0.25  # on Windows, Ctrl-C does not end a wait
_MOST_NOTICES = 10
_LOST_WORK = ("KilledWorker", "CommClosedError", "ClosedClientError", "FutureCancelledError")

Work = Callable[[int, Sequence[Orbit]], Any]  # (index of the first orbit, the orbits) -> result


class Runner:
    def __init__(self, workers: int | None, executor: Any, progress: bool) -> None:
        if workers is not None and (not isinstance(workers, Integral) or workers < 1):
            raise InputError(f"workers is {workers!r}. Give a whole number above zero, or None.")
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise InputError(
                f"executor is a {type(executor).__name__}. Give a concurrent.futures executor or "
                "a Dask Client, such as Client(cluster)."
            )
        self._workers, self._executor, self.progress = workers, executor, progress
        self._is_dask = hasattr(executor, "get_executor")

    def run(
        self, work: Work, orbits: Sequence[Orbit], chunks: Sequence[slice], ordered: bool = False
    ) -> Generator[tuple[slice, Any], None, None]:
        """Each chunk with its result, as they finish or in order."""
        said: set[str] = set()
        done = len(orbits) - sum(chunk.stop - chunk.start for chunk in chunks)
        if self._executor is None and min(self._width(), len(chunks)) <= 1:
            finished = ((c, _with_notices(work, c.start, orbits[c])) for c in chunks)
        else:
            finished = self._in_parallel(work, orbits, chunks, ordered)
        try:
            with Progress(f"Propagating {len(orbits):,} objects", self.progress) as bar:
                for chunk, (result, notices) in finished:
                    _repeat(notices, said)
                    yield chunk, result
                    done += chunk.stop - chunk.start
                    if done < len(orbits):
                        bar.update(done / len(orbits))
        finally:
            finished.close()

    def _in_parallel(
        self, work: Work, orbits: Sequence[Orbit], chunks: Sequence[slice], ordered: bool
    ) -> Generator[tuple[slice, Any], None, None]:
        running: dict[futures.Future[Any], slice] = {}
        sent = 0
        with self._pool() as pool:
            try:
                while running or sent < len(chunks):
                    while sent < len(chunks):
                        if sent % _RECOUNT_EVERY == 0:
                            ahead = _AHEAD_PER_WORKER * self._width()
                        if len(running) >= ahead:
                            break
                        chunk, sent = chunks[sent], sent + 1
                        running[pool.submit(_with_notices, work, chunk.start, orbits[chunk])] = (
                            chunk
                        )
                    awaited = list(running)[:1] if ordered else running
                    futures.wait(awaited, _WAKE_SECONDS, futures.FIRST_COMPLETED)
                    # A cancelled future never ends a wait. Errors last, so that no result is lost.
                    ready = {future for future in awaited if future.done()}
                    for future in sorted(ready, key=lambda f: f.cancelled() or bool(f.exception())):
                        yield running.pop(future), future.result()
            except Exception as error:
                lost = isinstance(error, futures.BrokenExecutor | futures.CancelledError)
                if lost or type(error).__name__ in _LOST_WORK:
                    raise OrbitfError(
                        f"The executor lost the work ({type(error).__name__}: {error}). "
                        "Check its workers and their memory, and run again."
                    ) from error
                raise
            finally:
                for future in running:
                    future.cancel()

    @contextmanager
    def _pool(self) -> Iterator[Any]:
        """The caller's executor is left running."""
        if self._is_dask:
            yield self._executor.get_executor(pure=False)
        elif self._executor is not None:
            yield self._executor
        else:
            pool = futures.ThreadPoolExecutor(self._width(), "orbitf")
            try:
                yield pool
            finally:
                pool.shutdown(wait=False, cancel_futures=True)

    def _width(self) -> int:
        if self._workers is not None:
            return int(self._workers)
        if self._is_dask:
            return max(sum(self._executor.nthreads().values()), 1)
        return getattr(self._executor, "_max_workers", None) or _usable_cores()


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _with_notices(work: Work, first: int, orbits: Sequence[Orbit]) -> tuple[Any, list[str]]:
    """A warning on another machine would never be seen, so it travels with the result."""
    with collect_warnings() as notices:
        return work(first, orbits), notices


def _repeat(notices: list[str], said: set[str]) -> None:
    for message in notices:
        if message not in said and len(said) <= _MOST_NOTICES:
            said.add(message)
            more = len(said) > _MOST_NOTICES
            warn("More objects have notices, which are not shown." if more else message)

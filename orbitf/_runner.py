"""Chunks of work on threads, on any concurrent.futures executor, or on a Dask cluster."""

from __future__ import annotations

import os
import pickle
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager
from numbers import Integral
from typing import Any, Protocol, Self, TypeVar

from orbitf._errors import InputError, OrbitfError, OrbitfWarning, collect_warnings, warn
from orbitf._progress import Progress, cancelled_by

_AHEAD_PER_WORKER = 3  # chunks handed out at once; this bounds the memory
_RECOUNT_EVERY = 64  # chunks, as a cluster can grow
_WAKE_SECONDS = 0.25  # on Windows, Ctrl-C does not end a wait
_MOST_WARNINGS = 10
_LOST_WORK = ("KilledWorker", "CommClosedError", "ClosedClientError", "FutureCancelledError")


class Executor(Protocol):
    """A concurrent.futures executor, or a Dask Client."""

    @property
    def submit(self) -> Callable[..., Any]: ...


class _Sliceable(Protocol):
    def __len__(self) -> int: ...
    def __getitem__(self, rows: slice, /) -> Self: ...


Items = TypeVar("Items", bound=_Sliceable)
Result = TypeVar("Result")


class Runner:
    def __init__(self, workers: int | None, executor: Executor | None, progress: bool) -> None:
        if workers is not None and (not isinstance(workers, Integral) or workers < 1):
            raise InputError(f"workers is {workers!r}. Give a whole number above zero, or None.")
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise InputError(
                f"executor is a {type(executor).__name__}. Give a concurrent.futures executor or "
                "a Dask Client, such as Client(cluster)."
            )
        self._workers, self.progress = workers, progress
        self._executor: Any = executor
        self._is_dask = hasattr(executor, "get_executor")

    def run(
        self,
        work: Callable[[int, Items], Result],
        items: Items,
        chunks: Sequence[slice],
        ordered: bool = False,
        label: str | None = None,
    ) -> Generator[tuple[slice, Result], None, None]:
        """Each chunk with ``work(chunk.start, items[chunk])``, as they finish or in order."""
        said: set[str] = set()
        done = len(items) - sum(chunk.stop - chunk.start for chunk in chunks)
        if self._executor is None and min(self._width(), len(chunks)) <= 1:
            finished = ((c, _with_warnings(work, c.start, items[c], None)) for c in chunks)
        else:
            finished = self._in_parallel(work, items, chunks, ordered)
        try:
            with Progress(label or f"Propagating {len(items):,} objects", self.progress) as bar:
                for chunk, (result, messages) in finished:
                    _repeat(messages, said)
                    yield chunk, result
                    done += chunk.stop - chunk.start
                    if done < len(items):
                        bar.update(done / len(items))
        finally:
            finished.close()

    def _in_parallel(
        self,
        work: Callable[[int, Items], Result],
        items: Items,
        chunks: Sequence[slice],
        ordered: bool,
    ) -> Generator[tuple[slice, tuple[Result, list[OrbitfWarning]]], None, None]:
        running: dict[futures.Future[Any], slice] = {}
        sent = 0
        with self._pool() as pool, _translating_errors():
            # A thread cannot be interrupted, so it is told to give up its chunk.
            stop = threading.Event() if isinstance(pool, futures.ThreadPoolExecutor) else None
            try:
                while running or sent < len(chunks):
                    while sent < len(chunks):
                        if sent % _RECOUNT_EVERY == 0:
                            ahead = _AHEAD_PER_WORKER * self._width()
                        if len(running) >= ahead:
                            break
                        chunk, sent = chunks[sent], sent + 1
                        with _refusing_if_closed():
                            task = pool.submit(
                                _with_warnings, work, chunk.start, items[chunk], stop
                            )
                        running[task] = chunk
                    awaited = list(running)[:1] if ordered else running
                    futures.wait(awaited, _WAKE_SECONDS, futures.FIRST_COMPLETED)
                    # A cancelled future never ends a wait. Errors last, so that no result is lost.
                    ready = {future for future in awaited if future.done()}
                    for future in sorted(ready, key=lambda f: f.cancelled() or bool(f.exception())):
                        yield running.pop(future), future.result()
            finally:
                if stop is not None:
                    stop.set()
                for future in running:
                    future.cancel()

    @contextmanager
    def _pool(self) -> Iterator[Any]:
        """The caller's executor is left running."""
        if self._is_dask:
            if getattr(self._executor, "status", "running") in ("closing", "closed"):
                raise InputError(_CLOSED.format("the Dask Client is closed"))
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
            with _refusing_if_closed():
                return max(sum(self._executor.nthreads().values()), 1)
        return getattr(self._executor, "_max_workers", None) or usable_cores()


_CLOSED = "The executor takes no work: {}. Make a new one, and call this before it is shut down."


@contextmanager
def _refusing_if_closed() -> Iterator[None]:
    try:
        yield
    except futures.BrokenExecutor:
        raise
    except (RuntimeError, OSError) as error:
        raise InputError(_CLOSED.format(error)) from error


@contextmanager
def _translating_errors() -> Iterator[None]:
    try:
        yield
    except OrbitfError:
        raise
    except Exception as error:
        lost = isinstance(error, futures.BrokenExecutor | futures.CancelledError)
        if lost or type(error).__name__ in _LOST_WORK:
            raise OrbitfError(
                f"The executor lost the work ({type(error).__name__}: {error}). "
                "Check its workers and their memory, and run again."
            ) from error
        words = ("pickle", "local object", "serialize")  # Python and Dask use several classes
        if isinstance(error, pickle.PickleError) or any(word in str(error) for word in words):
            raise InputError(
                f"The work cannot be sent to another process ({error!s:.200}). Define each force "
                "at the top level of a module, not as a lambda or inside a function; or leave "
                "out executor=, and so use threads."
            ) from error
        raise


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _with_warnings(
    work: Callable[[int, Items], Result], first: int, items: Items, stop: threading.Event | None
) -> tuple[Result, list[OrbitfWarning]]:
    """A warning on another machine would never be seen, so it travels with the result."""
    with collect_warnings() as messages, cancelled_by(stop):
        return work(first, items), messages


def _repeat(messages: list[OrbitfWarning], said: set[str]) -> None:
    for message in messages:
        if str(message) not in said and len(said) <= _MOST_WARNINGS:
            said.add(str(message))
            if len(said) > _MOST_WARNINGS:
                warn.run("More objects have warnings, which are not shown.")
            else:
                warn.again([message])

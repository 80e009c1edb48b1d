"""Refusing a problem that will not fit, before any of it is allocated."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from orbitf._errors import InputError

_COPIES = 5  # arrays the size of the coefficients that are alive at the peak
_WORK = 300e6  # bytes: one chunk of step 2, with the temporaries of f


def memory_needed(size: int, M: Sequence[int], d: int, bytes_per_number: int = 16) -> int:
    """The peak, in bytes, for a state of ``size`` components."""
    modes = math.prod(2 * m + 1 for m in M)
    coefficients = bytes_per_number * size * modes * (d + 2)
    per_mode = 2000 * modes  # the list of modes, and the envelopes of the estimate
    return _COPIES * coefficients + per_mode + int(min(_WORK, 4 * coefficients))


def check_memory(needed: int, limit: float | None = None) -> None:
    available = min(_limits(), default=math.inf) if limit is None else limit
    if needed > available:
        raise InputError(
            f"This approximation needs about {needed / 10**9:.3g} GB of memory, and "
            f"{available / 1e9:.3g} GB are available. Lower M, d or the size of the state."
        )


def _limits() -> Iterator[float]:
    """The machine's, the container's and the process's, as far as the system tells them."""
    with suppress(AttributeError, ValueError, OSError):
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, IndexError, ValueError):
        yield 1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0])
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            yield int(Path("/sys/fs/cgroup", name).read_text())
    with suppress(ImportError):
        import resource

        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        if limit > 0:
            yield limit

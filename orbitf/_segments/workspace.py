"""Memory for kernels, which allocate none. Each thread keeps its own, and reuses it."""

from __future__ import annotations

import threading
from typing import NamedTuple

import numpy as np

from orbitf._segments.records import SEGMENT
from orbitf._simd.lanes import aligned

_MAX_SEGMENTS = 512  # with the size of ``numbers``, this bounds how long a kernel ignores Ctrl-C


class Stretch(NamedTuple):
    """What one call of a kernel made. It is valid until this thread's next call."""

    status: int
    segments: np.ndarray
    numbers: np.ndarray


class Workspace(threading.local):
    def __init__(self) -> None:
        self.work = self.scratch = self.numbers = aligned(0)
        self.segments = np.zeros(_MAX_SEGMENTS, SEGMENT)

    def reserve(self, work: int, scratch: int, numbers: int) -> Workspace:
        if len(self.work) < work:
            self.work = aligned(work)
        if len(self.scratch) < scratch:
            self.scratch = aligned(scratch)
        if len(self.numbers) < numbers:
            self.numbers = aligned(numbers)
        return self


WORKSPACE = Workspace()

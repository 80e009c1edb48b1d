"""Memory for kernels, which allocate none. Each thread keeps its own, and reuses it."""

from __future__ import annotations

import threading
from typing import NamedTuple

import numpy as np

from orbitf._segments.records import INTEGRATOR_STATE, SEGMENT, VARIABLES
from orbitf._simd.lanes import aligned

_MAX_SEGMENTS = 512  # with the size of ``numbers``, this bounds how long a kernel ignores Ctrl-C


class Stretch(NamedTuple):
    """What one call of a kernel made. It is valid until this thread's next call."""

    status: int
    segments: np.ndarray
    numbers: np.ndarray


class Memory(NamedTuple):
    work: np.ndarray
    scratch: np.ndarray
    segments: np.ndarray
    numbers: np.ndarray


class Workspace(threading.local):
    def __init__(self) -> None:
        self.integrator = np.empty(1, INTEGRATOR_STATE), np.empty(2 * VARIABLES)
        self._memory = Memory(aligned(0), aligned(0), np.zeros(_MAX_SEGMENTS, SEGMENT), aligned(0))

    def reserve(self, work: int, scratch: int, numbers: int) -> Memory:
        memory = self._memory
        if len(memory.work) < work:
            memory = self._memory = memory._replace(work=aligned(work))
        if len(memory.scratch) < scratch:
            memory = self._memory = memory._replace(scratch=aligned(scratch))
        if len(memory.numbers) < numbers:
            memory = self._memory = memory._replace(numbers=aligned(numbers))
        return memory


WORKSPACE = Workspace()

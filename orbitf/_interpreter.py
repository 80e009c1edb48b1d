"""Two habits of CPython that make importing and compiling slow, and the way round each."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
_FRAME_SLOTS = 2**15  # 256 KiB, for which Python takes a block of 512 KiB


def with_room_for_frames(function: Function) -> Function:
    """Keep the frames of all that a function calls in one block of memory.

    Python keeps frames in blocks of 16 KiB, and gives one back to the system as soon as it is
    empty. A busy loop at the end of a block then maps and unmaps memory for every call, which was a
    quarter of the command's start. A large frame gets a block twice its size, and the rest is room.
    """
    function.__code__ = function.__code__.replace(co_stacksize=_FRAME_SLOTS)
    return function


@contextmanager
def without_collecting() -> Iterator[None]:
    """For work that makes many objects and keeps them, which the collector would scan in vain."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()

"""Which Earth orientation the ITRF of one of our own files has."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TypeVar

from orbitf._formats.read.tracks import Track
from orbitf._orbit.orbit import Orbit

Item = TypeVar("Item", bound=Orbit | Track)

_STATED = re.compile(r"Earth orientation: (\w+)")
_OLDER = re.compile(r"Written by orbitf 0\.2\.0[\s\S]{0,2000}subdaily=True")  # in its model


def subdaily_of(word: str) -> bool | None:
    return {"subdaily": True, "daily": False}.get(word.strip().lower())


def subdaily_in(head: str) -> bool | None:
    """What the comments at the start of a file say."""
    if stated := _STATED.search(head):
        return subdaily_of(stated[1])
    return True if _OLDER.search(head) else None


def oriented(item: Item, subdaily: bool | None) -> Item:
    if subdaily is None:
        return item
    if isinstance(item, Track):
        ephemeris = replace(item.ephemeris, subdaily=subdaily, keeps_orientation=True)
        return replace(item, ephemeris=ephemeris)
    if item.frame != "ITRF":
        return item
    return Orbit._of(replace(item._state, subdaily=subdaily, cached_gcrf=None))  # type: ignore

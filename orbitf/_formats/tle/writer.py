"""A TLE fitted to a trajectory."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from orbitf._arguments import SECOND
from orbitf._errors import warn
from orbitf._formats.write.text import held
from orbitf._measurements.positions import joined, positions_of
from orbitf._measurements.tle_from import tle_through
from orbitf._orbit.trajectory import Trajectory
from orbitf._state.tle import TLE
from orbitf._time.chebyshev import DAY

if TYPE_CHECKING:
    from orbitf._formats.write.layout import Layout
    from orbitf._formats.write.origin import Origin
    from orbitf._orbit.orbit import Orbit

Reaches = Iterable[tuple[Trajectory, float, float]]

_NAME_COLUMNS = 24


class Written(NamedTuple):
    """An element set, with its labels and a sentence on its miss."""

    tle: TLE
    name: str | None
    object_id: str | None
    miss: str | None = None

    def labelled(self, layout: Layout) -> Written:
        """With the labels that the caller gave. An identifier of digits is a catalogue number."""
        given, tle = layout.labels, self.tle
        if given.object_id and re.fullmatch("[0-9]{1,9}", given.object_id):
            tle = replace(tle, number=int(given.object_id))
        elif given.object_id:
            tle = replace(tle, designator=given.object_id)
        if given.catalog_number is not None:
            tle = replace(tle, number=given.catalog_number)
        return self._replace(tle=tle, name=given.name or self.name)


def write_span(stream: BinaryIO, layout: Layout, reaches: Reaches) -> None:
    stream.write(_text(of_span(reaches).labelled(layout)).encode())


def text_of(layout: Layout, orbit: Orbit, origin: Origin, mu: float | None) -> str:
    return _text(of_orbit(orbit).labelled(layout))


def _text(written: Written) -> str:
    name, tle = held(written.name or "", is_ascii=True, most=_NAME_COLUMNS), written.tle
    lines = tle.lines()
    for value, is_cut in (
        (tle.designator, not lines[0][9:17].strip()),
        (tle.classification, len(tle.classification) > 1),
        (tle.element_set, tle.element_set > 9_999),
        (tle.revolution, tle.revolution > 99_999),
    ):
        if value and is_cut and value != "UNKNOWN":
            warn.output(f"The columns of a TLE cannot hold all of {value!r}. An OMM can.")
    if name.startswith(("0 ", "1 ", "2 ", "#", "```")):  # a reader would not take it for a name
        name = f"0 {name}"
    return "".join(f"{line}\n" for line in (name, *lines) if line)


def of_span(reaches: Reaches, rounded: bool = True) -> Written:
    """A TLE has no room for its miss, so that is given as a warning."""
    parts = []
    for trajectory, first, last in reaches:
        trajectory._require_earth("A TLE")
        parts.append(positions_of(trajectory, first * SECOND, last * SECOND, "TEME"))
    result = tle_through(trajectory, joined(parts), rounded=rounded)
    warn.inaccurate(f"{result.miss_text()}.")
    return Written(result.tle, trajectory.name, trajectory.object_id, result.miss_text())


def of_orbit(orbit: Orbit, rounded: bool = True) -> Written:
    """The orbit's own mean elements, or else those that follow it for a day."""
    if orbit.tle is not None:
        return Written(orbit.tle, orbit.name, orbit.object_id)
    from orbitf._models.earth_model import EarthModel

    model = orbit.model or EarthModel()
    warn.inaccurate(
        "A state has no mean elements, so they are fitted to the day that follows it, under "
        f"{'its own model' if orbit.model else 'EarthModel()'}. For another model or span, "
        "write an ephemeris."
    )
    return of_span([(orbit.ephemeris(DAY * SECOND, model=model), 0.0, DAY)], rounded)

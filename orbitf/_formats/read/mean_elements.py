"""From SGP4 element sets to the states at their epochs, leaving out those that fail."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from sgp4.api import SGP4_ERRORS, Satrec

from orbitf._formats.read.epochs import Epoch
from orbitf._formats.read.reading import Flaw, Reading, listed, quoted
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.spacecraft import Spacecraft

_FAILURES_LISTED = 20


class ElementSet(NamedTuple):
    satellite: Satrec
    tt: Epoch
    name: str | None
    object_id: str | None
    line: int
    spacecraft: Spacecraft | None = None


@dataclass
class Catalogue:
    """The sets of one file. One that fails is left out and reported, and the rest are kept."""

    sets: list[ElementSet] = field(default_factory=list)
    failures: list[Flaw] = field(default_factory=list)

    def reject(self, flaw: Flaw, name: str | None) -> None:
        self.failures.append(Flaw(f"object {quoted(name)}: {flaw}", flaw.line) if name else flaw)

    def orbits(self, reading: Reading) -> list[Orbit]:
        orbits = []
        for satellite, tt, name, object_id, line, spacecraft in self.sets:
            code, r, v = satellite.sgp4_tsince(0.0)
            if code or not math.isfinite(sum(r + v)):
                cause = SGP4_ERRORS.get(code, "the elements are out of range")
                self.reject(Flaw(f"SGP4 rejects the elements: {cause}", line), object_id or name)
                continue
            orbit = Orbit._from_state(
                np.array(r + v), tt, "UTC", "TEME",
                name=name, object_id=object_id, spacecraft=spacecraft,
            )  # fmt: skip
            orbits.append(orbit)
        self.failures.sort(key=lambda flaw: flaw.line or 0)
        if not orbits:
            raise self.failures[0] if self.failures else Flaw("the file holds no element sets")
        reading.note(
            "a TLE or OMM holds mean elements: the state at its epoch comes from SGP4, in TEME, "
            "and is good to about a kilometre"
        )
        if self.failures:
            causes = [f"line {flaw.line}, {flaw}" for flaw in self.failures]
            reading.note(
                f"left out {len(causes):,} of {len(causes) + len(orbits):,} element sets: "
                + listed(causes, "; ", _FAILURES_LISTED)
            )
        return orbits


def check_ephemeris_type(kind: float, line: int) -> None:
    if kind in (4, 6):
        theory = "SGP4-XP" if kind == 4 else "special perturbations"
        raise Flaw(f"ephemeris type {kind:g} ({theory}) is not SGP4, the supported theory", line)

"""From SGP4 element sets to the states at their epochs, leaving out those that fail."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from sgp4.api import SGP4_ERRORS, Satrec

from orbitf._errors import warn
from orbitf._formats.read.reading import Flaw, listed, quoted
from orbitf._orbit.orbit import Orbit
from orbitf._state.spacecraft import Spacecraft
from orbitf._state.tle import TLE, expected_drift_km

_FAILURES_LISTED = 20
_USUAL_DRIFT_KM = 20.0  # in a day; below this the forces that SGP4 lacks matter as much
_UNKNOWN = Spacecraft()


class ElementSet(NamedTuple):
    satellite: Satrec
    tle: TLE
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

    def orbits(self) -> list[Orbit]:
        orbits, drifts = [], []
        for satellite, tle, name, object_id, line, spacecraft in self.sets:
            code, r, v = satellite.sgp4_tsince(0.0)
            if code or not math.isfinite(sum(r + v)):
                cause = SGP4_ERRORS.get(code, "the elements are out of range")
                self.reject(Flaw(f"SGP4 rejects the elements: {cause}", line), object_id or name)
                continue
            if tle.bstar:
                spacecraft = replace(spacecraft or _UNKNOWN, bstar=tle.bstar)
            orbit = Orbit.from_state_km(
                r + v, tle.jd_tt, "UTC", "TEME",
                name=name, object_id=object_id, spacecraft=spacecraft, tle=tle,
            )  # fmt: skip
            orbits.append(orbit)
            drifts.append(expected_drift_km(satellite, r, v))
        self.failures.sort(key=lambda flaw: flaw.line or 0)
        if not orbits:
            raise self.failures[0] if self.failures else Flaw("the file holds no element sets")
        warn.model(_drift_note(drifts), topic="mean elements")
        if self.failures:
            causes = [f"line {flaw.line}, {flaw}" for flaw in self.failures]
            warn.unused(
                f"left out {len(causes):,} of {len(causes) + len(orbits):,} element sets: "
                + listed(causes, "; ", _FAILURES_LISTED)
            )
        return orbits


def _drift_note(drifts: list[float]) -> str:
    large = [drift for drift in drifts if drift > _USUAL_DRIFT_KM]
    drift = "the orbit drifts from SGP4 by kilometres or more in a day"
    if large:
        which = "the orbit drifts" if len(drifts) == 1 else f"{len(large):,} of the objects drift"
        drift = f"{which} from SGP4 by up to {float(f'{max(large):.2g}'):,.0f} km in a day"
    return (
        f"it holds mean elements, made for SGP4. Under another model {drift}: "
        "use --model sgp4, or --fit-tle (orbitf.fit_to_sgp4)"
    )


def check_ephemeris_type(kind: float, line: int) -> None:
    if kind in (4, 6):
        theory = "SGP4-XP" if kind == 4 else "special perturbations"
        raise Flaw(f"ephemeris type {kind:g} ({theory}) is not SGP4, the supported theory", line)

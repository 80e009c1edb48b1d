"""What a file says of where its numbers came from."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from orbitf._arguments import seconds_from
from orbitf._frames.frames import from_gcrf, to_gcrf
from orbitf._state.maneuvers import Impulse
from orbitf._time.timescales import format_epochs, shift
from orbitf._version import __version__

if TYPE_CHECKING:
    from orbitf._formats.write.layout import Layout
    from orbitf._models.model import Model
    from orbitf._orbit.orbit import Orbit
    from orbitf._orbit.trajectory import Trajectory

CREATOR = f"orbitf {__version__}"


@dataclass(frozen=True)
class Origin:
    """``orbit`` is None for a catalogue, and ``model`` for a state that was not propagated.

    ``source`` describes a trajectory that has neither, such as a table.
    """

    orbit: Orbit | None
    model: Model | None = None
    tol: float | None = None
    maneuvers: tuple[Any, ...] = ()
    source: str | None = None
    table_is_subdaily: bool | None = None

    @classmethod
    def of(cls, trajectory: Trajectory) -> Origin:
        if (orbit := trajectory._integrated_from) is None:
            known = trajectory.subdaily or getattr(trajectory, "keeps_orientation", None)
            return cls(
                None, source=trajectory.source, table_is_subdaily=known and trajectory.subdaily
            )
        return cls(orbit, trajectory.model, trajectory.tol, trajectory.maneuvers)

    def orientation(self, frame: str, orbit: Orbit | None = None) -> str | None:
        """The word for the Earth orientation of states in this frame, where it is known."""
        subdaily = self.table_is_subdaily if self.model is None else self.model.subdaily
        if orbit is not None:
            subdaily = self._is_subdaily(orbit, frame)
        return None if frame != "ITRF" or subdaily is None else "subdaily" if subdaily else "daily"

    def _is_subdaily(self, orbit: Orbit, frame: str) -> bool | None:
        if frame == orbit.frame and orbit._state.subdaily is not None:
            return orbit._state.subdaily
        if (model := self.model or orbit.model) is not None:
            return model.subdaily
        return None if frame == orbit.frame else bool(self.table_is_subdaily)

    def state_of(self, orbit: Orbit, frame: str) -> np.ndarray:
        """The state in a frame, with the Earth orientation of the model that it belongs to."""
        state = orbit.to_frame(frame).state_km
        if frame == orbit.frame or not self._is_subdaily(orbit, frame):
            return state
        if orbit.frame == "ITRF" and orbit._state.subdaily is None:
            return from_gcrf(frame, orbit.jd_tt, to_gcrf("ITRF", orbit.jd_tt, orbit.state_km, True))
        return from_gcrf(frame, orbit.jd_tt, orbit.gcrf_km, True)

    def facts(self, scale: str) -> dict[str, Any]:
        """Plain values, for JSON or YAML."""
        facts: dict[str, Any] = {"creator": CREATOR}
        if self.source is not None:
            facts["source"] = self.source
        if self.model is not None:
            facts["model"] = self.model.describe()
            facts["tol"] = float(self.model.default_tol if self.tol is None else self.tol)
        if self.orbit is not None:
            facts["center"] = self.orbit.center
            facts["initial_epoch"] = epoch_text(self.orbit.jd_tt, scale)
            facts["initial_frame"] = self.orbit.frame
            facts["initial_state_km_km_s"] = self.orbit.state_km.tolist()
            if self.maneuvers:
                facts["maneuvers"] = [_maneuver_line(self.orbit, m, scale) for m in self.maneuvers]
        return facts

    def header(self, layout: Layout, written: Orbit | None = None) -> list[str]:
        """The `comments`, and what the standard formats have no keyword for."""
        number, orientation = layout.labels.catalog_number, self.orientation(layout.frame, written)
        return [
            *self.comments(layout.scale),
            *([f"Earth orientation: {orientation}"] if orientation else []),
            *([] if number is None else [f"Catalogue number: {number}"]),
        ]

    def comments(self, scale: str) -> list[str]:
        """The `facts` as lines of text."""
        if self.model is None or self.orbit is None:
            return [f"Written by {CREATOR}" + (f", from {self.source}" if self.source else "")]
        facts = self.facts(scale)
        state = [repr(value) for value in facts["initial_state_km_km_s"]]
        return [
            f"Written by {CREATOR}",
            f"Model: {self.model}",
            f"Tolerance: {facts['tol']!r}",
            f"Initial epoch: {facts['initial_epoch']} {scale}",
            f"Initial position: {' '.join(state[:3])} km, {self.orbit.frame}",
            f"Initial velocity: {' '.join(state[3:])} km/s, {self.orbit.frame}",
            *facts.get("maneuvers", ()),
        ]


def epoch_text(tt: tuple[Any, Any], scale: str) -> str:
    return format_epochs(tt, scale)[0]


def ignition_text(orbit: Orbit, maneuver: Any, scale: str) -> str:
    high, low = seconds_from(orbit.jd_tt, maneuver.when, "when")
    return epoch_text(shift(orbit.jd_tt, high, 0.0 if low is None else low), scale)


def _maneuver_line(orbit: Orbit, maneuver: Any, scale: str) -> str:
    when = f"{ignition_text(orbit, maneuver, scale)} {scale}"
    engine = "" if maneuver.isp is None else f", specific impulse {maneuver.isp:.15g}"
    if isinstance(maneuver, Impulse):
        dv = " ".join(map(repr, maneuver.dv.to_value(u.km / u.s).tolist()))
        return f"Impulse at {when}: {dv} km/s, {maneuver.axes}{engine}"
    vector, unit = maneuver.acceleration, "km/s**2"
    if maneuver.thrust is not None:
        vector, unit = maneuver.thrust, "N"
    push = " ".join(map(repr, vector.value.tolist()))
    length = float(maneuver.duration.to_value(u.s))
    return f"Burn from {when} for {length!r} s: {push} {unit}, {maneuver.axes}{engine}"

"""A body as a trajectory, and any state or trajectory as seen from another centre."""

from __future__ import annotations

import os
from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np

from orbitf._bodies.central_bodies import body_named
from orbitf._bodies.sun_and_moon import KernelBodies, body_states, kernel_named
from orbitf._errors import InputError, warn
from orbitf._formulas.thrust import LOCAL_AXES
from orbitf._frames.frames import canonical_frame, frame_body, from_gcrf, is_turning
from orbitf._models.model import Model
from orbitf._orbit.trajectory import Trajectory
from orbitf._state.state import State
from orbitf._state.uncertainty import canonical_axes
from orbitf._time.chebyshev import DAY, J2000
from orbitf._time.timescales import shift

_MOST_REFINEMENTS = 12
_MOST_PARTS = 16  # into which one refinement cuts an interval
_COARSEST_S = 4 * DAY  # of the grid of a body, well within the Moon's month


def body(
    name: str, center: str | None = None, *, kernel: str | os.PathLike[str] | None = None
) -> Trajectory:
    """The Sun, the Moon or a planet as a trajectory, from JPL's DE421.

    It needs the extra ``precise``. A planet other than the Earth is its system's barycentre.

    Parameters
    ----------
    name : str
        The body, such as "MOON".
    center : str, optional
        From where it is seen: by default the Earth, and for the Earth the Sun.
    kernel : path, optional
        A JPL planetary kernel, in place of DE421.

    Returns
    -------
    Trajectory
        Its span is the kernel's, and its epoch is J2000. ``between`` cuts it.

    Raises
    ------
    InputError
        If a body is unknown, or the kernel cannot be read.

    Examples
    --------
    >>> import numpy as np, orbitf
    >>> from astropy.time import Time
    >>> r, v = orbitf.body("MOON").rv(Time("2027-03-01"))
    >>> print(f"{np.linalg.norm(r):.0f}")
    402209 km
    """
    name = body_named(name).name
    center = body_named(center or ("SUN" if name == "EARTH" else "EARTH")).name
    if body_named(name).kernel_code == body_named(center).kernel_code:
        raise InputError(f"{name} does not move about {center}. Give another center.")
    return BodyMotion(name, center, kernel_named(kernel))


def _kernel_of(model: Model | None, kernel: object) -> str | None:
    return kernel_named(kernel) or (None if model is None else model._environment.kernel)


def _frame_about_any(frame: str) -> str:
    return "GCRF" if frame_body(frame) or is_turning(frame) else frame


def state_about(state: State, center: str, kernel: object = None) -> State:
    """For `Orbit.about`. The model and the mean elements belong to the old centre."""
    if (new := body_named(center)).name == state.body.name:
        return state
    offset = body_states(state.center, new.name, state.jd_tt, _kernel_of(state.model, kernel))
    if any(maneuver.axes in LOCAL_AXES for maneuver in state.maneuvers):
        warn.suspect(
            f"The RTN and TNW axes of the orbit's manoeuvres now follow its motion about "
            f"{new.title}, so they push another way. Give them in GCRF to keep them."
        )
    if state.model is not None:
        warn.unused(f"The orbit's model is about {state.body.title}, so it is left behind.")
    gcrf, frame = state.gcrf_km + offset, _frame_about_any(state.frame)
    return replace(
        state, state_km=from_gcrf(frame, state.jd_tt, gcrf), frame=frame, center=new.name,
        mu_km3_s2=new.mu, model=None, tle=None, uncertainty=state.uncertainty_in("GCRF"),
        exact=None, cached_gcrf=gcrf,
    )  # fmt: skip


def recentred(trajectory: Trajectory, center: str, kernel: object = None) -> Trajectory:
    """For `Trajectory.about`."""
    if (center := body_named(center).name) == body_named(trajectory.center).name:
        return trajectory
    if (own_way := getattr(trajectory, "_about", None)) is not None:
        return own_way(center, kernel_named(kernel))
    return Recentred(trajectory, center, _kernel_of(trajectory.model, kernel))


class _FromKernel(Trajectory):
    """What both kinds share: states that are known in GCRF, and a grid that follows them."""

    center: str = ""
    span_s: tuple[float, float] = (0.0, 0.0)
    _kernel: str | None

    def _in_gcrf(self, seconds: np.ndarray, low: np.ndarray | None, before: bool) -> np.ndarray:
        raise NotImplementedError

    def states_km(
        self,
        seconds: np.ndarray,
        low: np.ndarray | None = None,
        frame: str = "GCRF",
        before: bool = False,
    ) -> np.ndarray:
        states = self._in_gcrf(seconds := np.asarray(seconds, float), low, before)
        return self._converted(states, "GCRF", frame, shift(self.jd_tt, seconds, low))

    @property
    def mu_km3_s2(self) -> float | None:
        return body_named(self.center).mu

    @property
    def radius_km(self) -> float:
        known = body_named(self.center)
        return 0.0 if known.mu is None else known.ellipsoid[0]

    def _refined(self, grid: np.ndarray, per_revolution: int) -> np.ndarray:
        """Until no interval moves by more than that share of a circle about the centre."""
        for _ in range(_MOST_REFINEMENTS):
            r, v = np.linalg.norm(self.states_km(grid).reshape(-1, 2, 3), axis=2).T
            rate = np.maximum(v[1:] / r[1:], v[:-1] / r[:-1])
            parts = np.nan_to_num(np.diff(grid) * rate * per_revolution / (2 * np.pi))
            parts = np.clip(np.rint(parts), 1, _MOST_PARTS).astype(int)
            parts[~self.covers((grid[1:] + grid[:-1]) / 2)] = 1
            if parts.max(initial=1) == 1:
                break
            ends = np.r_[0, np.cumsum(parts)]
            grid = np.interp(np.arange(ends[-1] + 1), ends, grid)
        return grid


class BodyMotion(_FromKernel):
    """A body of a planetary kernel."""

    name: str = ""
    object_id: str | None = None
    frame, scale, jd_tt = "GCRF", "TDB", (J2000, 0.0)
    _how_to_widen = "Give a JPL kernel that covers it as kernel=."

    def __init__(self, name: str, center: str, kernel: str | None) -> None:
        self.name, self.center, self._kernel = name, center, kernel
        self.object_id = str(body_named(name).kernel_code)
        first, last = KernelBodies(kernel).span_of(name, center)
        self.span_s = (first - J2000) * DAY + 0.01, (last - J2000) * DAY - 0.01  # those are in TDB

    def __repr__(self) -> str:
        return f"<{self.name} about {self.center} by {self.source}, {self._span_text(letters=10)}>"

    @property
    def source(self) -> str:
        return KernelBodies(self._kernel).name

    def _in_gcrf(self, seconds: np.ndarray, low: np.ndarray | None, before: bool) -> np.ndarray:
        self._check_span(seconds)
        return body_states(self.name, self.center, shift(self.jd_tt, seconds, low), self._kernel)

    def _about(self, center: str, kernel: str | None) -> Trajectory:
        return body(self.name, center, kernel=kernel or self._kernel).between(*self.span_s)

    def errors_km(self, seconds: np.ndarray) -> np.ndarray:
        """The kernel's own polynomials are evaluated, so only rounding counts."""
        return 4e-16 * np.linalg.norm(self.states_km(seconds)[:, :3], axis=1)

    def grid_s(self, per_revolution: int) -> np.ndarray:
        count = 2 + int(np.ptp(self.span_s) / _COARSEST_S)
        return self._refined(np.linspace(*self.span_s, count), per_revolution)

    def _between(self, first: float, last: float) -> Self:
        self._check_span(np.array([first, last]))
        part = copy(self)
        part.span_s = first, last
        return part


def _of_source(name: str) -> Any:
    return property(lambda self: getattr(self._source, name))


class Recentred(_FromKernel):
    """Another trajectory, from another centre. It has no model, as that is about the old one."""

    name, object_id, scale, jd_tt = map(_of_source, ("name", "object_id", "scale", "jd_tt"))
    jumps_s, gaps_s, spacecraft, tol = map(_of_source, ("jumps_s", "gaps_s", "spacecraft", "tol"))
    has_velocity, has_covariance = map(_of_source, ("has_velocity", "has_covariance"))
    subdaily = _of_source("subdaily")
    frame: str = "GCRF"

    def __init__(self, source: Trajectory, center: str, kernel: str | None) -> None:
        self._source, self.center, self._kernel = source, center, kernel
        self.frame, self.span_s = _frame_about_any(canonical_frame(source.frame)), source.span_s
        self._offsets(np.array(self.span_s), None)  # a date beyond the kernel is refused now

    def __repr__(self) -> str:
        return f"<{self._source!r} about {self.center}>"

    @property
    def source(self) -> str:
        return f"{self._source.source}, moved to {self.center} by {KernelBodies(self._kernel).name}"

    def _about(self, center: str, kernel: str | None) -> Trajectory:
        return recentred(self._source, center, kernel or self._kernel)

    def _offsets(self, seconds: np.ndarray, low: np.ndarray | None) -> np.ndarray:
        tt = shift(self.jd_tt, seconds, low)
        return body_states(self._source.center, self.center, tt, self._kernel)

    def _in_gcrf(self, seconds: np.ndarray, low: np.ndarray | None, before: bool) -> np.ndarray:
        return self._source.states_km(seconds, low, "GCRF", before) + self._offsets(seconds, low)

    def errors_km(self, seconds: np.ndarray) -> np.ndarray:
        return self._source.errors_km(seconds)

    def covariances_km(
        self, seconds: np.ndarray, frame: str = "GCRF", before: bool = False
    ) -> np.ndarray:
        turn = self._from_gcrf(
            canonical_axes(frame), seconds, self.states_km(seconds, before=before)
        )
        return turn @ self._source.covariances_km(seconds, "GCRF", before) @ turn.swapaxes(-1, -2)

    def grid_s(self, per_revolution: int) -> np.ndarray:
        return self._refined(self._source.grid_s(per_revolution), per_revolution)

    def _between(self, first: float, last: float) -> Self:
        return type(self)(self._source._between(first, last), self.center, self._kernel)

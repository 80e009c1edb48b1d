"""Many states as arrays. They pass for a list of states, but make one only when it is asked for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import overload

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf._arguments import KM, KM_PER_S, quantity
from orbitf._bodies.central_bodies import body_named
from orbitf._errors import InputError
from orbitf._frames.frames import canonical_frame, to_gcrf
from orbitf._state.state import LARGEST_COMPONENT, State, check_frame, epoch_and_scale


@dataclass(frozen=True, eq=False)
class StateArrays(Sequence[State]):
    r_km: np.ndarray  # (n, 3)
    v_km_s: np.ndarray
    jd_tt: np.ndarray  # (n, 2)
    scale: str
    frame: str
    center: str

    @classmethod
    def checked(
        cls, r: u.Quantity, v: u.Quantity, epoch: Time | None, frame: str, center: str
    ) -> StateArrays:
        positions, velocities = quantity(r, KM, "r"), quantity(v, KM_PER_S, "v")
        if positions.shape != velocities.shape or positions.shape[1:] != (3,):
            raise InputError(
                f"r and v must both have the shape (n, 3), but have {positions.shape} and "
                f"{velocities.shape}."
            )
        for vectors in (positions, velocities):
            if max(vectors.max(initial=0), -vectors.min(initial=0)) > LARGEST_COMPONENT:
                raise InputError(f"r or v holds a number beyond {LARGEST_COMPONENT:g} km or km/s.")
        tt, scale = epoch_and_scale(epoch)
        dates = np.stack(tt, axis=-1)
        if dates.shape[:-1] not in ((), (len(positions),)):
            raise InputError(
                f"epoch must be one Time, or one for each of the {len(positions):,} states, but "
                f"has the shape {dates.shape[:-1]}."
            )
        frame, center = canonical_frame(frame), body_named(center).name
        check_frame(frame, center)
        dates = np.broadcast_to(dates, (len(positions), 2))
        return cls(positions, velocities, dates, scale, frame, center)

    def __len__(self) -> int:
        return len(self.r_km)

    @overload
    def __getitem__(self, index: int) -> State: ...
    @overload
    def __getitem__(self, index: slice) -> StateArrays: ...
    def __getitem__(self, index: int | slice) -> State | StateArrays:
        r, v, dates = self.r_km[index], self.v_km_s[index], self.jd_tt[index]
        if isinstance(index, slice):
            return replace(self, r_km=r, v_km_s=v, jd_tt=dates)
        mu = body_named(self.center).mu
        return State(
            np.r_[r, v], tuple(dates.tolist()), self.scale, self.frame, None, None, self.center, mu
        )


def kinds_of(orbits: Sequence[State]) -> Sequence[State]:
    """Enough of them to show every frame, scale, centre and label that they have."""
    return list(orbits[:1]) if isinstance(orbits, StateArrays) else orbits


def epochs_of(orbits: Sequence[State]) -> np.ndarray:
    """Two-part Julian dates in TT, (n, 2)."""
    if isinstance(orbits, StateArrays):
        return orbits.jd_tt
    return np.fromiter(chain.from_iterable([o.jd_tt for o in orbits]), float).reshape(-1, 2)


def gcrf_states(orbits: Sequence[State], subdaily: bool) -> np.ndarray:
    """(n, 6), in km and km/s."""
    groups: dict[tuple[str, bool], list[int] | slice]
    if isinstance(orbits, StateArrays):
        states = np.hstack([orbits.r_km, orbits.v_km_s])
        groups = {(orbits.frame, subdaily): slice(None)}
    else:
        states, rows_of = np.array([orbit.state_km for orbit in orbits]), defaultdict(list)
        for n, orbit in enumerate(orbits):
            rows_of[orbit.frame, subdaily if orbit.subdaily is None else orbit.subdaily].append(n)
        groups = dict(rows_of)
    for (frame, full), rows in groups.items():
        if frame != "GCRF":
            jd1, jd2 = epochs_of(orbits)[rows].T
            states[rows] = to_gcrf(frame, (jd1, jd2), states[rows], full)
    return states

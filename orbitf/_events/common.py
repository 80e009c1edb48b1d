"""What several kinds of event share."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from orbitf._bodies.sun_and_moon import ErfaBodies, KernelBodies
from orbitf._errors import InputError, warn
from orbitf._time.timescales import shift

if TYPE_CHECKING:
    from orbitf._orbit.trajectory import Trajectory

ROUNDING = 2e-14  # relative, in a state
EARTH_FIXED_ROUNDING = 1e-12  # the Earth's rotation angle is good to less
EARTH_FIXED_PANEL_S = 7200.0  # a slow orbit still turns once a day in ITRF
# Distances in km, and times too short to get from there to the next one (at last, the Moon's) and
# back. Samples so far apart that all lie within such a distance rule the Moon out.
_STAGES = ((100_000, 86400.0), (280_000, 4 * 3600.0))


def kept(kind: str | None, **names: str) -> tuple[str | None, str | None]:
    """Two names, of which ``kind`` may keep only one."""
    if kind is not None and not (isinstance(kind, str) and kind in names):
        raise InputError(f"kind must be {' or '.join(map(repr, names))}, or None; got {kind!r}.")
    first, second = (name if kind in (None, key) else None for key, name in names.items())
    return first, second


def kernel_of(trajectory: Trajectory) -> str | None:
    return trajectory.model._environment.kernel if trajectory.model else None


def bodies_for(trajectory: Trajectory, body: str, center: str) -> ErfaBodies | KernelBodies:
    """Where a body is: as the model has it, or else by the best source that covers the span.

    ERFA's series serve for the Sun and the Moon from the Earth. Its planets are far less exact.
    """
    model, sources = trajectory.model, []
    is_near = {body, center} <= {"SUN", "EARTH", "MOON"}
    if model is not None and (is_near or model._environment.kernel):
        sources.append(model._environment.bodies)
    if not is_near or trajectory.center != "EARTH":
        sources.append(KernelBodies())
    first, last = np.add(*shift(trajectory.jd_tt, np.array(trajectory.span_s)))
    for bodies in (*sources, ErfaBodies()):
        with suppress(InputError):  # a kernel that is not installed, or that lacks the body
            span = bodies.span_of(body, center)
            if span[0] <= first and last <= span[1]:
                return bodies
    warn.extrapolated("The Sun's series is fitted to 1900-2100. Eclipses beyond are less accurate.")
    return ErfaBodies()


def reaches_the_moon(trajectory: Trajectory) -> bool:
    """Whether an orbit about the Earth may get as far."""
    for distance, step in _STAGES:
        times = [np.linspace(a, b, int((b - a) / step) + 2) for a, b in trajectory._pieces_s]
        if not norm(trajectory.states_km(np.concatenate(times))[:, :3]).max() > distance:
            return False
    return True


def in_rows(values: np.ndarray) -> np.ndarray:
    """As the kernels are compiled for."""
    return values if values.flags.carray else np.array(values, order="C")


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Of the rows of two arrays (n, 3)."""
    return a[:, 0] * b[:, 0] + a[:, 1] * b[:, 1] + a[:, 2] * b[:, 2]


def norm(a: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(a, a))

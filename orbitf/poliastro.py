"""orbitf as a propagator for poliastro and boinor, and conversion of their orbits.

Neither is imported until an orbit is converted to it. Their objects are used by their attributes,
and results are built with the classes that came in, so one propagator serves both.
"""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import erfa
import numpy as np
from astropy import units as u

from orbitf._astro.arguments import seconds_from
from orbitf._astro.timescales import tt_of
from orbitf._errors import InputError, warn
from orbitf._models.model import Model
from orbitf._models.zonal import J2, TwoBody
from orbitf._orbit.orbit import Orbit

if TYPE_CHECKING:
    from astropy.time import Time

__all__ = [
    "TaylorFourierPropagator",
    "TaylorFourierSampling",
    "from_poliastro",
    "model_of",
    "to_poliastro",
]

_PACKAGES = ("boinor", "poliastro")
_J2000 = (2451545.0, 0.0)
_SPEED = u.km / u.s
_MU = u.km**3 / u.s**2
# Their ecliptic is that of IAU 2006 about the Earth, and that of IAU 1976 about the Sun.
_GEOCENTRIC_ECLIPTIC = erfa.ecm06(*_J2000)
_HELIOCENTRIC_ECLIPTIC = erfa.rx(erfa.obl80(*_J2000), np.eye(3))
_NEGLIGIBLE_OBLATENESS = 1e-9  # J2 (R/r)²: the Sun's, at a planet's distance, is far less


class _EveryKind:
    """Has every member of ``PropagatorKind``, whichever package's flag type is asking."""

    def __and__(self, flags: Any) -> Any:
        return flags

    __rand__ = __and__

    def __contains__(self, flags: Any) -> bool:
        return True

    def __repr__(self) -> str:
        return "ELLIPTIC|PARABOLIC|HYPERBOLIC"


class TaylorFourierPropagator:
    """A ``method=`` for ``Orbit.propagate`` and ``EpochsArray`` of poliastro and boinor.

    The default model is J2, with the constants of the orbit's attractor. A propagator is not told
    the epoch, so ``model`` cannot depend on the date; `TaylorFourierSampling` has no such limit.
    """

    kind = _EveryKind()

    def __init__(self, model: Model | None = None, tol: float | None = None) -> None:
        _check_model(model)
        if model is not None and model.depends_on_date:
            raise InputError(
                "This model depends on the date, and poliastro does not tell a propagator the "
                "epoch. Use orbit.to_ephem(TaylorFourierSampling(epochs, model)), or "
                "from_poliastro(orbit).propagate(tof, model)."
            )
        self._model, self._tol = model, tol

    def __repr__(self) -> str:
        return f"TaylorFourierPropagator(model={self._model!r}, tol={self._tol!r})"

    def propagate(self, state: Any, tof: Any) -> Any:
        """Their ``RVState`` after ``tof``, in the plane of ``state``."""
        state = state.to_vectors()
        orbit = _orbit_of(state, _J2000)
        later = orbit.propagate(tof, self._model or _default_model(state, orbit), self._tol)
        return type(state)(state.attractor, _in_plane(later.gcrf_km, state), state.plane)

    def propagate_many(self, state: Any, tofs: Any) -> tuple[u.Quantity, u.Quantity]:
        """Positions and velocities after ``tofs``, which may be unsorted or negative."""
        state = state.to_vectors()
        return _sample(state, _orbit_of(state, _J2000), tofs, self._model, self._tol)


class TaylorFourierSampling:
    """A strategy for their ``Orbit.to_ephem``. It sees the epoch, so it takes any model."""

    def __init__(self, epochs: Time, model: Model | None = None, tol: float | None = None) -> None:
        _check_model(model)
        tt_of(epochs)
        self._epochs, self._model, self._tol = epochs.reshape(-1), model, tol

    def sample(self, orbit: Any) -> tuple[Any, Time]:
        from astropy.coordinates import CartesianDifferential, CartesianRepresentation

        ours = _orbit_of(orbit, tt_of(orbit.epoch))
        r, v = _sample(orbit, ours, self._epochs, self._model, self._tol)
        velocities = CartesianDifferential(v, xyz_axis=1)
        return CartesianRepresentation(r, differentials=velocities, xyz_axis=1), self._epochs


def model_of(attractor: Any) -> Model:
    """J2 with the constants of one of their bodies; two-body motion if it has no J2."""
    if attractor.J2.value == 0 or attractor.R.value == 0:
        return TwoBody(mu=attractor.k, radius=attractor.R if attractor.R.value else None)
    return J2(mu=attractor.k, radius=attractor.R, j2=float(attractor.J2))


def from_poliastro(orbit: Any) -> Orbit:
    """An orbit of poliastro or boinor as ours, with its epoch, centre and μ.

    An ecliptic state is turned to the axes of GCRF, and an Earth-fixed one is taken as ITRF.
    To propagate it with their constants, pass ``model_of(orbit.attractor)``.
    """
    if not all(hasattr(orbit, name) for name in ("attractor", "plane", "epoch", "rv")):
        raise InputError(f"Expected an Orbit of poliastro or boinor; got {type(orbit).__name__}.")
    center, fixed = orbit.attractor.name.upper(), orbit.plane.name == "BODY_FIXED"
    if fixed and center == "EARTH":
        (r, v), frame = orbit.rv(), "ITRF"
    else:
        state = _equatorial(orbit)
        r, v, frame = state[:3] * u.km, state[3:] * _SPEED, "GCRF"
    return Orbit.from_vectors(r, v, orbit.epoch, frame, center=center, mu=orbit.attractor.k)


def to_poliastro(
    orbit: Orbit, *, attractor: Any = None, plane: Any = None, package: str | None = None
) -> Any:
    """Our orbit as theirs, with the same position, velocity and epoch.

    ``attractor`` defaults to their body named as ``orbit.center``, and ``plane`` to the Earth's
    equator. ``package`` is "poliastro" or "boinor"; the default is the one in use or installed.
    """
    if not isinstance(orbit, Orbit):
        raise InputError(f"Expected an orbitf.Orbit; got {type(orbit).__name__}.")
    package = _package(package, attractor, plane)
    planes = import_module(f"{package}.frames").Planes
    plane = planes.EARTH_EQUATOR if plane is None else plane
    if not isinstance(plane, planes):
        raise InputError(f"plane must be a member of {package}.frames.Planes; got {plane!r}.")
    if attractor is None:
        attractor = getattr(import_module(f"{package}.bodies"), orbit.center.title(), None)
    if not isinstance(getattr(attractor, "k", None), u.Quantity):
        raise InputError(f"{package} has no body named {orbit.center}. Pass one as attractor=.")
    if attractor.name.upper() != orbit.center:
        raise InputError(
            f"The orbit is centred on {orbit.center}, not on {attractor.name}. Centres are not "
            "converted: pass the body that the state counts from."
        )
    if orbit.maneuvers:
        warn(f"An orbit of {package} holds no manoeuvres, so those of this one are left out.")
    if plane is planes.BODY_FIXED and orbit.center == "EARTH":
        fixed = orbit.to_frame("ITRF")
        r, v = fixed.r.copy(), fixed.v.copy()
    else:
        r, v = _turned(orbit.gcrf_km, _plane_matrix(attractor, plane))
    theirs = import_module(f"{package}.twobody").Orbit
    return theirs.from_vectors(attractor, r, v, orbit.epoch, plane)


def _package(named: str | None, *objects: Any) -> str:
    if named is not None and named not in _PACKAGES:
        raise InputError(f'package must be "poliastro" or "boinor"; got {named!r}.')
    owners = [type(item).__module__.partition(".")[0] for item in objects]
    in_use = [name for name in (*owners, *_PACKAGES) if name in _PACKAGES and name in sys.modules]
    for name in [named] if named else [*in_use, *_PACKAGES]:
        if find_spec(name):
            return name
    raise InputError(
        f"{named or 'Neither poliastro nor boinor'} is {'not ' if named else ''}installed. "
        "boinor is poliastro's maintained continuation: pip install boinor."
    )


def _check_model(model: Model | None) -> None:
    if model is not None and not isinstance(model, Model):
        raise InputError(f"model must be an orbitf model, such as orbitf.J2(); got {model!r}.")


def _default_model(state: Any, orbit: Orbit) -> Model:
    attractor = state.attractor
    model = model_of(attractor)
    if isinstance(model, TwoBody):
        warn(
            f"The attractor {attractor.name} has no J2 or no radius, so this is two-body motion. "
            "To choose the forces, pass model=."
        )
    elif orbit.center != "EARTH":
        oblateness = abs(model.zonals[0]) * model.radius_km**2 / np.sum(orbit.gcrf_km[:3] ** 2)
        if oblateness > _NEGLIGIBLE_OBLATENESS:
            warn(
                f"J2 acts about the z axis of the equatorial plane, as in Cowell's method. That is "
                f"right only if the state is given relative to the equator of {attractor.name}."
            )
    return model


def _sample(
    state: Any, orbit: Orbit, times: Any, model: Model | None, tol: float | None
) -> tuple[u.Quantity, u.Quantity]:
    high, low = seconds_from(orbit.jd_tt, times, "times")
    start, stop = np.min(high, initial=0.0) * u.s, np.max(high, initial=0.0) * u.s
    ephemeris = orbit.ephemeris(stop, start, model or _default_model(state, orbit), tol)
    states = ephemeris.states_km(np.ravel(high), None if low is None else np.ravel(low))
    return _in_plane(states.reshape(*np.shape(high), 6), state)


def _orbit_of(state: Any, tt: tuple[float, float]) -> Orbit:
    center, mu = state.attractor.name.upper(), state.attractor.k.to_value(_MU)
    return Orbit.from_state_km(_equatorial(state), tt, "TT", center=center, mu=mu)


def _equatorial(state: Any) -> np.ndarray:
    """Of their Orbit or RVState: both have r, v, attractor and plane."""
    vectors = np.array([state.r.to_value(u.km), state.v.to_value(_SPEED)])
    return (vectors @ _plane_matrix(state.attractor, state.plane)).ravel()


def _in_plane(states: np.ndarray, like: Any) -> tuple[u.Quantity, u.Quantity]:
    return _turned(states, _plane_matrix(like.attractor, like.plane))


def _turned(states: np.ndarray, matrix: np.ndarray) -> tuple[u.Quantity, u.Quantity]:
    return (states[..., :3] @ matrix.T) << u.km, (states[..., 3:] @ matrix.T) << _SPEED


def _plane_matrix(attractor: Any, plane: Any) -> np.ndarray:
    """From the axes of GCRF to those of their plane."""
    if plane.name == "EARTH_EQUATOR":
        return np.eye(3)
    if plane.name == "EARTH_ECLIPTIC":
        return _GEOCENTRIC_ECLIPTIC if attractor.name.upper() == "EARTH" else _HELIOCENTRIC_ECLIPTIC
    raise InputError(
        f"The plane {plane.name} turns with {attractor.name}, and an inertial one is needed. Use "
        "Planes.EARTH_EQUATOR or Planes.EARTH_ECLIPTIC; about the Earth, from_poliastro converts."
    )

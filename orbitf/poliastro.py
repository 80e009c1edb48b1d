"""orbitf as a propagator for poliastro and boinor, and conversion of their orbits.

Neither is imported until an orbit is converted to it. Their objects are used by their attributes,
and results are built with the classes that came in, so one propagator serves both.
"""

from __future__ import annotations

import sys
from enum import Enum
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Protocol

import erfa
import numpy as np
from astropy import units as u

from orbitf._arguments import KM3_PER_S2, KM_PER_S, Instant, Instants, seconds_from
from orbitf._errors import InputError, warn
from orbitf._models.model import Model
from orbitf._models.zonal import J2, TwoBody
from orbitf._orbit.orbit import Orbit
from orbitf._state.checks import NEGLIGIBLE_OBLATENESS, is_same_mu
from orbitf._state.state import J2000
from orbitf._time.timescales import tt_of

if TYPE_CHECKING:
    from astropy.coordinates import CartesianRepresentation
    from astropy.time import Time

__all__ = [
    "TaylorFourierPropagator",
    "TaylorFourierSampling",
    "from_poliastro",
    "model_of",
    "to_poliastro",
]

_PACKAGES = ("boinor", "poliastro")
# Their ecliptic is that of IAU 2006 about the Earth, and that of IAU 1976 about the Sun.
_GEOCENTRIC_ECLIPTIC = erfa.ecm06(*J2000)
_HELIOCENTRIC_ECLIPTIC = erfa.rx(erfa.obl80(*J2000), np.eye(3))


class Attractor(Protocol):
    """A ``Body`` of poliastro or boinor."""

    name: str
    k: u.Quantity
    R: u.Quantity
    J2: u.Quantity


class TheirState(Protocol):
    """An ``RVState`` of poliastro or boinor, or another kind of state."""

    attractor: Attractor
    plane: Enum

    def to_vectors(self) -> Any: ...


class TheirOrbit(Protocol):
    """An ``Orbit`` of poliastro or boinor."""

    attractor: Attractor
    plane: Enum
    epoch: Time

    def rv(self) -> tuple[u.Quantity, u.Quantity]: ...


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

    Parameters
    ----------
    model : Model, optional
        The forces.
    tol : float, optional
        As in `orbitf.Orbit.propagate`.

    Raises
    ------
    InputError
        If the model depends on the date.
    """

    kind = _EveryKind()

    def __init__(self, model: Model | None = None, tol: float | None = None) -> None:
        _check_model(model)
        if model is not None and model._depends_on_date:
            raise InputError(
                "This model depends on the date, and poliastro does not tell a propagator the "
                "epoch. Use orbit.to_ephem(TaylorFourierSampling(epochs, model)), or "
                "from_poliastro(orbit).propagate(tof, model)."
            )
        self._model, self._tol = model, tol

    def __repr__(self) -> str:
        return f"TaylorFourierPropagator(model={self._model!r}, tol={self._tol!r})"

    def propagate(self, state: TheirState, tof: Instant) -> TheirState:
        """The state at another time. Their ``Orbit.propagate`` calls it.

        Parameters
        ----------
        state : BaseState
            Any of their kinds of state.
        tof : Quantity or TimeDelta
            The time of flight, of either sign.

        Returns
        -------
        RVState
            In the plane of ``state``.

        Raises
        ------
        ImpactError
            If the orbit meets the surface.
        """
        vectors = state.to_vectors()
        orbit = _orbit_of(vectors, J2000)
        later = orbit.propagate(tof, self._model or _default_model(state, orbit), self._tol)
        kind: Any = type(vectors)
        result: TheirState = kind(state.attractor, _in_plane(later.gcrf_km, state), state.plane)
        return result

    def propagate_many(self, state: TheirState, tofs: Instants) -> tuple[u.Quantity, u.Quantity]:
        """The states at many times, from one propagation. Their ``EpochsArray`` calls it.

        Parameters
        ----------
        state : BaseState
            Any of their kinds of state.
        tofs : Quantity or TimeDelta
            The times of flight, which may be unsorted or negative.

        Returns
        -------
        r, v : Quantity
            Each of the shape ``tofs.shape + (3,)``, in the plane of ``state``.

        Raises
        ------
        ImpactError
            If the orbit meets the surface.
        """
        state = state.to_vectors()
        return _sample(state, _orbit_of(state, J2000), tofs, self._model, self._tol)


class TaylorFourierSampling:
    """A strategy for their ``Orbit.to_ephem``. It sees the epoch, so it takes any model.

    Parameters
    ----------
    epochs : Time
        The dates of the samples, in any order.
    model : Model, optional
        The forces; by default J2 with the constants of the orbit's attractor.
    tol : float, optional
        As in `orbitf.Orbit.propagate`.

    Raises
    ------
    InputError
        If ``epochs`` is no Time, or ``model`` no model.
    """

    def __init__(self, epochs: Time, model: Model | None = None, tol: float | None = None) -> None:
        _check_model(model)
        tt_of(epochs)
        self._epochs, self._model, self._tol = epochs.reshape(-1), model, tol

    def sample(self, orbit: TheirOrbit) -> tuple[CartesianRepresentation, Time]:
        """The states at the epochs. Their ``Orbit.to_ephem`` calls it.

        Parameters
        ----------
        orbit : Orbit
            One of poliastro or boinor.

        Returns
        -------
        coordinates : CartesianRepresentation
            With the velocities, in the plane of ``orbit``.
        epochs : Time

        Raises
        ------
        ImpactError
            If the orbit meets the surface.
        """
        from astropy.coordinates import CartesianDifferential, CartesianRepresentation

        ours = _orbit_of(orbit, tt_of(orbit.epoch))
        r, v = _sample(orbit, ours, self._epochs, self._model, self._tol)
        velocities = CartesianDifferential(v, xyz_axis=1)
        return CartesianRepresentation(r, differentials=velocities, xyz_axis=1), self._epochs


def model_of(attractor: Attractor) -> Model:
    """A model with the constants of one of their bodies.

    Parameters
    ----------
    attractor : Body
        Such as ``boinor.bodies.Earth``.

    Returns
    -------
    J2 or TwoBody
        The second if the body has no J2 or no radius. J2 acts about the z axis; `orbitf.J2.of`
        gives a body its own pole.
    """
    if attractor.J2.value == 0 or attractor.R.value == 0:
        return TwoBody(mu=attractor.k, radius=attractor.R if attractor.R.value else None)
    return J2(mu=attractor.k, radius=attractor.R, j2=float(attractor.J2))


def from_poliastro(orbit: TheirOrbit) -> Orbit:
    """An orbit of poliastro or boinor as ours, with its epoch, centre and μ.

    An ecliptic state is turned to the axes of GCRF, and an Earth-fixed one is taken as ITRF.
    To propagate it with their constants, pass ``model_of(orbit.attractor)``.

    Parameters
    ----------
    orbit : Orbit
        One of poliastro or boinor.

    Returns
    -------
    orbitf.Orbit

    Raises
    ------
    InputError
        If it is no such orbit, or its plane turns with another body than the Earth.

    Examples
    --------
    >>> import astropy.units as u
    >>> from orbitf import Orbit
    >>> from orbitf.poliastro import from_poliastro, to_poliastro
    >>> theirs = to_poliastro(Orbit.from_vectors([7000, 0, 0] * u.km, [0, 8, 0] * u.km / u.s))
    >>> print(from_poliastro(theirs).r[0])
    7000.0 km
    """
    if not all(hasattr(orbit, name) for name in ("attractor", "plane", "epoch", "rv")):
        raise InputError(f"Expected an Orbit of poliastro or boinor; got {type(orbit).__name__}.")
    center, fixed = orbit.attractor.name.upper(), orbit.plane.name == "BODY_FIXED"
    if fixed and center == "EARTH":
        (r, v), frame = orbit.rv(), "ITRF"
    else:
        state = _equatorial(orbit)
        r, v, frame = state[:3] * u.km, state[3:] * KM_PER_S, "GCRF"
    return Orbit.from_vectors(r, v, orbit.epoch, frame, center=center, mu=orbit.attractor.k)


def to_poliastro(
    orbit: Orbit,
    *,
    attractor: Attractor | None = None,
    plane: Enum | None = None,
    package: str | None = None,
) -> TheirOrbit:
    """Our orbit as theirs, with the same position, velocity and epoch.

    Parameters
    ----------
    orbit : orbitf.Orbit
        A warning names what theirs cannot hold, such as manoeuvres.
    attractor : Body, optional
        By default their body named as ``orbit.center``.
    plane : Planes, optional
        By default the Earth's equator.
    package : {"poliastro", "boinor"}, optional
        By default the one in use, or else the one that is installed.

    Returns
    -------
    Orbit
        One of that package.

    Raises
    ------
    InputError
        If the package is missing, or the attractor is not the orbit's centre.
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
    if attractor is None or not isinstance(getattr(attractor, "k", None), u.Quantity):
        raise InputError(f"{package} has no body named {orbit.center}. Pass one as attractor=.")
    if attractor.name.upper() != orbit.center:
        raise InputError(
            f"The orbit is centred on {orbit.center}, not on {attractor.name}. Centres are not "
            "converted: pass the body that the state counts from."
        )
    _warn_of_lost(orbit, attractor, package)
    if plane is planes.BODY_FIXED and orbit.center == "EARTH":
        fixed = orbit.to_frame("ITRF")
        r, v = fixed.r.copy(), fixed.v.copy()
    else:
        r, v = _turned(orbit.gcrf_km, _plane_matrix(attractor, plane))
    kind = import_module(f"{package}.twobody").Orbit
    theirs: TheirOrbit = kind.from_vectors(attractor, r, v, orbit.epoch, plane)
    return theirs


def _warn_of_lost(orbit: Orbit, attractor: Attractor, package: str) -> None:
    mu = orbit.mu_km3_s2
    held = {
        "manoeuvres": orbit.maneuvers,
        "spacecraft": orbit.spacecraft,
        "covariance": orbit.uncertainty,
        "fitted model": orbit.model,
        "mu of its own": mu != orbit._state.body.mu
        and not is_same_mu(mu, attractor.k.to_value(KM3_PER_S2)),
    }
    if lost := " and no ".join(name for name, value in held.items() if value):
        warn.output(f"An orbit of {package} holds no {lost}, so that much of this one is left out.")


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
    if not model._zonals:
        warn.model(
            f"The attractor {attractor.name} has no J2 or no radius, so this is two-body motion. "
            "To choose the forces, pass model=."
        )
    elif orbit.center != "EARTH":
        oblateness = abs(model._zonals[0]) * model.radius_km**2 / np.sum(orbit.gcrf_km[:3] ** 2)
        if oblateness > NEGLIGIBLE_OBLATENESS:
            warn.assumed(
                f"J2 acts about the z axis of the equatorial plane, as in Cowell's method. That is "
                f"right only if the state is given relative to the equator of {attractor.name}."
            )
        return J2(model.mu, model.radius, model._zonals[0], "z")  # chosen, so it is not said twice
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
    center, mu = state.attractor.name.upper(), state.attractor.k.to_value(KM3_PER_S2)
    return Orbit.from_state_km(_equatorial(state), tt, "TT", center=center, mu=mu)


def _equatorial(state: Any) -> np.ndarray:
    """Of their Orbit or RVState: both have r, v, attractor and plane."""
    vectors = np.array([state.r.to_value(u.km), state.v.to_value(KM_PER_S)])
    return (vectors @ _plane_matrix(state.attractor, state.plane)).ravel()


def _in_plane(states: np.ndarray, like: Any) -> tuple[u.Quantity, u.Quantity]:
    return _turned(states, _plane_matrix(like.attractor, like.plane))


def _turned(states: np.ndarray, matrix: np.ndarray) -> tuple[u.Quantity, u.Quantity]:
    return (states[..., :3] @ matrix.T) << u.km, (states[..., 3:] @ matrix.T) << KM_PER_S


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

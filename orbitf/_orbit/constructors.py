"""An orbit from a user's vectors or elements, with every argument checked."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Self, TypeAlias

import astropy.units as u
from astropy.time import Time

from orbitf._arguments import (
    KM,
    KM3_PER_S2,
    KM_PER_S,
    exact_values,
    positive,
    pure_number,
    scalar,
    vector,
)
from orbitf._bodies.central_bodies import EARTH_HILL_RADIUS, body_named
from orbitf._errors import InputError, warn
from orbitf._frames.frames import canonical_frame
from orbitf._mean.elements import Averaged
from orbitf._orbit.covariance import Covariance, UncertainParameters
from orbitf._state.elements import anomaly_given, state_of
from orbitf._state.maneuvers import Maneuver, checked
from orbitf._state.spacecraft import Spacecraft
from orbitf._state.state import check_frame
from orbitf._state.timeline import schedule
from orbitf._time.timescales import SCALES, tt_of

Components: TypeAlias = u.Quantity | Sequence[u.Quantity | str | Fraction]

J2000 = (2451545.0, 0.0)
LARGEST_COMPONENT = 1e30  # km or km/s; squares and cubes of more could overflow


class Constructible(Averaged):
    """The constructors of an Orbit."""

    __slots__ = ()

    @classmethod
    def from_vectors(
        cls,
        r: Components,
        v: Components,
        epoch: Time | None = None,
        frame: str = "GCRF",
        *,
        name: str | None = None,
        object_id: str | None = None,
        center: str = "EARTH",
        mu: u.Quantity | None = None,
        spacecraft: Spacecraft | None = None,
        maneuvers: Iterable[Maneuver] = (),
        covariance: Covariance | None = None,
        covariance_frame: str | None = None,
        covariance_parameters: UncertainParameters = (),
    ) -> Self:
        """From a position and a velocity.

        Parameters
        ----------
        r, v : Quantity
            Three components each. For ``dps`` they may be strings or mpmath numbers, in km and
            km/s.
        epoch : Time, optional
            By default J2000 TT.
        frame : str, optional
            GCRF, EME2000, TEME, TOD, MOD or ITRF.
        name, object_id : str, optional
            Labels, which written files carry.
        center : str, optional
            The body that ``r`` counts from.
        mu : Quantity, optional
            The gravitational parameter of the elements; by default the centre's. The motion
            follows the model's, and propagation warns if the two differ.
        spacecraft : Spacecraft, optional
            The mass, areas and coefficients.
        maneuvers : iterable of Impulse and FiniteBurn, optional
            Those that propagation applies, unless it is given others.
        covariance : array_like, optional
            Of the six components, as plain numbers in km and km/s. Propagation carries it.
        covariance_frame, covariance_parameters : optional
            Its axes, such as "RTN", and uncertain parameters: see ``with_covariance``.

        Returns
        -------
        Orbit

        Raises
        ------
        InputError
            If a unit, a shape or a name is wrong, or manoeuvres overlap.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> from orbitf import Orbit
        >>> orbit = Orbit.from_vectors(
        ...     [6778.137, 0, 0] * u.km, [0, 4.7635, 6.01] * u.km / u.s, Time("2024-03-01")
        ... )
        >>> print(f"{orbit.period.to(u.min):.1f}")
        92.6 min
        """
        exact_r, position = _components(r, KM, "r")
        exact_v, velocity = _components(v, KM_PER_S, "v")
        distance, speed = math.hypot(*position), math.hypot(*velocity)
        if distance < 1 / LARGEST_COMPONENT or max(distance, speed) > LARGEST_COMPONENT:
            raise InputError(
                f"r = {position} km and v = {velocity} km/s are no orbit: the position is zero, at "
                "the centre of the body, or a number is out of range."
            )
        tt, scale = _epoch_of(epoch)
        if center is None:
            raise InputError('center must name a body, such as "EARTH" or "MOON".')
        if spacecraft is not None and not isinstance(spacecraft, Spacecraft):
            raise InputError(f"spacecraft must be an orbitf.Spacecraft, not {spacecraft!r}.")
        self = cls.from_state_km(
            position + velocity,
            tt,
            scale,
            canonical_frame(frame),
            name=None if name is None else str(name),
            object_id=None if object_id is None else str(object_id),
            center=str(center).strip().upper(),
            mu=None if mu is None else positive(mu, KM3_PER_S2, "mu"),
            spacecraft=spacecraft,
            maneuvers=checked(maneuvers),
        )
        check_frame(self._frame, self._center)
        if self._maneuvers:
            schedule(self._maneuvers, tt, self.mass_kg)
        self._cached_epoch = None if epoch is None else epoch.copy()
        if exact_r or exact_v:
            self._exact = tuple(map(Fraction, (*(exact_r or position), *(exact_v or velocity))))
        if covariance is None and covariance_frame is None and not covariance_parameters:
            return self
        return self.with_covariance(covariance, covariance_frame, covariance_parameters)

    @classmethod
    def from_classical(
        cls,
        a: u.Quantity,
        ecc: float | u.Quantity,
        inc: u.Quantity,
        raan: u.Quantity,
        argp: u.Quantity,
        nu: u.Quantity | None = None,
        epoch: Time | None = None,
        frame: str = "GCRF",
        *,
        name: str | None = None,
        object_id: str | None = None,
        center: str = "EARTH",
        mu: u.Quantity | None = None,
        spacecraft: Spacecraft | None = None,
        maneuvers: Iterable[Maneuver] = (),
        mean_anomaly: u.Quantity | None = None,
    ) -> Self:
        """From osculating elements.

        Parameters
        ----------
        a : Quantity
            The semi-major axis: negative for a hyperbola.
        ecc : float
            The eccentricity.
        inc, raan, argp, nu : Quantity
            The inclination, the right ascension of the ascending node, the argument of periapsis
            and the true anomaly.
        epoch, frame, name, object_id, center, mu, spacecraft, maneuvers : optional
            As in ``from_vectors``. The frame must not be ITRF.
        mean_anomaly : Quantity, optional
            In place of ``nu``. It is osculating too: for mean elements see ``from_mean_elements``.

        Returns
        -------
        Orbit

        Raises
        ------
        InputError
            If the elements describe no orbit, or the centre's ``mu`` is unknown.

        Examples
        --------
        >>> import astropy.units as u
        >>> from orbitf import Orbit
        >>> orbit = Orbit.from_classical(7000 * u.km, 0.01, 50 * u.deg, *[0, 0, 0] * u.deg)
        >>> print(f"{orbit.r[0]:.1f}")
        6930.0 km
        """
        size, e = scalar(a, KM, "a"), pure_number(ecc, "ecc")
        nu = anomaly_given(nu, mean_anomaly, e)
        named = {"inc": inc, "raan": raan, "argp": argp, "nu": nu}
        tilt, node, apsis, anomaly = (scalar(angle, u.rad, key) for key, angle in named.items())
        if e < 0 or size * (1 - e) <= 0:
            raise InputError(
                f"a = {a} and ecc = {e} describe no orbit. An ellipse has a > 0 and 0 ≤ ecc < 1, a "
                "hyperbola a < 0 and ecc > 1. For a parabola use Orbit.from_vectors."
            )
        if not 0 <= tilt <= math.pi * (1 + 1e-15):
            raise InputError(f"inc = {inc} is outside 0 to 180 degrees. Check its unit.")
        if 1 + e * math.cos(anomaly) <= 0:
            raise InputError(f"nu = {nu} is beyond the asymptotes of a hyperbola with ecc = {e}.")
        if canonical_frame(frame) == "ITRF":
            raise InputError("Elements need a frame that does not rotate. Use GCRF, or vectors.")
        body = body_named(center)
        gravity = body.mu if mu is None else positive(mu, KM3_PER_S2, "mu")
        if gravity is None:
            raise InputError(f"Elements about {center} need that body's mu.")
        if mu is None and body.is_earth and size * (1 - e) > EARTH_HILL_RADIUS:
            warn.suspect(
                f"With a = {a} even the perigee is beyond the Earth's hold. Is a in metres?"
            )
        state = state_of(size, e, tilt, node, apsis, anomaly, gravity)
        return cls.from_vectors(
            state[:3] * KM, state[3:] * KM_PER_S, epoch, frame, name=name, object_id=object_id,
            center=center, mu=mu, spacecraft=spacecraft, maneuvers=maneuvers,
        )  # fmt: skip


def _components(
    value: Components, unit: u.UnitBase, name: str
) -> tuple[list[Fraction] | None, list[float]]:
    exact = exact_values(value, unit, name)
    rounded = value if exact is None else [float(x) for x in exact] * unit
    return exact, vector(rounded, unit, name).tolist()


def _epoch_of(epoch: Time | None) -> tuple[tuple[float, float], str]:
    if epoch is None:
        return J2000, "TT"
    tt = tt_of(epoch)
    if not epoch.isscalar:
        raise InputError(f"epoch must be one time, but has the shape {epoch.shape}.")
    return tt, epoch.scale.upper() if epoch.scale.upper() in SCALES else "TT"

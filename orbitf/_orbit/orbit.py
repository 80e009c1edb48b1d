"""A state vector at an epoch, and its propagation."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import Self, TypeAlias, cast

import astropy.units as u
from astropy.time import Time

from orbitf._astro.arguments import (
    KM,
    KM3_PER_S2,
    KM_PER_S,
    Instant,
    exact_values,
    one_time,
    positive,
    pure_number,
    scalar,
    vector,
)
from orbitf._astro.central_bodies import EARTH_HILL_RADIUS, body_named
from orbitf._astro.frames import canonical_frame
from orbitf._astro.timescales import SCALES, tt_of
from orbitf._errors import InputError, warn
from orbitf._models.model import Model
from orbitf._models.zonal import DEFAULT_MODEL, default_model
from orbitf._orbit import assembly, plain_runs
from orbitf._orbit.continuation import later_orbit
from orbitf._orbit.covariance import Covariance, UncertainParameters
from orbitf._orbit.elements import anomaly_given, state_of
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.maneuvers import Maneuver, checked
from orbitf._orbit.mean_elements import Averaged
from orbitf._orbit.partials import with_later_uncertainty
from orbitf._orbit.plan import Plan
from orbitf._orbit.request import check_for_sgp4, check_model, check_start, tolerance_of
from orbitf._orbit.spacecraft import Spacecraft
from orbitf._orbit.state import check_frame
from orbitf._orbit.timeline import schedule
from orbitf._orbit.tle_motion import SGP4, sgp4_ephemeris

__all__ = ["Ephemeris", "Orbit"]

Components: TypeAlias = u.Quantity | Sequence[u.Quantity | str | Fraction]

J2000 = (2451545.0, 0.0)
LARGEST_COMPONENT = 1e30  # km or km/s; squares and cubes of more could overflow


class Orbit(Averaged):
    """An immutable state vector with its epoch and frame.

    Make one with ``from_vectors``, ``from_classical``, ``from_mean_elements`` or
    ``orbitf.read_orbits``. Elements are osculating, in the orbit's frame; for ITRF, which rotates,
    they are in GCRF.

    Motion is computed in GCRF. Results are in EME2000 if the orbit is, and otherwise in GCRF.
    """

    __slots__ = ()

    def __init__(self, *_: object, **__: object) -> None:
        raise InputError("Make an Orbit with Orbit.from_vectors(r, v) or Orbit.from_classical(…).")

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
            warn(f"With a = {a} even the perigee is beyond the Earth's hold. Is a in metres?")
        state = state_of(size, e, tilt, node, apsis, anomaly, gravity)
        return cls.from_vectors(
            state[:3] * KM, state[3:] * KM_PER_S, epoch, frame, name=name, object_id=object_id,
            center=center, mu=mu, spacecraft=spacecraft, maneuvers=maneuvers,
        )  # fmt: skip

    def propagate(
        self,
        when: Instant,
        model: Model = DEFAULT_MODEL,
        tol: float | None = None,
        *,
        maneuvers: Iterable[Maneuver] | None = None,
        M: int | None = None,
        d: int | None = None,
        progress: bool = False,
    ) -> Orbit:
        """The orbit at another time. The memory that this takes does not grow with the span.

        Parameters
        ----------
        when : Time, TimeDelta or Quantity
            A date, or SI seconds from the epoch, of either sign and up to 200 years.
        model : Model, optional
            The forces. By default they are the orbit's own ``model``, or else J2 of its centre.
        tol : float, optional
            The relative position error of one window or step, from 1e-16 to 1e-3. The default
            suits the model.
        maneuvers : iterable of Impulse and FiniteBurn, optional
            In place of the orbit's own. The result keeps them unless all are over.
        M, d : int, optional
            The nodes per revolution (4 to 1024, rounded up to an even number) and the highest
            degree (1 to 47) of the windows. They are chosen unless given, and a warning says so
            if they cannot reach the tolerance.
        progress : bool, optional
            Show progress on standard error after the first second.

        Returns
        -------
        Orbit
            After an impulse at that very time, and with the mass that the manoeuvres have left.
            It has a covariance if this orbit has one.

        Raises
        ------
        InputError
            If an argument cannot be used, or the model is for another body.
        ImpactError
            If the orbit meets the surface.
        AccuracyError
            If no step reaches the tolerance.

        Examples
        --------
        >>> import astropy.units as u
        >>> from orbitf import Orbit
        >>> orbit = Orbit.from_vectors([6778.137, 0, 0] * u.km, [0, 4.7635, 6.01] * u.km / u.s)
        >>> print(f"{orbit.propagate(1 * u.day).raan.to(u.deg):.1f}")
        355.0 deg
        """
        seconds, low = one_time(self._tt, when, "when")
        model = self._chosen(model)
        if isinstance(model, SGP4):
            check_for_sgp4(self, None)
            return sgp4_ephemeris(self, (0.0, seconds), tol, maneuvers, M, d).orbit_at(when)
        if maneuvers is M is d is None and plain_runs.is_plain(self, model):
            tol = tolerance_of(model, tol)
            if (state := plain_runs.final_state(self._gcrf, model, tol, seconds, low)) is not None:
                check_start(self, model)
                return later_orbit(self, model, state, (seconds, low))
        plan = Plan(self, model, tol, maneuvers, M, d, None)
        plan.check_span(min(seconds, 0.0), max(seconds, 0.0))
        if seconds == 0 and not plan.burns:
            same = later_orbit(self, model, plan.start_state, (0.0, 0.0))
            return with_later_uncertainty(self, same, seconds, None, ())
        state, partials = assembly.final_state(plan, seconds, low, progress)
        later = later_orbit(self, model, state, (seconds, low), plan.burns, plan.own)
        return with_later_uncertainty(self, later, seconds, partials, plan.partial_names or ())

    def ephemeris(
        self,
        stop: Instant,
        start: Instant | None = None,
        model: Model = DEFAULT_MODEL,
        tol: float | None = None,
        dps: int | None = None,
        progress: bool = False,
        *,
        maneuvers: Iterable[Maneuver] | None = None,
        M: int | None = None,
        d: int | None = None,
        partials: bool | Sequence[str] | None = None,
    ) -> Ephemeris:
        """The motion between two times, in closed form.

        Parameters
        ----------
        stop, start : Time, TimeDelta or Quantity
            The ends, in either order. ``start`` is by default the epoch.
        model, tol, maneuvers, M, d : optional
            As in ``propagate``.
        dps : int, optional
            Compute with this many decimal digits, for ``Ephemeris.state_mp``.
        progress : bool, optional
            Show progress on standard error after the first second.
        partials : bool or sequence of str, optional
            Also solve the variational equations, for ``Ephemeris.stm`` and ``sensitivity``: by
            every parameter and manoeuvre, or by those named. The default is to do so if the orbit
            has a covariance.

        Returns
        -------
        Ephemeris
            Under `SGP4` it is a trajectory with the same methods, apart from ``save``.

        Raises
        ------
        InputError
            If an argument cannot be used, or the result would take more than 2 GiB.
        ImpactError
            If the orbit meets the surface. It carries the ephemeris up to then.

        Examples
        --------
        >>> import astropy.units as u
        >>> from orbitf import Orbit
        >>> orbit = Orbit.from_vectors([6778.137, 0, 0] * u.km, [0, 4.7635, 6.01] * u.km / u.s)
        >>> r, v = orbit.ephemeris(1 * u.day).rv([1, 2, 3, 4] * u.h)
        >>> r.shape
        (4, 3)
        """
        if isinstance(start, Model):
            raise InputError("The second argument is the start. Give the model as model=.")
        model = self._chosen(model)
        if dps is not None:
            if partials:
                raise InputError("Partials have double precision only. Leave out dps.")
            if partials is None and self._uncertainty is not None:
                warn("Partials have double precision only, so with dps the covariance is not used.")
            from orbitf._orbit.many_digits import ephemeris

            return ephemeris(self, start, stop, model, tol, dps, progress, maneuvers, M, d)
        span = self.span_seconds(start, stop)
        if isinstance(model, SGP4):
            check_for_sgp4(self, partials)
            return cast(Ephemeris, sgp4_ephemeris(self, span, tol, maneuvers, M, d))
        plain = maneuvers is M is d is None and not partials and span[0] == 0 and self.has_si_clock
        if plain and plain_runs.is_plain(self, model):
            tol = tolerance_of(model, tol)
            if (form := plain_runs.closed_form(self._gcrf, model, tol, span[1])) is not None:
                check_start(self, model)
                return Ephemeris.assemble(self, model, tol, self._maneuvers, form, None, span)
        return assembly.whole(Plan(self, model, tol, maneuvers, M, d, partials), *span, progress)

    def ephemeris_parts(
        self,
        stop: Instant,
        start: Instant | None = None,
        model: Model = DEFAULT_MODEL,
        tol: float | None = None,
        *,
        progress: bool = False,
        maneuvers: Iterable[Maneuver] | None = None,
        M: int | None = None,
        d: int | None = None,
        partials: bool | Sequence[str] | None = None,
    ) -> Iterator[Ephemeris]:
        """The motion as consecutive ephemerides of a few megabytes, for spans too long to hold.

        Parameters
        ----------
        stop, start, model, tol, maneuvers, M, d, partials
            As in ``ephemeris``.
        progress : bool, optional
            Show the way from the epoch to the first part.

        Returns
        -------
        iterator of Ephemeris
            In order from ``start`` to ``stop``.

        Raises
        ------
        InputError
            If an argument cannot be used.
        ImpactError
            From the iterator, if the orbit meets the surface. It carries the last part.
        """
        span, model = self.span_seconds(start, stop), self._chosen(model)
        if isinstance(model, SGP4):
            check_for_sgp4(self, partials)
            return assembly.in_one_part(partial(sgp4_ephemeris, self, span, tol, maneuvers, M, d))
        return assembly.in_parts(Plan(self, model, tol, maneuvers, M, d, partials), *span, progress)

    def _chosen(self, model: Model) -> Model:
        if model is not DEFAULT_MODEL:
            check_model(model)
            return model
        return self._model or default_model(self._center)

    def span_seconds(self, start: Instant | None, stop: Instant) -> tuple[float, float]:
        """Two times as plain seconds from the epoch.

        Parameters
        ----------
        start, stop : Time, TimeDelta or Quantity
            None for ``start`` means the epoch.

        Returns
        -------
        tuple of two floats
        """
        first = 0.0 if start is None else one_time(self._tt, start, "start")[0]
        return first, one_time(self._tt, stop, "stop")[0]


Ephemeris.orbit_type = Orbit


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

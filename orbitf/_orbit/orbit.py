"""A state vector at an epoch, and its propagation."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from fractions import Fraction
from types import EllipsisType
from typing import TYPE_CHECKING, Any, Self

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf._arguments import (
    KM,
    KM3_PER_S2,
    KM_PER_S,
    ONE_KM,
    ONE_KM_PER_S,
    SECOND,
    Instant,
    as_astropy,
    one_time,
    positive,
    scalar,
    with_unit,
)
from orbitf._bodies.central_bodies import EARTH_HILL_RADIUS, body_named
from orbitf._errors import ImpactError, InputError, warn
from orbitf._frames.frames import canonical_frame, is_turning
from orbitf._mean import elements as mean
from orbitf._mean.elements import MeanElements
from orbitf._models.model import Model
from orbitf._models.zonal import DEFAULT_MODEL, default_model, default_model_for
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._released import Released
from orbitf._run.driver import propagator_for
from orbitf._state import edits, elements
from orbitf._state.checks import centred, check_model
from orbitf._state.maneuvers import Maneuver
from orbitf._state.propellant import spending
from orbitf._state.spacecraft import Spacecraft
from orbitf._state.state import Components, State, check_frame, checked_vectors, epoch_and_scale
from orbitf._state.timeline import schedule
from orbitf._state.triggers import Trigger, is_event
from orbitf._state.uncertainty import (
    LOCAL_FRAMES,
    Covariance,
    UncertainParameters,
    Uncertainty,
    canonical_axes,
)
from orbitf._time.timescales import format_epochs
from orbitf._trajectory.motion import Motion, Request

if TYPE_CHECKING:
    from astropy.coordinates import BaseCoordinateFrame, SkyCoord

    from orbitf._events.search import Event
    from orbitf._state.tle import TLE

_DAY = 1 * u.day


class Orbit(Released):
    """An immutable state vector with its epoch and frame.

    Make one with ``from_vectors``, ``from_classical``, ``from_mean_elements`` or
    ``orbitf.read_orbits``. Elements are osculating, in the orbit's frame; for ITRF, which rotates,
    they are in GCRF.

    Motion is computed in GCRF. Results are in the orbit's frame if that is EME2000, ECLIPJ2000 or
    a body's equator, and otherwise in GCRF.
    """

    __slots__ = ("_state",)
    _state: State

    def __init__(self, *_: object, **__: object) -> None:
        raise InputError("Make an Orbit with Orbit.from_vectors(r, v) or Orbit.from_classical(…).")

    @classmethod
    def _of(cls, state: State) -> Self:
        self = cls.__new__(cls)
        self._state = state
        return self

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
            Such as GCRF, TEME, ITRF or MOON_PA.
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
        numbers, exact = checked_vectors(r, v)
        tt, scale = epoch_and_scale(epoch := as_astropy(epoch, "epoch"))
        if epoch is not None and not epoch.isscalar:
            raise InputError(f"epoch must be one time, but has the shape {epoch.shape}.")
        if center is None:
            raise InputError('center must name a body, such as "EARTH" or "MOON".')
        frame, center = canonical_frame(frame), body_named(center).name
        check_frame(frame, center)
        gravity = None if mu is None else positive(mu, KM3_PER_S2, "mu")
        self = cls.from_state_km(numbers, tt, scale, frame, center=center, mu=gravity)
        self._state.exact, self._state.cached_epoch = exact, None if epoch is None else epoch.copy()
        self = self.replace(
            name=name, object_id=object_id, spacecraft=spacecraft, maneuvers=maneuvers
        )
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
        angles = {"inc": inc, "raan": raan, "argp": argp, "nu": nu}
        size, e, tilt, node, apsis, anomaly = elements.checked_classical(
            a, ecc, angles, mean_anomaly
        )
        if is_turning(frame):
            raise InputError("Elements need a frame that does not rotate. Use GCRF, or vectors.")
        body = body_named(center)
        gravity = body.mu if mu is None else positive(mu, KM3_PER_S2, "mu")
        if gravity is None:
            raise InputError(f"Elements about {center} need that body's mu.")
        if mu is None and body.is_earth and size * (1 - e) > EARTH_HILL_RADIUS:
            warn.suspect(
                f"With a = {a} even the perigee is beyond the Earth's hold. Is a in metres?"
            )
        state = elements.state_of(size, e, tilt, node, apsis, anomaly, gravity)
        return cls.from_vectors(
            state[:3] * KM, state[3:] * KM_PER_S, epoch, frame, name=name, object_id=object_id,
            center=center, mu=mu, spacecraft=spacecraft, maneuvers=maneuvers,
        )  # fmt: skip

    @classmethod
    def from_coordinates(
        cls, coordinates: SkyCoord | BaseCoordinateFrame, *, name: str | None = None
    ) -> Self:
        """From one of Astropy's coordinates, with its distance, its velocity and its ``obstime``.

        Parameters
        ----------
        coordinates : SkyCoord or frame
            In geocentric GCRS, ITRS or TEME, in HCRS or in ICRS. It is taken as geometric.
        name : str, optional
            A label.

        Returns
        -------
        Orbit

        Raises
        ------
        InputError
            If it is in another frame, or lacks a distance, a velocity or a date.

        Examples
        --------
        >>> import astropy.units as u, orbitf
        >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
        >>> print(orbitf.Orbit.from_coordinates(orbit.to_coordinates()).v)
        [0. 6. 5.] km / s
        """
        from orbitf._orbit.coordinates import vectors_of

        r, v, epoch, frame, center = vectors_of(coordinates)
        if v is None:
            raise InputError("These coordinates have no velocity. Give them differentials.")
        return cls.from_vectors(r, v, epoch, frame, name=name, center=center)

    @classmethod
    def from_mean_elements(
        cls,
        a: u.Quantity,
        ecc: float | u.Quantity,
        inc: u.Quantity,
        raan: u.Quantity,
        argp: u.Quantity,
        mean_anomaly: u.Quantity,
        epoch: Time | None = None,
        frame: str = "GCRF",
        *,
        model: Model | None = None,
        name: str | None = None,
        center: str = "EARTH",
    ) -> Self:
        """Return the osculating orbit that has these `mean_elements`.

        Parameters
        ----------
        a, ecc, inc, raan, argp, mean_anomaly : Quantity
            The mean elements. Those of a TLE are defined otherwise: read it with `read_orbits`.
        epoch, frame, name, center : optional
            As in `from_classical`.
        model : Model, optional
            The field; by default J2 of the centre. The orbit keeps one that is given, and
            propagates with it unless it is told otherwise.

        Returns
        -------
        Orbit

        Raises
        ------
        InputError
            If the elements describe no bound orbit.
        ImpactError
            If the orbit meets the surface.

        Examples
        --------
        >>> import astropy.units as u, orbitf
        >>> orbit = orbitf.Orbit.from_mean_elements(7000 * u.km, 0, *[98, 0, 0, 0] * u.deg)
        >>> print(f"{orbit.a:.1f}, {orbit.propagate(1 * u.day).mean_elements().a:.1f}")
        7009.2 km, 7000.0 km
        """
        center = _center_for(model, center)
        check_model(field := model or default_model(center))
        given = cls.from_classical(
            a, ecc, inc, raan, argp, None, epoch, frame,
            mean_anomaly=mean_anomaly, name=name, center=center, mu=field.mu,
        )  # fmt: skip
        return cls._of(mean.osculating(given._state, field, keep_model=model is not None))

    @classmethod
    def sun_synchronous(
        cls,
        altitude: u.Quantity,
        local_time: u.Quantity | str,
        epoch: Time | None = None,
        *,
        model: Model | None = None,
        descending: bool = False,
        frozen: bool = False,
        name: str | None = None,
    ) -> Self:
        """Return an Earth orbit whose node keeps its mean solar time.

        The inclination is found by propagating for a year, so it holds for all the zonal terms.

        Parameters
        ----------
        altitude : Quantity
            The mean semi-major axis less the equatorial radius.
        local_time : Quantity or str
            At the ascending node, such as ``10.5 * u.h`` or ``"10:30"``.
        epoch : Time, optional
            When the satellite is at its mean ascending node. By default J2000 TT.
        model : Model, optional
            The field, which the orbit keeps and propagates with. By default it is EGM2008's zonal
            terms to degree 21, about the pole at the epoch.
        descending : bool, optional
            Whether ``local_time`` is that of the descending node.
        frozen : bool, optional
            Give it the eccentricity of `frozen`. Otherwise the mean orbit is circular.
        name : str, optional
            A label.

        Returns
        -------
        Orbit

        Raises
        ------
        InputError
            If no such orbit exists at that altitude.

        Examples
        --------
        >>> import astropy.units as u, orbitf
        >>> orbit = orbitf.Orbit.sun_synchronous(700 * u.km, "10:30")
        >>> print(f"{orbit.inc.to(u.deg):.1f}, {orbit.propagate(1 * u.yr).local_time:.2f}")
        98.2 deg, 10.50 h
        """
        blank = cls._labelled(epoch, name, "EARTH")
        return cls._of(mean.sun_synchronous(blank, altitude, local_time, model, descending, frozen))

    @classmethod
    def frozen(
        cls,
        altitude: u.Quantity,
        inc: u.Quantity,
        raan: u.Quantity | None = None,
        epoch: Time | None = None,
        *,
        model: Model | None = None,
        name: str | None = None,
        center: str = "EARTH",
    ) -> Self:
        """Return the nearly circular orbit whose mean eccentricity and perigee stand still.

        Its height over each latitude then repeats. The perigee is at 90° or 270°.

        Parameters
        ----------
        altitude : Quantity
            The mean semi-major axis less the equatorial radius.
        inc, raan : Quantity
            The mean inclination and node, on the field's equator. The node is 0 by default.
        epoch : Time, optional
            When the satellite is at its mean ascending node. By default J2000 TT.
        model : Model, optional
            The field, which the orbit keeps. For the Earth it is by default EGM2008's zonal terms
            to degree 21, about the pole at the epoch.
        name, center : str, optional
            As in `from_vectors`.

        Returns
        -------
        Orbit

        Raises
        ------
        InputError
            If the field has no such orbit, as near the critical inclination.

        Examples
        --------
        >>> import astropy.units as u, orbitf
        >>> orbit = orbitf.Orbit.frozen(700 * u.km, 98 * u.deg, model=orbitf.Zonal.earth(3))
        >>> mean = orbit.propagate(60 * u.day).mean_elements()
        >>> print(f"{mean.ecc:.5f}, {mean.argp.to(u.deg):.2f}")
        0.00104, 90.00 deg
        """
        angles = scalar(inc, u.rad, "inc"), 0.0 if raan is None else scalar(raan, u.rad, "raan")
        labels = cls._labelled(epoch, name, _center_for(model, center))
        return cls._of(mean.frozen(labels, altitude, *angles, model))

    @classmethod
    def geostationary(
        cls,
        longitude: u.Quantity,
        epoch: Time | None = None,
        *,
        model: Model | None = None,
        name: str | None = None,
    ) -> Self:
        """Return the orbit that stands still over the equator at a longitude.

        Under the model's forces it has, at the epoch, no drift and no daily swing east or north.
        Those forces then move it away, unless `keep_station` holds it.

        Parameters
        ----------
        longitude : Quantity
            Counted to the east.
        epoch : Time, optional
            By default J2000 TT.
        model : Model, optional
            The forces, which the orbit keeps: by default ``EarthModel()``. A model of another body
            gives the stationary orbit about that one.
        name : str, optional
            A label.

        Returns
        -------
        Orbit

        Raises
        ------
        InputError
            If the body has no such orbit, as the Moon has none.

        Examples
        --------
        >>> import astropy.units as u, orbitf
        >>> from astropy.time import Time
        >>> orbit = orbitf.Orbit.geostationary(19.2 * u.deg, Time("2024-03-01"))
        >>> print(f"{orbit.to_frame('TOD').inc.to(u.deg):.2f}, {orbit.period.to(u.h):.2f}")
        0.00 deg, 23.94 h
        """
        from orbitf._mean import tracks

        model = tracks.design_model(model, stationary=True)
        blank = cls._labelled(epoch, name, model.body.name)
        return cls._of(tracks.stationary(blank, longitude, model))

    @classmethod
    def repeating(
        cls,
        revolutions: int,
        days: int,
        inc: u.Quantity | None = None,
        epoch: Time | None = None,
        *,
        model: Model | None = None,
        local_time: u.Quantity | str | None = None,
        descending: bool = False,
        longitude: u.Quantity | None = None,
        frozen: bool | None = None,
        name: str | None = None,
    ) -> Self:
        """Return the nearly circular orbit whose ground track closes after a cycle.

        Its height is found by flying the cycle under all the model's forces.

        Parameters
        ----------
        revolutions, days : int
            The cycle. A day is a turn of the body under the orbit's plane.
        inc : Quantity, optional
            The mean inclination on the field's equator. Give either this or ``local_time``.
        epoch : Time, optional
            When the satellite is at its mean ascending node. By default J2000 TT.
        model : Model, optional
            The forces and the body, which the orbit keeps. By default they are EGM2008's zonal
            terms to degree 21, about the pole at the epoch.
        local_time, descending : optional
            As in `sun_synchronous`, which the orbit then is too.
        longitude : Quantity, optional
            With ``inc``, that of the first ascending node. The default is 0.
        frozen : bool, optional
            Whether it has the eccentricity of `frozen`, so that the heights repeat too. By default
            it does, unless the field has none that is small. Otherwise the mean orbit is circular.
        name : str, optional
            A label.

        Returns
        -------
        Orbit

        Raises
        ------
        InputError
            If the orbit would meet the surface, or cannot be Sun-synchronous or frozen as asked.

        Examples
        --------
        >>> import astropy.units as u, orbitf
        >>> orbit = orbitf.Orbit.repeating(127, 10, 66.04 * u.deg)
        >>> print(f"{orbit.mean_elements().a:.1f}")
        7714.4 km
        """
        from orbitf._mean import tracks

        model = tracks.design_model(model, stationary=False)
        blank = cls._labelled(epoch, name, model.body.name)
        return cls._of(
            tracks.repeating(
                blank, revolutions, days, model, inc, local_time, descending, longitude, frozen
            )
        )

    @classmethod
    def _labelled(cls, epoch: Time | None, name: str | None, center: str) -> State:
        """A state that has only its labels and its epoch, for a design to fill."""
        r, v = [1, 0, 0] * KM, [0, 1, 0] * KM_PER_S
        return cls.from_vectors(r, v, epoch, name=name, center=center)._state

    @classmethod
    def from_state_km(
        cls,
        state: Sequence[float] | np.ndarray,
        jd_tt: tuple[float, float],
        scale: str = "UTC",
        frame: str = "GCRF",
        *,
        name: str | None = None,
        object_id: str | None = None,
        center: str = "EARTH",
        mu: float | None = None,
        spacecraft: Spacecraft | None = None,
        maneuvers: Iterable[Maneuver] = (),
        model: Model | None = None,
        tle: TLE | None = None,
        gcrf_km: Sequence[float] | np.ndarray | None = None,
        uncertainty: Uncertainty | None = None,
    ) -> Self:
        """From plain numbers, quickly and without checks. ``from_vectors`` checks its input.

        Parameters
        ----------
        state : sequence of six floats
            The position and the velocity, in km and km/s.
        jd_tt : tuple of two floats
            The epoch, as a two-part Julian date in TT.
        scale : str, optional
            The time scale in which dates are shown and written, in capitals.
        frame : str, optional
            The frame of ``state``, by its main name.
        name, object_id, center, spacecraft, maneuvers : optional
            As in ``from_vectors``.
        mu : float, optional
            In km³/s².
        model, tle, uncertainty : optional
            See the attributes of these names.
        gcrf_km : sequence of six floats, optional
            The same state in GCRF, if it is known already.

        Returns
        -------
        Orbit
        """
        tt, mu = (float(jd_tt[0]), float(jd_tt[1])), body_named(center).mu if mu is None else mu
        made = State(
            np.array(state, float), tt, scale, frame, name, object_id, center, mu, spacecraft,
            tuple(maneuvers), model, tle, uncertainty,
            cached_gcrf=None if gcrf_km is None else np.array(gcrf_km, float).reshape(6),
        )  # fmt: skip
        return cls._of(made)

    def propagate(
        self,
        when: Instant | Event | Trigger,
        model: Model = DEFAULT_MODEL,
        tol: float | None = None,
        *,
        maneuvers: Iterable[Maneuver] | None = None,
        M: int | None = None,
        d: int | None = None,
        progress: bool = False,
        max_step: u.Quantity | None = None,
    ) -> Orbit:
        """The orbit at another time. The memory that this takes does not grow with the span.

        Parameters
        ----------
        when : Time, TimeDelta, Quantity, Event or Trigger
            A date, or SI seconds from the epoch, of either sign and up to 200 years; or the next
            such event.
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
        max_step : Quantity, optional
            The longest step, for a force with short features that its formula does not show. A
            step has at least 32 nodes. A zonal field alone takes no steps.

        Returns
        -------
        Orbit
            After an impulse at that very time, and with the mass that the manoeuvres have left.
            It has a covariance if this orbit has one.

        Raises
        ------
        InputError
            If an argument cannot be used, the model is for another body, or an event never comes.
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
        state, model = self._under(model)
        request = Request(state, model, tol, maneuvers, M, d, None, progress, max_step)
        if type(when) is not u.Quantity and is_event(when):  # asking a Quantity is slow
            request, seconds = _triggers().until(request, when, None)
            when = seconds * SECOND
        seconds, low = one_time(self._state.jd_tt, when, "when")
        self, request = self._with_times(request, seconds)
        try:
            return self._of(propagator_for(request).state_at(seconds, low))
        except ImpactError as impact:
            raise Ephemeris._attached(self, impact) from None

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
        until: Event | Trigger | None = None,
        max_step: u.Quantity | None = None,
    ) -> Ephemeris:
        """The motion between two times, in closed form.

        Parameters
        ----------
        stop, start : Time, TimeDelta or Quantity
            The ends, in either order. ``start`` is by default the epoch.
        model, tol, maneuvers, M, d, max_step : optional
            As in ``propagate``.
        dps : int, optional
            Compute with this many decimal digits, for ``Ephemeris.state_mp``. That takes no steps,
            so it refuses ``max_step``.
        progress : bool, optional
            Show progress on standard error after the first second.
        partials : bool or sequence of str, optional
            Also solve the variational equations, for ``Ephemeris.stm`` and ``sensitivity``: by
            every parameter and manoeuvre, or by those named. The default is to do so if the orbit
            has a covariance.
        until : Event or Trigger, optional
            End at the first such event after the epoch. If ``stop`` comes first, it ends there
            with a warning.

        Returns
        -------
        Ephemeris
            Under `SGP4` it has no error estimate and cannot be saved.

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
        state, model = self._under(model)
        request = Request(state, model, tol, maneuvers, M, d, partials, progress, max_step)
        if dps is not None:
            if until is not None:
                raise InputError("Events have double precision only. Leave out dps or until.")
            return self._with_many_digits(request, start, stop, dps)
        first, last = self._span_seconds(start, stop)
        if until is not None:
            request, last = _triggers().until(request, until, (first, last))
        self, request = self._with_times(request, max(first, last))
        try:
            return Ephemeris._of(self, propagator_for(request).motion(first, last))
        except ImpactError as impact:
            raise Ephemeris._attached(self, impact) from None

    def _with_many_digits(self, request: Request, start: Any, stop: Any, dps: int) -> Ephemeris:
        from orbitf._run.many_digits import many_digit_motion

        self = self if request.start is self._state else self._of(request.start)
        try:
            motion = many_digit_motion(request, start, stop, dps)
        except ImpactError as impact:
            raise Ephemeris._attached(self, impact) from None
        return Ephemeris._of(self, motion)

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
        max_step: u.Quantity | None = None,
    ) -> Iterator[Ephemeris]:
        """The motion as consecutive ephemerides of a few megabytes, for spans too long to hold.

        Parameters
        ----------
        stop, start, model, tol, maneuvers, M, d, partials, max_step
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
        span, (state, model) = self._span_seconds(start, stop), self._under(model)
        request = Request(state, model, tol, maneuvers, M, d, partials, progress, max_step)
        self, request = self._with_times(request, max(span))
        return self._presented(propagator_for(request).parts(*span))

    def averaged(
        self,
        stop: Instant,
        model: Model = DEFAULT_MODEL,
        *,
        maneuvers: Iterable[Maneuver] | None = None,
        progress: bool = False,
    ) -> Ephemeris:
        """The motion over years or decades: slow mean elements, with the periodic terms put back.

        Every force of the model is averaged over a revolution, and resonances with the body's
        rotation stay. Where averaging fails the run goes direct, and a warning says so. The place
        along the track drifts by tens of metres a day, and far more with drag: see
        ``error_estimate``.

        Parameters
        ----------
        stop, model, maneuvers, progress
            As in ``ephemeris``. The span starts at the epoch.

        Returns
        -------
        Ephemeris
            Its ``averaged_fraction`` is the share of the span that was not run direct.

        Raises
        ------
        ImpactError
            If the orbit meets the surface. It has the motion up to then.

        Examples
        --------
        >>> import astropy.units as u, orbitf
        >>> orbit = orbitf.Orbit.from_classical(42464 * u.km, 0, *[0, 0, 0, 0] * u.deg)
        >>> long = orbit.averaged(5 * u.yr, orbitf.EarthModel())
        >>> print(f"{long.mean_elements(5 * u.yr).inc.to(u.deg):.0f}, {long.averaged_fraction}")
        4 deg, 1.0
        """
        from orbitf._mean.run.propagator import averaged

        request = Request(*self._under(model), maneuvers=maneuvers, progress=progress)
        seconds = self._span_seconds(None, stop)[1]
        self, request = self._with_times(request, seconds)
        try:
            return Ephemeris._of(self, averaged(request, seconds))
        except ImpactError as impact:
            raise Ephemeris._attached(self, impact) from None

    def _under(self, model: Model) -> tuple[State, Model]:
        """The state about the centre of the model that a run takes, and that model."""
        state, model = self._state, self._chosen(model)
        return state if model is DEFAULT_MODEL else centred(state, model), model

    def _with_times(self, request: Request, stop: float) -> tuple[Self, Request]:
        """The orbit and the request, with the times of the manoeuvres' events."""
        if request.maneuvers is not None or request.start.maneuvers:
            request = _triggers().with_times(request, stop)
        return self if request.start is self._state else self._of(request.start), request

    def _presented(self, parts: Iterator[Motion]) -> Iterator[Ephemeris]:
        try:
            yield from (Ephemeris._of(self, part) for part in parts)
        except ImpactError as impact:
            raise Ephemeris._attached(self, impact) from None

    def _chosen(self, model: Model | None) -> Model:
        if model is DEFAULT_MODEL:
            state = self._state
            if state.model or state.center == "EARTH":
                return state.model or model
            return default_model_for(state.center, state.gcrf_km)
        return check_model(model)

    def _span_seconds(self, start: Instant | None, stop: Instant) -> tuple[float, float]:
        tt = self._state.jd_tt
        first = 0.0 if start is None else one_time(tt, start, "start")[0]
        return first, one_time(tt, stop, "stop")[0]

    def replace(
        self,
        *,
        name: str | EllipsisType | None = ...,
        object_id: str | EllipsisType | None = ...,
        scale: str | EllipsisType = ...,
        spacecraft: Spacecraft | EllipsisType | None = ...,
        maneuvers: Iterable[Maneuver] | EllipsisType = ...,
        model: Model | EllipsisType | None = ...,
        tle: TLE | EllipsisType | None = ...,
        exact_state: Sequence[Fraction] | EllipsisType = ...,
        uncertainty: Uncertainty | EllipsisType | None = ...,
    ) -> Self:
        """The same state at the same instant, with other attributes. Those left out stay.

        Parameters
        ----------
        name, object_id, spacecraft, maneuvers : optional
            As in ``from_vectors``.
        scale : str, optional
            The time scale in which dates are shown and written.
        model, tle, uncertainty : optional
            See the attributes of these names.
        exact_state : sequence of six Fractions, optional
            The state with more digits than a double holds, for ``dps``.

        Returns
        -------
        Orbit

        Raises
        ------
        InputError
            If a value is of the wrong kind, or manoeuvres overlap.

        Examples
        --------
        >>> import astropy.units as u
        >>> from orbitf import Orbit, Spacecraft
        >>> orbit = Orbit.from_vectors([7000, 0, 0] * u.km, [0, 7.546, 0] * u.km / u.s)
        >>> orbit.replace(name="DEMO", spacecraft=Spacecraft(500 * u.kg)).name
        'DEMO'
        """
        given = {
            "name": name, "object_id": object_id, "scale": scale, "spacecraft": spacecraft,
            "maneuvers": maneuvers, "model": model, "tle": tle, "uncertainty": uncertainty,
            "exact": exact_state,
        }  # fmt: skip
        return self._of(edits.edited(self._state, given))

    def about(self, center: str, *, kernel: str | os.PathLike[str] | None = None) -> Self:
        """The same state, counted from another body. It keeps its covariance and its spacecraft.

        Parameters
        ----------
        center : str
            The Sun, the Moon, a planet or a barycentre, such as "MOON".
        kernel : path, optional
            The JPL kernel that places the bodies. By default it is the model's, or else DE421.

        Returns
        -------
        Orbit

        Raises
        ------
        InputError
            If a centre is unknown, or a date is beyond the kernel.
        """
        from orbitf._orbit.body import state_about

        return self._of(state_about(self._state, center, kernel))

    def to_frame(self, frame: str) -> Self:
        """The same state in another frame.

        Parameters
        ----------
        frame : str
            Such as GCRF, TEME, ITRF or MOON_PA.

        Returns
        -------
        Orbit

        Raises
        ------
        InputError
            If the frame is unknown, or belongs to another body than the centre.
        """
        state = self._state.in_frame(canonical_frame(frame))
        return self if state is self._state else self._of(state)

    def to_coordinates(self) -> SkyCoord:
        """The state as Astropy's coordinates: in ITRS or TEME if it is, or else GCRS or HCRS."""
        from orbitf._orbit.coordinates import coordinates_of, frame_for

        same = self.to_frame(frame_for(self.frame, self.center))
        return coordinates_of(same.r, same.v, self.epoch, same.frame, self.center)

    def with_falling_mass(self) -> Self:
        """The same orbit, with manoeuvres that spend the propellant which its OPM states.

        An OPM gives each manoeuvre's change of velocity and loss of mass. By default the mass stays
        as it is, and a burn has a constant acceleration. Here each gets the specific impulse that
        fits both numbers, and a burn gets a constant thrust.

        Returns
        -------
        Orbit

        Raises
        ------
        InputError
            If the mass is unknown, or is less than the manoeuvres spend.

        Examples
        --------
        >>> import astropy.units as u
        >>> from orbitf import Impulse, Orbit, Spacecraft
        >>> impulse = Impulse(1 * u.min, [0, 30, 0] * u.m / u.s, propellant=5 * u.kg)
        >>> orbit = Orbit.from_vectors(
        ...     [7000, 0, 0] * u.km, [0, 7.546, 0] * u.km / u.s,
        ...     spacecraft=Spacecraft(500 * u.kg), maneuvers=[impulse],
        ... )
        >>> print(f"{orbit.with_falling_mass().propagate(1 * u.h).spacecraft.mass:.3f}")
        495.000 kg
        """
        burns = schedule(self.maneuvers, self.jd_tt, self.mass_kg)
        return self.replace(maneuvers=spending(burns, self.mass_kg))

    def with_covariance(
        self,
        covariance: Covariance | None,
        frame: str | None = None,
        parameters: UncertainParameters = (),
    ) -> Self:
        """Return the same orbit with a covariance, which propagation then carries.

        Parameters
        ----------
        covariance : array_like or None
            Of x, y, z and their rates, as plain numbers in km and km/s. For metres, multiply the
            whole matrix by ``u.m**2``. None takes the covariance away.
        frame : str, optional
            Its axes: a frame, "RTN" or "TNW". The default is the orbit's frame. As in CCSDS
            messages, a velocity in RTN or TNW is the inertial one, resolved in those axes.
        parameters : dict of str to float, or sequence of str, optional
            Uncertain parameters, by the names and in the units of ``model.parameters``, or
            ``"maneuver[i]"`` for the relative size of a manoeuvre, ``"maneuver_time[i]"`` in
            seconds and ``"spacecraft_mass"`` in kg. A dict gives independent standard deviations.
            A sequence names the rows of ``covariance`` after the sixth.

        Returns
        -------
        Orbit

        Raises
        ------
        InputError
            If the matrix is not symmetric and positive semi-definite, or is so large that it must
            be in m². One that is only likely to be gives a warning.

        Examples
        --------
        >>> import astropy.units as u, numpy as np, orbitf
        >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
        >>> metres = np.diag([5, 20, 10, 0.02, 0.005, 0.01]) ** 2 * u.m**2
        >>> later = orbit.with_covariance(metres, "RTN").propagate(1 * u.day)
        >>> print(f"{np.sqrt(later.covariance_in('RTN')[1, 1]):.1f} km along the track")
        1.9 km along the track
        """
        return self._of(edits.with_covariance(self._state, covariance, frame, parameters))

    def with_process_noise(
        self,
        drag: float = 0.0,
        correlation_time: u.Quantity | timedelta = _DAY,
        *,
        acceleration: u.Quantity | None = None,
        acceleration_time: u.Quantity | timedelta | None = None,
    ) -> Self:
        """Return the same orbit with random forces, which widen its covariance as it propagates.

        Each is a stationary first-order Gauss-Markov process from the epoch on. They replace any
        earlier ones, and go with the covariance through cuts and files. An orbit without a
        covariance is taken to be known exactly at its epoch.

        Parameters
        ----------
        drag : float, optional
            The standard deviation of x in a factor 1 + x on the model's drag.
        correlation_time : Quantity or timedelta, optional
            The time in which its correlation falls to 1/e.
        acceleration : Quantity, optional
            The standard deviations of a radial, an along-track and a cross-track acceleration, or
            one for all three.
        acceleration_time : Quantity or timedelta, optional
            Their correlation time, if it is another.

        Returns
        -------
        Orbit

        Raises
        ------
        InputError
            If a unit is wrong, or a value is negative.

        Examples
        --------
        >>> import astropy.units as u, orbitf
        >>> orbit = orbitf.Orbit.from_vectors([6900, 0, 0] * u.km, [0, 4.7, 6] * u.km / u.s)
        >>> noisy = orbit.with_process_noise(acceleration=[0, 1e-7, 0] * u.m / u.s**2)
        >>> print(f"{noisy.propagate(1 * u.day).covariance_in('RTN')[1, 1] ** 0.5:.1f} km")
        1.0 km
        """
        given = drag, correlation_time, acceleration, acceleration_time
        return self._of(edits.with_process_noise(self._state, *given))

    def covariance_in(self, frame: str) -> np.ndarray | None:
        """Return the covariance of the state in other axes.

        Parameters
        ----------
        frame : str
            A frame, "RTN" or "TNW".

        Returns
        -------
        ndarray of shape (6, 6), or None
            Plain numbers in km and km/s. None if the orbit has no covariance.

        Raises
        ------
        InputError
            If the axes are unknown.
        """
        if (axes := canonical_axes(frame)) not in (*LOCAL_FRAMES, self.frame):
            check_frame(axes, self.center)
        whole = self._state.uncertainty_in(axes)
        return None if whole is None else whole.matrix[:6, :6].copy()

    def mean_elements(self, model: Model | None = None) -> MeanElements:
        """Return the osculating elements averaged over a revolution in a zonal field.

        The terms of short period are gone, and those that follow the turning of the perigee stay.
        They are not the mean elements of a TLE, which only SGP4 can use.

        Parameters
        ----------
        model : Model, optional
            By default the one that `propagate` would take. Only its zonal terms count, and of an
            `EarthModel` those to degree 21, of a `BodyModel` to 100.

        Returns
        -------
        MeanElements
            In the orbit's frame; for ITRF, which rotates, in GCRF.

        Raises
        ------
        InputError
            If the eccentricity is 0.99 or more.
        ImpactError
            If the orbit meets the surface within three revolutions.

        Examples
        --------
        >>> import astropy.units as u, orbitf
        >>> orbit = orbitf.Orbit.from_classical(7000 * u.km, 0, *[98, 0, 0, 0] * u.deg)
        >>> print(f"{orbit.mean_elements().a:.1f}")
        6990.8 km
        """
        field = self._chosen(model or DEFAULT_MODEL)
        return mean.mean_elements_of(self._state, field, self.gcrf_km, self.jd_tt, self.frame)

    @property
    def local_time(self) -> u.Quantity:
        """The mean solar time at the ascending node of an Earth orbit, from 0 to 24 h."""
        return mean.local_time(self._state, self._chosen(DEFAULT_MODEL))

    @property
    def r(self) -> u.Quantity:
        """The position, in ``frame``."""
        return with_unit(_read_only(self._state.state_km[:3]), ONE_KM)

    @property
    def v(self) -> u.Quantity:
        """The velocity, in ``frame``."""
        return with_unit(_read_only(self._state.state_km[3:]), ONE_KM_PER_S)

    @property
    def epoch(self) -> Time:
        """The instant of the state."""
        return self._state.epoch

    @property
    def frame(self) -> str:
        """The frame of ``r`` and ``v``, such as "GCRF"."""
        return self._state.frame

    @property
    def scale(self) -> str:
        """The time scale in which dates are shown and written, such as "UTC"."""
        return self._state.scale

    @property
    def center(self) -> str:
        """The body that the position counts from, in capitals."""
        return self._state.center

    @property
    def name(self) -> str | None:
        """The object's name, which files carry."""
        return self._state.name

    @property
    def object_id(self) -> str | None:
        """The object's designator or catalogue number, which files carry."""
        return self._state.object_id

    @property
    def spacecraft(self) -> Spacecraft | None:
        """The mass, areas and coefficients, if any are known."""
        return self._state.spacecraft

    @property
    def maneuvers(self) -> tuple[Maneuver, ...]:
        """Those that propagation applies, unless it is given others."""
        return self._state.maneuvers

    @property
    def model(self) -> Model | None:
        """The model that the state was fitted or planned with, if any. It is then the default."""
        return self._state.model

    @property
    def tle(self) -> TLE | None:
        """The mean elements that the state was read from, if any. A propagated orbit has none."""
        return self._state.tle

    @property
    def uncertainty(self) -> Uncertainty | None:
        """The joint covariance of the state and of parameters, if there is one.

        It has the attributes ``matrix``, ``frame`` and ``names``.
        """
        return self._state.uncertainty

    @property
    def covariance(self) -> np.ndarray | None:
        """The 6 by 6 covariance of the state in ``frame``, in km and km/s, if there is one."""
        return self.covariance_in(self.frame)

    @property
    def mu(self) -> u.Quantity | None:
        """The gravitational parameter behind the elements, if it is known."""
        return None if self.mu_km3_s2 is None else self.mu_km3_s2 * KM3_PER_S2

    @property
    def a(self) -> u.Quantity:
        """The semi-major axis: negative for a hyperbola."""
        return self._state.elements()[0] * KM

    @property
    def ecc(self) -> u.Quantity:
        """The eccentricity."""
        return self._state.elements()[1] * u.one

    @property
    def inc(self) -> u.Quantity:
        """The inclination."""
        return self._state.elements()[2] * u.rad

    @property
    def raan(self) -> u.Quantity:
        """The right ascension of the ascending node: 0 for an equatorial orbit."""
        return self._state.elements()[3] * u.rad

    @property
    def argp(self) -> u.Quantity:
        """The argument of periapsis: 0 for a circular orbit."""
        return self._state.elements()[4] * u.rad

    @property
    def nu(self) -> u.Quantity:
        """The true anomaly, within ±π."""
        return self._state.elements()[5] * u.rad

    @property
    def mean_anomaly(self) -> u.Quantity:
        """The osculating mean anomaly: within ±π unless the orbit is open."""
        _, ecc, *_, nu = self._state.elements()
        return float(elements.mean_anomaly(nu, ecc)) * u.rad

    @property
    def periapsis(self) -> u.Quantity:
        """The least distance from the centre, on the osculating orbit."""
        r, v = self._state.gcrf_km.reshape(2, 3)
        ecc, momentum = self._state.elements()[1], np.cross(r, v)
        return momentum @ momentum / ((self.mu_km3_s2 or 0.0) * (1 + ecc)) * KM

    @property
    def apoapsis(self) -> u.Quantity:
        """The greatest distance from the centre, osculating: infinite on an open orbit."""
        a, ecc, *_ = self._state.elements()
        return (a * (1 + ecc) if a > 0 else math.inf) * KM

    @property
    def period(self) -> u.Quantity:
        """The Keplerian period: infinite for an open orbit."""
        a = self._state.elements()[0]
        return (math.tau * math.sqrt(a**3 / (self.mu_km3_s2 or 0)) if a > 0 else math.inf) * SECOND

    @property
    def state_km(self) -> np.ndarray:
        """Position and velocity as six plain numbers, in km and km/s and in ``frame``."""
        return self._state.state_km.copy()

    @property
    def gcrf_km(self) -> np.ndarray:
        """The same six numbers in GCRF."""
        return self._state.gcrf_km.copy()

    @property
    def jd_tt(self) -> tuple[float, float]:
        """The epoch as a two-part Julian date in TT."""
        return self._state.jd_tt

    @property
    def mu_km3_s2(self) -> float | None:
        """``mu`` as a plain number."""
        return self._state.mu_km3_s2

    @property
    def mass_kg(self) -> float | None:
        """The spacecraft's mass at the epoch as a plain number, if it is known."""
        return self._state.mass_kg

    def __repr__(self) -> str:
        label, state = self.name or self.object_id, self.state_km.tolist()
        return (
            f"<Orbit {f'{label!r} ' if label else ''}at {format_epochs(self.jd_tt, self.scale)[0]} "
            f"{self.scale} in {self.frame}: r = {state[:3]} km, v = {state[3:]} km/s>"
        )


def _center_for(model: Model | None, center: str) -> str:
    """The default centre is the Earth, unless the model is another known body's."""
    name = body_named(center).name
    return (
        name
        if model is None or name != "EARTH" or not check_model(model).body.mu
        else model.body.name
    )


def _read_only(values: np.ndarray) -> np.ndarray:
    values = values.copy()
    values.setflags(write=False)
    return values


def _triggers() -> Any:
    from orbitf._orbit import triggers  # most runs have no events

    return triggers

"""A state vector at an epoch, and its propagation."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import cast

from orbitf._arguments import Instant, one_time
from orbitf._errors import InputError, warn
from orbitf._models.model import Model
from orbitf._models.zonal import DEFAULT_MODEL, default_model
from orbitf._orbit.constructors import Constructible
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.partials import with_later_uncertainty
from orbitf._run import coasting as plain_runs
from orbitf._run import driver as assembly
from orbitf._run.plan import Plan
from orbitf._sgp4.motion import SGP4, sgp4_ephemeris
from orbitf._state.checks import check_for_sgp4, check_model, check_start, tolerance_of
from orbitf._state.continuation import later_orbit
from orbitf._state.maneuvers import Maneuver

__all__ = ["Ephemeris", "Orbit"]


class Orbit(Constructible):
    """An immutable state vector with its epoch and frame.

    Make one with ``from_vectors``, ``from_classical``, ``from_mean_elements`` or
    ``orbitf.read_orbits``. Elements are osculating, in the orbit's frame; for ITRF, which rotates,
    they are in GCRF.

    Motion is computed in GCRF. Results are in EME2000 if the orbit is, and otherwise in GCRF.
    """

    __slots__ = ()

    def __init__(self, *_: object, **__: object) -> None:
        raise InputError("Make an Orbit with Orbit.from_vectors(r, v) or Orbit.from_classical(…).")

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
                warn.unused(
                    "Partials have double precision only, so with dps the covariance is not used."
                )
            from orbitf._run.many_digits import ephemeris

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

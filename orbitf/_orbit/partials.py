"""What an ephemeris says of its partial derivatives and its covariance."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeVar

import numpy as np

from orbitf._arguments import Instants, seconds_from
from orbitf._errors import InputError, warn
from orbitf._orbit.trajectory import Trajectory
from orbitf._state import uncertainty
from orbitf._state.state import OrbitState
from orbitf._time.timescales import shift

if TYPE_CHECKING:
    from orbitf._segments.closed_form import ClosedForm
    from orbitf._segments.partials import Partials


AnOrbit = TypeVar("AnOrbit", bound=OrbitState)


def with_later_uncertainty(
    orbit: OrbitState,
    later: AnOrbit,
    seconds: float,
    partials: np.ndarray | None,
    names: tuple[str, ...],
) -> AnOrbit:
    """``partials`` are those of the later state in GCRF, or None if it is the same state."""
    if orbit.uncertainty is None:
        return later
    if partials is None:
        return later.replace(uncertainty=orbit.uncertainty)
    start = uncertainty.converted(orbit.uncertainty, "GCRF", orbit.jd_tt, orbit.gcrf_km)
    result = uncertainty.carried(start, partials, names, bool(later.maneuvers))
    uncertainty.warn_if_not_linear(
        result.matrix[None], later.gcrf_km[None], np.array([seconds]), later.mu_km3_s2 or 0.0
    )
    return later.replace(uncertainty=result)


class Differentiable(Trajectory):
    """A trajectory that can hold the solution of its variational equations."""

    if TYPE_CHECKING:

        @property
        def orbit(self) -> OrbitState: ...
        @property
        def closed_form(self) -> ClosedForm: ...
        @property
        def field_axes(self) -> np.ndarray | None: ...
        def _onto_impulses(
            self, seconds: np.ndarray, low: np.ndarray | None
        ) -> tuple[np.ndarray, np.ndarray | None]: ...

    @property
    def has_partials(self) -> bool:
        """Whether `stm` and `sensitivity` can be asked for."""
        return getattr(self.closed_form, "partials", None) is not None

    @property
    def has_covariance(self) -> bool:
        """Whether `covariance` can be asked for."""
        return self.orbit.uncertainty is not None and self.has_partials

    @property
    def partial_names(self) -> tuple[str, ...]:
        """The parameters and manoeuvres that `sensitivity` knows."""
        return self._partials.names if self.has_partials else ()

    @property
    def _partials(self) -> Partials:
        partials: Partials | None = getattr(self.closed_form, "partials", None)
        if partials is None:
            raise InputError(
                "This ephemeris has no partials. Make it with orbit.ephemeris(..., partials=True) "
                "and without dps, or save it with --partials."
            )
        return partials

    def partials_km(
        self, seconds: np.ndarray, frame: str = "GCRF", before: bool = False
    ) -> np.ndarray:
        """Return all partial derivatives at once, as plain numbers.

        Parameters
        ----------
        seconds : ndarray, shape (n,)
            Seconds from the epoch, in any order.
        frame : str
            The axes of the rows: a frame, "RTN" or "TNW".
        before : bool
            At an impulse, give those before it and not those after it.

        Returns
        -------
        ndarray, shape (n, 6, 6 + k)
            The derivatives of the state by the state at the epoch in GCRF, and then by each of
            `partial_names`.

        Raises
        ------
        InputError
            If the ephemeris was made without partials.
        SpanError
            If a time lies outside the span.
        """
        partials, axes = self._partials, uncertainty.canonical_axes(frame)
        self.check_span(seconds)
        matrices = partials.matrices(self._onto_impulses(seconds, None)[0], before)
        if self.field_axes is not None:
            matrices = np.kron(np.eye(2), self.field_axes.T) @ matrices
        if axes == "GCRF":
            return matrices
        return self._from_gcrf(axes, seconds, self.states_km(seconds, before=before)) @ matrices

    def _from_gcrf(self, axes: str, seconds: np.ndarray, gcrf_km: np.ndarray) -> np.ndarray:
        if axes == "ITRF":
            self.require_earth("ITRF")
        return uncertainty.axes_from_gcrf(axes, shift(self.jd_tt, seconds), gcrf_km, self.subdaily)

    def stm(self, times: Instants, frame: str | None = None) -> np.ndarray:
        """Return the state transition matrix: the derivative of the state by that at the epoch.

        Parameters
        ----------
        times : Time, TimeDelta or Quantity
            Times of any shape and order. At an impulse the matrix is the one after it.
        frame : str, optional
            The axes of both states: a frame, "RTN" or "TNW". The default is ``self.frame``.

        Returns
        -------
        ndarray, shape ``times.shape + (6, 6)``
            Plain numbers in km and km/s.

        Raises
        ------
        InputError
            If the ephemeris was made without partials.
        SpanError
            If a time lies outside the span.

        Examples
        --------
        >>> import astropy.units as u, numpy as np, orbitf
        >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
        >>> matrix = orbit.ephemeris(1 * u.day, partials=True).stm(12 * u.h)
        >>> print(f"{np.linalg.det(matrix):.6f}")
        1.000000
        """
        seconds, _ = seconds_from(self.jd_tt, times, "times")
        axes = uncertainty.canonical_axes(self.frame if frame is None else frame)
        matrices = self.partials_km(seconds.ravel(), axes)[..., :6]
        if axes != "GCRF":
            at_epoch = self._from_gcrf(axes, np.zeros(1), self.orbit.gcrf_km[None])[0]
            matrices = matrices @ np.linalg.inv(at_epoch)
        return np.ascontiguousarray(matrices).reshape(*seconds.shape, 6, 6)

    def sensitivity(self, times: Instants, name: str, frame: str | None = None) -> np.ndarray:
        """Return the derivative of the state by a parameter, with the state at the epoch fixed.

        Parameters
        ----------
        times : Time, TimeDelta or Quantity
            Times of any shape and order.
        name : str
            A key of ``model.parameters``, such as "drag" or "srp". For a parameter with a value
            in each of several intervals, its bare name changes all of them alike.
            ``"maneuver[i]"`` is a factor, nominally 1, on the change of velocity, acceleration or
            thrust of a manoeuvre. They are counted from 0 in the order of time.
        frame : str, optional
            A frame, "RTN" or "TNW". The default is ``self.frame``.

        Returns
        -------
        ndarray, shape ``times.shape + (6,)``
            Plain numbers in km and km/s, for each unit of the parameter.

        Raises
        ------
        InputError
            If the ephemeris has no partials by that name.
        SpanError
            If a time lies outside the span.

        Examples
        --------
        One per cent more of an impulse of 1 m/s leaves the satellite behind:

        >>> import astropy.units as u, orbitf
        >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
        >>> impulse = orbitf.Impulse(0 * u.s, [1, 0, 0] * u.m / u.s, "TNW")
        >>> ephemeris = orbit.ephemeris(1 * u.day, maneuvers=[impulse], partials=True)
        >>> print(f"{0.01 * ephemeris.sensitivity(1 * u.day, 'maneuver[0]', 'RTN')[1]:.1f} km")
        -2.7 km
        """
        names = self._partials.names
        columns = [i for i, own in enumerate(names, 6) if name in (own, own.partition("[")[0])]
        if not columns:
            raise InputError(
                f"This ephemeris has no partials by {name!r}, only by: "
                f"{', '.join(names) or 'the state'}. Give the model that force, and make the "
                "ephemeris with partials=True."
            )
        seconds, _ = seconds_from(self.jd_tt, times, "times")
        matrices = self.partials_km(seconds.ravel(), self.frame if frame is None else frame)
        return matrices[..., columns].sum(axis=-1).reshape(*seconds.shape, 6)

    def covariance(self, times: Instants, frame: str | None = None) -> np.ndarray:
        """Return the orbit's covariance at other times, with that of its parameters taken in.

        No process noise is added. A warning says when the covariance has grown too large for
        this linear map to hold.

        Parameters
        ----------
        times : Time, TimeDelta or Quantity
            Times of any shape and order.
        frame : str, optional
            A frame, "RTN" or "TNW". The default is ``self.frame``.

        Returns
        -------
        ndarray, shape ``times.shape + (6, 6)``
            Plain numbers in km and km/s.

        Raises
        ------
        InputError
            If the orbit has no covariance, or the ephemeris no partials.
        SpanError
            If a time lies outside the span.

        Examples
        --------
        >>> import astropy.units as u, numpy as np, orbitf
        >>> orbit = orbitf.Orbit.from_vectors(
        ...     [7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s,
        ...     covariance=np.diag([1e-4, 1e-4, 1e-4, 1e-10, 1e-10, 1e-10]),
        ... )
        >>> orbit.ephemeris(1 * u.day).covariance([6, 12, 24] * u.h, frame="RTN").shape
        (3, 6, 6)
        """
        seconds, _ = seconds_from(self.jd_tt, times, "times")
        matrices = self.covariances_km(seconds.ravel(), self.frame if frame is None else frame)
        return matrices.reshape(*seconds.shape, 6, 6)

    def covariances_km(
        self, seconds: np.ndarray, frame: str = "GCRF", before: bool = False
    ) -> np.ndarray:
        """Return `covariance` at plain seconds.

        Parameters
        ----------
        seconds, frame, before
            As in `partials_km`.

        Returns
        -------
        ndarray, shape (n, 6, 6)
        """
        orbit, axes = self.orbit, uncertainty.canonical_axes(frame)
        if orbit.uncertainty is None:
            raise InputError(
                "The orbit has no covariance. Give it one with covariance= or "
                "orbit.with_covariance(P), or with --covariance or --sigma."
            )
        start = uncertainty.converted(orbit.uncertainty, "GCRF", orbit.jd_tt, orbit.gcrf_km)
        partials = self.partials_km(seconds, before=before)
        partials = uncertainty.columns_for(start, partials, self.partial_names)
        matrices = uncertainty.mapped(partials, start.matrix)
        states = self.states_km(seconds, before=before)
        uncertainty.warn_if_not_linear(matrices, states, seconds, self.mu_km3_s2 or 0.0)
        if axes == "GCRF":
            return matrices
        return uncertainty.mapped(self._from_gcrf(axes, seconds, states) @ partials, start.matrix)

    def _with_uncertainty(self, later: AnOrbit, seconds: float) -> AnOrbit:
        if self.has_covariance:
            partials = self.partials_km(np.array([seconds]))[0]
            return with_later_uncertainty(self.orbit, later, seconds, partials, self.partial_names)
        if self.orbit.uncertainty is not None:
            warn.unused(
                "This ephemeris has no partials, so the orbit taken from it has no covariance."
            )
        return later

"""One (M, d) approximation of an orbit in fictitious time, as the paper studies it."""

from __future__ import annotations

import math
from typing import NamedTuple

import astropy.units as u
import numpy as np

from orbitf._arguments import KM, KM_PER_S, SECOND, quantity
from orbitf._errors import InputError
from orbitf._ks.equations import ZonalField
from orbitf._models.model import Model
from orbitf._models.zonal import DEFAULT_MODEL
from orbitf._orbit.orbit import Orbit
from orbitf._run.many_digits import check_zonal, exact_problem
from orbitf._segments.closed_form import turned
from orbitf._segments.many_digit_segments import Oscillator, regularised
from orbitf._series.multiprecision import exact
from orbitf._solver.arithmetic import Multiple
from orbitf._solver.solve import taylor_fourier

_S_PER_KM = u.s / u.km


class TimedStates(NamedTuple):
    """Positions and velocities in GCRF, and the physical times from the epoch."""

    r: u.Quantity
    v: u.Quantity
    t: u.Quantity


class OrbitApproximation:
    """One window of a bound orbit in a zonal field, as a function of τ, where dt = r dτ.

    Nothing is chosen against a tolerance, and the surface is ignored. For that, use
    `Orbit.ephemeris`.

    Parameters
    ----------
    orbit : Orbit
        The state at τ = 0. Its manoeuvres are ignored.
    M : int
        The highest mode of θ = ωτ, which makes M nodes per revolution.
    d : int
        The degree in τ.
    model : TwoBody, J2 or Zonal, optional
        The default is the Earth's J2.

    Raises
    ------
    InputError
        If the orbit is open, the model is not zonal, or M or d is not a positive whole number.

    Examples
    --------
    >>> import astropy.units as u
    >>> from orbitf import Orbit, OrbitApproximation
    >>> orbit = Orbit.from_vectors([42164, 0, 0] * u.km, [0, 3.0747, 0] * u.km / u.s)
    >>> window = OrbitApproximation(orbit, M=8, d=8)
    >>> r, v, t = window(window.period)
    >>> u.allclose(r, orbit.propagate(t).r, rtol=0, atol=1 * u.mm)
    True
    """

    def __init__(self, orbit: Orbit, M: int, d: int, model: Model = DEFAULT_MODEL) -> None:
        if not isinstance(orbit, Orbit):
            raise InputError(f"orbit must be an orbitf.Orbit, not {orbit!r:.80}.")
        check_zonal(orbit._state, model, (), "OrbitApproximation")
        # The iteration runs in doubles. The start, the phase and the KS map take more digits, so
        # that their rounding does not hide the error of the method.
        self._arithmetic = Multiple(25)
        with self._arithmetic.working():
            field, state, self._axes = exact_problem(orbit._state, model, self._arithmetic)
            start, h = regularised(field, state)
            if h <= 0:
                raise InputError("An open orbit does not oscillate. Use orbit.ephemeris for it.")
            self._oscillator = Oscillator(field, h, (h / 2) ** 0.5, start)
        omega, y0 = self._oscillator.omega, self._oscillator.initial_elements().astype(float)
        rates = self._oscillator._replace(
            field=ZonalField(model.mu_km3_s2, model.radius_km, model._zonals), omega=float(omega)
        ).rates
        self._solution = taylor_fourier(rates, y0, exact(omega), M, d, span=math.inf)

    @property
    def period(self) -> u.Quantity:
        """P = 2π/ω in fictitious time, which is two revolutions."""
        return math.tau / float(self._oscillator.omega) * _S_PER_KM

    def __call__(self, tau: u.Quantity) -> TimedStates:
        """The Taylor-Fourier approximation.

        Parameters
        ----------
        tau : Quantity
            Fictitious times in s/km, such as ``100 * self.period``.

        Returns
        -------
        r, v, t : Quantity
            A named tuple of positions and velocities in GCRF, and physical times from the epoch.

        Raises
        ------
        InputError
            If ``tau`` has other units or is not finite.

        Warns
        -----
        OrbitfWarning
            If a time lies where the approximation is estimated to fail.
        """
        times = quantity(tau, _S_PER_KM, "tau")
        return self._states(times, self._solution.increment(times.ravel()).T)

    def averaged(self, tau: u.Quantity) -> TimedStates:
        """The averaged approximation U(ωτ, W(τ)).

        Parameters
        ----------
        tau : Quantity
            Fictitious times in s/km, such as ``100 * self.period``.

        Returns
        -------
        r, v, t : Quantity
            A named tuple of positions and velocities in GCRF, and physical times from the epoch.

        Raises
        ------
        InputError
            If ``tau`` has other units or is not finite.

        Warns
        -----
        OrbitfWarning
            If a time lies where the approximation is estimated to fail.
        """
        times = quantity(tau, _S_PER_KM, "tau")
        return self._states(
            times, (self._solution.averaging()(times.ravel()) - self._solution(0)).T
        )

    def _states(self, times: np.ndarray, increments: np.ndarray) -> TimedStates:
        arithmetic, oscillator = self._arithmetic, self._oscillator
        with arithmetic.working():
            y = oscillator.initial_elements()[:, None] + increments
            tau = arithmetic.array(times.ravel())
            point = oscillator.point(y, oscillator.turn(tau, arithmetic), tau)
            states = point.cartesian().T.reshape(*times.shape, 6)
            states = (states if self._axes is None else turned(states, self._axes.T)).astype(float)
        t = point.t.astype(float).reshape(times.shape) << SECOND
        return TimedStates(states[..., :3] << KM, states[..., 3:] << KM_PER_S, t)

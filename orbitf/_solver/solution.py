"""What the solver returns."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from orbitf._errors import warn
from orbitf._solver import arguments
from orbitf._solver.arguments import Numbers
from orbitf._solver.averaging import Averaging
from orbitf._solver.closed_form import TaylorFourierSeries
from orbitf._solver.estimate import Estimate
from orbitf._solver.field import Field
from orbitf._solver.modes import Modes
from orbitf._solver.results import alarming_error, angles_of_change, for_user, working_state


class Solution:
    """A Taylor-Fourier approximation. ``solution(t)`` has shape ``t.shape + (D,)``.

    It is y(t) = Σₖ e^{ik·ωt} Σⱼ tʲ yₖⱼ, followed by the change of variables from y to x if the
    equation came in another form. With ``dps``, results are arrays of mpmath numbers, and times
    may be strings or mpmath numbers.

    Parameters
    ----------
    field, form, estimate, modes, many_angles
        Private. `taylor_fourier` and the other forms of equation make a solution.

    Examples
    --------
    >>> from orbitf import taylor_fourier
    >>> solution = taylor_fourier(lambda theta, y: [-y[0]], [1], 10, M=2, d=16)
    >>> solution([0, 0.5]).round(6).tolist()
    [[1.0], [0.606531]]
    """

    def __init__(
        self,
        field: Field,
        form: TaylorFourierSeries,
        estimate: Estimate,
        modes: Modes,
        many_angles: bool,
    ) -> None:
        self._field = field
        self._form = form
        self._estimate = estimate
        self._modes = modes  # before any were found slow
        self._many_angles = many_angles
        self._arithmetic = field.arithmetic

    def __repr__(self) -> str:
        start, stop = self.interval()
        return (
            f"<Solution of {len(self._form.y0)} components, M={self.M}, d={self.d}, "
            f"accurate on ({start:.3g}, {stop:.3g})>"
        )

    @property
    def M(self) -> int | tuple[int, ...]:
        """The highest Fourier mode, or a tuple with that of each angle."""
        return self._modes.M if self._many_angles else self._modes.M[0]

    @property
    def d(self) -> int:
        """The degree in t."""
        return self._form.y.shape[1] - 1

    @property
    def dps(self) -> int | None:
        """The decimal digits, or None for double precision."""
        return self._arithmetic.dps

    @property
    def compiled(self) -> bool:
        """Whether the right-hand side ran on the compiled path."""
        return self._field.compiled

    @property
    def coefficients(self) -> np.ndarray:
        """yₖⱼ at ``[M + k, j]``: shape (2M + 1, d + 1, D), with one leading axis for each angle."""
        with self._arithmetic.working():
            y = self._arithmetic.exported(self._form.y)
        view = y.T.reshape(*self._modes.shape, self.d + 1, -1)
        view.flags.writeable = False
        return view

    @property
    def slow_modes(self) -> np.ndarray:
        """The modes k ≠ 0, one to a row, that were expanded in t and added to mode zero."""
        k = self._modes.k[self._form.modes.slow]
        return k[k.any(axis=1)]

    def __call__(self, t: Numbers) -> np.ndarray:
        """The state at any times.

        Parameters
        ----------
        t : array_like
            Real times, of any shape.

        Returns
        -------
        numpy.ndarray
            Of shape ``t.shape + (D,)``, for D components.

        Raises
        ------
        InputError
            If a time is not a finite real number.

        Warns
        -----
        OrbitfWarning
            If a time lies where the approximation is estimated to fail.
        """
        with self._arithmetic.working():
            times = self._times(t)
            flat = times.ravel()
            y = working_state(self._field, self._form.values(flat))
            x = self._field.outward(angles_of_change(self._field, self._modes, flat), y)
            return for_user(self._field, x, times.shape)

    def derivative(self, t: Numbers) -> np.ndarray:
        """The derivative of the approximation itself, shaped like ``solution(t)``.

        Parameters
        ----------
        t : array_like
            Real times, of any shape.

        Returns
        -------
        numpy.ndarray
            Of shape ``t.shape + (D,)``, for D components.

        Raises
        ------
        InputError
            If a time is not a finite real number.

        Warns
        -----
        OrbitfWarning
            If a time lies where the approximation is estimated to fail.
        """
        with self._arithmetic.working():
            times = self._times(t)
            flat = times.ravel()
            y, rate = working_state(self._field, self._form.values_and_rates(flat))
            angles = angles_of_change(self._field, self._modes, flat)
            rate = self._field.outward_rate(angles, self._modes.omega, y, rate)
            return for_user(self._field, rate, times.shape)

    def error_estimate(self, t: Numbers) -> np.ndarray:
        """The estimated error of the worst component, from truncation, aliasing and rounding.

        Parameters
        ----------
        t : array_like
            Real times, of any shape.

        Returns
        -------
        numpy.ndarray
            Absolute errors, of the shape of ``t``.

        Raises
        ------
        InputError
            If a time is not a finite real number.
        """
        with self._arithmetic.working():
            times = arguments.numbers(t, self._arithmetic, "t", times=True).astype(float)
            return self._gain * self._estimate.error(times)

    def interval(self, tol: float | None = None) -> tuple[float, float]:
        """The times between which the estimated error of y is below ``tol`` times its size.

        Parameters
        ----------
        tol : float, optional
            The default is 1e-12 in double precision, and 10^−dps with ``dps``.

        Returns
        -------
        tuple of float
            The earliest and the latest time.

        Raises
        ------
        InputError
            If ``tol`` is not a positive number.
        """
        default = 1e-12 if self.dps is None else self._arithmetic.epsilon
        tol = default if tol is None else arguments.positive(tol, "tol")
        return -self._estimate.reach(-1, tol), self._estimate.reach(1, tol)

    def averaging(self, truncate: str = "t") -> Averaging:
        """The maps of stroboscopic averaging.

        Parameters
        ----------
        truncate : {"t", "epsilon"}, optional
            Whether the maps keep the powers of t, or of the small parameter, up to ``d``.

        Returns
        -------
        Averaging
            The change of variables, the averaged flow and the averaged field.

        Raises
        ------
        InputError
            If ``truncate`` is anything else.
        """
        return Averaging(
            self._field, self._form.y0, self._modes, self.d, truncate, self._many_angles
        )

    def increment(self, t: Numbers) -> np.ndarray:
        """y(t) − y₀, with the digits that adding y₀ would round away.

        It is that of y, before any change of variables to x.

        Parameters
        ----------
        t : array_like
            Real times, of any shape.

        Returns
        -------
        numpy.ndarray
            Of shape ``t.shape + (D,)``, for D components.

        Raises
        ------
        InputError
            If a time is not a finite real number.

        Warns
        -----
        OrbitfWarning
            If a time lies where the approximation is estimated to fail.
        """
        with self._arithmetic.working():
            times = self._times(t)
            change = replace(self._form, y0=0 * self._form.y0).values(times.ravel())
            return for_user(self._field, working_state(self._field, change), times.shape)

    def _times(self, t: Numbers) -> np.ndarray:
        times = arguments.numbers(t, self._arithmetic, "t", times=True)
        rough, level = times.astype(float), alarming_error(self._field)
        start, stop = self.interval(level)
        outside = rough[(rough < start) | (rough > stop)]
        if outside.size:
            worst = outside[np.abs(outside).argmax()]
            error = float(self.error_estimate(worst))
            warn.inaccurate(
                f"t = {worst:.6g} is outside ({start:.3g}, {stop:.3g}), where this approximation "
                f"holds to {level:.0e} relative; its error there may be {error:.0e}. Raise d or M, "
                "or start a new solution nearer to t."
            )
        return times

    @cached_property
    def _gain(self) -> float:
        """The factor by which the change of variables may enlarge an error of y."""
        arithmetic, y0 = self._arithmetic, self._form.y0
        random = np.random.default_rng(0)
        angles = arithmetic.array(random.uniform(-np.pi, np.pi, (len(self._modes.M), 16)))
        step = 1e-6 * (np.abs(arithmetic.rounded(y0)).max() or 1)
        y = np.repeat(y0[:, None], 16, axis=1)
        moved = y + arithmetic.array(step * random.choice([-1.0, 1.0], y.shape))
        change = self._field.outward(angles, moved) - self._field.outward(angles, y)
        return max(1.0, round(float(np.abs(arithmetic.rounded(change)).max() / step), 3))

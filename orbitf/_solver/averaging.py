"""Stroboscopic averaging (section 4 of the paper)."""

from __future__ import annotations

import numpy as np

from orbitf._errors import InputError, warn
from orbitf._solver import arguments
from orbitf._solver.arguments import Numbers
from orbitf._solver.closed_form import TaylorFourierSeries
from orbitf._solver.estimate import Envelope, correction
from orbitf._solver.field import Field
from orbitf._solver.iteration import constant, evaluate, expand, integrate, interpolate, iterate
from orbitf._solver.modes import Modes
from orbitf._solver.results import alarming_error, angles_of_change, for_user, working_state


class Averaging:
    """The change of variables U, the averaged flow W and the averaged field F.

    With Y(θ, t; w) the approximation that starts from w: U(θ, w) = Y(θ, 0; w),
    W(t, w) = Y(0, t; w) and F(w) = ∂W/∂t at t = 0. The small parameter ε is part of f, and so of
    F. ``w`` defaults to the initial state. Calling the object gives the averaged approximation.

    Parameters
    ----------
    field, y0, modes, d, truncate, many_angles
        Private. `Solution.averaging` makes this object.

    Examples
    --------
    The equation y′ = −y cos²θ averages to w′ = −w / 2.

    >>> import numpy as np
    >>> from orbitf import taylor_fourier
    >>> solution = taylor_fourier(lambda theta, y: [-y[0] * np.cos(theta) ** 2], 1, 100, 12, 8)
    >>> solution.averaging().F([2]).round(10).tolist()
    [-1.0]
    """

    def __init__(
        self, field: Field, y0: np.ndarray, modes: Modes, d: int, truncate: str, many_angles: bool
    ) -> None:
        if truncate not in ("t", "epsilon"):
            raise InputError(f'truncate is {truncate!r}. Give "t" or "epsilon".')
        self._field, self._y0, self._modes, self._d = field, y0, modes, d
        self._iterate = iterate if truncate == "t" else iterate_in_epsilon
        self._many_angles = many_angles
        self._arithmetic = field.arithmetic

    def U(self, theta: Numbers, w: Numbers | None = None) -> np.ndarray:
        """The state y that belongs to an averaged state at given angles.

        Parameters
        ----------
        theta : array_like
            Angles in radians. With several angles, its first axis has an entry for each.
        w : array_like, optional
            An averaged state. The default is the initial state.

        Returns
        -------
        numpy.ndarray
            The states, with the components along the last axis.

        Raises
        ------
        InputError
            If an argument is not finite, or has the wrong number of entries.

        Warns
        -----
        OrbitfWarning
            If the maps are estimated not to hold there.
        """
        with self._arithmetic.working():
            angles = arguments.numbers(theta, self._arithmetic, "theta", times=True)
            angles = angles if self._many_angles else angles[None]
            if angles.shape[:1] != (len(self._modes.M),):
                raise InputError(f"theta needs {len(self._modes.M)} entries, one for each angle.")
            flat = angles.reshape(len(angles), -1)
            y = self._checked_form(w, 0).on_torus(flat, flat[0] * 0)
            return for_user(self._field, working_state(self._field, y), angles.shape[1:])

    def W(self, t: Numbers, w: Numbers | None = None) -> np.ndarray:
        """The averaged state at time t, which is y itself at every whole period.

        Parameters
        ----------
        t : array_like
            Real times, of any shape.
        w : array_like, optional
            An averaged state. The default is the initial state.

        Returns
        -------
        numpy.ndarray
            Of shape ``t.shape + (D,)``, for D components.

        Raises
        ------
        InputError
            If an argument is not finite, or has the wrong number of entries.

        Warns
        -----
        OrbitfWarning
            If the maps are estimated not to hold there.
        """
        with self._arithmetic.working():
            times = arguments.numbers(t, self._arithmetic, "t", times=True)
            return for_user(self._field, self._flow(times.ravel(), w), times.shape)

    def F(self, w: Numbers | None = None) -> np.ndarray:
        """The right-hand side of the averaged equation w′ = F(w).

        Parameters
        ----------
        w : array_like, optional
            An averaged state. The default is the initial state.

        Returns
        -------
        numpy.ndarray
            One rate for each component.

        Raises
        ------
        InputError
            If an argument is not finite, or has the wrong number of entries.

        Warns
        -----
        OrbitfWarning
            If the maps are estimated not to hold there.
        """
        with self._arithmetic.working():
            rate = self._checked_form(w, 0).y[:, 1].sum(axis=1, keepdims=True)
            return for_user(self._field, working_state(self._field, rate), ())

    def __call__(self, t: Numbers) -> np.ndarray:
        """U(ωt, W(t)), in the variables of the solution. Each time costs one approximation.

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
            If the maps are estimated not to hold there.
        """
        with self._arithmetic.working():
            times = arguments.numbers(t, self._arithmetic, "t", times=True)
            flat = times.ravel()
            y, angles = self._flow(flat, None), self._modes.angles(flat)
            for i in range(len(flat)):
                column = self._form(y[:, i].copy()).on_torus(angles[:, i : i + 1], flat[:1] * 0)
                y[:, i] = working_state(self._field, column)[:, 0]
            x = self._field.outward(angles_of_change(self._field, self._modes, flat), y)
            return for_user(self._field, x, times.shape)

    def _flow(self, t: np.ndarray, w: Numbers | None) -> np.ndarray:
        form = self._checked_form(w, float(np.abs(t).max(initial=0)))
        return working_state(self._field, form.on_torus(np.outer(self._modes.omega * 0, t), t))

    def _form(self, w: np.ndarray) -> TaylorFourierSeries:
        return TaylorFourierSeries(
            self._iterate(self._field, w, self._modes, self._d), w, self._modes
        )

    def _checked_form(self, w: Numbers | None, t: float) -> TaylorFourierSeries:
        """The approximation from w, with a warning if it does not hold at every angle up to t."""
        start = self._y0 if w is None else arguments.state(w, self._arithmetic, "w")
        if len(start) != len(self._y0):
            raise InputError(f"w has {len(start)} components. Give {len(self._y0)}.")
        if self._field.real and self._arithmetic.is_complex(start):
            raise InputError("w is complex and the problem real. Solve it from a complex state.")
        form = self._form(start if self._field.real else start + 0j)
        with np.errstate(all="ignore"):
            size, change = Envelope(form), Envelope(correction(self._field, form))
            # The envelope at t + 1/ν has every angle in it, and the first power of t.
            times = np.array([0, t]) + 1 / self._modes.slowest_divisor
            errors = change(times) / ((size.start + size(times[:1])) + 1e-300)
        if not errors[0] <= alarming_error(self._field):
            warn.inaccurate(
                f"These averaged maps may be off by {errors[0]:.0e} relative. Averaging needs "
                "every k·ω to be zero or large beside the rate at which y changes; then raise M "
                "or d."
            )
        elif not errors[1] <= alarming_error(self._field):
            warn.inaccurate(
                f"At |t| = {t:.6g} the averaged flow may be off by {errors[1]:.0e} relative. Raise "
                "d, or integrate w′ = F(w) in steps."
            )
        return form


def iterate_in_epsilon(field: Field, y0: np.ndarray, modes: Modes, d: int) -> np.ndarray:
    """The expansion of y′ = ε f(ωt, y) up to εᵈ, summed at ε = 1.

    The coefficient of εˡ is a polynomial of degree l in t. So series in two variables are series
    in ε alone at l + 1 values of t, which join the angles as nodes of the same step 2.
    """
    arithmetic, angles = modes.arithmetic, modes.nodes()
    time_scale = 1 / modes.slowest_divisor or 1.0  # at which the powers of t are of one size
    total = arithmetic.zeros((len(y0), d + 1, len(modes.k)))
    total[:, :1] = constant(y0, modes)
    orders = [evaluate(total[:, :1], modes)]  # each (D, order + 1, nodes)
    for order in range(d):
        t = arithmetic.array(
            time_scale * np.cos(np.pi * (np.arange(order + 1) + 0.5) / (order + 1))
        )
        powers = t[:, None] ** np.arange(order + 1).astype(t.dtype)
        Y = np.stack([powers[:, : part.shape[1]] @ part for part in orders], axis=1)
        Z = expand(field, np.tile(angles, order + 1), Y.reshape(len(y0), order + 1, -1))[:, -1]
        Z = _polynomial_through(t, Z.reshape(len(y0), order + 1, -1))
        y = integrate(interpolate(Z, modes), y0 * 0, modes)
        total[:, : order + 2] += y
        orders.append(evaluate(y, modes))
    return total


def _polynomial_through(t: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Coefficients from values along axis 1, by Björck and Pereyra's divided differences."""
    c = values.copy()
    for step in range(1, len(t)):
        c[:, step:] = (c[:, step:] - c[:, step - 1 : -1]) / (t[step:] - t[:-step])[:, None]
    for step in reversed(range(len(t) - 1)):
        c[:, step:-1] = c[:, step:-1] - c[:, step + 1 :] * t[step]
    return c

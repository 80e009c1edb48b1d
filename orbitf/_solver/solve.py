"""The generic solver: y′ = f(ωt, y)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from orbitf._errors import InputError
from orbitf._progress import Progress
from orbitf._series.expression import is_many
from orbitf._solver import arguments
from orbitf._solver.arguments import Numbers
from orbitf._solver.arithmetic import arithmetic_for
from orbitf._solver.field import Field, Formula
from orbitf._solver.memory import check_memory, memory_needed
from orbitf._solver.modes import Modes
from orbitf._solver.probes import check_periodic, prepare
from orbitf._solver.resonance import approximate
from orbitf._solver.solution import Solution


def taylor_fourier(
    f: Callable[[Any, Any], Any],
    y0: Numbers,
    omega: Numbers,
    M: int | Sequence[int],
    d: int,
    dps: int | None = None,
    *,
    span: float | None = None,
    compiled: bool = True,
    progress: bool = False,
) -> Solution:
    """The (M, d) Taylor-Fourier approximation of y′ = f(ωt, y) with y(0) = y0.

    Parameters
    ----------
    f : callable
        ``f(theta, y)`` returns one value for each component, and has the period 2π in ``theta``.
        It may use arithmetic, ``np.conj`` and NumPy's elementary functions, but not branch.
    y0 : array_like
        Real or complex numbers. Strings and mpmath numbers keep their digits under ``dps``.
    omega : number or tuple of numbers
        The frequency. A tuple of frequencies gives ``f`` a tuple of angles.
    M : int or tuple of int
        The highest Fourier mode: one number, or one for each angle.
    d : int
        The degree in t.
    dps : int, optional
        Decimal digits, for results in mpmath numbers. The default is double precision.
    span : float, optional
        The largest ``abs(t)`` of interest, which guides the treatment of modes with a small k·ω.
        ``math.inf`` gives the paper's formulas as they stand.
    compiled : bool, optional
        False selects the plain NumPy path, which complex, large and ``dps`` problems take anyway.
    progress : bool, optional
        Show the progress of long work on standard error.

    Returns
    -------
    Solution
        Call it with any times.

    Raises
    ------
    InputError
        If an argument is not valid, if ``f`` branches, is not periodic or is not smooth at
        ``y0``, or if the problem needs more memory than is free.

    Examples
    --------
    The solution of y′ = y cos 50t is exp(sin(50t) / 50).

    >>> import numpy as np
    >>> from orbitf import taylor_fourier
    >>> y = taylor_fourier(lambda theta, y: [y[0] * np.cos(theta)], [1], 50, M=8, d=8)
    >>> bool(abs(y(0.3)[0] - np.exp(np.sin(15) / 50)) < 1e-14)
    True
    """
    problem = Problem(y0, "y0", omega, M, d, dps, span)
    arguments.function(f, "f")
    with problem.arithmetic.working():
        field = Formula(lambda angles, y: f(problem.theta(angles), y), problem.arithmetic)
        prepare(field, problem.angles, problem.y0, compiled)
        fix = (
            "Scale omega so that it is, give each frequency its own angle, or make a slow time a "
            "component of y with derivative 1."
        )
        check_periodic(field, problem.angles, problem.y0, "f", fix)
        return problem.solve(field, progress)


class Problem:
    """The arguments that every form of equation has, checked."""

    def __init__(
        self, y0: Any, name: str, omega: Any, M: Any, d: int, dps: int | None, span: float | None
    ) -> None:
        self.arithmetic = arithmetic_for(dps)
        with self.arithmetic.working():
            self.y0 = arguments.state(y0, self.arithmetic, name)
        with arithmetic_for(dps or 30).working():  # the precision at which mpmath.pi is read
            self.omega = arguments.frequencies(omega)
        self.angles = len(self.omega)
        self.many_angles = is_many(omega)
        self.M = arguments.mode_counts(M, self.angles)
        self.d = arguments.whole(d, "d", arguments.MAX_DEGREE)
        self.span = None if span is None else arguments.positive(span, "span")

    def theta(self, angles: tuple[Any, ...]) -> Any:
        """The angles as the user's functions receive them."""
        return angles if self.many_angles else angles[0]

    def solve(self, field: Field, progress: bool, memory: float | None = None) -> Solution:
        y0 = self.y0 if field.real else self.y0 + 0j
        needed = memory_needed(len(y0), self.M, self.d, self.arithmetic.bytes_per_number)
        check_memory(needed, memory)
        modes = Modes(self.arithmetic, self.omega, self.M)
        with Progress("Taylor-Fourier iteration", progress) as bar:
            result = approximate(field, y0, modes, self.d, self.span, bar.update)
        if result is None:
            raise InputError(self._why_not_finite(field, y0, modes))
        return Solution(field, *result, modes, self.many_angles)

    def _why_not_finite(self, field: Field, y0: np.ndarray, modes: Modes) -> str:
        nodes = modes.nodes()
        values = field.expand(nodes, np.repeat(y0[:, None, None], nodes.shape[1], axis=2))
        bad = np.argwhere(~np.isfinite(self.arithmetic.rounded(values)))
        if len(bad):
            theta = ", ".join(f"{float(angle):.4g}" for angle in nodes[:, bad[0, 2]])
            return (
                f"Component {bad[0, 0]} of the right-hand side is not finite at the initial state "
                f"and theta = {theta}. It must be smooth there for every theta."
            )
        return (
            "The Taylor coefficients are not finite. The right-hand side must be smooth around the "
            "initial state, which a root or a logarithm of zero is not; if it is, lower d, leave "
            "out span, or choose a unit of time in which the rates are nearer to 1."
        )

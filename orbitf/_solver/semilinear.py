"""Semi-linear equations, x′ = ωAx + g(x), by the change of variables x = e^{ωtA} y."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from orbitf._errors import InputError
from orbitf._series.expression import is_many
from orbitf._solver import arguments
from orbitf._solver.arguments import Numbers
from orbitf._solver.field import Field, Formula
from orbitf._solver.probes import Probe, prepare
from orbitf._solver.rotations import Rotation, rotation_of
from orbitf._solver.solution import Solution
from orbitf._solver.solve import Problem


def semilinear(
    A: Numbers | Callable[[Any, Any], Any] | Sequence[Numbers | Callable[[Any, Any], Any]],
    g: Callable[[Any], Any],
    x0: Numbers,
    omega: Numbers,
    M: int | Sequence[int],
    d: int,
    dps: int | None = None,
    *,
    span: float | None = None,
    compiled: bool = True,
    progress: bool = False,
) -> Solution:
    """The (M, d) Taylor-Fourier approximation of x′ = ωAx + g(x) with x(0) = x0.

    Parameters
    ----------
    A : array_like or callable, or a sequence of them
        A matrix, its diagonal, or a function ``A(theta, x)`` that returns exp(θA) x. Its
        eigenvalues must be whole multiples of i. With a tuple of frequencies it is a sequence of
        as many commuting parts, and the equation is x′ = Σ ωᵢAᵢx + g(x).
    g : callable
        ``g(x)`` follows the rules for ``f`` in `taylor_fourier`.
    x0 : array_like
        The state at t = 0.
    omega : number or tuple of numbers
        The frequency, or one for each angle.
    M : int or tuple of int
        The highest Fourier mode: one number, or one for each angle.
    d : int
        The degree in t.
    dps, span, compiled, progress
        As for `taylor_fourier`.

    Returns
    -------
    Solution
        Call it with any times.

    Raises
    ------
    InputError
        As `taylor_fourier` does, and if ``A`` has other eigenvalues or its parts do not
        commute.

    Examples
    --------
    A fast oscillator with a weak damping, whose amplitude falls as exp(−t / 10):

    >>> import numpy as np
    >>> from orbitf import semilinear
    >>> x = semilinear([[0, 1], [-1, 0]], lambda x: [-x[0] / 10, -x[1] / 10], [1, 0], 100, 4, 12)
    >>> round(float(np.linalg.norm(x(2.0))), 10)
    0.8187307531
    """
    problem = Problem(x0, "x0", omega, M, d, dps, span)
    with problem.arithmetic.working():
        return problem.solve(Semilinear(A, g, problem, compiled), progress)


class Semilinear(Field):
    """f(θ, y) = e^{−θA} g(e^{θA} y). Being linear, the turns act on each coefficient apart."""

    def __init__(self, A: Any, g: Callable[[Any], Any], problem: Problem, compiled: bool) -> None:
        self.arithmetic = problem.arithmetic
        self.rotations = _rotations(A, problem)
        arguments.function(g, "g")
        self.g = Formula(lambda _, x: g(x), self.arithmetic, "g")
        stays_real = all(rotation.real for rotation in self.rotations)
        prepare(self.g, problem.angles, problem.y0 if stays_real else problem.y0 + 0j, compiled)
        self.real, self.compiled = self.g.real, self.g.compiled

    def expand(self, angles: np.ndarray, series: np.ndarray) -> np.ndarray:
        return self._turn(-angles, self.g.expand(angles, self._turn(angles, series)))

    def outward(self, angles: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self._turn(angles, y[:, None])[:, 0]

    def outward_rate(
        self, angles: np.ndarray, omega: np.ndarray, y: np.ndarray, rate: np.ndarray
    ) -> np.ndarray:
        for frequency, rotation in zip(omega, self.rotations, strict=True):
            rate = rate + rotation.generate(y[:, None])[:, 0] * frequency
        return self.outward(angles, rate)

    def _turn(self, angles: np.ndarray, x: np.ndarray) -> np.ndarray:
        for angle, rotation in zip(angles, self.rotations, strict=True):
            x = rotation.turn(angle, x)
            x = self.arithmetic.real(x) if self.real else x
        return x


def _rotations(A: Any, problem: Problem) -> Sequence[Rotation]:
    arithmetic, x0 = problem.arithmetic, problem.y0
    if not problem.many_angles:
        return [rotation_of(A, x0, arithmetic, "A")]
    if not is_many(A) or len(A) != problem.angles:
        raise InputError(f"omega has {problem.angles} entries. Give as many parts of A, in a list.")
    rotations = [rotation_of(part, x0, arithmetic, f"A[{i}]") for i, part in enumerate(A)]
    probe = Probe(arithmetic, 2, x0)
    (first, second), x = probe.angles, probe.series[:, 1:2]
    for (i, a), (j, b) in combinations(enumerate(rotations), 2):
        if probe.differ(a.turn(first, b.turn(second, x)), b.turn(second, a.turn(first, x))):
            raise InputError(
                f"A[{i}] and A[{j}] do not commute. Split the linear part by its eigenvalues, with "
                "one part for each frequency."
            )
    return rotations

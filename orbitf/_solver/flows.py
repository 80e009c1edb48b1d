"""Equations x′ = ω r(x) + g(x) whose fast part has a known flow (section 5.3 of the paper)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from orbitf._errors import InputError
from orbitf._series.dual import Dual
from orbitf._solver import arguments
from orbitf._solver.arguments import Numbers
from orbitf._solver.field import Formula
from orbitf._solver.probes import Probe, check_periodic, prepare
from orbitf._solver.solution import Solution
from orbitf._solver.solve import Problem


def flow_map(
    flow: Callable[[Any, Any], Any],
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
    """The (M, d) Taylor-Fourier approximation of x′ = ω r(x) + g(x) with x(0) = x0.

    Parameters
    ----------
    flow : callable
        ``flow(theta, x)`` is the state that dx/dθ = r(x) reaches from x after θ. Its Jacobian is
        found by differentiating it.
    g : callable
        ``g(x)``. Both functions follow the rules for ``f`` in `taylor_fourier`.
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
        As `taylor_fourier` does, and if ``flow`` is not a flow or its period is not 2π.

    Examples
    --------
    >>> import numpy as np
    >>> from orbitf import flow_map
    >>> def turn(theta, x):
    ...     c, s = np.cos(theta), np.sin(theta)
    ...     return [c * x[0] + s * x[1], c * x[1] - s * x[0]]
    >>> x = flow_map(turn, lambda x: [-x[0] / 10, -x[1] / 10], [1, 0], 100, M=4, d=12)
    >>> round(float(np.linalg.norm(x(2.0))), 10)  # exp(-0.2)
    0.8187307531
    """
    problem = Problem(x0, "x0", omega, M, d, dps, span)
    arguments.function(flow, "flow")
    with problem.arithmetic.working():
        field = Flow(lambda angles, x: flow(problem.theta(angles), x), g, problem)
        fix = "Every orbit of the flow must have that period, or g must not notice the difference."
        return field.solve(problem, compiled, progress, "g, carried back along the flow,", fix)


def angle_action(
    k: int | Sequence[int] | Sequence[Sequence[int]] | np.ndarray,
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
    """The (M, d) Taylor-Fourier approximation of φ′ = kω + g(x), a′ = g(x), with x = (φ, a).

    The angles of the solution count whole turns.

    Parameters
    ----------
    k : array_like of int
        A whole number for each angle φ, or a row of them if ``omega`` is a tuple.
    g : callable
        ``g(x)`` returns the rates of the angles and then of the actions, and has the period 2π in
        each angle. It follows the rules for ``f`` in `taylor_fourier`.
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
        As `taylor_fourier` does, and if ``k`` does not fit ``x0`` and ``omega``.

    Examples
    --------
    With φ′ = 40 and a′ = cos φ, the action is sin(40t) / 40.

    >>> import numpy as np
    >>> from orbitf import angle_action
    >>> phi, a = angle_action([1], lambda x: [0, np.cos(x[0])], [0, 0], 40, M=4, d=4)(1.0)
    >>> round(float(phi), 10), bool(abs(a - np.sin(40) / 40) < 1e-14)
    (40.0, True)
    """
    problem = Problem(x0, "x0", omega, M, d, dps, span)
    rows = _whole_rows(k, problem)

    def flow(angles: tuple[Any, ...], x: Any) -> list[Any]:
        turned = [phi + np.dot(row, angles) for phi, row in zip(x, rows, strict=False)]
        return [*turned, *x[len(rows) :]]

    with problem.arithmetic.working():
        fix = "It must have that period in each angle of x, and the angles come first in x."
        return Flow(flow, g, problem).solve(problem, compiled, progress, "g(x)", fix)


class Flow(Formula):
    """f(θ, y) = φ′(θ, y)⁻¹ g(x) at x = φ(θ, y). The inverse of that Jacobian is φ′(−θ, x)."""

    def __init__(
        self, flow: Callable[[tuple[Any, ...], Any], Any], g: Callable[[Any], Any], problem: Problem
    ) -> None:
        super().__init__(self._carried_back, problem.arithmetic, "g")
        arguments.function(g, "g")
        self.flow = Formula(flow, self.arithmetic, "flow")
        self.g = Formula(lambda _, x: g(x), self.arithmetic, "g")

    def _carried_back(self, angles: tuple[Any, ...], y: Any) -> list[Any]:
        x = [0 * y[0] + value for value in self.flow.call(angles, y)]
        pushed = [Dual(*pair) for pair in zip(x, self.g.call(angles, x), strict=True)]
        back = self.flow.call([Dual(-angle) for angle in angles], pushed)
        return [value.tangent if isinstance(value, Dual) else 0 for value in back]

    def solve(
        self, problem: Problem, compiled: bool, progress: bool, name: str, fix: str
    ) -> Solution:
        prepare(self.flow, problem.angles, problem.y0, compiled=False)
        x0 = problem.y0 if self.flow.real else problem.y0 + 0j
        prepare(self.g, problem.angles, x0, compiled=False)
        x0 = x0 if self.g.real else x0 + 0j
        self._check_flow(Probe(self.arithmetic, problem.angles, x0))
        prepare(self, problem.angles, x0, compiled)
        check_periodic(self, problem.angles, x0, name, fix)
        return problem.solve(self, progress)

    def _check_flow(self, probe: Probe) -> None:
        theta, x = probe.angles, probe.nearby
        halfway = self.outward(theta / 2, x)
        if probe.differ(self.outward(theta * 0, x), x) or probe.differ(
            self.outward(theta / 2, halfway), self.outward(theta, x)
        ):
            raise InputError(
                "flow is not a flow: flow(0, x) must be x, and two steps of theta / 2 must equal "
                "one of theta."
            )
        self.periodic_change = probe.aperiodic_angle(lambda at: self.outward(at, x)) is None

    def outward(self, angles: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self.flow.expand(angles, y[:, None])[:, 0] if y.size else y

    def outward_rate(
        self, angles: np.ndarray, omega: np.ndarray, y: np.ndarray, rate: np.ndarray
    ) -> np.ndarray:
        if not y.size:
            return y
        theta = np.stack([angles, angles * 0 + omega[:, None]], axis=1)
        return self.flow.expand_plainly(theta, np.stack([y, rate], axis=1))[:, 1]


def _whole_rows(k: Any, problem: Problem) -> np.ndarray:
    try:
        rows = np.array(k, float, ndmin=1)
        rows = rows if problem.many_angles else rows[:, None]
        fits = rows.shape[1:] == (problem.angles,) and 1 <= len(rows) <= len(problem.y0)
        if fits and (rows % 1 == 0).all():
            return rows.astype(int).astype(object)
    except (TypeError, ValueError):
        pass
    each = f"a row of {problem.angles} whole numbers" if problem.many_angles else "a whole number"
    raise InputError(f"k is {k!r:.80}. Give {each} for each angle at the start of x0.")

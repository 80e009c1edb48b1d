"""The least Δv that meets some equations, in few evaluations. It knows nothing of orbits.

Each step has two parts within a trust region (Byrd and Omojokun). The first goes towards the
equations by damped least squares, so they may be redundant or out of reach. The second keeps them,
and lowers the sum of the lengths of the Δv. SciPy minimises that sum as it is, not a quadratic
model of it, as the best plan often has a burn of zero, where the sum has a corner.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import brentq, minimize

MET = 1e-10  # of the equations, which are relative misses
_MOST_EVALUATIONS, _MOST_FOR_DV = 100, 70
# The share of the Δv that a step must promise to save: at first, and after so many evaluations.
# A search that creeps along a flat valley gains next to nothing.
_WORTH_A_STEP = (8, 30), (1e-6, 1e-4)
_STALLED = 1e-4  # the share of the squared miss that a step must promise to remove
_RANK = 1e-8  # the goals' gradients are differences, which are good to about 1e-10
_CORNER = 1e-6  # a burn of this share of the whole Δv counts as none
_LONGEST_STEP = 4.0
# A miss to which a plan that is nearer may not go. Past a body a small step can lose the flyby.
STRAYED = 0.3


class Point(NamedTuple):
    """A plan as it was flown, with the derivatives by its n variables."""

    variables: np.ndarray
    miss: np.ndarray  # (m,), and (m, n)
    d_miss: np.ndarray
    dv: np.ndarray  # (burns, 3), and (burns, 3, n)
    d_dv: np.ndarray
    coasts: np.ndarray  # the lengths of the coasts, which must stay positive; and (coasts, n)
    d_coasts: np.ndarray
    flight: Any = None

    @property
    def cost(self) -> float:
        return float(np.linalg.norm(self.dv, axis=1).sum())


def solve(
    evaluate: Callable[[np.ndarray], Point | None],
    point: Point,
    units: np.ndarray,
    weights: np.ndarray | None = None,
    cautious: bool = False,
) -> tuple[Point, bool]:
    """The best plan, and whether the search for less Δv was cut short.

    ``units`` are natural steps. ``evaluate`` gives None for a plan that cannot be flown.

    With ``weights`` of the equations, it only brings their weighted squares to the least. A
    ``cautious`` search takes longer: far from the goals it takes only steps that lessen the miss.
    """
    saving = weights is None
    if weights is None:
        sensitivity = np.linalg.norm(point.d_miss * units, axis=1)
        weights = 1 / np.maximum(sensitivity, max(0.1 * np.median(sensitivity), MET))

    def scaled(point: Point) -> Point:
        return point._replace(
            miss=point.miss * weights, d_miss=weights[:, None] * point.d_miss * units,
            d_dv=point.d_dv * units, d_coasts=point.d_coasts * units,
        )  # fmt: skip

    radius, penalty, foreseen = 1.0, 0.0, False
    curvatures = np.zeros((len(point.miss), len(units), len(units)))
    for count in range(_MOST_EVALUATIONS):
        here = scaled(point)
        met, step = np.abs(point.miss).max() < MET, _towards_goals(here, 0.8 * radius)
        left = here.miss + here.d_miss @ step
        closer = here.miss @ here.miss - left @ left
        if not met and closer <= _STALLED * (here.miss @ here.miss):
            break
        saved, near = 0.0, not cautious or met or left @ left < 0.01 * (here.miss @ here.miss)
        if saving and count < _MOST_FOR_DV:
            hessian = np.tensordot(_multipliers(here, step), curvatures, 1) * near
            whole, saved = _towards_less_dv(here, step, hessian, radius / (1 if near else 2))
            saved *= saved > here.cost * np.interp(count, *_WORTH_A_STEP)
            step = whole if saved else step
        if met and not saved:
            break

        ratio, length, taken = -1.0, float(np.linalg.norm(step)), step
        if (
            saved and foreseen
        ):  # bend the step along the equations, as far as their curvature is known
            bent = here._replace(
                miss=curvatures @ step @ step / 2,
                coasts=np.maximum(here.coasts + here.d_coasts @ step, 0),
            )
            taken = step + _towards_goals(bent, length / 2)
        trial = evaluate(point.variables + taken * units)
        if trial is not None:
            there = scaled(trial)
            if (
                saved and near
            ):  # by the augmented Lagrangian, which does not hold back steps near the goals
                multipliers = _multipliers(here, step)
                promised = here.cost - _cost(here, step) - step @ hessian @ step / 2
                promised += multipliers @ (here.miss - left)
                least = -2 * promised / closer if promised < 0 < closer and not met else 0.0
                penalty = max(least, penalty / 4, float(np.linalg.norm(multipliers)))
                gained = here.cost - there.cost + multipliers @ (here.miss - there.miss)
                gained += penalty * (here.miss @ here.miss - there.miss @ there.miss)
                ratio = gained / max(promised + penalty * closer, saved * 1e-3)
            else:
                ratio = (here.miss @ here.miss - there.miss @ there.miss) / closer
            strays = np.abs(point.miss).max() < STRAYED < np.abs(trial.miss).max()
            if strays or np.linalg.norm(there.miss) > np.linalg.norm(here.miss) + length / 2:
                ratio = min(ratio, 0.0)
            surprise = there.miss - here.miss - here.d_miss @ taken
            foreseen = (
                math.dist(surprise, curvatures @ taken @ taken / 2) < math.hypot(*surprise) / 2
            )
            if not foreseen:  # what was learnt far from here fades
                curvatures /= 2
            if ratio > -3:
                _learn(curvatures, taken, there.d_miss - here.d_miss)
            if ratio > 0.01:
                point = trial
        if ratio < 0.25:
            radius = length * (0.5 if ratio > -1 else 0.25)
        elif ratio > 0.6:
            radius = min(max(radius, 2.5 * length), _LONGEST_STEP)
        if radius < 1e-12:
            break
    return point, saving and count >= _MOST_FOR_DV


def _towards_goals(point: Point, radius: float) -> np.ndarray:
    """A coast that the step would use up is held at a tenth of its length."""
    held = np.zeros(len(point.coasts), bool)
    while True:
        step, free = np.zeros(point.d_miss.shape[1]), np.eye(point.d_miss.shape[1])
        if held.any():
            rows = point.d_coasts[held]
            step, free = np.linalg.lstsq(rows, -0.9 * point.coasts[held])[0], null_space(rows)
            step *= min(1.0, radius / (np.linalg.norm(step) or 1.0))
        if free.size:
            step += free @ _damped(point.d_miss @ free, point.miss + point.d_miss @ step, radius)
        spent = (point.coasts + point.d_coasts @ step < 0) & ~held
        if not spent.any():
            return step
        held[spent.argmax()] = True


def _damped(matrix: np.ndarray, miss: np.ndarray, radius: float) -> np.ndarray:
    """Levenberg and Marquardt's step of at most that length."""
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    kept = values > _RANK * max(values[0], 1.0)
    values, pull = values[kept], -(values * (miss @ left))[kept]

    def excess(damping: float) -> float:
        return float(np.linalg.norm(pull / (values**2 + damping**2))) - radius

    most = 2 * np.sqrt(np.linalg.norm(pull) / radius)
    damping = brentq(excess, 0.0, most, xtol=1e-14, rtol=1e-3) if excess(0.0) > 0 else 0.0
    return (pull / (values**2 + damping**2)) @ right[kept]


def _cost(point: Point, step: np.ndarray) -> float:
    return float(np.linalg.norm(point.dv + point.d_dv @ step, axis=1).sum())


def _multipliers(point: Point, step: np.ndarray) -> np.ndarray:
    """Lagrange's, by least squares. A vanishing burn has no direction, and so no say in them."""
    dv = point.dv + point.d_dv @ step
    sizes = np.linalg.norm(dv, axis=1) + np.finfo(float).tiny
    gradient = np.einsum("ki,kin->n", dv / sizes[:, None], point.d_dv)
    own = np.abs(point.d_dv).max(axis=1)
    faint = 1 - np.minimum(100 * sizes / sizes.max(), 1.0)
    say = 1 - (faint[:, None] * own / (own.max(axis=0) + np.finfo(float).tiny)).max(axis=0)
    spent = point.coasts + point.d_coasts @ step < 1e-3 * np.linalg.norm(point.d_coasts, axis=1)
    rows = np.vstack([point.d_miss, point.d_coasts[spent]])
    return np.linalg.lstsq((rows * say).T, -gradient * say, rcond=1e-4)[0][: len(point.miss)]


def _towards_less_dv(
    point: Point, step: np.ndarray, hessian: np.ndarray, radius: float
) -> tuple[np.ndarray, float]:
    """The whole step, and the Δv that its second part promises to save."""
    free = null_space(point.d_miss, _RANK) * radius
    whole = _cost(point, step)
    if not free.size or not whole:
        return step, 0.0
    dv, d_dv = (point.dv + point.d_dv @ step) / whole, point.d_dv @ free / whole
    slope, bend = step @ hessian @ free / whole, free.T @ hessian @ free / whole
    coasts, d_coasts = np.maximum(point.coasts + point.d_coasts @ step, 0), point.d_coasts @ free
    reach = np.linalg.norm(d_coasts, axis=1)
    near = coasts < reach  # the others cannot be used up within the trust region
    coasts, d_coasts = 0.99 * coasts[near] / reach[near], d_coasts[near] / reach[near, None]

    def cost(x: np.ndarray) -> tuple[float, np.ndarray]:
        burns = dv + d_dv @ x
        sizes = np.sqrt((burns * burns).sum(axis=1) + _CORNER**2)
        gradient = np.einsum("ki,kin->n", burns / sizes[:, None], d_dv) + slope + bend @ x
        # The last term keeps what makes no difference to the Δv as it was guessed.
        return sizes.sum() + (slope + bend @ x / 2 + _CORNER * x) @ x, gradient + 2 * _CORNER * x

    limits = {
        "type": "ineq",
        "fun": lambda x: np.append(coasts + d_coasts @ x, 1 - x @ x),
        "jac": lambda x: np.vstack([d_coasts, -2 * x]),
    }
    start = np.zeros(free.shape[1])
    options = {"ftol": 1e-11, "maxiter": 200}
    best = minimize(cost, start, jac=True, method="SLSQP", constraints=limits, options=options).x
    saved = cost(start)[0] - cost(best)[0]
    if not (saved > 0 and best @ best < 1.1):
        return step, 0.0
    return step + free @ best, saved * whole


def _learn(curvatures: np.ndarray, step: np.ndarray, changes: np.ndarray) -> None:
    """Update each equation's Hessian by the symmetric formula of rank one."""
    if (length := np.linalg.norm(step)) < 1e-6:  # the changes of the gradients are rounding
        return
    for curvature, change in zip(curvatures, changes, strict=True):
        error = change - curvature @ step
        along = error @ step
        if abs(along) > 0.1 * length * np.linalg.norm(error):
            curvature += np.outer(error, error) / along
        else:  # that would be ill-conditioned, so Powell's of rank two
            both = np.outer(error - along / (2 * length**2) * step, step) / length**2
            curvature += both + both.T

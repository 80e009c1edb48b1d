"""Time against error for several propagators, and the lead over heyoka by span. J2, one core.

python -m validation.speed.work_precision [-o docs/images/benchmark.png]
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import astropy.units as u
import heyoka as hy
import numba
import numpy as np
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

import orbitf
from validation.support.peer import final_state, j2_system
from validation.support.timing import (
    DAY,
    SEVEN,
    YEAR,
    best_times,
    duration,
    machine,
    once,
    orbit_of,
    relative_error,
    row,
    table,
)

MU, RADIUS, J2 = orbitf.J2().mu.value, orbitf.J2().radius.value, orbitf.J2().j2
MONTH = 30 * DAY
SPANS = {"1 h": 3600.0, "1 day": DAY, "30 days": MONTH, "1 year": YEAR, "10 years": 10 * YEAR}
LANES = hy.recommended_simd_size()
Run = Callable[[], np.ndarray]  # gives the final position


@numba.njit
def rates(t: float, y: np.ndarray, mu: float) -> np.ndarray:
    """Compiled, which is the most that SciPy and boinor can be helped."""
    square = y[0] ** 2 + y[1] ** 2 + y[2] ** 2
    central = mu / (square * np.sqrt(square))
    oblate = 1.5 * J2 * RADIUS**2 * central / square
    radial = oblate * (5 * y[2] ** 2 / square - 1) - central
    return np.array([y[3], y[4], y[5], radial * y[0], radial * y[1], (radial - 2 * oblate) * y[2]])


@cache
def heyoka_integrator(kind: str, tol: float) -> Any:
    """A tolerance of 0 is heyoka's default: the precision of its numbers."""
    if kind == "long double":
        number = np.longdouble
        system = j2_system(*map(number, (MU, RADIUS, J2)))
        return hy.taylor_adaptive(system, np.ones(6, number), fp_type=number, tol=number(tol))
    if kind == "batch":
        return hy.taylor_adaptive_batch(j2_system(MU, RADIUS, J2), np.ones((6, LANES)), tol=tol)
    return hy.taylor_adaptive(j2_system(MU, RADIUS, J2), np.ones(6), tol=tol)


def contenders(case: dict[str, Any]) -> Iterator[tuple[str, list[Run]]]:
    """Each with its settings, from loose to tight."""
    from boinor.core.propagation import cowell

    orbit, state = orbit_of(case), np.array(case["state"])

    def ours(tol: float | None) -> np.ndarray:
        return orbit.propagate(30 * u.day, tol=tol).r.value

    def taylor(kind: str, tol: float) -> np.ndarray:
        start = state[:, None] if kind == "batch" else state
        return final_state(heyoka_integrator(kind, tol), start, MONTH).reshape(6, -1)[:3, 0]

    def dop853(tol: float) -> np.ndarray:
        options = {"method": "DOP853", "args": (MU,), "rtol": tol, "atol": tol}
        return solve_ivp(rates, (0, MONTH), state, t_eval=[MONTH], **options).y[:3, -1]

    def by_cowell(tol: float) -> np.ndarray:
        return cowell(MU, state[:3], state[3:], [MONTH], tol, f=rates)[0][-1]

    yield "orbitf", [partial(ours, tol) for tol in (1e-4, 1e-7, 1e-10, 1e-13, None)]
    yield "heyoka", [partial(taylor, "double", tol) for tol in (1e-9, 1e-12, 0.0)]
    yield "heyoka, long double", [partial(taylor, "long double", tol) for tol in (1e-16, 0.0)]
    yield "heyoka, batch, per orbit", [partial(taylor, "batch", tol) for tol in (1e-9, 1e-12, 0.0)]
    yield "SciPy DOP853", [partial(dop853, tol) for tol in (1e-9, 1e-11, 3e-14)]
    yield "boinor Cowell", [partial(by_cowell, tol) for tol in (1e-9, 1e-11, 3e-14)]


def time_against_error(name: str, ax: Any) -> None:
    case = SEVEN[name]
    table(f"{name}, 30 days", "Time and error, from a loose tolerance to the tightest")
    for (label, runs), marker in zip(contenders(case), "os^vDx", strict=True):
        points = []
        for run in runs:
            first, position = once(run)
            cost = best_times(run, rounds=2 if first > 0.5 else 7)[0]
            share = LANES if "batch" in label else 1
            points.append((max(relative_error(position, case, MONTH), 1e-16), cost / share))
        row(label, "; ".join(f"{duration(cost)}, {error:.0e}" for error, cost in points))
        ax.loglog(*zip(*points, strict=True), marker=marker, label=label)
    ax.set(title=f"{name}, 30 days", xlabel="relative position error", ylabel="time (s)")


def lead_by_span(ax: Any) -> None:
    table("heyoka's time over ours", *SPANS)
    for name, case in SEVEN.items():
        orbit, ratios = orbit_of(case), []
        for seconds in SPANS.values():
            theirs = partial(final_state, heyoka_integrator("double", 0.0), case["state"], seconds)
            costs = best_times(partial(orbit.propagate, seconds * u.s), theirs, rounds=5)
            ratios.append(costs[1] / costs[0])
        row(name, *(f"{ratio:.2g}" if ratio < 10 else f"{ratio:.0f}" for ratio in ratios))
        ax.loglog(list(SPANS.values()), ratios, marker=".", label=name)
    ax.axhline(1, color="black", linewidth=1)
    ax.set_xticks(list(SPANS.values()), list(SPANS))
    ax.set(title="Lead by span, default settings", xlabel="span", ylabel="heyoka's time / orbitf's")
    ax.legend(fontsize="small", ncols=2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("-o", "--output", default="docs/images/benchmark.png")
    output = parser.parse_args().output
    print(machine("heyoka", "scipy", "boinor"))
    figure = Figure(figsize=(13, 4.6), layout="constrained")
    axes = figure.subplots(1, 3)
    time_against_error("iss", axes[0])
    time_against_error("gto", axes[1])
    lead_by_span(axes[2])
    for ax in axes:
        ax.grid(alpha=0.3)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower left", ncols=6)
    figure.savefig(output, dpi=100)


if __name__ == "__main__":
    main()

"""What a revolution costs in a turning gravity field, by three methods on the same equations.

    python -m validation.speed.step_or_window

The field is 4×4 and turns uniformly, with no Sun and Moon: the best case for windows, which the
Moon would cut to a few revolutions. It compares

- two-angle Taylor-Fourier windows, with the Earth's rotation as the second angle;
- Taylor steps of degree 20, charged only for the tape, of whose lanes a step can use one;
- the Chebyshev steps that orbitf takes.
"""

from __future__ import annotations

import warnings
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np

import orbitf
from orbitf._constants import EARTH_RATE
from orbitf._formulas.geopotential import geopotential
from orbitf._ks.mapping import Vector, dot, from_space, lift, to_space
from orbitf._models.fields.gravity_field import egm2008
from orbitf._series.tape import expand, trace
from orbitf._simd.lanes import WIDTH
from validation.support.timing import SEVEN, best_times, duration, orbit_of, row, table

FIELD = egm2008(4, 4)
TOLERANCE = 1e-12
TAYLOR_DEGREE = 20
WINDOWS = {"geo": (8, 8), "gps": (16, 8), "iss": (16, 8), "molniya": (64, 16)}  # M for each angle


def applied_force(acceleration: Any, u: Vector, u_prime: Vector) -> tuple[list[Any], Any]:
    """What P adds to G, and δ′."""
    r = dot(u, u)
    velocity = [2 * component / r for component in to_space(u, u_prime)]
    lifted = from_space(u, acceleration(to_space(u, u), velocity))
    return [-r / 2 * component for component in lifted], -2 * dot(u_prime, lifted)


def turning_field(angle: Any, r: Any) -> list[Any]:
    cos, sin = np.cos(angle), np.sin(angle)
    fixed = [cos * r[0] + sin * r[1], cos * r[1] - sin * r[0], r[2]]
    x, y, z = geopotential(fixed, FIELD.mu, FIELD.radius, FIELD.c, FIELD.s)
    return [cos * x - sin * y, sin * x + cos * y, z]


class TwoAngles:
    """y = (α, β / ω, δ, s) over τ, made of like size. The first angle is 2θ."""

    def __init__(self, state: list[float]) -> None:
        self.energy = FIELD.mu / np.linalg.norm(state[:3]) - np.dot(state[3:], state[3:]) / 2
        self.omega, self.pace = np.sqrt(self.energy / 2), FIELD.mu / (2 * self.energy)
        self.unit = np.sqrt(self.pace)
        a = np.array(lift(state[:3])) / self.unit
        b = np.array(from_space(a, state[3:])) / (2 * self.omega)
        self.start = [*a, *b, 0.0, dot(a, b)]
        self.revolution = np.pi / self.omega

    def motion(self, theta: Any, y: Any) -> tuple[Any, Any, Any]:
        """u, u′, and t less its secular part."""
        cos, sin = np.cos(theta), np.sin(theta)
        ks = [a * cos + b * sin for a, b in zip(y[:4], y[4:8], strict=True)]
        w = [b * cos - a * sin for a, b in zip(y[:4], y[4:8], strict=True)]
        delay = (y[9] - dot(ks, w)) * (self.pace / (2 * self.omega))
        return [x * self.unit for x in ks], [x * (self.unit * self.omega) for x in w], delay

    def rates(self, angles: Any, y: Any) -> list[Any]:
        theta, delta = angles[0] / 2, y[8] * self.energy
        ks, ks_prime, delay = self.motion(theta, y)
        angle = angles[1] + EARTH_RATE * delay
        applied, power = applied_force(lambda r, v: turning_field(angle, r), ks, ks_prime)
        g = [force + delta / 2 * x for force, x in zip(applied, ks, strict=True)]
        timing = -(dot(ks, g) + delta / 2 * dot(ks, ks)) / (self.omega * self.pace)
        cos, sin = (f(theta) / (self.omega * self.unit) for f in (np.cos, np.sin))
        return [*(x * sin for x in g), *(-x * cos for x in g), power / self.energy, timing]

    def solve(self, modes: tuple[int, int], revolutions: float) -> Any:
        frequencies = (2 * self.omega, EARTH_RATE * self.pace)
        span = revolutions * self.revolution
        return orbitf.taylor_fourier(self.rates, self.start, frequencies, modes, 10, span=span)

    def position(self, solution: Any, tau: float) -> tuple[float, np.ndarray]:
        ks, _, delay = self.motion(self.omega * tau, solution(tau))
        return self.pace * tau + delay, np.array(to_space(ks, ks))


def stepped_model() -> orbitf.Model:
    force = lambda t, r, v: turning_field(EARTH_RATE * t, r)  # noqa: E731
    return orbitf.TwoBody(FIELD.mu * u.km**3 / u.s**2, forces=[force])


def taylor_cost(problem: TwoAngles) -> float:
    """Per revolution: the cost of one run of the tape, times the steps that the tolerance needs."""

    def rates(y: list[Any], _: list[Any]) -> list[Any]:
        return [*problem.rates(y[10:], y[:10]), 2 * problem.omega, EARTH_RATE * problem.pace]

    tape, none = trace(rates, 12, 0), np.empty((0, WIDTH))
    series = np.zeros((12, TAYLOR_DEGREE + 1, WIDTH))
    series[:10, 0], series[10, 0] = np.c_[problem.start], np.arange(WIDTH) * 2 * np.pi / WIDTH
    for j in range(TAYLOR_DEGREE):
        series[:, j + 1] = expand(tape, series, none)[:, j] / (j + 1)
    lengths = (TOLERANCE / np.abs(series[:10, -1]).max(axis=0)) ** (1 / TAYLOR_DEGREE)
    per_step = best_times(partial(expand, tape, series, none))[0]
    return per_step * np.mean(problem.revolution / lengths)


def main() -> None:
    warnings.simplefilter("ignore", orbitf.OrbitfWarning)  # of the windows that prove too long
    table("Orbit", "Window (revolutions)", "Its error", "Windows", "Taylor steps", "Our steps")
    for name, modes in WINDOWS.items():
        problem, orbit = TwoAngles(SEVEN[name]["state"]), orbit_of(SEVEN[name])
        steps = partial(orbit.ephemeris, model=stepped_model(), tol=TOLERANCE)
        revolutions = 256.0 if name != "molniya" else 8.0
        while True:
            seconds, r = problem.position(
                problem.solve(modes, revolutions), revolutions * problem.revolution
            )
            error = np.linalg.norm(steps(seconds * u.s, tol=1e-16).rv(seconds * u.s)[0].value - r)
            error /= np.linalg.norm(r)
            if error < 100 * TOLERANCE or revolutions == 1:
                break
            revolutions /= 2
        window, stepping = best_times(
            partial(problem.solve, modes, revolutions),
            partial(steps, 2000 * orbit.period),
            rounds=2,
        )
        costs = window / revolutions, taylor_cost(problem), stepping / 2000
        row(name, f"{revolutions:.0f}", f"{error:.0e}", *map(duration, costs))


if __name__ == "__main__":
    main()

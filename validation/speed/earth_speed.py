"""Thirty days of the 8×8 field with Sun and Moon: orbitf, heyoka and SciPy's DOP853, one core.

    python -m validation.speed.earth_speed

heyoka and SciPy get the Earth's axes, the Sun and the Moon as daily polynomials, fitted before
their clocks start. orbitf fits its own inside the timed call, for a date that it has not seen.
Errors are the distance from heyoka in long double; each peer is as accurate as it can be.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

import astropy.units as u
import erfa
import heyoka as hy
import numpy as np
from astropy.time import Time
from numpy.polynomial import polynomial
from scipy.integrate import solve_ivp

import orbitf
from orbitf._constants import MU_MOON, MU_SUN
from orbitf._time.earth_orientation import orientation
from validation.support.peer import POSITION, first_order, forget_compiled_code
from validation.support.timing import (
    DAY,
    SEVEN,
    best_times,
    duration,
    machine,
    once,
    orbit_of,
    row,
    table,
)

DAYS, DEGREE = 30, 8
EPOCH = Time("2024-03-01T00:00:00", scale="utc")
MODEL = orbitf.EarthModel(DEGREE, DEGREE)
MU, RADIUS = MODEL.mu.value, MODEL.radius.value
# The columns of the inputs: GCRF to CIRS (9), the rotation angle, the pole's x and y, Sun, Moon.
DEGREES = [4] * 9 + [1] * 3 + [5] * 3 + [8] * 3


def daily_polynomials(day: int) -> np.ndarray:
    """(terms, columns), in the fraction of the day less one half."""
    x = np.cos(np.pi * (np.arange(16) + 0.5) / 16) / 2
    tt = (EPOCH.tt.jd1 + day, EPOCH.tt.jd2 + 0.5 + x)
    ahead, *pole = orientation(tt)
    angle = np.unwrap(erfa.era00(tt[0], tt[1] + ahead / DAY)) + erfa.sp00(*tt)
    bodies = np.hstack([-erfa.epv00(*tt)[0]["p"], erfa.moon98(*tt)["p"]]) * erfa.DAU / 1000
    columns = [*erfa.c2i06a(*tt).reshape(-1, 9).T, angle, *pole, *bodies.T]
    fits = [polynomial.polyfit(x, *pair) for pair in zip(columns, DEGREES, strict=True)]
    return np.transpose([np.pad(fit, (0, max(DEGREES) + 1 - len(fit))) for fit in fits])


def acceleration(r: Any, inputs: np.ndarray, gravity: Callable[..., Any], library: Any) -> Any:
    """On floats for SciPy, and on expressions for heyoka."""
    celestial, (angle, xp, yp) = inputs[:9].reshape(3, 3), inputs[9:12]
    cos, sin = library.cos(angle), library.sin(angle)
    x, y, z = celestial @ r
    x, y = cos * x + sin * y, cos * y - sin * x
    x, y, z = gravity(x + xp * z, y - yp * z, z - xp * x + yp * y)
    x, y, z = x - xp * z, y + yp * z, z + xp * x - yp * y
    total = np.array([cos * x - sin * y, sin * x + cos * y, z]) @ celestial
    total = total + r * (-MU * (r @ r) ** -1.5)
    for body, mu in ((inputs[12:15], MU_SUN), (inputs[15:], MU_MOON)):
        towards = body - r
        total = total + towards * (mu * (towards @ towards) ** -1.5)
        total = total - body * (mu * (body @ body) ** -1.5)
    return total


def numpy_gravity() -> Callable[..., np.ndarray]:
    """Cunningham's recurrence, with all orders of a degree in one array operation."""
    from orbitf._formulas.geopotential import gradient_coefficients

    weights = gradient_coefficients(
        MODEL._force_list[0].field.c - 1j * MODEL._force_list[0].field.s
    ).reshape(3, -1)
    n, m = np.indices((DEGREE + 2, DEGREE + 2))
    up = np.sqrt(np.maximum(4 * n * n - 1, 0) / np.maximum(n * n - m * m, 1)) * (m < n)
    back = up * np.sqrt(np.abs(((n - 1) ** 2 - m * m) / (4 * (n - 1) ** 2 - 1)))
    orders = np.arange(DEGREE + 2)
    start = np.diag(np.cumprod(np.sqrt([1, 3, *((2 * orders[2:] + 1) / (2 * orders[2:]))])))

    def gravity(x: float, y: float, z: float) -> np.ndarray:
        scale = RADIUS / (x * x + y * y + z * z)
        table, rise, fall = start.copy(), up * (z * scale), back * (RADIUS * scale)
        for degree in range(1, DEGREE + 2):
            table[degree] += rise[degree] * table[degree - 1] - fall[degree] * table[degree - 2]
        harmonics = table * complex(x * scale, y * scale) ** orders
        return (weights @ harmonics.ravel()).real * (MU / RADIUS**2 * (RADIUS * scale) ** 0.5)

    return gravity


def by_scipy(state: Any, days: list[np.ndarray]) -> np.ndarray:
    gravity, powers = numpy_gravity(), np.arange(max(DEGREES) + 1)

    def rates(t: float, y: np.ndarray) -> np.ndarray:
        day = min(int(t / DAY), DAYS - 1)
        inputs = (t / DAY - day - 0.5) ** powers @ days[day]
        return np.concatenate([y[3:], acceleration(y[:3], inputs, gravity, np)])

    end = DAYS * DAY
    return solve_ivp(rates, (0, end), state, "DOP853", [end], rtol=3e-14, atol=1e-14).y[:3, -1]


def heyoka_integrator(number: Any, **options: Any) -> Any:
    def gravity(x: Any, y: Any, z: Any) -> Any:
        whole = hy.model.egm2008_acc([x, y, z], DEGREE, DEGREE, mu=MU, a=RADIUS)
        central = MU * hy.sum([x**2, y**2, z**2]) ** -1.5
        return [a + central * q for a, q in zip(whole, (x, y, z), strict=True)]

    x, parameters, inputs = hy.time / DAY - 0.5, count(), []
    for degree in DEGREES:
        terms = [hy.par[next(parameters)] for _ in range(degree + 1)]
        inputs.append(hy.sum([terms[0], *(c * x ** float(k) for k, c in enumerate(terms) if k)]))
    system = first_order(acceleration(np.array(POSITION), np.array(inputs), gravity, hy))
    return hy.taylor_adaptive(system, np.ones(6, number), fp_type=number, **options)


def by_heyoka(integrator: Any, state: Any, days: list[np.ndarray]) -> np.ndarray:
    number, used = (
        integrator.state.dtype.type,
        np.arange(max(DEGREES) + 1) <= np.array(DEGREES)[:, None],
    )
    integrator.state[:] = state
    for polynomials in days:
        integrator.time, integrator.pars[:] = number(0), polynomials.T[used]
        integrator.propagate_until(number(DAY))
    return integrator.state[:3].astype(float)


def main() -> None:
    print(machine("heyoka", "scipy"))
    forget_compiled_code()
    days = [daily_polynomials(day) for day in range(DAYS)]
    compiling, double = once(partial(heyoka_integrator, np.float64))
    extended = heyoka_integrator(np.longdouble, compact_mode=True)
    print(f"heyoka compiles in {duration(compiling)}; its compact mode would run slower.")
    table("Orbit", "orbitf", "heyoka", "Times ours", "DOP853", "Times ours", "Errors (mm)")
    unseen = (EPOCH - 64 * k * u.day for k in count(1))
    for name in ("geo", "gps", "iss", "gto"):
        case = SEVEN[name]
        truth = by_heyoka(extended, case["state"], days)
        ours = orbit_of(case, epoch=EPOCH).propagate(DAYS * u.day, MODEL).r.value
        fresh = [orbit_of(case, epoch=next(unseen)) for _ in range(5)]
        mine = min(once(partial(orbit.propagate, DAYS * u.day, MODEL))[0] for orbit in fresh)
        taylor = partial(by_heyoka, double, case["state"], days)
        theirs = best_times(taylor, rounds=3)[0]
        slow, by_dop853 = once(partial(by_scipy, case["state"], days))
        errors = ", ".join(
            f"{np.linalg.norm(r - truth) * 1e6:.2g}" for r in (ours, taylor(), by_dop853)
        )
        peers = (f"{duration(cost)} | {cost / mine:.3g}" for cost in (theirs, slow))
        row(name, duration(mine), *peers, errors)


if __name__ == "__main__":
    main()

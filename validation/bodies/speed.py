"""The cost of a lunar orbit beside the same one about the Earth, and a halo orbit beside heyoka.

    python -m validation.bodies.speed [--compact]

heyoka gets the Moon's axes, the Earth and the Sun as polynomials over the week, fitted before its
clock starts, and its compilation is not counted. It runs by the clock TDB. orbitf is timed with its
tables made inside the call, and with those of the run before, as in a fit.
Errors are the distance from the independent states of the tests.
--compact makes heyoka compile far sooner, and run slower.
"""

from __future__ import annotations

import sys
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np
from numpy.polynomial import chebyshev

import orbitf
from orbitf._bodies.sun_and_moon import body_states
from orbitf._constants import THIRD_BODY_MU
from orbitf._formulas.geopotential import field_pull
from orbitf._frames.body_axes import x_and_z
from orbitf._models.equations import _last_tables
from orbitf._time.timescales import tt_of
from tests.body_cases import CASES, setting_of
from validation.support.timing import best_times, duration, machine, once, row, table

REVOLUTIONS = 60


def revolutions() -> None:
    table("50×50, with the Sun and one more body", "A revolution", "Ratio")
    orbit, _, _ = setting_of("low_lunar")
    moon, earth = orbitf.BodyModel("MOON", 50), orbitf.EarthModel(50, 50, kernel="DE421")
    scale = (earth.radius / moon.radius).value
    v = orbit.v * np.sqrt((earth.mu / moon.mu).value / scale)
    twin = orbitf.Orbit.from_vectors(orbit.r * scale, v, orbit.epoch - 3 * u.yr)
    pairs = {"The Moon": (orbit, moon), "Scaled to the Earth": (twin, earth)}

    def run(orbit: orbitf.Orbit, model: orbitf.Model) -> None:
        _last_tables.cache_clear()
        orbit.ephemeris(REVOLUTIONS * orbit.period, model=model)

    calls = [partial(run, *pair) for pair in pairs.values()]
    seconds = best_times(*calls)
    for name, spent in zip(pairs, seconds, strict=True):
        row(name, duration(spent / REVOLUTIONS), f"{spent / seconds[1]:.2f}")


def heyoka_system(orbit: orbitf.Orbit, model: orbitf.BodyModel, span: float) -> list[Any]:
    import heyoka as hy

    hy.expression.sqrt = lambda x: hy.sqrt(x)  # which np.sqrt looks for
    x = np.cos(np.pi * (np.arange(64) + 0.5) / 64)
    tt = tt_of(orbit.epoch + (x + 1) / 2 * span * u.s)
    basis = [hy.expression(1.0), hy.time * (2 / span) - 1]
    for _ in range(19):
        basis.append(2 * basis[1] * basis[-1] - basis[-2])

    def fitted(values: np.ndarray, degree: int) -> np.ndarray:
        series = chebyshev.chebfit(x, values, degree).T.tolist()
        return np.array([hy.sum([*np.multiply(c, basis[: degree + 1])]) for c in series])

    state = np.array(hy.make_vars("x", "y", "z", "vx", "vy", "vz"))
    r, field = state[:3], model._force_list[0].field
    axes = fitted(x_and_z("MOON", tt), 14)
    total = np.array(field_pull([*r], axes, field.mu, field.radius, field.c, field.s))
    total = total - r * (field.mu * (r @ r) ** -1.5)
    for name, degree in (("EARTH", 18), ("SUN", 12)):
        body = fitted(body_states(name, "MOON", tt)[:, :3], degree)
        line = body - r
        total += THIRD_BODY_MU[name] * (line * (line @ line) ** -1.5 - body * (body @ body) ** -1.5)
    return list(zip(state, [*state[3:], *total], strict=True))


def halo(compact: bool) -> None:
    import heyoka as hy

    table("Seven days of halo orbit", "Tolerance", "Error (mm)", "Time", "Set-up")
    (orbit, model, times), case = setting_of("halo"), CASES["halo"]
    span, truth = case["seconds"][-1], np.array(case["states"][-1][:3])
    system, rows, calls = heyoka_system(orbit, model, span), [], []
    stop = (times[-1].tt - orbit.epoch.tt).to(u.s)

    def ours(tol: float, anew: bool) -> np.ndarray:
        if anew:
            _last_tables.cache_clear()
        return orbit.propagate(stop, model, tol).state_km[:3]

    def theirs(integrator: Any) -> np.ndarray:
        integrator.time, integrator.state[:] = 0.0, orbit.state_km
        integrator.propagate_until(span)
        return integrator.state[:3]

    for tol in (1e-9, 1e-12, 1e-15):
        make = partial(hy.taylor_adaptive, system, orbit.state_km, tol=tol, compact_mode=compact)
        seconds, integrator = once(make)
        calls += [partial(ours, tol, True), partial(ours, tol, False), partial(theirs, integrator)]
        rows += [
            ("orbitf", tol, ""),
            ("orbitf, again", tol, ""),
            ("heyoka", tol, duration(seconds)),
        ]
    errors = [1e6 * np.linalg.norm(call() - truth) for call in calls]
    for (name, tol, set_up), error, spent in zip(rows, errors, best_times(*calls), strict=True):
        row(name, f"{tol:g}", f"{error:.2g}", duration(spent), set_up)


if __name__ == "__main__":
    print(machine())
    revolutions()
    halo("--compact" in sys.argv)

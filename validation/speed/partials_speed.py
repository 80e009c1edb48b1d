"""What partials cost: J2 against heyoka's variational equations, and real forces against none.

python -m validation.speed.partials_speed
"""

from __future__ import annotations

from functools import partial

import astropy.units as u
import heyoka as hy
import numpy as np
from astropy.time import Time

import orbitf
from validation.support.peer import j2_system
from validation.support.timing import (
    DAY,
    SEVEN,
    best_times,
    duration,
    machine,
    orbit_of,
    row,
    table,
)

MONTH = 30 * DAY
M2_PER_KG = u.m**2 / u.kg


def our_matrix(orbit: orbitf.Orbit, span: u.Quantity) -> np.ndarray:
    return orbit.ephemeris(span, partials=True).stm(span)


def their_matrix(integrator: hy.taylor_adaptive, state: list[float]) -> np.ndarray:
    integrator.time, integrator.state[:] = 0.0, [*state, *np.eye(6).ravel()]
    integrator.propagate_until(MONTH)
    return integrator.state[6:].reshape(6, 6).copy()


def against_heyoka() -> None:
    """heyoka has its default tolerance and its faster, unrolled mode. Compiling is not counted."""
    model = orbitf.J2()
    system = j2_system(model.mu_km3_s2, model.radius_km, model.j2)
    integrator = hy.taylor_adaptive(hy.var_ode_sys(system, hy.var_args.vars), [1.0] * 6)
    table("J2, 30 days", "orbitf", "heyoka", "Times faster", "Relative difference")
    for name, case in SEVEN.items():
        calls = (
            partial(our_matrix, orbit_of(case), MONTH * u.s),
            partial(their_matrix, integrator, case["state"]),
        )
        ours, theirs = (call() for call in calls)
        difference = np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)
        our_time, their_time = best_times(*calls, rounds=15)
        ratio = f"{their_time / our_time:.1f}"
        row(name, duration(our_time), duration(their_time), ratio, f"{difference:.0e}")


def against_the_state_alone() -> None:
    srp, epoch = 0.02 * M2_PER_KG, Time("2020-03-01")
    cases = {
        "400 km, degree 70": (6778, 70, orbitf.MSISDrag(0.01 * M2_PER_KG)),
        "LAGEOS, degree 20": (12270, 20, None),
        "GPS, degree 12": (26560, 12, None),
    }
    table("EarthModel.precise, 1 day", "State", "With partials", "Ratio")
    for name, (a, degree, drag) in cases.items():
        orbit = orbitf.Orbit.from_classical(a * u.km, 0.002, *[55, 0, 0, 0] * u.deg, epoch)
        model = orbitf.EarthModel.precise(degree, srp=srp, drag=drag)
        run = partial(orbit.ephemeris, 1 * u.day, model=model)
        run(partials=True)
        alone, both = best_times(run, partial(run, partials=True), rounds=7)
        row(name, duration(alone), duration(both), f"{both / alone:.2f}")


if __name__ == "__main__":
    print(machine("heyoka"))
    against_heyoka()
    against_the_state_alone()

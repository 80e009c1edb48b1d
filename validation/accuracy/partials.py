"""The transition matrix and the sensitivities, against truths that do not use their code.

    python -m validation.accuracy.partials [zonal] [forces]

Zonal fields are held against heyoka's variational equations, and every other
force against differences of runs. Each figure is the worst over the times and the columns, with
position and velocity each relative to its own size.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf
from orbitf import EarthModel, ExponentialDrag, FiniteBurn, Impulse, MSISDrag, Orbit
from validation.support import differences
from validation.support.differences import relative_miss
from validation.support.timing import DAY, SEVEN, orbit_of, row, table

M2_PER_KG, M_S, EPOCH = u.m**2 / u.kg, u.m / u.s, Time("2020-03-18T05:00")
SRP, BALLISTIC = 0.02 * M2_PER_KG, 0.01 * M2_PER_KG
Case = tuple[str, Orbit, orbitf.Model, float]


def orbit_with(a: float, ecc: float, inc: float, *maneuvers: Impulse | FiniteBurn) -> Orbit:
    return Orbit.from_classical(
        a * u.km, ecc, *[inc, 10, 40, 25] * u.deg, EPOCH,
        spacecraft=orbitf.Spacecraft(500 * u.kg), maneuvers=maneuvers,
    )  # fmt: skip


def zonal() -> None:
    import heyoka as hy

    from validation.support.peer import zonal_system

    model = orbitf.Zonal.earth(4)
    integrator = hy.taylor_adaptive(
        hy.var_ode_sys(zonal_system(5), hy.var_args.vars), np.ones(6),
        pars=np.zeros(5), high_accuracy=True, compact_mode=True,
    )  # fmt: skip
    orbits = {name: orbit_of(case) for name, case in SEVEN.items()} | {
        "critical inclination": orbit_with(7500, 0.1, 63.435),
        "retrograde equatorial": orbit_with(6800, 0, 180),
        "e = 0.97": orbit_with(230_000, 0.97, 30),
        "hyperbola": orbit_with(-20_000, 1.35, 30),
    }
    table("Transition matrix", "J2, 30 days", "J2 to J4, 30 days", "J2 to J4, 3 days back")
    for name, orbit in orbits.items():
        misses = []
        for field, days in ((orbitf.J2(), 30), (model, 30), (model, -3)):
            seconds = days * DAY * np.linspace(0, 1, 38) ** 3
            integrator.time, integrator.state[:] = 0.0, [*orbit.gcrf_km, *np.eye(6).flat]
            integrator.pars[:] = [field.mu_km3_s2, field.radius_km, *field.zonals, 0, 0][:5]
            truth = integrator.propagate_grid(seconds)[-1][1:, 6:]
            ours = orbit.ephemeris(days * u.day, model=field, partials=True).stm(seconds[1:] * u.s)
            misses.append(f"{relative_miss(ours, truth):.0e}")
        row(name, *misses)


@dataclass(frozen=True)
class NorthernPush(orbitf.Force):
    """It jumps at a plane, which a parameter moves."""

    push: float = 1e-7
    level: float = 1000.0
    parameters = ("push", "level")

    def acceleration(self, at: Any) -> Any:
        size = np.where(at.r[2] > at.parameters["level"], at.parameters["push"], 0.0)
        return size * at.v / np.linalg.norm(at.v)


def _cases() -> Iterator[Case]:
    low, earth = orbit_with(6728, 0.003, 51.6), EarthModel(8, srp=SRP)
    layers = EarthModel(8, srp=SRP, drag=ExponentialDrag(BALLISTIC))
    precise = EarthModel.precise(70, srp=SRP, drag=MSISDrag(BALLISTIC))
    yield "Shadow, 2 m²/kg", orbit_with(7200, 0.01, 30), EarthModel(4, srp=100 * SRP), 1
    yield "Drag layers, 350 km", low, layers, 1
    yield "Drag layers, backwards", low, layers, -1
    yield "Drag layers, transfer orbit", orbit_with(24_400, 0.731, 7), layers, 2
    yield "Precise, degree 70, MSIS, 350 km", low, precise, 1
    msis = EarthModel(4, drag=MSISDrag(BALLISTIC).in_intervals(EPOCH + [5, 11] * u.h))
    yield "MSIS in intervals, 270 km", orbit_with(6648, 0.002, 97), msis, 1
    msis = EarthModel(4, drag=MSISDrag(BALLISTIC))
    yield "MSIS, backwards", low, msis, -1
    yield "MSIS, perigee at 210 km", orbit_with(6900, 0.045, 70), msis, 1
    yield "MSIS, transfer orbit", orbit_with(24_400, 0.731, 7), msis, 2
    ecom = orbitf.ECOM(d0=-1e-7, y0=1e-9, b_cos=2e-9)
    gps = EarthModel.precise(12, forces=[ecom])
    yield "GPS in eclipse, ECOM", orbit_with(26_560, 0.01, 55), gps, 2
    lageos = EarthModel.precise(20, srp=SRP, albedo=True, forces=[orbitf.Empirical(1e-8, 1e-8)])
    yield "Albedo and empirical terms", orbit_with(12_270, 0.004, 110), lageos, 1
    yield "Hyperbola", orbit_with(-20_000, 1.35, 30), earth, 2
    yield "Out to the Moon's distance", orbit_with(200_000, 0.965, 25), earth, 8
    thrust = [5, 1, 2] * u.N
    for sign in (1, -1):
        way = "" if sign > 0 else ", backwards"
        maneuvers = [
            Impulse(sign * 1 * u.h, [3, 20, -5] * M_S, "RTN", isp=220 * u.s),
            FiniteBurn(sign * 3 * u.h, 20 * u.min, None, "TNW", thrust=thrust, isp=220 * u.s),
            Impulse(sign * 5 * u.h, [10, 2, 30] * M_S, "TNW"),
            FiniteBurn(sign * 8 * u.h, 1 * u.h, [1, 2, 3] * u.mm / u.s**2, "RTN"),
            Impulse(sign * 11 * u.h, [1, 2, 3] * M_S),
        ][::sign]  # fmt: skip
        orbit = orbit_with(6900, 0.003, 51.6, *maneuvers)
        yield f"Five manoeuvres, shadow, drag{way}", orbit, layers, sign
        yield f"Five manoeuvres, J2 about the true pole{way}", orbit, orbitf.J2(pole="epoch"), sign
        yield f"A user's force that jumps{way}", low, orbitf.J2(forces=[NorthernPush()]), sign
    own = orbitf.J2(forces=[lambda t, r, v: -1e-9 * np.cos(t / 3000) * np.linalg.norm(v) * v])
    yield "A user's function", low, own, 1


def forces() -> None:
    table("Case", "Days", "Transition matrix", "Worst sensitivity", "By")
    for name, orbit, model, days in _cases():
        seconds = days * DAY * np.array([0.137, 0.5, 0.77, 1])
        ephemeris = orbit.ephemeris(days * u.day, model=model, partials=True)
        wider = 50 if "MSIS" in name else 1  # its single precision makes the runs noisy
        truth = differences.transition(orbit, seconds, wider * differences.STEPS, model=model)
        misses = {"": 0.0}
        for key in ephemeris.partial_names:
            ours = ephemeris.sensitivity(seconds * u.s, key)
            if ours.any():  # the step moves it by kilometres, and leaves drag positive
                step = min(wider, 8) / np.abs(ours).max()
                if key.startswith(("drag", "maneuver")):
                    step = min(step, model.parameters.get(key, 1.0) / 4)
                misses[key] = relative_miss(
                    ours, differences.by_name(orbit, seconds, key, step, model)
                )
        worst = max(misses, key=misses.__getitem__)
        matrix = relative_miss(ephemeris.stm(seconds * u.s), truth)
        row(name, days, f"{matrix:.0e}", f"{misses[worst]:.0e}" if worst else "", worst)


if __name__ == "__main__":
    for part in (zonal, forces):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()

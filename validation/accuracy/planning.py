"""Targeting, station keeping and repeating tracks. Each plan is flown again, and judged by that.

    python -m validation.accuracy.planning [transfers] [rendezvous] [long] [moon] [boxes] [tracks]

It prints the figures of docs/background/planning.md. The exit status is 1 if one misses its bound.
All parts together take about a minute.
"""

from __future__ import annotations

import math
import sys
import time
import warnings
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time
from scipy.optimize import minimize_scalar

import orbitf
from orbitf import Impulse, Orbit
from orbitf.events import Approach, Apsis, Node

EPOCH, M_S, M2_KG = Time("2024-03-01"), u.m / u.s, u.m**2 / u.kg
LOW = Orbit.from_classical(6678 * u.km, 0, *[28.5, 0, 0, 0] * u.deg, EPOCH)


def solved(*arguments: Any, **keywords: Any) -> tuple[orbitf.ManeuverPlan | None, float]:
    """The plan, unless the goals were not reached, and the CPU time."""
    start = time.process_time()
    try:
        plan = orbitf.target(*arguments, **keywords)
    except orbitf.GoalError:
        plan = None
    return plan, time.process_time() - start


def effort(runs: list[tuple[Any, float]]) -> str:
    counts = [plan.propagations for plan, _ in runs if plan]
    return (
        f"{len(counts)} of {len(runs)} solved, in a median of {np.median(counts):g} propagations "
        f"(at most {max(counts)}) and {np.median([seconds for _, seconds in runs]):.2f} s"
    )


def hohmann_dv(mu: float, r1: float, r2: float, turn: float) -> tuple[float, float, float]:
    """In m/s: both burns without the turn, and the total with its best split."""
    v1, v2 = math.sqrt(mu / r1), math.sqrt(mu / r2)
    out, back = v1 * math.sqrt(2 * r2 / (r1 + r2)), v2 * math.sqrt(2 * r1 / (r1 + r2))
    best = minimize_scalar(
        lambda x: abs(out * np.exp(1j * x) - v1) + abs(v2 * np.exp(1j * (turn - x)) - back),
        bounds=(0, turn / 2 + 1e-12), options={"xatol": 1e-10},
    )  # fmt: skip
    return 1000 * (out - v1), 1000 * (v2 - back), 1000 * best.fun


def transfers() -> bool:
    """Each burn is guessed up to 30% off, and with none of the plane change."""
    model, random, good = orbitf.TwoBody(), np.random.default_rng(1), True
    for at_event in True, False:
        runs, excess = [], []
        for radius in 7000, 12000, 26560, 42164:
            for inc in 28.5, 20, 0:
                *sizes, best = hohmann_dv(model.mu_km3_s2, 6678, radius, math.radians(28.5 - inc))
                half = math.pi * math.sqrt(((6678 + radius) / 2) ** 3 / model.mu_km3_s2) * u.s
                times = 0 * u.s, Apsis("apoapsis") if at_event else half
                guess = [
                    Impulse(when, [0, size * random.uniform(0.7, 1.3), 0] * M_S, "RTN")
                    for when, size in zip(times, sizes, strict=True)
                ]
                goals = {"a": radius * u.km, "ecc": 0, "inc": inc * u.deg}
                runs.append(solved(LOW, guess, goals, model=model))
                if plan := runs[-1][0]:
                    end = LOW.propagate(1 * u.day, model, maneuvers=plan.maneuvers)
                    good &= abs(end.a.value / radius - 1) < 1e-8 and end.ecc < 1e-8
                excess.append(abs(plan.dv.value / best - 1) if plan else math.inf)
        kind = "at the apoapsis" if at_event else "at a fixed time"
        print(f"Second burn {kind}: {effort(runs)}. Δv off by at most {max(excess):.1e}.")
        good &= max(excess) < 1e-3
    return good


def rendezvous() -> bool:
    """With another orbit up to 60 km higher and 10 degrees away, from guesses of zero."""
    model = orbitf.EarthModel(12, 12, drag=orbitf.ExponentialDrag(0.02 * M2_KG))
    runs, misses = [], []
    for random in map(np.random.default_rng, range(100)):
        a, angles = random.uniform(6750, 7200), random.uniform([1, 0, 0, 0], [110, 360, 360, 360])
        apart = [*random.normal(0, 0.2, 2), 0, random.uniform(-10, 10)]
        chaser, other = (
            Orbit.from_classical(size * u.km, random.uniform(0, 0.005), *own * u.deg, EPOCH)
            for size, own in ((a, angles), (a + random.uniform(-30, 60), angles + apart))
        )
        end = random.uniform(1.5, 16) * chaser.period
        goal = other.propagate(end, model)
        guess = [Impulse(x * end, [0, 0, 0] * M_S, "RTN") for x in (*random.uniform(0, 1, 2), 1)]
        runs.append(solved(chaser, guess, {"r": goal.r, "v": goal.v}, model=model))
        if plan := runs[-1][0]:
            miss = chaser.propagate(end, model, maneuvers=plan.maneuvers).state_km - goal.state_km
            misses.append(1e6 * np.linalg.norm(miss.reshape(2, 3), axis=1))
    r, v = np.max(misses, axis=0)
    print(f"Rendezvous: {effort(runs)}. The worst misses are {r:.2g} mm and {v:.2g} mm/s.")
    return len(misses) >= 95 and r < 1000 and v < 1


def long() -> bool:
    model, craft = orbitf.EarthModel(8, 8, kernel="DE421"), orbitf.Spacecraft(2000 * u.kg)
    gto = Orbit.from_classical(
        24400 * u.km, 0.7284, *[7, 30, 178, 5] * u.deg, EPOCH, spacecraft=craft
    )
    engine = {"thrust": 450 * u.N, "isp": 320 * u.s, "passes": 3}
    guess = orbitf.hohmann(gto, 42164 * u.km, 0 * u.deg, model=model, **engine)
    goals = {"a": 42164 * u.km, "ecc": 0, "inc": 0 * u.deg}
    plan, _ = run = solved(gto, guess, goals, model=model, vary="durations")
    if plan is None:
        return False
    end = gto.propagate(plan.end.epoch, model, maneuvers=plan.maneuvers)
    miss = abs(end.a - goals["a"]).to(u.mm)
    print(f"To geostationary: {effort([run])}. {plan.dv:.1f}; a is off by {miss:.2g}.")

    least = 1837.4 * u.km
    guess = orbitf.lambert(LOW, "MOON", 4 * u.day, periapsis=least, model=model)
    near = Approach(orbitf.body("MOON"), within=60000 * u.km)
    plan, _ = run = solved(LOW, guess, {"periapsis": least}, near, model, center="MOON")
    if plan is None:
        return False
    flight = LOW.ephemeris(6 * u.day, model=model, maneuvers=plan.maneuvers)
    apart = abs(flight.find(near)["separation"][0] - least).to(u.mm)
    print(f"To the Moon: {effort([run])}. {plan.dv:.1f}; the periselene is off by {apart:.2g}.")
    return bool(max(miss, apart) < 1 * u.m)


def moon() -> bool:
    """Into a lunar orbit from random parking orbits, on random dates."""
    model, runs, sizes = orbitf.EarthModel(4, 4, kernel="DE421"), [], []
    common = {"model": model, "frame": "MOON_EQUATOR"}
    for seed in range(16):
        rng = np.random.default_rng(seed)
        angles = [(6, 28.5, 51.6, 97)[seed % 4], *rng.uniform(0, 360, 3)] * u.deg
        epoch = EPOCH - rng.uniform(0, 3000) * u.day
        orbit = Orbit.from_classical(rng.uniform(6600, 6900) * u.km, 0.001, *angles, epoch)
        goals = dict.fromkeys(("periapsis", "apoapsis"), 1837.4 * u.km)
        goals["inc"] = rng.uniform(30, 150) * u.deg
        guess = orbitf.lambert(orbit, "MOON", duration=rng.uniform(3, 5) * u.day, **goals, **common)
        runs.append(solved(orbit, guess, goals, center="MOON", **common))
        if plan := runs[-1][0]:
            table = plan.to_table()
            sizes.append([*table["dv"].value, table["t"][0].to_value(u.day)])
    least, most = np.min(sizes, axis=0), np.max(sizes, axis=0)
    print(
        f"Into lunar orbit: {effort(runs)}. {least[0]:.0f} to {most[0]:.0f} m/s to leave, after up "
        f"to {most[2]:.1f} days, and {least[1]:.0f} to {most[1]:.0f} m/s to stay."
    )
    return len(sizes) == len(runs) and most[0] < 3200


def boxes() -> bool:
    model, year, good = orbitf.EarthModel(8, 8, srp=0.02 * M2_KG), 365.25 * u.day, True
    for longitude in -105, -30, 19.2, 75, 117, 162:
        orbit, start = (
            Orbit.geostationary(longitude * u.deg, EPOCH, model=model),
            time.process_time(),
        )
        sides = (longitude + np.array([-0.05, 0.05])) * u.deg
        plan = orbitf.keep_station(orbit, year, model, longitude=sides, latitude=0.05 * u.deg)
        seconds, flight = (
            time.process_time() - start,
            orbit.ephemeris(year, maneuvers=plan.maneuvers),
        )
        x, y, z = flight.rv(np.linspace(0, 1, 100_001) * year, "ITRF")[0].value.T
        east = np.abs(np.degrees(np.arctan2(y, x)) - longitude).max()
        north = np.degrees(np.abs(z / np.hypot(x, y))).max()
        before, after = (
            np.cross(one.r.value, one.v.value) for one in (orbit, orbit.propagate(year))
        )
        drift = 3074.7 * math.dist(before / np.linalg.norm(before), after / np.linalg.norm(after))
        print(
            f"{longitude:6}°: within {east:.4f}° and {north:.4f}°; {len(plan.maneuvers)} burns, "
            f"{plan.dv:.1f}; the free drift is {drift:.1f} m/s; {seconds:.1f} s"
        )
        good &= max(east, north) < 0.05 and plan.dv.value <= 1.2 * (drift + 3)
    return good


def tracks() -> bool:
    worst = 0.0
    cycles = (
        (127, 10, {"inc": 66.04 * u.deg}),
        (233, 16, {"local_time": "10:00"}),
        (43, 3, {"inc": 20 * u.deg}),
    )
    for count, days, shape in cycles:
        flight = Orbit.repeating(count, days, epoch=EPOCH, **shape).ephemeris(
            2.1 * days * u.day, -9 * u.min
        )
        x, y, _ = flight.rv(flight.find(Node("ascending", frame="ITRF"))["t"], "ITRF")[0].value.T
        place = (x + 1j * y) / np.hypot(x, y) * 6378137
        apart = np.abs(place[count:] - place[:-count])
        print(f"{count}/{days}: the first closes to {apart[0]:.2f} m, all to {apart.max():.1f} m.")
        worst = max(worst, apart.max())
    return worst < 200


if __name__ == "__main__":
    warnings.simplefilter("ignore", orbitf.AccuracyWarning)  # of the lunar flyby
    parts = {part.__name__: part for part in (transfers, rendezvous, long, moon, boxes, tracks)}
    results = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(not all(results))

"""Tables at steps from 10 s to 2 days: their errors, and whether the estimate covers them.

Run: python -m validation.tables.coarse [--all] [CASE ...]

The truth is the closed form from which the rows are taken. A case is "j2", "full" (20×20, the Sun,
the Moon, drag and sunlight), "noisy", "burn" or "bodies". Without --all, only the tables that miss
a floor are listed: the estimate covers 95% of the errors and is never 100 times too small, and
only positions more than a quarter of a period apart are refused.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf

EPOCH = Time("2024-03-01")
# a (km), e, i and the argument of perigee (deg)
ORBITS = {
    "low": (6778, 0.001, 51.6, 30),
    "Sun-synchronous": (7078, 0.0012, 98.2, 90),
    "GPS": (26560, 0.01, 55, 40),
    "geostationary": (42164.17, 0.0001, 0.1, 0),
    "Molniya": (26560, 0.72, 63.4, 270),
    "transfer": (24400, 0.725, 7, 180),
}
ELSEWHERE = {
    "MOON": (1840, 0.01, 88, 30),
    "MARS": (9000, 0.58, 75, 100),
    "JUPITER": (1.2e6, 0.9, 80, 170),
}
STEPS_S = [10, 60, 120, 180, 300, 600, 900, 1800, 3600, 10800, 21600, 43200, 86400, 172800]
PERIODS = [0.1, 0.17, 0.245, 0.35, 0.5, 0.75, 1, 1.01, 2, 3]
ROWS = 24


def truths(case: str) -> Iterator[tuple[str, orbitf.Ephemeris]]:
    full = orbitf.EarthModel(
        20,
        20,
        sun=True,
        moon=True,
        srp=0.01 * u.m**2 / u.kg,
        drag=orbitf.ExponentialDrag(area=4 * u.m**2, mass=1000 * u.kg),
    )
    for name, (a, ecc, *angles) in (ELSEWHERE if case == "bodies" else ORBITS).items():
        center = name if case == "bodies" else "EARTH"
        model = orbitf.J2.of(center) if case in ("j2", "bodies", "burn") else full
        inc, argp = angles * u.deg
        kicks = [
            orbitf.Impulse(when * u.s, [0.3, 1, 0.5] * u.m / u.s, "RTN")
            for when in (131, 4321, 40321, 400321)
        ]
        orbit = orbitf.Orbit.from_classical(
            a * u.km, ecc * u.one, inc, 20 * u.deg, argp, 130 * u.deg, EPOCH,
            center=center, maneuvers=kicks if case == "burn" else (),
        )  # fmt: skip
        yield name, orbit.ephemeris(30 * u.day, model=model, tol=1e-13)


def judge(truth: orbitf.Ephemeris, step: float, velocity: bool, noisy: bool) -> tuple[str, bool]:
    random = np.random.default_rng(0)
    seconds = np.arange(min(ROWS, truth.span_s[1] // step)) * step
    states = truth.states_km(seconds)
    states += noisy * random.normal(size=states.shape) * np.repeat([3e-3, 1e-5], 3)
    table = orbitf.SampledEphemeris.from_arrays(
        seconds * u.s,
        states[:, :3] * u.km,
        states[:, 3:] * u.km / u.s if velocity else None,
        epoch=EPOCH,
        center=truth.center,
    )
    times = np.sort(random.uniform(0, seconds[-1], 600))
    try:
        miss = np.linalg.norm((table.states_km(times) - truth.states_km(times))[:, :3], axis=1)
    except orbitf.InputError:
        return "refused", not velocity and step > truth.orbit.period.value / 4
    estimate = table.errors_km(times) + 6e-3 * noisy  # the estimate leaves out the noise of a row
    covered, worst = np.mean(miss <= estimate), np.max(miss / estimate)
    return (
        f"error {1e3 * np.median(miss):8.2g} m in the median, {1e3 * miss.max():8.2g} at most; "
        f"estimate {1e3 * np.median(estimate):8.2g}; {covered:6.1%} covered, worst {worst:.2g}"
    ), covered >= 0.95 and worst < 100


def main(cases: list[str], show_all: bool) -> None:
    for case in cases:
        count = refused = failed = 0
        for name, truth in truths(case):
            period = truth.orbit.period.value
            for step in sorted([*STEPS_S, *(share * period for share in PERIODS)]):
                for velocity in (True, False) if step < truth.span_s[1] / 8 else ():
                    text, passed = judge(truth, float(step), velocity, case == "noisy")
                    count, failed = count + 1, failed + (not passed)
                    refused += text == "refused"
                    if show_all or not passed:
                        kind = "r, v" if velocity else "r"
                        print(f"{'* '[int(passed)]} {name:15} {step:7.0f} s {kind:4} {text}")
        print(f"{case}: {count} tables, {refused} refused, {failed} miss a floor")


if __name__ == "__main__":
    warnings.simplefilter("ignore", orbitf.OrbitfWarning)
    named = [word for word in sys.argv[1:] if word != "--all"]
    main(named or ["j2", "full", "noisy", "burn", "bodies"], "--all" in sys.argv)

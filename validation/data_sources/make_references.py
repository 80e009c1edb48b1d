"""Regenerate the stored Vern9 references: data/vern9/NAME.json, and those of `orbitf validate`."""

from __future__ import annotations

import argparse
import json
import math
import time
from collections.abc import Iterable
from decimal import Decimal, localcontext
from pathlib import Path
from typing import Any

from orbitf._files import atomic_write
from orbitf._reference.arithmetic import working_precision
from orbitf._reference.fictitious import at_fictitious_times, fictitious_period
from orbitf._reference.trajectory import Problem, Trajectory, integrate
from orbitf._reference.zonal import ZonalField
from orbitf._validation.installation import inputs_of
from orbitf._validation.problem import problem_of

ROOT = Path(__file__).resolve().parents[2]
HOUR, DAY = 3600.0, 86400.0
BITS = 113
DIGITS = 25
GOLDEN = (math.sqrt(5) - 1) / 2
CREDIT = "Vern9 is J. H. Verner's Runge-Kutta 9(8) pair, https://www.sfu.ca/~jverner/."
COMMAND = "python -m validation.data_sources.make_references"
SEVEN = ("geo", "ecc", "iss", "sso", "gps", "molniya", "gto")
PAPER_SPANS = {"geo_tau": (600, 1200), "ecc_tau": (40, 800)}  # periods P, samples
NAMES = (*SEVEN, *PAPER_SPANS, "installation")


def benchmark_inputs(name: str) -> dict[str, Any]:
    return {key: benchmark(name)[key] for key in ("mu", "radius", "J", "state")}


def benchmark(name: str) -> dict[str, Any]:
    cases = json.loads((ROOT / "data" / "zonal_128bit.json").read_text())["cases"]
    return next(case for case in cases if case["name"] == name)


def scattered(stop: float, count: int) -> list[float]:
    """One point in each of ``count`` equal parts, at no fixed phase; the last is ``stop``."""
    return [stop * (k + (k + 1) * GOLDEN % 1) / count for k in range(count - 1)] + [float(stop)]


def decimals(values: Iterable[Any]) -> list[str]:
    with localcontext(prec=DIGITS):
        return [str(+Decimal(str(value))) for value in values]


def rows_of(trajectory: Trajectory) -> list[list[str]]:
    with localcontext(prec=2 * DIGITS):
        return [
            decimals(Decimal(a) + Decimal(b) for a, b in zip(high, low, strict=True))
            for high, low in zip(trajectory.high.tolist(), trajectory.low.tolist(), strict=True)
        ]


def at_equal_tau(name: str) -> dict[str, Any]:
    case, tol = benchmark_inputs(name.removesuffix("_tau")), 1e-24
    periods, count = PAPER_SPANS[name]
    with working_precision(BITS) as arithmetic:
        field = ZonalField(arithmetic, case["mu"], case["radius"], case["J"])
        period = fictitious_period(arithmetic, field, case["state"])
        taus = scattered(periods * period, count)
        rows = at_fictitious_times(arithmetic, field, case["state"], taus, tol)
        samples = [decimals(row[[0, 1, 2, 6]]) for row in rows]
    return {
        "about": "The Cartesian J2 problem against the fictitious time tau, dt = r dtau, in s/km. "
        "Each sample is x, y, z (km) and t (s) at the exact binary64 value of its tau. "
        f"period_tau is P = 2 pi/omega, two revolutions. {CREDIT}",
        "command": f"{COMMAND} {name}",
        "bits": BITS,
        "tolerance": tol,
        **case,
        "period_tau": period,
        "tau": taus,
        "samples": samples,
    }


def at_equal_time(name: str) -> dict[str, Any]:
    case, tol, span = benchmark_inputs(name), 1e-22, 30 * DAY
    shared = [t for t in benchmark(name)["t"] if abs(t) <= span]
    times = sorted({*shared, *scattered(-span, 60), *scattered(span, 60)})
    problem = Problem(case["state"], case["mu"], case["radius"], case["J"])
    return {
        "about": "The Cartesian J2 problem about the z axis. States are km and km/s at t seconds. "
        f"mu, radius, J, state and t are the exact binary64 values that they parse to. {CREDIT}",
        "command": f"{COMMAND} {name}",
        "bits": BITS,
        "tolerance": tol,
        "name": name,
        **case,
        "t": times,
        "states": rows_of(integrate(problem, times, BITS, tol)),
    }


def for_installation() -> dict[str, Any]:
    """Short cases that between them run every kernel and read every shipped table."""
    week = sorted({-DAY, *scattered(7 * DAY, 14), DAY})
    hours = sorted({-HOUR, *scattered(6 * HOUR, 12)})
    maneuvers = {
        "impulses": [[-600.0, [0.02, 0.01, -0.03], "TNW"], [HOUR, [0.0, 0.1, 0.05], "GCRF"]],
        "burns": [[2 * HOUR, 900.0, [1e-5, 1e-4, 0.0], "RTN"]],
    }
    earth = {"degree": 8, "order": 8, "srp": 0.02, "ballistic": 0.01}
    cases = [
        *((name, benchmark_inputs(name), week, 1e-21, 5e-14) for name in SEVEN),
        *((name, benchmark_inputs(name), week, 1e-21, 1e-13) for name in ("sso-zonal6", "flyby")),
        ("manoeuvres", benchmark_inputs("iss") | maneuvers, hours, 1e-20, 1e-12),
        ("earth", {"state": benchmark("iss")["state"], **earth}, hours, 1e-17, 1e-10),
    ]
    return {
        "about": "What `orbitf validate` checks an installation with. km, km/s, seconds from the "
        "epoch, GCRF; srp and ballistic in m2/kg; threshold is a relative position error. An "
        f"impulse is t, dv, axes; a burn is t, duration, acceleration, axes. {CREDIT}",
        "command": f"{COMMAND} installation",
        "cases": [installation_case(*case) for case in cases],
    }


def installation_case(
    name: str, inputs: dict[str, Any], times: list[float], tol: float, threshold: float
) -> dict[str, Any]:
    case = {"name": name, "epoch_tt_jd": [2459000.0, 0.0], **inputs}
    orbit, model = inputs_of(case)
    with problem_of(orbit, model, orbit.maneuvers) as problem:
        states = rows_of(integrate(problem, times, BITS, tol))
    settings = {"bits": BITS, "tolerance": tol, "threshold": threshold}
    return {**case, **settings, "t": times, "states": states}


def write(path: Path, content: dict[str, Any]) -> None:
    """JSON with a line for each key and each row."""
    entries = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
    text = "{" + ",\n".join(entries).replace("], [", "],\n[").replace("}, {", "},\n{") + "}\n"
    with atomic_write(path) as stream:
        stream.write(text.encode())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: {' '.join(NAMES)}")
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no reference is called {unknown.pop()}: choose from {', '.join(NAMES)}")
    for name in names:
        started = time.process_time()
        if name == "installation":
            write(ROOT / "orbitf" / "_data" / "installation.json", for_installation())
        else:
            content = at_equal_tau(name) if name in PAPER_SPANS else at_equal_time(name)
            write(ROOT / "data" / "vern9" / f"{name}.json", content)
        print(f"{name}: {time.process_time() - started:.0f} s of CPU", flush=True)


if __name__ == "__main__":
    main()

"""Regenerate the stored Vern9 references."""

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

ROOT = Path(__file__).resolve().parents[1]
DAY = 86400.0
BITS = 113
DIGITS = 25
GOLDEN = (math.sqrt(5) - 1) / 2
CREDIT = "Vern9 is J. H. Verner's Runge-Kutta 9(8) pair, https://www.sfu.ca/~jverner/."
PAPER_SPANS = {"geo_tau": (600, 1200), "ecc_tau": (40, 800)}  # periods P, samples


def benchmark_cases() -> dict[str, dict[str, Any]]:
    cases = json.loads((ROOT / "data" / "zonal_128bit.json").read_text())["cases"]
    return {case["name"]: case for case in cases}


def scattered(stop: float, count: int) -> list[float]:
    """One point in each of ``count`` equal parts, at no fixed phase; the last is ``stop``."""
    return [stop * (k + (k + 1) * GOLDEN % 1) / count for k in range(count - 1)] + [float(stop)]


def decimals(values: Iterable[Any]) -> list[str]:
    with localcontext(prec=DIGITS):
        return [str(+Decimal(str(value))) for value in values]


def at_equal_tau(name: str) -> dict[str, Any]:
    case, tol = benchmark_cases()[name.removesuffix("_tau")], 1e-24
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
        "command": f"python validation/make_references.py {name}",
        "bits": BITS,
        "tolerance": tol,
        **{key: case[key] for key in ("mu", "radius", "J", "state")},
        "period_tau": period,
        "tau": taus,
        "samples": samples,
    }


def zonal_states(case: dict[str, Any], times: list[float], tol: float) -> list[list[str]]:
    problem = Problem(case["state"], case["mu"], case["radius"], case["J"])
    return rows_of(integrate(problem, times, BITS, tol))


def rows_of(trajectory: Trajectory) -> list[list[str]]:
    with localcontext(prec=2 * DIGITS):
        return [
            decimals(Decimal(a) + Decimal(b) for a, b in zip(high, low, strict=True))
            for high, low in zip(trajectory.high.tolist(), trajectory.low.tolist(), strict=True)
        ]


def at_equal_time(name: str) -> dict[str, Any]:
    case, tol, span = benchmark_cases()[name], 1e-22, 30 * DAY
    shared = [t for t in case["t"] if abs(t) <= span]
    times = sorted({*shared, *scattered(-span, 60), *scattered(span, 60)})
    return {
        "about": "The Cartesian J2 problem about the z axis. States are km and km/s at t seconds. "
        f"mu, radius, J, state and t are the exact binary64 values that they parse to. {CREDIT}",
        "command": f"python validation/make_references.py {name}",
        "bits": BITS,
        "tolerance": tol,
        **{key: case[key] for key in ("name", "mu", "radius", "J", "state")},
        "t": times,
        "states": zonal_states(case, times, tol),
    }


def write(path: Path, content: dict[str, Any]) -> None:
    """JSON with a line for each key and each row."""
    entries = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
    text = "{" + ",\n".join(entries).replace("], [", "],\n[") + "}\n"
    with atomic_write(path) as stream:
        stream.write(text.encode())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+")
    for name in parser.parse_args().names:
        started = time.process_time()
        content = at_equal_tau(name) if name in PAPER_SPANS else at_equal_time(name)
        write(ROOT / "data" / "vern9" / f"{name}.json", content)
        print(f"{name}: {time.process_time() - started:.0f} s of CPU", flush=True)


if __name__ == "__main__":
    main()

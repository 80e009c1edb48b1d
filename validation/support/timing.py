"""Timing several contenders in one run."""

from __future__ import annotations

import json
import platform
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np

import orbitf

DAY = 86400.0
YEAR = 365 * DAY
_CASES = json.loads((Path(__file__).parents[2] / "data" / "zonal_128bit.json").read_text())["cases"]
SEVEN = {case["name"]: case for case in _CASES[:7]}


def orbit_of(case: dict[str, Any], **options: Any) -> orbitf.Orbit:
    r, v = np.reshape(case["state"], (2, 3))
    return orbitf.Orbit.from_vectors(r * u.km, v * u.km / u.s, **options)


def relative_error(position: Any, case: dict[str, Any], seconds: float) -> float:
    truth = np.array(case["states"][case["t"].index(seconds)][:3], dtype=np.longdouble)
    return float(np.linalg.norm(position - truth) / np.linalg.norm(truth))


def once(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def best_times(*calls: Callable[[], Any], rounds: int = 7) -> list[float]:
    """The least time of each call. They take turns, so that a busy moment spoils all alike."""
    best = [np.inf] * len(calls)
    for _ in range(rounds):
        for index, call in enumerate(calls):
            spent = 0.0
            while spent < 0.002:  # a short call gets its caches back, as a long one does
                seconds = once(call)[0]
                best[index], spent = min(best[index], seconds), spent + seconds
    return best


def table(*columns: str) -> None:
    print(f"\n| {' | '.join(columns)} |\n{'| --- ' * len(columns)}|")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def duration(seconds: float) -> str:
    scale, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{seconds * scale:.3g} {unit}"


def machine(*packages: str) -> str:
    from llvmlite.binding import get_host_cpu_name

    versions = ", ".join(f"{name} {version(name)}" for name in ("numba", *packages))
    python = platform.python_version()
    return f"{get_host_cpu_name()}, Python {python}, orbitf {orbitf.__version__}, {versions}"

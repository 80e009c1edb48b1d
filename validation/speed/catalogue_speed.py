"""A catalogue against its own kernel, and with real forces against satkit. One core each.

    python -m validation.speed.catalogue_speed [arrays] [forces] [--states N] [--catalogue FILE]

"arrays" times a million states for a day under J2. "forces" times a day at 8×8 with the Sun and the
Moon, for a TLE file, or else for a made-up catalogue with the same mix of orbits. satkit is timed
on 20 of the objects. Each side takes its fastest setting that keeps a sample within 1 cm of its own
tightest.
"""

from __future__ import annotations

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf
from orbitf._state.elements import state_of
from validation.support.timing import DAY, duration, machine, row, table

KM_S = u.km / u.s
MU = 398600.4415
EPOCH = Time("2023-11-19")
MADE_UP, SAMPLE, PEER_SAMPLE = 2000, 200, 20
CENTIMETRE = 1e-5
TOLERANCES = (1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12, 1e-13, 1e-14)


def made_up(count: int) -> np.ndarray:
    """Nine in ten are low, and the rest are medium, geostationary and eccentric."""
    random = np.random.default_rng(1)
    kind = random.choice(4, count, p=[0.9, 0.02, 0.07, 0.01])
    a = np.choose(kind, [random.uniform(6780, 7400, count), 26560, 42164, 26600])
    ecc = np.where(kind == 3, 0.72, random.uniform(0, 0.004, count))
    inc = np.where(kind == 2, 0.01, random.uniform(0.7, 1.75, count))
    return state_of(a, ecc, inc, *random.uniform(0, 2 * np.pi, (3, count)), MU)


def cpu(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    result = call()
    return time.process_time() - start, result


def arrays(count: int) -> None:
    from orbitf._propagation.windows import batch

    states, sample, in_kernel = made_up(count), batch.sample, []
    r, v = states[:, :3] * u.km, states[:, 3:] * KM_S
    orbitf.propagate_many((r[:2], v[:2]), 1 * u.day)

    def timed(*arguments: object) -> np.ndarray:
        seconds, served = cpu(partial(sample, *arguments))
        in_kernel.append(seconds)
        return served

    with mock.patch.object(batch, "sample", timed):
        whole, result = cpu(
            partial(orbitf.propagate_many, (r, v), 1 * u.day, workers=1, progress=False)
        )
    assert not result.failures
    table("States", "Whole call", "In the kernel", "Ratio")
    row(f"{count:,}", duration(whole), duration(sum(in_kernel)), f"{whole / sum(in_kernel):.2f}")


def objects(path: str | None) -> list[orbitf.Orbit]:
    if path is not None:
        return orbitf.read_orbits(path)
    ages = np.random.default_rng(2).exponential(0.5, MADE_UP) * u.day
    return [
        orbitf.Orbit.from_vectors(state[:3] * u.km, state[3:] * KM_S, EPOCH - age)
        for state, age in zip(made_up(MADE_UP), ages, strict=True)
    ]


def worst(positions: np.ndarray, truth: np.ndarray) -> float:
    return float(np.linalg.norm(positions - truth, axis=1).max())


def forces(path: str | None) -> None:
    from validation.support import satkit_peer as peer

    whole, model = objects(path), orbitf.EarthModel(8, 8)
    sample = whole[:: max(len(whole) // SAMPLE, 1)][:SAMPLE]
    few = sample[:: SAMPLE // PEER_SAMPLE]

    def ours(tol: float | None, orbits: list[orbitf.Orbit] = sample) -> np.ndarray:
        return orbitf.propagate_many(orbits, 1 * u.day, model, 1, tol=tol, progress=False).r.value

    starts = [(orbit.gcrf_km, peer.time_of(orbit.epoch)) for orbit in few]

    def theirs(setting: tuple[str, float]) -> np.ndarray:
        settings = peer.settings_of(8, setting)
        return np.array([peer.final_position(*start, DAY, settings) for start in starts])

    truth, their_truth = ours(1e-16), theirs(peer.TIGHTEST)
    tol = next(tol for tol in TOLERANCES if worst(ours(tol), truth) < CENTIMETRE)
    enough = (
        next((s for s in family if worst(theirs(s), their_truth) < CENTIMETRE), peer.TIGHTEST)
        for family in peer.candidates()
    )
    their_time, setting = min(
        (min(cpu(partial(theirs, s))[0] for _ in range(2)) / len(few), s) for s in enough
    )
    table("Program", "Setting", "For each object", "Times faster than satkit")
    row("satkit", setting, duration(their_time), 1)
    for choice in (tol, None):
        each = cpu(partial(ours, choice, whole))[0] / len(whole)
        row("orbitf", choice or "default", duration(each), f"{their_time / each:.1f}")
    gap = worst(truth[:: SAMPLE // PEER_SAMPLE], their_truth)
    print(f"\nThe two models differ by {gap * 1000:.2g} m at most.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["arrays", "forces"])
    parser.add_argument("--states", type=int, default=1_000_000)
    parser.add_argument("--catalogue")
    args = parser.parse_args()
    warnings.simplefilter("ignore", orbitf.OrbitfWarning)
    print(machine())
    if "arrays" in args.parts:
        arrays(args.states)
    if "forces" in args.parts:
        forces(args.catalogue)


if __name__ == "__main__":
    main()

"""Fits to real precise orbits: their RMS beside Orekit's, and their cost in propagations.

    python -m validation.accuracy.real_orbits ARCS.json [NAME ...] [--ladder]

ARCS.json maps a name to "kind" (low, sphere or gnss), "area_per_mass" in m²/kg, "epoch_tai",
"t" in seconds, "itrf" in km, and "orekit_rms_m". --ladder also fits the lesser models.
"""

import argparse
import json
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf

Arc = dict[str, Any]
KINDS = {
    "low": (70, ["srp", "drag", "once_per_rev"]),
    "sphere": (20, ["srp", "along_track", "once_per_rev"]),
    "gnss": (12, ["ecom9"]),
}


def track_of(arc: Arc) -> orbitf.SampledEphemeris:
    times = Time(arc["epoch_tai"], scale="tai") + arc["t"] * u.s
    return orbitf.SampledEphemeris.from_arrays(times, arc["itrf"] * u.km, frame="ITRF")


def precise_model(arc: Arc, **more: Any) -> orbitf.EarthModel:
    ratio = arc["area_per_mass"] * u.m**2 / u.kg
    srp = None if arc["kind"] == "gnss" else 1.2 * ratio
    drag = orbitf.MSISDrag(2.2 * ratio) if arc["kind"] == "low" else None
    return orbitf.EarthModel.precise(KINDS[arc["kind"]][0], srp=srp, drag=drag, **more)


def timed(work: Callable[[], Any], repeats: int) -> tuple[Any, float]:
    """The result, and the least processor time."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return result, min(times)


def against_orekit(name: str, arc: Arc) -> tuple[float, float]:
    track, model, unknowns = track_of(arc), precise_model(arc), KINDS[arc["kind"]][1]
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        result, fitting = timed(lambda: orbitf.fit(track, model, unknowns, progress=False), 2)
    bare, span = result.orbit.replace(uncertainty=None), arc["t"][-1] * u.s
    _, propagating = timed(lambda: bare.ephemeris(span, model=result.model), 3)
    rms, cost = result.rms.to_value(u.m), fitting / propagating
    print(
        f"{name:14} {100 * rms:7.2f} {100 * arc['orekit_rms_m']:7.2f} "
        f"{rms / arc['orekit_rms_m']:6.2f} {fitting:7.3f} {cost:6.1f} {result.propagations:6}"
    )
    for message in dict.fromkeys(str(each.message) for each in said):
        print(f"    {message}")
    return rms / arc["orekit_rms_m"], cost


def ladder(name: str, arc: Arc) -> None:
    """The RMS in metres, from J2 up to the fullest model."""
    track, unknowns = track_of(arc), KINDS[arc["kind"]][1]
    physical = ["srp", "drag"] if arc["kind"] == "low" else ["srp"]
    fullest = precise_model(arc, tides="full", time_variable=True, albedo=arc["kind"] != "gnss")
    steps = {
        "J2": (orbitf.J2(), []),
        "EarthModel()": (orbitf.EarthModel(), []),
        "+srp,drag": (orbitf.EarthModel(), physical),
        "precise": (precise_model(arc), physical),
        "+empirical": (precise_model(arc), unknowns),
        "+drift": (precise_model(arc, time_variable=True), unknowns),
        "+full tides, albedo": (fullest, unknowns),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = {key: orbitf.fit(track, *step, progress=False).rms for key, step in steps.items()}
    print(f"{name:14}", *(f"{key} {rms.to_value(u.m):.3g}" for key, rms in found.items()), sep="  ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("arcs", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--ladder", action="store_true")
    args = parser.parse_args()
    arcs = json.loads(args.arcs.read_text())
    arcs = {name: arcs[name] for name in args.names or arcs}
    if args.ladder:
        for name, arc in arcs.items():
            ladder(name, arc)
        return
    print(f"{'arc':14} {'RMS cm':>7} {'Orekit':>7} {'ratio':>6} {'CPU s':>7} {'cost':>6} trials")
    ratios, costs = np.transpose([against_orekit(name, arc) for name, arc in arcs.items()])
    print(f"RMS over Orekit's: median {np.median(ratios):.2f}, worst {ratios.max():.2f}")
    print(f"cost in propagations: median {np.median(costs):.1f}, worst {costs.max():.1f}")


if __name__ == "__main__":
    main()

"""Random runs, cut at random places and carried on by every route that a user has.

tests/runs/test_splitting.py takes a few, and validation/accuracy/splitting.py a thousand.
"""

from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf
from orbitf import FiniteBurn, Impulse, Orbit, Spacecraft

ROUTES = ("propagate", "orbit_at", "saved file", "OPM", "OPM in XML")
PLACES = ("anywhere", "impulse", "burn start", "burn end", "within a burn", "event", "leap second")
LEAP_SECOND = Time("2016-12-31T23:59:60")
M2_KG = u.m**2 / u.kg
MODELS = {
    "J2": orbitf.J2(),
    "zonal": orbitf.Zonal.earth(4),
    "Earth": orbitf.EarthModel(4, 4, srp=0.02 * M2_KG, drag=orbitf.ExponentialDrag(0.01 * M2_KG)),
}
REACH_S = 12_000.0
_HALF_NANOSECOND = 0.5e-9  # an OPM rounds its epoch by up to this


class Run(NamedTuple):
    orbit: Orbit
    model: orbitf.Model
    whole: orbitf.Ephemeris


class Cut(NamedTuple):
    route: str
    place: str
    miss_km: float
    allowed_km: float  # the error estimates of the whole run and of its two parts
    mass_miss_kg: float


def random_run(random, model):
    """With manoeuvres and a leap second within reach, on both sides of the epoch."""
    epoch = LEAP_SECOND + random.uniform(-0.9, 0.9) * REACH_S * u.s
    scale = random.choice(["UTC", "TAI", "TT", "TDB", "UT1", "GPS"])
    perigee, ecc = random.uniform(6900, 9000), random.choice([0.001, 0.1, 0.7])
    angles = random.uniform([1, 0, 0, 0], [179, 360, 360, 360]) * u.deg
    start = Orbit.from_classical(perigee / (1 - ecc) * u.km, ecc, *angles, epoch)
    start = start.to_frame(random.choice(["GCRF", "EME2000", "TEME", "ITRF"]))
    slots = np.linspace(-0.9, 0.8, 6) * REACH_S + random.uniform(0, 0.1 * REACH_S, 6)
    slots[3] *= random.integers(2)  # half of the runs start with a manoeuvre
    kinds = random.permutation(["impulse", "impulse", "impulse", "burn", "burn", "thrust"])
    maneuvers = [_maneuver(random, kind, t, epoch) for kind, t in zip(kinds, slots, strict=True)]
    orbit = start.replace(scale=scale, spacecraft=Spacecraft(500 * u.kg), maneuvers=maneuvers)
    return Run(orbit, model, orbit.ephemeris(REACH_S * u.s, -REACH_S * u.s, model))


def _maneuver(random, kind, seconds, epoch):
    when = epoch + seconds * u.s if random.integers(2) else seconds * u.s
    axes, push = random.choice(["RTN", "TNW", "GCRF", "TEME"]), random.uniform(-1, 1, 3)
    isp = 300 * u.s if kind == "thrust" or random.integers(2) else None
    if kind == "impulse":
        return Impulse(when, 10 * push * u.m / u.s, axes, isp=isp)
    duration = random.uniform(30, 600) * u.s
    if kind == "thrust":
        return FiniteBurn(when, duration, axes=axes, thrust=20 * push * u.N, isp=isp)
    return FiniteBurn(when, duration, 0.03 * push * u.m / u.s**2, axes, isp=isp)


def random_cut(random, run, route, place, folder):
    """Cut there, and go on to a time on either side of the cut and of the epoch."""
    orbit, model, whole = run
    cut, end = _time_of(random, run, place), random.uniform(-1, 1) * REACH_S * u.s
    if random.integers(2):  # the same instant in the other form
        is_date = isinstance(cut, Time)
        cut = (cut.tt - _epoch(orbit)).to(u.s) if is_date else _epoch(orbit) + cut
    later = _orbit_at(run, cut, route, folder)
    date = _epoch(orbit) + end
    rest = later.ephemeris(date, model=model)
    found, expected = rest.orbit_at(date), whole.orbit_at(date)
    # The first part's error goes on growing, as it does between the cut and the end of a run.
    first = whole.error_estimate(cut) * (1 + 3 * abs((date - _epoch(later)) / orbit.period))
    allowed = whole.error_estimate(date) + rest.error_estimate(date) + first
    if route.startswith("OPM"):
        allowed += _HALF_NANOSECOND * u.s * np.linalg.norm(expected.v)
    return Cut(
        route,
        place,
        float(np.linalg.norm(found.gcrf_km[:3] - expected.gcrf_km[:3])),
        float(allowed.to_value(u.km)),
        abs(found.mass_kg - expected.mass_kg),
    )


def _epoch(orbit):
    return Time(*orbit.jd_tt, format="jd", scale="tt")


def _time_of(random, run, place):
    if place == "anywhere":
        return random.uniform(-1, 1) * REACH_S * u.s
    if place == "leap second":
        return LEAP_SECOND + random.choice([0, 0.5, 1]) * u.s
    if place == "event":
        times = run.whole.find(orbitf.events.Apsis(), orbitf.events.Node())["t"]
        return times[random.integers(len(times))] if len(times) else 0 * u.s
    kind = Impulse if place == "impulse" else FiniteBurn
    maneuver = random.choice([m for m in run.orbit.maneuvers if isinstance(m, kind)])
    part = {"burn end": 1.0, "within a burn": random.uniform()}.get(place)
    return maneuver.when if part is None else maneuver.when + part * maneuver.duration


def _orbit_at(run, cut, route, folder):
    if route == "propagate":
        return run.orbit.propagate(cut, run.model)
    if route == "orbit_at":
        return run.whole.orbit_at(cut)
    if route == "saved file":
        run.whole.save(folder / "run.orbitf")
        return orbitf.Ephemeris.load(folder / "run.orbitf").orbit_at(cut)
    path = folder / ("cut.opm" if route == "OPM" else "cut.opm.xml")
    orbitf.write_orbit(run.whole.orbit_at(cut), path)
    return orbitf.read_orbits(path)[0]

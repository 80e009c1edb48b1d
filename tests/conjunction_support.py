"""Made-up objects and messages, and a search for approaches that shares no code with ours."""

import json
import re
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.time import Time
from scipy.optimize import minimize_scalar
from scipy.spatial import cKDTree

import orbitf

DATA = Path(__file__).parents[1] / "data"
EPOCH = Time("2024-03-01T12:00:00")
MU = 398600.4418
_TT = float(EPOCH.tt.jd1), float(EPOCH.tt.jd2)


def tle(mean_motion=15.2, ecc=0.001, inc=53.0, raan=0.0, argp=0.0, anomaly=0.0, bstar=0.0, age=0.0):
    days = EPOCH.jd - 2433281.5 - age
    return orbitf.TLE(
        (_TT[0] - age, _TT[1]), days, mean_motion, ecc, inc, raan, argp, anomaly, bstar
    )


def set_of(*elements, name=None, **more):
    """An orbit that has these mean elements. Screening does not look at its state."""
    made = tle(*elements, **more)
    return orbitf.Orbit.from_state_km(
        [7000, 0, 0, 0, 7.5, 0], made.jd_tt, "UTC", tle=made, name=name
    )


def crowd(count, seed=0):
    """Most in one thin shell; a tenth cross it on long ellipses, some of them in deep space."""
    rng, sets = np.random.default_rng(seed), []
    for k in range(count):
        ecc = rng.uniform(0, 0.003) if k % 10 else rng.uniform(0.05, 0.75)
        a = (6900 + rng.uniform(-30, 30)) / (1 - ecc)
        angles = [rng.uniform(20, 160), *rng.uniform(0, 360, 2), rng.uniform(0, 360) * (k % 10 > 0)]
        sets.append(set_of(86400 / (2 * np.pi) * (MU / a**3) ** 0.5, ecc, *angles, bstar=1e-4))
    return sets


def by_brute_force(paths, span, within, step=5.0):
    """(i, j, t, km) of each minimum. A path is a function from seconds to positions (n, 3)."""
    times = np.arange(0, span + step / 2, step)
    positions, found = np.stack([path(times) for path in paths], axis=1), []
    near = {pair for at in positions for pair in cKDTree(at).query_pairs(within + 11 * step)}
    for i, j in near:
        distance = np.r_[np.inf, np.linalg.norm(positions[:, i] - positions[:, j], axis=1), np.inf]
        dips = (distance[1:-1] < distance[:-2]) & (distance[1:-1] <= distance[2:])
        for time in times[dips & (distance[1:-1] < within + 11 * step)]:

            def square(t, i=i, j=j, time=time):
                at = np.array([time + t])
                return ((paths[i](at) - paths[j](at)) ** 2).sum()

            bounds = max(-step, -time), min(step, span - time)
            best = minimize_scalar(square, bounds=bounds, options={"xatol": 1e-7})
            if best.fun <= within**2 and 1e-4 < time + best.x < span - 1e-4:
                found.append((i, j, time + best.x, best.fun**0.5))
    return np.array(sorted(found)).reshape(-1, 4)


def rows_of(table):
    """As `by_brute_force` gives them."""
    i, j = np.sort([table["first"], table["second"]], axis=0)
    rows = zip(i, j, table["t"].value, table["separation"].value, strict=True)
    return np.array(sorted(rows)).reshape(-1, 4)


def orbit(r, v, sigmas=None, **more):
    """``sigmas`` are radial, along-track and cross-track, in km. Velocities follow from them."""
    made = orbitf.Orbit.from_vectors(np.array(r) * u.km, np.array(v) * u.km / u.s, EPOCH, **more)
    if sigmas is None:
        return made
    rate = np.linalg.norm(v) / np.linalg.norm(r)
    root = np.diag([*sigmas, *(0.1 * rate * sigmas[0] * np.ones(3))])
    root[3, 1], root[4, 0] = -rate * sigmas[1], -rate * sigmas[0]
    return made.with_covariance(root @ root.T, "RTN")


def crossing(angle, miss=(0.05, 0.0), first=(0.02, 0.2, 0.02), second=(0.03, 0.3, 0.02), **more):
    """Two circular orbits that cross at ``angle``, with a radial miss and one in their plane."""
    speed, half = (MU / 7000) ** 0.5, np.radians(angle) / 2
    along, across = speed * np.cos(half), speed * np.sin(half)
    one = orbit([7000, 0, 0], [0, along, -across], first, name="ONE")
    two = orbit([7000 + miss[0], miss[1], 0], [0, along, across], second, name="TWO")
    return orbitf.Conjunction(one, two, **more)


def _object(number, name, x, velocity, more):
    rows = ("R", "T", "N", "RDOT", "TDOT", "NDOT")
    variances = (400, 40000, 100, 0.04, 0.0004, 0.0001)
    units = "m**2", "m**2/s", "m**2/s**2"
    terms = "".join(
        f"C{rows[i]}_{rows[j]} = {variances[i] * (i == j)} [{units[i // 3 + j // 3]}]\n"
        for i, j in zip(*np.tril_indices(6), strict=True)
    )
    return (
        f"OBJECT = OBJECT{number}\nOBJECT_DESIGNATOR = 9000{number}\nOBJECT_NAME = {name}\n{more}\n"
        f"REF_FRAME = GCRF\nX = {x} [km]\nY = 0 [km]\nZ = 0 [km]\nX_DOT = 0 [km/s]\n"
        f"Y_DOT = {velocity[0]} [km/s]\nZ_DOT = {velocity[1]} [km/s]\n{terms}"
    )


CDM = f"""\
CCSDS_CDM_VERS = 1.0
CREATION_DATE = 2024-02-28T08:00:00
ORIGINATOR = EXAMPLE
MESSAGE_ID = 17
TCA = 2024-061T12:00:00
MISS_DISTANCE = 50 [m]
RELATIVE_SPEED = 10607 [m/s]
RELATIVE_POSITION_R = 50.0 [m]
RELATIVE_VELOCITY_N = 7500.0 [m/s]
COLLISION_PROBABILITY = 3.0e-03
COLLISION_PROBABILITY_METHOD = FOSTER-1992
COMMENT HBR = 12 [m]
{_object(1, "ONE", 7000, (7.5, 0), "MASS = 500 [kg]")}\
{_object(2, "TWO", 7000.05, (0, 7.5), "OBJECT_TYPE = DEBRIS")}"""


def cdm_as_json():
    """`CDM` in the manner of Space-Track."""
    values, prefix = {"COMMENT_HBR": "HBR = 12 [m]", "SAT1_AREA_PC": None}, ""
    for key, value, unit in re.findall(r"(?m)^(\w+) = (\S+)(?: \[(.*)\])?", CDM):
        prefix = f"SAT{value[-1]}_" if key == "OBJECT" else prefix
        values |= {prefix + key: value} | ({f"{prefix}{key}_UNIT": unit} if unit else {})
    return json.dumps(values, indent=1)

import json
import runpy
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

from orbitf import EarthModel, ExponentialDrag, ImpactError, Orbit

ROOT = Path(__file__).parents[2]
CASES = json.loads((ROOT / "data/earth_dop853.json").read_text())["cases"]
PER_KG = u.m**2 / u.kg


def orbit_of(state, epoch="2024-03-01"):
    return Orbit.from_vectors(state[:3] * u.km, state[3:] * u.km / u.s, Time(epoch, scale="utc"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_agrees_with_the_stored_integration(case):
    """The stored states have JPL's Moon, and ERFA's is most of the difference."""
    model, times = EarthModel(case["degree"], case["order"]), case["t"] * u.s
    r, _ = orbit_of(case["state"], case["epoch_utc"]).ephemeris(times[-1], model=model).rv(times)
    miss = np.linalg.norm(r - np.array(case["states"])[:, :3] * u.km, axis=1)
    assert miss.max() < 2 * u.m


def test_decay_ends_in_an_impact():
    orbit = orbit_of([6558.137, 0, 0, 0, 4.8426, 6.1098])
    with pytest.raises(ImpactError) as caught:
        orbit.propagate(1 * u.yr, model=EarthModel(drag=ExponentialDrag(0.02 * PER_KG)))
    assert 1 * u.h < caught.value.t < 1 * u.day


def test_follows_the_iss(samples):
    script = runpy.run_path(str(ROOT / "validation/accuracy/iss_miss.py"))
    misses = script["misses"](samples / "oem/iss_nasa_2023-04-28.oem")
    assert misses["EarthModel(36, 36, drag=…)"][-1] < misses["EarthModel(36, 36)"][-1] / 2

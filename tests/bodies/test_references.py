"""About the Moon, Mars and the Sun and past the Moon, against independent integrations."""

import json
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

from orbitf import BodyModel, EarthModel, Orbit, ThirdBody

pytest.importorskip("skyfield_data")
CASES = json.loads(Path(__file__).with_name("references.json").read_text())["cases"]
WITHIN_M = {"low_lunar": 1e-3, "low_mars": 1e-3, "frozen_lunar": 0.01, "halo": 1e-3}


def setting_of(name):
    case = CASES[name]
    epoch, degree = Time(case["epoch_tdb"], scale="tdb"), case["field_degree"]
    orbit = Orbit.from_vectors(
        case["r_km"] * u.km, case["v_km_s"] * u.km / u.s, epoch, center=case["center"]
    )
    if case["center"] == "earth":
        model = EarthModel(2 if degree else 0, 0, moon=False, forces=[ThirdBody("MOON", degree)])
    else:
        settings = {"third_bodies": case["third_bodies"], "relativity": "relativity" in name}
        model = BodyModel(case["center"], degree, tides=False, **settings)
    return orbit, model, epoch + case["seconds"] * u.s


@pytest.mark.filterwarnings("ignore:The orbit passes")
@pytest.mark.parametrize("name", CASES)
def test_the_states_are_those_of_an_independent_integration(name):
    orbit, model, times = setting_of(name)
    r, _ = orbit.ephemeris(times[-1], model=model).rv(times)
    gaps = np.linalg.norm(r.value - np.array(CASES[name]["states"])[:, :3], axis=1)
    assert 1e3 * gaps.max() < WITHIN_M.get(name, 0.5 if "flyby" in name else 0.05)

"""About the Moon, Mars and the Sun and past the Moon, against independent integrations."""

import numpy as np
import pytest
from body_cases import CASES, setting_of

pytest.importorskip("skyfield_data")
WITHIN_M = {"low_lunar": 1e-4, "low_mars": 2e-3, "frozen_lunar": 3e-3, "halo": 1e-4}


@pytest.mark.filterwarnings("ignore:The orbit passes")
@pytest.mark.parametrize("name", CASES)
def test_the_states_are_those_of_an_independent_integration(name):
    orbit, model, times = setting_of(name)
    r, _ = orbit.ephemeris(times[-1], model=model).rv(times)
    gaps = np.linalg.norm(r.value - np.array(CASES[name]["states"])[:, :3], axis=1)
    assert 1e3 * gaps.max() < WITHIN_M.get(name, 0.5 if "flyby" in name else 0.01)

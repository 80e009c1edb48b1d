import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from orbitf._reference.arithmetic import working_precision
from orbitf._reference.fictitious import at_fictitious_times, fictitious_period
from orbitf._reference.trajectory import Problem, integrate
from orbitf._reference.zonal import ZonalField

DATA = Path(__file__).parents[2] / "data"
CASES = {c["name"]: c for c in json.loads((DATA / "zonal_128bit.json").read_text())["cases"]}
SEVEN = ["geo", "ecc", "iss", "sso", "gps", "molniya", "gto"]
INPUTS = ("mu", "radius", "J", "state")


def stored(name):
    return json.loads((DATA / "vern9" / f"{name}.json").read_text())


def exact(values):
    return np.array([Fraction(value) for value in values])


def relative_error(found, truth):
    return math.hypot(*(exact(found[:3]) - exact(truth[:3]))) / math.hypot(*exact(truth[:3]))


@pytest.mark.parametrize("name", SEVEN)
def test_the_benchmark_orbits_agree_with_the_128_bit_states(name):
    ours, theirs = stored(name), CASES[name]
    assert [ours[key] for key in INPUTS] == [theirs[key] for key in INPUTS]
    errors = [
        relative_error(ours["states"][ours["t"].index(t)], state)
        for t, state in zip(theirs["t"], theirs["states"], strict=True)
        if abs(t) <= 30 * 86400
    ]
    assert len(errors) == 8
    assert max(errors) < 2e-17


@pytest.mark.parametrize("name", SEVEN)
def test_the_stated_settings_regenerate_a_file(name):
    file = stored(name)
    problem = Problem(file["state"], file["mu"], file["radius"], file["J"])
    found = integrate(problem, [-600.0], file["bits"], file["tolerance"])
    state = exact(found.high[0]) + exact(found.low[0])
    assert relative_error(state, file["states"][file["t"].index(-600.0)]) < 1e-24


@pytest.mark.parametrize(("name", "periods", "t"), [("geo", 600, 31536e3), ("ecc", 40, 2592e3)])
def test_the_samples_at_equal_tau_lie_on_the_128_bit_trajectory(name, periods, t):
    file, case = stored(f"{name}_tau"), CASES[name]
    assert file["tau"][-1] == periods * file["period_tau"]
    assert file["tolerance"] <= 1e-20
    sample = min(file["samples"], key=lambda row: abs(float(row[3]) - t))
    gap = Fraction(sample[3]) - Fraction(t)
    start = case["states"][case["t"].index(t)]
    found = integrate(Problem(start, case["mu"], case["radius"], case["J"]), [gap], 113, 1e-20)
    state = exact(found.high[0]) + exact(found.low[0])
    position = state[:3] + state[3:] * (gap - Fraction(float(gap)))
    assert relative_error(position, sample) < 1e-19


@pytest.mark.parametrize("name", ["geo", "ecc"])
def test_the_samples_belong_to_their_tau(name):
    file = stored(f"{name}_tau")
    with working_precision(113) as arithmetic:
        field = ZonalField(arithmetic, file["mu"], file["radius"], file["J"])
        (row,) = at_fictitious_times(arithmetic, field, file["state"], file["tau"][:1], 1e-20)
        assert max(abs(row[[0, 1, 2, 6]] - arithmetic.array(file["samples"][0]))) < 1e-14


def test_tau_is_even_in_the_eccentric_anomaly_and_p_is_two_revolutions():
    mu, a, e = 398600.0, 20000.0, 0.6
    state = [a * (1 - e), 0, 0, 0, math.sqrt(mu / a * (1 + e) / (1 - e)), 0]
    with working_precision(53) as arithmetic:
        field = ZonalField(arithmetic, mu, 0, [])
        tau = fictitious_period(arithmetic, field, state) / (4 * math.pi)
        (row,) = at_fictitious_times(arithmetic, field, state, [tau], 3e-16)
    x, y = a * (math.cos(1) - e), a * math.sqrt(1 - e * e) * math.sin(1)
    t = (1 - e * math.sin(1)) * math.sqrt(a**3 / mu)
    assert row[[0, 1, 6]] == pytest.approx([x, y, t], rel=1e-12)

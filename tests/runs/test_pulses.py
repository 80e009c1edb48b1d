"""A short pulse in a user's formula is never stepped over."""

import astropy.units as u
import numpy as np
import pulse_cases
import pytest
from orbit_support import orbit_of

import orbitf


@pytest.mark.parametrize("shape", pulse_cases.SHAPES)
def test_a_pulse_at_a_random_time_gives_its_whole_impulse(shape):
    random = np.random.default_rng(list(pulse_cases.SHAPES).index(shape))
    for _ in range(3):
        found, expected = pulse_cases.gained(random, shape)
        assert found == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("seed", [374, 1011])
def test_a_false_root_of_a_switch_that_has_a_kink_does_not_hold_the_steps_back(seed):
    found, expected = pulse_cases.gained(np.random.default_rng(seed), "window")
    assert found == pytest.approx(expected, rel=1e-7)


def test_ramps_give_the_orbit_of_the_same_finite_burn():
    def burn(t, r, v):
        return 0.5e-6 * (np.tanh((t - 31e3) / 2) - np.tanh((t - 31.3e3) / 2)) * v / np.sqrt(v @ v)

    geo = orbit_of([42164.17, 0, 0, 0, 3.07466, 0.01])
    same = orbitf.FiniteBurn(31e3 * u.s, 300 * u.s, [1, 0, 0] * u.mm / u.s**2, "TNW")
    expected = geo.propagate(1 * u.day, maneuvers=[same]).r.value
    model = orbitf.J2(forces=[burn])
    assert geo.propagate(1 * u.day, model).r.value == pytest.approx(expected, abs=1e-6)
    assert orbitf.propagate_many([geo], 1 * u.day, model).r[0].value == pytest.approx(
        expected, abs=1e-6
    )


def test_a_pulse_in_the_position_is_found_as_with_short_steps():
    def at_the_node(t, r, v):
        return 1e-6 * np.exp(-((r[2] / 20) ** 2)) * v / np.sqrt(v @ v)

    orbit, model = orbit_of([0, 2e4, 2e4, -3.7, 0, 0]), orbitf.J2(forces=[at_the_node])
    short = orbit.ephemeris(1 * u.day, model=model, max_step=1 * u.min)
    assert np.diff(short._motion.form.bounds).max() <= 60 + 1e-6
    found = orbit.propagate(1 * u.day, model).r.value
    assert found == pytest.approx(short.rv(1 * u.day)[0].value, abs=1e-6)
    assert np.linalg.norm(found - orbit.propagate(1 * u.day).r.value) > 1

"""Cutting a run never changes it, and above all no impulse is applied twice or lost."""

import astropy.units as u
import numpy as np
import pytest
import split_runs
from astropy.time import Time
from orbit_support import LEO, orbit_of, state_of

from orbitf import Impulse, read_orbits, write_orbit

pytestmark = pytest.mark.filterwarnings("ignore::orbitf.OrbitfWarning")
EPOCH = Time("2024-03-01")
DV = [0, 10, 0] * u.m / u.s


@pytest.mark.parametrize("seed", range(len(split_runs.PLACES)))
def test_a_random_run_cut_at_random_places(seed, tmp_path):
    random, models = np.random.default_rng(seed), list(split_runs.MODELS.values())
    run = split_runs.random_run(random, models[seed % len(models)])
    places = np.roll(split_runs.PLACES, seed)  # so that each place meets each route
    for route, place in zip(split_runs.ROUTES, places, strict=False):
        cut = split_runs.random_cut(random, run, route, place, tmp_path)
        assert cut.miss_km < cut.allowed_km < 1e-6, cut
        assert cut.mass_miss_kg < 1e-10, cut


def test_an_impulse_on_the_cut_is_applied_once_by_every_route(tmp_path):
    orbit = orbit_of(LEO, epoch=EPOCH, maneuvers=[Impulse(EPOCH + 10 * u.min, DV, "RTN")])
    write_orbit(orbit.propagate(10 * u.min), tmp_path / "cut.opm")
    cuts = [
        orbit.propagate(10 * u.min),
        orbit.ephemeris(1 * u.h).orbit_at(EPOCH + 10 * u.min),
        read_orbits(tmp_path / "cut.opm")[0],
    ]
    for cut in cuts:
        position = cut.propagate(50 * u.min).r.value
        assert position == pytest.approx([-4100.039, -3366.120, -4259.568], abs=1e-3)
        assert state_of(cut.propagate(-10 * u.min)) == pytest.approx(LEO, abs=1e-8)


@pytest.mark.parametrize("given_again", [False, True])
def test_a_loop_of_steps_that_each_end_on_an_impulse(given_again):
    impulses = [Impulse(EPOCH + minutes * u.min, DV / 10, "RTN") for minutes in range(1, 13)]
    start = orbit = orbit_of(LEO, epoch=EPOCH, maneuvers=impulses)
    for _ in impulses:
        orbit = orbit.propagate(1 * u.min, maneuvers=impulses if given_again else None)
    assert state_of(orbit) == pytest.approx(state_of(start.propagate(12 * u.min)), abs=1e-9)
    for _ in impulses:
        orbit = orbit.propagate(-1 * u.min, maneuvers=impulses if given_again else None)
    assert state_of(orbit) == pytest.approx(LEO, abs=1e-9)

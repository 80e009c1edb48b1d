import math
from types import SimpleNamespace

import astropy.units as u
import numpy as np
import pytest
from scipy.integrate import quad

from orbitf import ExponentialDrag
from orbitf._models.environment import Environment
from orbitf._reference.drag import drag
from orbitf._reference.forces import point_mass
from orbitf._reference.radiation import Sunlight

SUN, SUN_RADIUS, RADIUS = np.array([1.5e8, 0, 0]), 7e5, 6400.0
STILL = np.zeros(3)


def acceleration(force, r, v=STILL):
    r = np.array(r, dtype=float)
    return force.acceleration(0.0, r, v, np.sign(force.switches(np.zeros(1), r[None])[0]))


def test_a_distant_body_raises_a_tide():
    found = acceleration(point_mass(1e11, lambda t: SUN), [100, 200, 300])
    assert found == pytest.approx(1e11 / 1.5e8**3 * np.array([200, -200, -300]), rel=1e-5, abs=0)


@pytest.mark.parametrize(
    "r",
    [(4e4, 0, 0), (-4e4, 0, 0), (-4e4, 6250, 0), (-4e4, 0, 6400), (-4e4, 6550, 0), (-3e6, 10, 0)],
)
def test_the_light_is_the_uncovered_part_of_the_suns_disc(r):
    to_sun, distance = SUN - r, np.linalg.norm(r)
    away = np.linalg.norm(to_sun)
    sun, earth = math.asin(SUN_RADIUS / away), math.asin(RADIUS / distance)
    apart = math.atan2(np.linalg.norm(np.cross(to_sun, r)), -to_sun @ r)

    def visible_chord(x):
        covered = math.sqrt(max(earth**2 - (x * sun - apart) ** 2, 0)) / sun
        return 2 * max(math.sqrt(1 - x * x) - covered, 0)

    rims = np.clip([(apart - earth) / sun, (apart + earth) / sun], -1, 1)
    light = quad(visible_chord, -1, 1, points=rims, limit=200)[0] / math.pi
    sunlight, r = Sunlight(lambda t: SUN, SUN_RADIUS, [(RADIUS, lambda t: STILL)]), np.array(r)
    sides = np.sign(sunlight.switches(np.zeros(1), r[None])[0])
    assert sunlight.share(0.0, r, sides) == pytest.approx(light, abs=1e-6)


@pytest.mark.parametrize(
    ("height", "density"), [(425, (3.725e-12 * 1.585e-12) ** 0.5), (1268, 3.019e-15 / math.e)]
)
def test_drag_opposes_the_motion_through_turning_air(height, density):
    world = SimpleNamespace(
        to_fixed=lambda t: np.eye(3), model=Environment(), spin=7.292115146707e-5
    )
    (force,) = drag(ExponentialDrag(0.02 * u.m**2 / u.kg), world)
    for r, speed in [
        ((6378.137 + height, 0, 0), 7000 - 0.07292115146707 * (6378.137 + height)),
        ((0, 0, 6356.752314245 + height), 7000),
    ]:
        in_si = -0.5 * density * 0.02 * speed**2
        found = acceleration(force, r, np.array([0, 7.0, 0]))
        assert found == pytest.approx([0, in_si / 1000, 0], rel=1e-10, abs=0)

import math

import numpy as np
import pytest
from scipy.integrate import quad

from orbitf._reference.drag import Drag, LayeredAir
from orbitf._reference.forces import ThirdBody
from orbitf._reference.radiation import RadiationPressure, Sunlight

SUN, SUN_RADIUS, RADIUS = np.array([1.5e8, 0, 0]), 7e5, 6400.0
STILL = np.zeros(3)


def acceleration(force, r, v=STILL):
    r = np.array(r, dtype=float)
    return force.acceleration(0.0, r, v, np.sign(force.switches(np.zeros(1), r[None])[0]))


def test_a_distant_body_raises_a_tide():
    found = acceleration(ThirdBody(1e11, lambda t: SUN), [100, 200, 300])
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
    sunlight = Sunlight(lambda t: SUN, SUN_RADIUS, [(RADIUS, None)])
    found = acceleration(RadiationPressure(away**2, sunlight), r)
    assert found == pytest.approx(-light * to_sun / away, abs=1e-6)


@pytest.mark.parametrize(("height", "density"), [(50, 1e-2), (150, 1e-5), (250, 1e-6 / math.e)])
def test_drag_opposes_the_motion_through_turning_air(height, density):
    air = LayeredAir(np.array([0, 100, 200]), np.array([1, 1e-4, 1e-6]), 50)
    drag, v = (
        Drag([0.02], [], air, (RADIUS, 0.01), 1e-4, lambda t: np.eye(3)),
        np.array([0, 7.0, 0]),
    )
    for r, speed in [
        ((RADIUS + height, 0, 0), 7000 - 0.1 * (RADIUS + height)),
        ((0, 0, 0.99 * RADIUS + height), 7000),
    ]:
        in_si = -0.5 * density * 0.02 * speed**2
        assert acceleration(drag, r, v) == pytest.approx([0, in_si / 1000, 0], rel=1e-11)

import astropy.units as u
import pytest
from astropy.time import Time

import orbitf

M2_PER_KG, RADIUS = u.m**2 / u.kg, 6378.137


def orbit_of(perigee, apogee, inc, epoch="2012-01-01", argp=40):
    a = RADIUS + (perigee + apogee) / 2
    angles = [inc, 30, argp, 50] * u.deg
    return orbitf.Orbit.from_classical(a * u.km, (apogee - perigee) / (2 * a), *angles, Time(epoch))


def in_msis(ballistic, weather=None):
    pytest.importorskip("pymsis")
    return orbitf.EarthModel(4, 4, drag=orbitf.MSISDrag(ballistic * M2_PER_KG, weather))


def in_plain_air(ballistic):
    return orbitf.EarthModel(2, 0, False, False, drag=orbitf.ExponentialDrag(ballistic * M2_PER_KG))


def direct_life(orbit, model, **settings):
    with pytest.raises(orbitf.ImpactError) as impact:
        orbit.propagate(10 * u.yr, model, tol=1e-8, **settings)
    return (impact.value.time - orbit.epoch).to(u.day)

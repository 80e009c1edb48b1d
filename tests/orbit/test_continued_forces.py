"""What a force assumes of the mass and of the clock when a run goes on, and black boxes."""

import warnings
from dataclasses import dataclass

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

import orbitf
from orbitf import J2, DensityDrag, ExponentialDrag, Orbit, TimedForce

EPOCH, AREA = Time("2024-03-01"), u.m**2 / u.kg
LOW = Orbit.from_vectors([6778.137, 0, 0] * u.km, [0, 4.7635, 6.01] * u.km / u.s, EPOCH)
BURN = orbitf.Impulse(1 * u.min, [0, 0, 600] * u.m / u.s, "RTN", isp=220 * u.s)
TANKED = LOW.replace(spacecraft=orbitf.Spacecraft(mass=500 * u.kg), maneuvers=[BURN])


def quietly(orbit, span, model):
    with warnings.catch_warnings(action="error"):
        return orbit.propagate(span, model)


def gap(one, other):
    return np.linalg.norm(one.r - other.r)


def with_drag(mass):
    return J2(forces=[ExponentialDrag(area=5 * u.m**2, mass=mass)])


def test_a_mass_that_is_given_holds():
    later = quietly(TANKED, 1 * u.h, with_drag(500 * u.kg))
    whole, mass = quietly(TANKED, 3 * u.h, with_drag(500 * u.kg)), later.spacecraft.mass
    for given in (500 * u.kg, mass):
        assert gap(quietly(later, 2 * u.h, with_drag(given)), whole) < 1 * u.um
    bare = J2(forces=[ExponentialDrag(11 * u.m**2 / mass)])
    with pytest.warns(orbitf.AssumptionWarning, match="500 kg before the burns.*scaled by 1.32"):
        assert gap(later.propagate(2 * u.h, bare), whole) > 1 * u.m
    stated = J2(forces=[ExponentialDrag(11 * u.m**2 / mass, mass=mass)])
    assert gap(quietly(later, 2 * u.h, stated), whole) < 1 * u.um
    for model in (stated, orbitf.EarthModel(2, drag=stated.forces[0])):
        again = orbitf.Model.from_description(model.describe())
        assert gap(quietly(later, 1 * u.h, again), quietly(later, 1 * u.h, model)) == 0
    with pytest.warns(orbitf.AssumptionWarning, match="given for 400 kg"):
        later.propagate(1 * u.min, with_drag(400 * u.kg))


def outgassing(t, r, v):
    return 1e-8 * np.exp(-t / 4000) * v / np.sqrt(v @ v)


@dataclass(frozen=True)
class Outgassing(orbitf.Force):
    def inputs(self, environment):
        return {"age": environment.seconds_since(EPOCH)}

    def acceleration(self, at):
        return outgassing(at.inputs["age"][0], at.r, at.v)


@pytest.mark.parametrize("force", [TimedForce(outgassing, EPOCH), Outgassing()])
def test_a_clock_that_is_tied_to_a_date_goes_on(force):
    model, whole = J2(forces=[force]), quietly(LOW, 3 * u.h, J2(forces=[outgassing]))
    assert gap(quietly(quietly(LOW, 1 * u.h, model), 2 * u.h, model), whole) < 1 * u.um
    assert gap(quietly(whole, -3 * u.h, model), LOW) < 1 * u.um


def test_a_saved_ephemeris_names_a_timed_force(tmp_path):
    LOW.ephemeris(1 * u.h, model=J2(forces=[TimedForce(outgassing, EPOCH)])).save(tmp_path / "a")
    with pytest.raises(orbitf.InputError, match="'outgassing' is not stored"):
        LOW.propagate(1 * u.h, orbitf.Ephemeris.load(tmp_path / "a").model)


@pytest.mark.parametrize("force", [outgassing, lambda t, r, v: np.where(t > 9, 1e-9, 0) * v])
def test_a_clock_that_starts_again_is_named(force):
    later = quietly(LOW, 1 * u.h, J2(forces=[force]))
    with pytest.warns(orbitf.SuspectInputWarning, match="reads t.*TimedForce"):
        later.propagate(1 * u.h, J2(forces=[force]))
    quietly(later, 1 * u.h, J2(forces=[lambda t, r, v: 1e-9 * v]))


def spike(start, length, factor=30):
    def air(utc, latitude, longitude, height):
        seconds = (utc - np.datetime64("2024-03-01")) / np.timedelta64(1, "s") - start
        return 3e-12 * np.where((seconds > 0) & (seconds < length), factor, 1)

    return air


@pytest.mark.parametrize(("length", "resolution"), [(120, None), (10, 8 * u.s)])
def test_a_spike_in_a_density_is_not_stepped_over(length, resolution):
    steady = DensityDrag(0.01 * AREA, spike(0, 0))
    without = LOW.propagate(3 * u.h, J2(forces=[steady]))
    for start in np.linspace(4000, 6000, 5):
        drag = DensityDrag(0.01 * AREA, spike(start, length), resolution=resolution)
        edges = EPOCH + [start, start + length] * u.s
        same = steady.in_intervals(edges, [0.01, 0.3, 0.01] * AREA)
        found, expected = (LOW.propagate(3 * u.h, J2(forces=[force])) for force in (drag, same))
        assert gap(found, expected) < 0.01 * gap(without, expected)


def test_a_fingerprint_tells_two_densities_of_one_name_apart():
    def fingerprint(factor):
        model = J2(forces=[DensityDrag(0.01 * AREA, spike(0, 1e4, factor))])
        return model._fingerprint(LOW.jd_tt, np.array([60.0]), LOW.state_km[None])

    assert np.array_equal(fingerprint(2), fingerprint(2))
    assert not np.array_equal(fingerprint(2), fingerprint(3))

"""Runs that used to take far too long, or to lose their centre."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from orbit_support import LEO, orbit_of

import orbitf
from orbitf import EarthModel, Orbit

M2_KG = u.m**2 / u.kg


def landed(orbit, model, **options):
    with pytest.raises(orbitf.ImpactError) as caught:
        orbit.ephemeris(2 * u.day, model=model, **options)
    return caught.value.ephemeris


@pytest.mark.parametrize("air", [orbitf.ExponentialDrag, orbitf.MSISDrag])
def test_a_light_object_lands_in_few_steps(air):
    fall = landed(orbit_of(LEO, epoch=Time("2024-03-01")), EarthModel(drag=air(50 * M2_KG)))
    assert len(fall._motion.form.segments) < 1000  # explicit steps alone take 400,000
    assert np.linalg.norm(fall.rv(fall.stop)[0]).value == pytest.approx(6378.1363, abs=1e-8)


def test_implicit_steps_give_the_fall_of_explicit_ones(monkeypatch):
    orbit, model = (
        orbit_of([6400, 0, 0, 0, 0.5, 0.1]),
        EarthModel(drag=orbitf.ExponentialDrag(1 * M2_KG)),
    )
    quick = landed(orbit, model)
    monkeypatch.setattr("orbitf._propagation.integrator._RECENT", 10**9)
    slow = landed(orbit, model)
    assert len(slow._motion.form.segments) > 4 * len(quick._motion.form.segments)
    times = np.linspace(0, 0.999, 50) * slow.span[1]
    miss = np.linalg.norm(quick.rv(times)[0] - slow.rv(times)[0], axis=1)
    assert miss.max() < 1 * u.mm
    assert miss[-1] < quick.error_estimate(times[-1]) < 1 * u.m


def test_an_ephemeris_that_will_not_fit_is_refused_from_its_first_weeks(monkeypatch):
    reached = []
    monkeypatch.setattr(
        "orbitf._run.driver.Progress.update", lambda _, share: reached.append(share)
    )
    with pytest.raises(orbitf.InputError, match=r"more than 2 GiB.*write a table"):
        orbit_of(LEO, epoch=Time("2005-01-01")).ephemeris(90 * u.yr, model=EarthModel(20, 20))
    assert 0 < max(reached) < 0.01


def test_the_model_says_which_body_an_orbit_is_about(tmp_path):
    mars = orbitf.J2.of("MARS")
    designed = Orbit.frozen(400 * u.km, 80 * u.deg, model=mars)
    orbitf.write_orbit(designed, tmp_path / "a.opm")
    assert "= MARS" in (tmp_path / "a.opm").read_text()
    mean = Orbit.from_mean_elements(4000 * u.km, 0, *[50, 0, 0, 0] * u.deg, model=mars)
    with pytest.warns(orbitf.AssumptionWarning, match='center="MARS"'):
        moved = orbit_of([3800, 0, 0, 0, 2.4, 2.4]).propagate(1 * u.h, mars)
    assert designed.center == mean.center == moved.center == "MARS"


def test_a_table_gives_an_orbit_with_its_labels():
    ephemeris = orbit_of(LEO, epoch=Time("2024-03-01")).ephemeris(10 * u.min)
    times = ephemeris.epoch + np.arange(11) * u.min
    table = orbitf.SampledEphemeris.from_arrays(
        times, *ephemeris.rv(times, "TEME"), "TEME", name="KITE"
    )
    orbit = table.orbit_at(90 * u.s)
    assert (orbit.name, orbit.frame) == ("KITE", "TEME")
    assert orbit.gcrf_km[:3] == pytest.approx([6742.979451, 427.973511, 539.961795], abs=2e-6)
    assert u.allclose(
        table.mean_elements(90 * u.s, "GCRF").a, ephemeris.mean_elements(90 * u.s).a, rtol=1e-8
    )

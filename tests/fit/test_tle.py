import re
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from fit_support import (
    DAY,
    EPOCH,
    MOLNIYA,
    PER_KG,
    element_set,
    orbit_in,
    orbit_with,
    rms,
    sgp4_teme_km,
    table_of,
)
from sgp4 import omm
from sgp4.api import Satrec
from sgp4.io import verify_checksum

import orbitf
from orbitf import SGP4, InputError, OrbitfWarning, fit_to_sgp4, tle_from

pytestmark = pytest.mark.filterwarnings("ignore:.*holds mean elements")
DECAYING = element_set(15.7, 0.0005, 51.6, " 10000-2")
REGIMES = {
    "decaying": DECAYING,
    "raised by a negative B*": element_set(15.1, 0.0001, 53.0, "-20000-2"),
    "circular and equatorial": element_set(14.5, 0.0, 0.0),
    "retrograde": element_set(14.2, 0.02, 144.0, " 50000-4"),
    "just below deep space": element_set(6.401, 0.01, 52.0),
    "just in deep space": element_set(6.399, 0.01, 52.0),
    "navigation": element_set(2.0056, 0.01, 55.0),
    "molniya": MOLNIYA,
    "transfer": element_set(2.27, 0.729, 7.0, " 30000-3"),
    "geostationary": element_set(1.0027, 0.0002, 0.04),
    "inclined synchronous": element_set(1.0027, 0.07, 41.0),
    "highly eccentric": element_set(0.38, 0.9, 38.0),
}


def strays_km(start, text, seconds=DAY):
    r, _ = start.ephemeris(seconds[-1] * u.s).rv(seconds * u.s, frame="TEME")
    return np.linalg.norm(r.to_value(u.km) - sgp4_teme_km(text, seconds), axis=1).max()


@pytest.mark.parametrize("text", [DECAYING, MOLNIYA], ids=["low", "deep space"])
def test_sgp4_as_a_model(text, command):
    Path("a.tle").write_text(text)
    outcome = command("propagate a.tle --model sgp4 --span 1d --step 300s --frame TEME")
    assert np.abs(outcome.table.states[:, :3] - sgp4_teme_km(text, DAY)).max() < 1e-6
    assert "mean elements" not in outcome.err


def test_sgp4_ends_at_its_decay():
    text = element_set(16.2, 0.001, 51.6, " 50000-2")
    with pytest.raises(orbitf.ImpactError, match="SGP4 ends") as caught:
        orbit_in(text).propagate(1 * u.yr, SGP4())
    satellite, minutes = Satrec.twoline2rv(*text.splitlines()), caught.value.t.to_value(u.min)
    assert not any(satellite.sgp4_tsince(t)[0] for t in np.linspace(0, minutes, 2000))
    assert satellite.sgp4_tsince(minutes + 1e-4)[0]


def test_sgp4_refuses_what_it_cannot_do():
    with pytest.raises(InputError, match="state vector"):
        orbit_with().propagate(1 * u.h, SGP4())
    with pytest.raises(InputError, match="no tol"):
        orbit_in(MOLNIYA).propagate(1 * u.h, SGP4(), tol=1e-9)
    with pytest.raises(InputError, match="state vector"):
        fit_to_sgp4(orbit_with())
    with pytest.raises(InputError, match="tle_from"):
        orbitf.fit(orbit_with().ephemeris(1 * u.h), SGP4())


def test_the_warning_states_the_drift():
    with pytest.warns(OrbitfWarning, match="--fit-tle") as said:
        orbit = orbit_in(MOLNIYA)
    stated = re.search(r"up to ([\d,]+) km", str(said[0].message))[1].replace(",", "")
    assert float(stated) == pytest.approx(strays_km(orbit, MOLNIYA), rel=0.1)


@pytest.mark.parametrize("model", [orbitf.J2(), orbitf.EarthModel()], ids=["j2", "earth"])
def test_a_fitted_state_follows_an_eccentric_orbit(model):
    assert strays_km(fit_to_sgp4(orbit_in(MOLNIYA), model), MOLNIYA) < 7


def test_bstar_is_used_or_named():
    orbit, days = orbit_in(DECAYING), np.arange(0.0, 3 * 86400, 600)
    with pytest.warns(OrbitfWarning, match=r"B\* = 0.001"):
        assert strays_km(orbit, DECAYING, days) > 400
    model = orbitf.EarthModel(drag=orbitf.ExponentialDrag(1 * PER_KG))
    assert strays_km(fit_to_sgp4(orbit, model), DECAYING, days) < 10


@pytest.mark.parametrize("flags", ["--model sgp4", "--fit-tle --model earth --drag"])
def test_a_catalogue(command, flags):
    texts = DECAYING, element_set(2.006, 0.74, 63.4, number=90002)
    Path("a.tle").write_text("".join(texts))
    run = f"propagate a.tle --span 1d --step 300s --frame TEME {flags}"
    states = command(run).table.states.reshape(2, -1, 6)
    for text, ours in zip(texts, states, strict=True):
        miss = np.linalg.norm(ours[:, :3] - sgp4_teme_km(text, DAY), axis=1).max()
        assert miss < (1e-6 if "sgp4" in flags else 7)
    assert command(f"{run} --object 90001").table.states == pytest.approx(states[0], abs=1e-6)


@pytest.mark.filterwarnings("ignore:The TLE is fitted to less than half")
@pytest.mark.parametrize("text", REGIMES.values(), ids=REGIMES)
def test_a_tle_from_a_day_of_sgp4(text):
    r = sgp4_teme_km(text, DAY)
    result = tle_from(table_of(r, frame="TEME"))
    verify_checksum(*result.tle.lines())
    miss = 1000 * rms(sgp4_teme_km(str(result), DAY) - r)
    assert miss < 50
    assert result.rms.to_value(u.m) == pytest.approx(miss, abs=0.01)


@pytest.mark.parametrize("name", ["decaying", "navigation", "molniya"])
def test_a_tle_at_another_epoch(name):
    seconds = DAY + 25000
    r = sgp4_teme_km(REGIMES[name], seconds)
    result = tle_from(table_of(r, seconds, frame="TEME"), epoch=12 * u.h, number=123456)
    assert result.tle.lines()[0].startswith("1 C3456U")
    assert abs(result.tle.epoch - (EPOCH + 25000 * u.s + 12 * u.h)) < 1 * u.ms
    assert rms(sgp4_teme_km(str(result), seconds) - r) < 0.05


@pytest.mark.parametrize("name", ["a.tle", "a.omm.xml"])
def test_the_command_writes_one_and_reports_its_miss(command, name):
    start = "propagate --r 7000 0 0 --v 0 5 5.7 --epoch 2024-03-01T00:00:00 --span 1d --model earth"
    r = command(f"{start} --step 300s --frame TEME").table.states[:, :3]
    stated = re.search(r"by ([\d,.]+) m RMS", command(f"{start} -o {name}").err)[1]
    satellite, times = Satrec(), EPOCH + DAY * u.s
    if name.endswith("tle"):
        satellite = Satrec.twoline2rv(*Path(name).read_text().splitlines()[-2:])
    else:
        omm.initialize(satellite, next(omm.parse_xml(name)))
    miss = 1000 * rms(satellite.sgp4_array(times.jd1, times.jd2)[1] - r)
    assert miss < 1000
    assert float(stated.replace(",", "")) == pytest.approx(miss, rel=0.03)


def test_an_element_set_is_written_back_as_it_was_read(tmp_path):
    orbitf.write_orbit(orbit_in(DECAYING), tmp_path / "a.omm")
    orbitf.write_orbit(orbitf.read_orbits(tmp_path / "a.omm")[0], tmp_path / "a.tle")
    written = (tmp_path / "a.tle").read_text()
    assert sgp4_teme_km(written, DAY) == pytest.approx(sgp4_teme_km(DECAYING, DAY), abs=1e-6)


def test_what_no_tle_can_describe():
    with pytest.raises(InputError, match="open"):
        tle_from(orbit_with(-20000, 1.5).ephemeris(1 * u.h))
    burn = orbitf.Impulse(12 * u.h, [0, 5, 0] * u.m / u.s, "RTN")
    with pytest.warns(OrbitfWarning, match="no manoeuvres"):
        tle_from(orbit_with().ephemeris(1 * u.day, maneuvers=[burn]))

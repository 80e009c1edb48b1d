import csv
import io
import json
from pathlib import Path

import astropy.units as u
import pytest
from astropy.time import Time
from lifetime_support import M2_PER_KG

import orbitf

pytest.importorskip("pymsis")
DATA = Path(__file__).parents[2] / "data"
LOW = "lifetime --elements 6750 0 51 0 0 0 --epoch 2012-01-01"


def test_the_report_is_that_of_python(command, tmp_path):
    done = command(f"{LOW} --area 0.1 --mass 11 --samples 3 -o a.json --plot a.png")
    orbit = orbitf.Orbit.from_classical(6750 * u.km, 0, *[51, 0, 0, 0] * u.deg, Time("2012-01-01"))
    life = orbitf.lifetime(orbit, orbitf.EarthModel(drag=orbitf.MSISDrag(0.02 * M2_PER_KG)), 3)
    assert (done.out.strip(), done.err) == (str(life), "")
    report = json.loads((tmp_path / "a.json").read_text())
    assert report["sample_days"] == pytest.approx(life.durations.value)
    assert report["rules"]["5_years"] == {"met": True, "probability": 1}
    assert (tmp_path / "a.png").stat().st_size > 10_000


def test_a_burn_is_solved_for_and_can_be_flown(command):
    air = "--drag 0.02 --atmosphere exponential --samples 0 --json"
    found = json.loads(command(f"{LOW} {air} --solve burn --within 40d").out)
    flown = json.loads(command(f"{LOW} {air} --impulse 0s TNW {-found['value'] / 1e3} 0 0").out)
    assert flown["reentry"]["days"] == pytest.approx(40, rel=0.15)
    assert found["lifetime"]["reentry"]["days"] == pytest.approx(39.9, abs=0.11)


def test_the_area_of_a_graveyard_orbit_brings_it_back_by_sunlight(command):
    """Its perigee swings by about 1,000 km for each m²/kg (the IADC's rule)."""
    line = (
        "lifetime --elements 42400 0 0 0 0 0 --epoch 2012-01-01 --limit 1y --area 100 --mass 1000"
    )
    lit, dark = (json.loads(command(f"{line} {more} --json").out) for more in ("", "--no-srp"))
    assert (lit["days_in_geo"] > 30, dark["days_in_geo"], lit["sample_days"]) == (True, 0, [])
    assert "no sunlight" in command(f"{line} --no-srp").err


def test_a_lunar_orbit_needs_no_model_and_has_no_rules(command):
    done = command("lifetime --elements 1790 0.02 5 0 0 0 --center moon --epoch 2020-01-01")
    assert [line.split()[0] for line in done.out.splitlines()] == ["Lifetime", "Impact"]


def test_a_saved_ephemeris_takes_the_flags_of_a_lifetime(command):
    command(f"propagate {LOW.removeprefix('lifetime')} --span 1h -o saved.orbitf")
    flags = "--drag 0.02 --samples 0"
    assert command(f"lifetime saved.orbitf {flags}").out == command(f"{LOW} {flags}").out != ""


def test_a_catalogue_gives_a_row_for_each_object(command):
    done = command(f"lifetime {DATA / 'catalogue.tle'} --limit 20d --workers 1")
    rows = list(csv.DictReader(io.StringIO(done.out)))
    assert [row["stays_up"] for row in rows] == ["true"] * 5
    assert [round(float(row["days_in_geo"])) for row in rows] == [0, 0, 0, 0, 20]
    assert done.err.count("B*") == 1


def test_listed_weather_is_read_back(command):
    command("weather 2030-01-01 2031-01-01 --scenario sample --seed 4 -o mine.csv --plot a.png")
    again = command("weather 2030-01-01 2031-01-01 --weather mine.csv").out.splitlines()
    mine = Path("mine.csv").read_text().splitlines()
    assert [line.split(",")[:2] for line in again] == [line.split(",")[:2] for line in mine]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (LOW, "needs the drag"),
        (f"{LOW} --area 1", "--mass"),
        (f"{LOW} --area 1 --mass 5 --drag 0.01", "Give one"),
        (f"{LOW} --drag 0.01 --within 5y", "--solve"),
        (f"{LOW} --drag 0.01 --drag-noise", "--density-error"),
        (f"{LOW} --drag 0.01 -o a.png", "JSON"),
        (f"lifetime {DATA / 'catalogue.tle'} --solve burn", "one object"),
        ("weather 2030-01-01 2029-01-01", "must follow"),
        ("weather 2030-01-01 2031-01-01 -o a.png", "--plot"),
        ("weather 2030 2031", "a date such as"),
        ("weather 2030-01-01 2031-01-01 --seed 1", "sample"),
    ],
)
def test_refusals(command, line, cause):
    done = command(line)
    assert done.status == 2
    assert cause in done.err

import csv
import io
import json
import re
import shutil

import astropy.units as u
import pytest
from conjunction_support import CDM, DATA

import orbitf
from orbitf._cli.main import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("debris.tle", "warning.cdm", "iss.opm"):
        shutil.copy(DATA / name, name)
    return lambda line: (main(line.split()), *capsys.readouterr())


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.filterwarnings("ignore::orbitf.OrbitfWarning")
def test_a_catalogue_is_screened_and_the_rest_is_listed(run, tmp_path):
    status, out, err = run(
        "screen debris.tle --span 6h --within 10 --left-out l.csv --together t.csv"
    )
    objects = orbitf.read_orbits("debris.tle")
    truth = orbitf.screen(objects, objects[0].epoch, 6 * u.h, 10 * u.km)
    assert status == 0 and len(truth) > 5
    assert [float(row["separation_km"]) for row in rows(out)] == pytest.approx(
        truth["separation"].value
    )
    assert [row["second_name"] for row in rows(out)] == [objects[k].name for k in truth["second"]]
    assert "decayed: 91150 FRAGMENT 150" in err and "made for SGP4" not in err
    assert rows((tmp_path / "l.csv").read_text())[0]["index"] == "149"
    assert rows((tmp_path / "t.csv").read_text())[0]["second_id"] == "91149"


def test_from_a_screening_to_a_message_and_its_report(run):
    line = "--primary iss.opm --model earth --span 11h --within 2 --radius 15m --cdm a.xml --json"
    (row,) = json.loads(run(f"screen debris.tle {line}")[1])
    assert (row["first_name"], row["second_id"], row["method"]) == (
        "ISS EXAMPLE",
        "91001",
        "maximum",
    )
    report = json.loads(run("conjunction a.xml --json")[1])
    assert report["epoch_utc"][:22] == row["epoch_utc"][:22]
    assert report["probability"] == pytest.approx(row["probability"], rel=1e-5)


def test_the_report_of_a_message(run, tmp_path):
    status, out, _ = run("conjunction warning.cdm --plot p.png --limit 1e-4")
    (truth,) = orbitf.read_conjunctions("warning.cdm")
    assert status == 1 and (tmp_path / "p.png").exists()
    assert f"{truth.probability():.3e} over the encounter plane" in out and "123.7 m" in out


def test_two_ephemerides_with_covariances_give_the_message_s_probability(run):
    (truth,) = orbitf.read_conjunctions("warning.cdm")
    for name, each in (("a.oem", truth.first), ("b.oem", truth.second)):
        motion = each.ephemeris(615 * u.s, -585 * u.s)
        orbitf.write_ephemeris(motion, name, step=30 * u.s, covariance_axes="RTN")
    report = json.loads(run("conjunction a.oem b.oem --radius 15 --json")[1])
    assert report["probability"] == pytest.approx(truth.probability(), rel=1e-3)


def test_a_burn_is_planned_written_and_screened(run, tmp_path):
    line = "--before 0.8h 2.3h --dv -0.02 0.02 --burns b.csv --new-orbit n.opm --screen debris.tle"
    status, out, _ = run(f"conjunction warning.cdm --limit 1e-5 {line} --screen-span 1min")
    assert status == 0 and "Least burn" in out and "km  FRAGMENT 1\n" in out
    assert len(rows((tmp_path / "b.csv").read_text())) == 4
    assert orbitf.read_orbits("n.opm")[0].epoch.isot[:23] in out


def test_the_new_orbit_has_the_drag_of_the_message_and_the_date_that_was_given(run, tmp_path):
    text = (tmp_path / "warning.cdm").read_text()
    text = re.sub(r"^X +=", "CD_AREA_OVER_MASS = 0.0123\nX =", text, count=1, flags=re.M)
    (tmp_path / "drag.cdm").write_text(text)
    line = "--before 2024-03-01T21:10 --model earth --new-orbit n.opm"
    assert run(f"conjunction drag.cdm {line}")[0] == 0
    (new,) = orbitf.read_orbits("n.opm")
    assert new.model.parameters["drag"] == 0.0123 and new.epoch.isot.startswith("2024-03-01T21:10")


def test_a_primary_does_not_meet_its_own_element_set(run):
    run("propagate debris.tle --object 91001 --model j2 --span 6h -o own.oem")
    status, out, err = run("screen debris.tle --primary own.oem --within 20")
    assert status == 0 and "91001 FRAGMENT 1 has the number of a primary" in err
    assert rows(out) and "91001" not in {row["second_id"] for row in rows(out)}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("screen debris.tle", "No span given"),
        ("screen debris.tle --span 1h --primary 5", "neither a file nor"),
        ("screen debris.tle --span 1h --within 0m", "not a positive length"),
        ("screen debris.tle --span 1h -o debris.tle", "overwrite the input"),
        ("screen debris.tle --span 1h -o a.parquet", "End it in .csv"),
        ("screen warning.cdm --span 1h", "orbitf conjunction"),
        ("conjunction warning.cdm --before 2024-03-01T23:00", "before the closest approach"),
        ("conjunction bare.cdm", "--radius 10m"),
        ("conjunction two.cdm --avoid", "--message"),
        ("conjunction warning.cdm --near 2024-03-01", "--near is for two objects"),
        ("conjunction warning.cdm --within 3", "is for --screen"),
        ("conjunction debris.tle iss.opm", "holds 150 objects"),
    ],
)
def test_slips_are_refused(run, tmp_path, line, message):
    (tmp_path / "bare.cdm").write_text(CDM.replace("HBR", ""))
    (tmp_path / "two.cdm").write_text(2 * CDM)
    status, _, err = run(line)
    assert status == 2 and message in err

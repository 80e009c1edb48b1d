import json

import astropy.units as u
import pytest

from orbitf import Orbit
from orbitf._cli.main import main
from orbitf._models import equations, model
from orbitf._models.forces import third_bodies
from orbitf._run import plan

LEO = ["--r", "6778.137", "0", "0", "--v", "0", "4.7635", "6.01"]
HOUR = [*LEO, "--span", "1h", "--samples", "10"]
EARTH = [*HOUR, "--model", "earth", "--epoch", "2024-03-01T00:00:00"]


@pytest.fixture
def patch_engine(monkeypatch):
    """Traced equations are kept between calls, and must neither hide nor outlive a change."""

    def forget():
        equations._equations.cache_clear()
        plan.windowing_of.cache_clear()

    forget()
    yield monkeypatch.setattr
    forget()


def test_the_installation_passes(capsys):
    assert main(["validate"]) == 0
    table = capsys.readouterr().out
    assert table.count(" pass\n") == 11
    assert "PASSED" in table


@pytest.mark.parametrize("flags", [[], HOUR])
def test_a_wrong_j2_fails(patch_engine, capsys, flags):
    right = model.ZonalField
    patch_engine(
        model, "ZonalField", lambda mu, r, j: right(mu, r, tuple(x * (1 + 1e-8) for x in j))
    )
    assert main(["validate", *flags]) == 1
    assert "FAILED" in capsys.readouterr().out


@pytest.mark.parametrize("flags", [[], EARTH])
def test_a_wrong_third_body_fails(patch_engine, capsys, flags):
    right = third_bodies.third_body
    patch_engine(third_bodies, "third_body", lambda r, body, mu: right(r, body, 1.02 * mu))
    assert main(["validate", "--json", *flags]) == 1
    checks = json.loads(capsys.readouterr().out)["checks"]
    assert [check["model"][:5] for check in checks if not check["passed"]] == ["Earth"]


def test_table_json_and_plot(tmp_path, capsys):
    report, picture = tmp_path / "report.json", tmp_path / "error.png"
    flags = ["--threshold", "1mm", "-o", str(report), "--plot", str(picture)]
    assert main(["validate", *EARTH, *flags]) == 0
    (check,) = json.loads(report.read_text())["checks"]
    table = capsys.readouterr().out
    assert f"{check['max_relative_error']:.1e}" in table
    assert "1 mm  pass" in table and "Not conserved" in table
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_a_saved_ephemeris(tmp_path):
    orbit = Orbit.from_vectors([7000, 0, 0] * u.km, [0, 5, 6] * u.km / u.s)
    path = str(tmp_path / "leo.orbitf")
    orbit.ephemeris(-1 * u.h, tol=1e-6).save(path)
    assert main(["validate", path, "--samples", "9"]) == 1
    assert main(["validate", path, "--samples", "9", "--threshold", "1e-5"]) == 0
    assert main(["validate", path, "--span", "1h"]) == 2


def test_an_impact_has_its_own_status(capsys):
    assert main(["validate", *LEO[:5], "0", "7", "0", "--span", "1d", "--samples", "9"]) == 3
    out, err = capsys.readouterr()
    assert "PASSED" in out and "meets the surface" in err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--span", "1d"], "--span needs a state"),
        (["--model", "earth"], "--model needs a state"),
        (LEO, "No span given"),
        ([*HOUR, "--threshold", "1furlong"], "neither a relative error"),
        ([*HOUR, "--threshold", "nan"], "neither a relative error"),
        ([*HOUR, "--threshold", "0"], "between 0 and 1"),
        ([*HOUR, "-o", "report.png"], "--plot"),
        ([*HOUR, "--plot", "report.txt"], "picture format"),
    ],
)
def test_bad_input(capsys, flags, message):
    assert main(["validate", *flags]) == 2
    out, err = capsys.readouterr()
    assert message in err and not out


def test_the_report_does_not_overwrite_the_input(tmp_path, capsys):
    (path := tmp_path / "sets.json").write_text("[]")
    assert main(["validate", str(path), "--span", "1h", "-o", str(path)]) == 2
    assert "overwrite the input" in capsys.readouterr().err

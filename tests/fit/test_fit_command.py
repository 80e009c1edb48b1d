import json
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from fit_support import DAY, EPOCH, PER_KG, orbit_with, positions_km
from output_support import Table

import orbitf

LOW, SECONDS = orbit_with(), DAY[:73]
TRUTH = orbitf.EarthModel(
    4, 4, drag=orbitf.ExponentialDrag(0.03 * PER_KG), forces=[orbitf.Empirical(cross_sin=1e-6)]
)
FIT = "fit in.csv --model earth --degree 4 --solve-for drag,once_per_rev"


def write_positions(tracks, header="x_km,y_km,z_km"):
    lines = [f"object,epoch_utc,{header},frame"]
    for name, r in tracks.items():
        dates = (EPOCH + SECONDS[: len(r)] * u.s).isot
        lines += [f"{name},{t},{x},{y},{z},GCRF" for t, (x, y, z) in zip(dates, r, strict=True)]
    Path("in.csv").write_text("\n".join(lines) + "\n")


@pytest.fixture
def one(command):
    write_positions({"sat": positions_km(LOW, SECONDS, noise_m=1e-4, model=TRUTH)})
    return command


@pytest.mark.parametrize(
    ("name", "flags"),
    [("a.opm", ""), ("a.opm.xml", "--model earth"), ("a.orbitf", ""), ("a.opm", "--drag-interval")],
)
def test_a_saved_fit_propagates_with_every_term(one, name, flags):
    fitting, flags = ("--drag-interval 3h", "") if flags == "--drag-interval" else ("", flags)
    assert one(f"{FIT} {fitting} -o {name}").status == 0
    states = one(f"propagate {name} --span 12h --step 12h {flags}").table.states
    assert np.linalg.norm(states[-1] - LOW.propagate(12 * u.h, TRUTH).state_km) < 5e-5


def test_an_opm_keeps_the_covariance_of_the_parameters(one):
    result = orbitf.fit("in.csv", orbitf.EarthModel(4, 4), "drag,once_per_rev")
    result.save("a.opm")
    (orbit,) = orbitf.read_orbits("a.opm")
    assert orbit.model == result.model
    later = [each.propagate(12 * u.h).covariance for each in (orbit, result.orbit)]
    assert later[0] == pytest.approx(later[1], rel=1e-9, abs=0)
    text = Path("a.opm").read_text()
    assert max(map(len, text.splitlines())) <= 254
    Path("a.opm").write_text(text.replace('EarthModel",', "EarthModel,"))
    with pytest.raises(orbitf.FormatError, match="damaged"):
        orbitf.read_orbits("a.opm")


def test_other_flags_set_the_fitted_model_aside_with_a_note(one):
    one(f"{FIT} -o a.opm")
    assert "carries is not used" in one("propagate a.opm --span 1h --model j2").err


def test_the_report_the_residuals_and_the_plot(one):
    report = json.loads(one(f"{FIT} --json --residuals r.csv --plot r.png").out)
    assert report["parameters"]["drag"] == pytest.approx(0.03, rel=1e-4)
    table = Table(Path("r.csv").read_text())
    squares = sum(table[f"{axis}_m"] ** 2 for axis in ("radial", "along_track", "cross_track"))
    assert report["rms_m"] == pytest.approx(np.sqrt(squares.mean()))
    assert report["rms_m"] == pytest.approx(1.7e-4, rel=0.2)
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")
    assert "37 positions" in one(f"{FIT} --start 1h --span 3h").out


@pytest.mark.parametrize("name", ["a.oem", "a.sp3", "a.bsp", "a.csv"])
def test_other_formats_get_the_fitted_states(one, name):
    assert one(f"{FIT} -o {name}").status == 0
    r, _ = orbitf.read_ephemeris(name).rv(EPOCH + 3 * u.h, frame="GCRF")
    assert np.linalg.norm(r - LOW.propagate(3 * u.h, TRUTH).r) < 1 * u.cm


def test_a_table_in_metres(command):
    write_positions({"sat": 1000 * positions_km(LOW, SECONDS)}, "x,y,z")
    assert command("fit in.csv").status == 2
    report = json.loads(command("fit in.csv --input-units m --json").out)
    assert report["state_km_km_s"] == pytest.approx(LOW.state_km, abs=1e-7)


def test_many_objects(command):
    high = orbit_with(26560)
    r = positions_km(LOW, SECONDS)
    write_positions({"A/1": r, "B": positions_km(high, SECONDS), "C": r[:2]})
    outcome = command("fit in.csv -o out.opm")
    assert (outcome.status, "2 of 3 objects fitted" in outcome.err) == (1, True)
    assert sorted(path.name for path in Path().glob("*.opm")) == ["out-A_1.opm", "out-B.opm"]
    assert orbitf.read_orbits("out-B.opm")[0].state_km == pytest.approx(high.state_km, abs=1e-7)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o in.csv", "overwrite"),
        ("-o a.xyz", "format"),
        ("-o missing/a.opm", "missing"),
        ("--model sgp4", ".tle"),
        ("--solve-for lift", "lift"),
        ("--span 1h --stop 2h", "one of them"),
    ],
)
def test_refusals(one, flags, message):
    outcome = one(f"fit in.csv {flags}")
    assert (outcome.status, message in outcome.err) == (2, True)


def test_daily_files_are_joined_by_object_and_a_shared_row_counts_once(command):
    r = positions_km(LOW, SECONDS, noise_m=1.0)
    write_positions({"sat": r, "twin": r})
    header, *rows = Path("in.csv").read_text().splitlines()
    for name, part in ("a.csv", rows[:40] + rows[73:113]), ("b.csv", rows[39:73] + rows[112:]):
        Path(name).write_text("\n".join([header, *part]) + "\n")
    assert command("fit b.csv a.csv").out == command("fit in.csv").out != ""
    for name, part in ("a.csv", rows[:40]), ("b.csv", rows[39:73]), ("c.csv", rows[73:]):
        Path(name).write_text("\n".join([header, *part]) + "\n")
    assert orbitf.fit(["a.csv", Path("b.csv")]).rms.value == pytest.approx(
        orbitf.fit("c.csv").rms.value, rel=1e-6
    )
    with pytest.raises(orbitf.InputError, match="different objects"):
        orbitf.fit(["a.csv", "c.csv"])


def test_a_prediction_is_compared_with_a_later_fit_without_noise_in_the_report(one):
    one(f"{FIT} -o a.opm")
    one(f"{FIT} -o a.orbitf")
    one("propagate a.opm --start 1d --span 1h -o later.oem")
    plain, noisy = (one(f"compare a.opm later.oem {flag}") for flag in ("", "--drag-noise"))
    assert ["process noise" in done.err for done in (plain, noisy)] == [True, False]
    assert plain.out.splitlines()[0].endswith("degree 4 with drag, along_sin, 3 more terms")


def test_the_flags_of_a_force_serve_one_that_is_only_solved_for(one):
    pytest.importorskip("pymsis")
    line = "fit in.csv --model earth --degree 4 --solve-for drag,srp --span 2h --json"
    model = json.loads(one(f"{line} --f107 150 --ap 15 --albedo").out)["model"]
    assert (model["albedo"], model["drag"]["density"]["name"]) == (True, "MSIS")
    assert "no effect without drag" in one("fit in.csv --model earth --f107 150 --ap 15").err

"""--model FILE, --save-model, and flags that amend a model."""

from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from output_support import EPOCH, LEO, orbit_of

import orbitf
from orbitf import J2, BodyModel, EarthModel, Empirical, ExponentialDrag, Model, MSISDrag

RUN = f"{LEO} --epoch {EPOCH} --span 20min --step 20min"
PER_KG = u.m**2 / u.kg
STORM = orbitf.ConstantWeather(250, 100)


def earth(**keywords):
    usual = {"srp": 0.02 * PER_KG, "drag": MSISDrag(0.01 * PER_KG, ap="3-hourly")}
    return EarthModel(4, **usual | {"forces": [Empirical(radial=1e-8)]} | keywords)


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--model twobody --mu 398601",
        "--model zonal --degree 4 --pole epoch",
        "--model earth --degree 4 --order 2 --no-moon --drag 0.01 --empirical along_track=1e-8",
        "--model precise --degree 6 --srp 0.02 --drag 0.01 --f107 150 --ap 15",
    ],
)
def test_a_saved_model_gives_the_same_rows(propagate, flags):
    first = propagate(f"{RUN} {flags} --save-model m.toml")
    assert propagate(f"{RUN} --model m.toml").table.rows == first.table.rows
    assert propagate(f"{flags} --save-model alone.toml").status == 0
    assert Path("alone.toml").read_text() == Path("m.toml").read_text()


@pytest.mark.parametrize(
    ("flags", "changes"),
    [
        ("--no-sun --relativity", {"sun": False, "relativity": True}),
        ("--no-drag --srp 0.03", {"drag": None, "srp": 0.03 * PER_KG}),
        ("--drag 0.02", {"drag": MSISDrag(0.02 * PER_KG, ap="3-hourly")}),
        ("--f107 250 --ap 100 --ap-mode daily", {"drag": MSISDrag(0.01 * PER_KG, STORM)}),
        ("--atmosphere exponential", {"drag": ExponentialDrag(0.01 * PER_KG)}),
        ("--empirical along_track=2e-9", {"forces": [Empirical(radial=1e-8, along_track=2e-9)]}),
    ],
)
def test_flags_amend_a_file_and_leave_the_rest(propagate, flags, changes):
    earth().save("m.toml")
    assert propagate(f"--model m.toml {flags} --save-model m.toml").status == 0
    assert Model.load("m.toml") == earth(**changes) != earth()


def test_flags_amend_a_zonal_file_or_are_refused(propagate):
    J2(j2=1e-3).save("m.toml")
    propagate("--model m.toml --pole epoch --drag 0.01 --save-model n.toml")
    assert Model.load("n.toml") == J2(
        j2=1e-3, pole="epoch", forces=[ExponentialDrag(0.01 * PER_KG)]
    )
    assert (
        "--no-sun is not used by the file's model, J2"
        in propagate(f"{RUN} --model m.toml --no-sun").err
    )


@pytest.mark.parametrize("drag", [MSISDrag, ExponentialDrag])
@pytest.mark.parametrize("name", ["fit.opm", "fit.orbitf"])
def test_without_a_model_the_flags_amend_the_inputs_own(propagate, drag, name):
    orbit = orbit_of().with_covariance(np.eye(6) * 1e-12, parameters={"drag": 1e-3})
    orbit = orbit.replace(model=EarthModel(4, drag=drag(0.01 * PER_KG)))
    orbitf.write_orbit(orbit, "fit.opm")
    orbit.ephemeris(1 * u.min).save("fit.orbitf")
    outcome = propagate(f"{name} --span 1h --step 1h --f107 250 --ap 100 --covariance-axes none")
    expected = orbit.propagate(1 * u.h, EarthModel(4, drag=MSISDrag(0.01 * PER_KG, STORM)))
    np.testing.assert_allclose(outcome.table.states[-1, :3], expected.r.value, rtol=0, atol=1e-8)
    assert "changed by --f107, --ap" in outcome.err
    assert ("takes the place" in outcome.err) == (drag is ExponentialDrag)


@pytest.mark.parametrize(
    "line",
    [
        "events a.opm --span 20min",
        "plot orbit a.opm --span 20min -o a.png",
        "validate a.opm --span 1min --samples 2",
        "compare a.opm a.oem",
        "fit a.oem",
        "propagate two.csv --span 1min",
        "propagate two.csv --span 1min -o b.oem",
    ],
)
def test_every_command_with_a_model_takes_and_saves_a_file(command, line):
    for name in ("a.oem", "a.opm"):
        command(f"propagate {LEO} --epoch {EPOCH} --span {20 * (name == 'a.oem')}min -o {name}")
    rows = command("convert a.opm").out.splitlines()
    Path("two.csv").write_text("\n".join([*rows, rows[1]]))
    J2(j2=1.1e-3).save("m.toml")
    assert command(f"{line} --model m.toml --radius 6378 --save-model n.toml").status == 0
    assert Model.load("n.toml") == J2(j2=1.1e-3, radius=6378 * u.km)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--model eart", "neither a file nor one of"),
        ("--model absent.toml", "absent.toml"),
        ("--model typo.toml", "degree"),
        ("--save-model m.csv", ".toml"),
        ("--save-model absent/m.toml", "folder"),
        ("--save-model typo.toml --tol 0", "tol"),
    ],
)
def test_a_refusal_names_the_cause_and_keeps_the_file(propagate, flags, cause):
    Path("typo.toml").write_text(text := 'model = "EarthModel"\ndegre = 4\n')
    outcome = propagate(f"{RUN} {flags}")
    assert (outcome.status, outcome.out) == (2, "") and cause in outcome.err
    assert [path.read_text() for path in Path().iterdir()] == [text]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--center MOON --model body --degree 8", lambda: BodyModel("MOON", 8)),
        (
            "--center MARS --model precise --degree 4 --srp 0.01 --tides none",
            lambda: BodyModel.precise("MARS", 4, srp=0.01 * PER_KG, tides=False),
        ),
    ],
)
def test_the_full_model_of_another_body(propagate, flags, expected):
    assert propagate(f"{flags} --save-model m.toml").status == 0
    expected().save("python.toml")
    assert Path("m.toml").read_text() == Path("python.toml").read_text()
    for flag in ("--drag 0.01", "--no-moon", "--subdaily"):
        assert (
            f"error: {flag.split()[0]} is" in propagate(f"{flags} {flag} --save-model n.toml").err
        )


def test_about_counts_from_another_body(command):
    run = f"propagate {RUN} --model twobody"
    for name in ("a.oem", "a.opm"):
        command(f"{run} -o {name}")
    moon = orbitf.body("MOON").rv(orbit_of().epoch + [0, 20] * u.min, "GCRF", center="EARTH")[0]
    expected = command(run).table.states[:, :3] - moon.value
    command(f"{run} --about MOON -o moon.opm")
    for line in (f"{run} --about moon", "convert a.oem --about MOON"):
        np.testing.assert_allclose(command(line).table.states[:, :3], expected, rtol=0, atol=1e-6)
    for line in ("convert moon.opm", "convert a.opm --about MOON"):
        np.testing.assert_allclose(
            command(line).table.states[0, :3], expected[1], rtol=0, atol=1e-6
        )
    nearest = command(f"events {LEO} --epoch {EPOCH} --span 2h --apsides --about MOON").table
    assert nearest["distance_km"].min() > 3e5


def test_averaged_rows_follow_the_direct_run(propagate):
    run = f"{LEO} --epoch {EPOCH} --start 10d --span 20d --step 10d"
    direct, averaged = (propagate(f"{run} {flag}").table for flag in ("", "--averaged"))
    assert averaged.texts("epoch_utc") == direct.texts("epoch_utc")
    assert 0 < np.abs(averaged.states - direct.states).max() < 1
    for flags in ("--tol 1e-9", "-o a.orbitf", "--start -1d"):
        outcome = propagate(f"{run} --averaged {flags}")
        assert outcome.status == 2 and "--averaged" in outcome.err

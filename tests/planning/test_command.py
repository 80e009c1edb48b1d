"""orbitf plan, from its TOML file to the files that other commands read."""

import json
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orbitf
from orbitf._cli.main import main
from orbitf._cli.options import plan_file

START = "--r 7000 0 0 --v 0 6 4.6 --epoch 2024-03-01T00:00:00"
RAISE = """
goals = {a_km = 7200, ecc = 0}
[[maneuver]]
when = "10min"
axes = "VNB"
dv_m_s = [40, 0, 0]
hold = "NB"
[[maneuver]]
when = {event = "apoapsis", occurrence = 2}
axes = "RTN"
duration = "5min"
thrust_n = [0, 100, 0]
isp_s = 220
centered = true
vary = "duration"
"""


@pytest.fixture
def plan(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, flags=START):
        Path("plan.toml").write_text(text)
        return main(["plan", "plan.toml", *flags.split()]), *capsys.readouterr()

    return run


def test_goals_are_reached_and_every_output_is_written(plan):
    status, out, err = plan(RAISE, f"{START} --mass 500 --json -o a.opm --table a.csv --plot a.png")
    assert status == 0 and "warning" not in err
    first, second = json.loads(out)["maneuvers"]
    assert first["dv_2_m_s"] == 0 and first["t_s"] == 600 and second["t_s"] > 6000
    (orbit,) = orbitf.read_orbits("a.opm")
    end = orbit.propagate((second["t_s"] + second["duration_s"]) * u.s)
    assert abs(end.a - 7200 * u.km) < 1 * u.cm and end.ecc < 1e-8
    assert np.linalg.norm(orbit.maneuvers[1].thrust.value) == pytest.approx(100)
    assert len(Path("a.csv").read_text().splitlines()) == 3 and Path("a.png").stat().st_size


def test_another_object_is_met(plan):
    pytest.importorskip("satkit")
    other = orbitf.Orbit.from_classical(
        7300 * u.km,
        0,
        *[38, 0, 0, 30] * u.deg,
        orbitf.Orbit.from_vectors([7e3, 0, 0] * u.km, [0, 7, 0] * u.km / u.s).epoch,
    )
    orbitf.write_orbit(other, "other.opm")
    text = 'meet = "other.opm"\nlambert = {arrival = "3h", departure = "0s"}'
    assert plan(text, "--r 7000 0 0 --v 0 6 4.6 -o a.opm")[0] == 0
    ours = orbitf.read_orbits("a.opm")[0].propagate(3.5 * u.h)
    assert np.linalg.norm(ours.r - other.propagate(3.5 * u.h).r) < 1 * u.m


def test_a_design_is_kept_or_spread(plan):
    text = "geostationary = {longitude_deg = 117, epoch = 2024-03-01}\n"
    status, out, _ = plan(
        text + 'keep_station = {stop = "20d", longitude_deg = [116.95, 117.05]}', ""
    )
    assert status == 0 and "The longitude stays between 116.9" in out
    text = 'repeating = {revolutions = 2, days = 1, inc_deg = 55, epoch = "2024-03-01"}\n'
    status, _, err = plan(text + "walker = {total = 6, planes = 3}", "-o all.csv")
    assert status == 0, err
    assert len({orbit.name for orbit in orbitf.read_orbits("all.csv")}) == 6


def test_a_design_takes_the_labels_and_keeps_to_utc(plan):
    text = "geostationary = {longitude_deg = 117, epoch = 2024-03-01}"
    assert plan(text, "--name KITE -o a.opm")[0] == 0
    (orbit,) = orbitf.read_orbits("a.opm")
    assert (orbit.name, orbit.scale, orbit.epoch.isot[:19]) == (
        "KITE",
        "UTC",
        "2024-03-01T00:00:00",
    )


def test_a_guess_gives_the_goals_and_the_next_plan_starts_from_the_end(plan):
    craft = orbitf.Spacecraft(1000 * u.kg, drag_area=10 * u.m**2, drag_coefficient=2.0)
    start = orbitf.Orbit.from_classical(7e3 * u.km, 0, *[5, 0, 0, 0] * u.deg, spacecraft=craft)
    orbitf.write_orbit(start, "a.opm")
    text = 'frame = "TOD"\nhohmann = {radius_km = 7100, inc_deg = 4, isp_s = 300}'
    status, _, err = plan(text, "a.opm --model earth --mass 500 --new-orbit b.opm")
    (end,) = orbitf.read_orbits("b.opm")
    assert status == 0 and end.model.parameters["drag"] == 0.04 and "no effect" not in err
    assert abs(end.a - 7100 * u.km) < 1 * u.m and end.spacecraft.mass < 490 * u.kg
    assert abs(end.to_frame("TOD").inc - 4 * u.deg) < 1e-7 * u.deg
    status, out, err = plan("goals = {a_km = 7110}", "b.opm --impulse 1min RTN 0 0.001 0")
    assert status == 0 and "Total: 1 manoeuvre" in out and "fitted" not in err


@pytest.mark.filterwarnings("ignore::orbitf.OrbitfWarning")
def test_an_element_set_is_met_where_sgp4_puts_it(plan):
    pytest.importorskip("satkit")
    lines = (Path(__file__).parents[2] / "data" / "catalogue.tle").read_text().splitlines()
    Path("other.tle").write_text("\n".join(lines[:3]))
    (other,) = orbitf.read_orbits("other.tle")
    start = other.propagate(0 * u.s, orbitf.SGP4())
    orbitf.write_orbit(orbitf.Orbit.from_vectors(0.999 * start.r, start.v, start.epoch), "a.opm")
    text = 'meet = "other.tle"\nlambert = {arrival = "4h"}'
    status, _, err = plan(text, "a.opm --new-orbit b.opm")
    truth = other.propagate(4 * u.h, orbitf.SGP4())
    assert status == 0 and "SGP4" not in err
    assert np.linalg.norm(orbitf.read_orbits("b.opm")[0].r - truth.r) < 1 * u.m


def test_one_line_reaches_the_moon(plan):
    pytest.importorskip("satkit")
    text = 'lambert = {to = "MOON", duration = "4d", periapsis_km = 2000}'
    assert plan(text, f"{START} --model earth --degree 2 --kernel DE421 --new-orbit b.opm")[0] == 0
    (end,) = orbitf.read_orbits("b.opm")
    assert end.center == "MOON" and abs(np.linalg.norm(end.r) - 2000 * u.km) < 1 * u.m


@pytest.mark.parametrize(
    ("date", "tai"), [("2024-03-01T01:00:00", "01:00:00"), ("2024-03-01T01:00:00Z", "01:00:37")]
)
def test_the_time_scale_of_the_flag_is_that_of_the_plan(plan, date, tai):
    main(["propagate", *START.split(), "--span", "0s", "-o", "a.opm"])
    text = f'goals.a_km = 7200\nmaneuver = {{when = {date}, axes = "RTN", dv_m_s = [0, 9, 0]}}'
    status, out, _ = plan(text, "a.opm --time-scale TAI")
    assert status == 0 and "Start (TAI)" in out and f"2024-03-01T{tai}.000" in out


def test_a_position_is_its_own_goal(plan):
    pytest.importorskip("satkit")
    text = 'lambert = {to_km = [0, 6000, 4600], arrival = "2h"}'
    assert plan(text, f"{START} --new-orbit b.opm")[0] == 0
    assert orbitf.read_orbits("b.opm")[0].r.value == pytest.approx([0, 6000, 4600], abs=1e-3)


def test_goals_out_of_reach_write_nothing(plan):
    text = 'goals = {a_km = 9e3, ecc = 0}\nmaneuver = {when = "0s", axes = "RTN", dv_m_s = [0,9,0]}'
    status, out, err = plan(text, f"{START} -o a.opm")
    assert status == 1 and "Misses" in out and "not reached" in err and not Path("a.opm").exists()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("a_km", "a", "Did you mean a_km?"),
        ("goals", "gaols", "Did you mean goals?"),
        ("thrust_n", "thrust", "Did you mean thrust_n?"),
        ('"apoapsis"', '"apoapis"', "Did you mean apoapsis?"),
        ("7200", '"7200"', "must be a finite number"),
        ('"10min"', "600", "not a duration"),
        ('axes = "VNB"', "", "needs the key axes"),
        ('duration = "5min"', "", "or else duration"),
        ("goals = {a_km = 7200, ecc = 0}", "", "maneuver needs [goals]"),
        ("ecc = 0}", "ecc = 0}\nhohmann = {radius_km = 7200}", "only one of hohmann and maneuver"),
        ('hold = "NB"', 'at = "9h"', "before the first [table]"),
        ("7200,", "7200", "not a plan's TOML file"),
    ],
)
def test_slips_are_refused(plan, old, new, words):
    status, _, err = plan(RAISE.replace(old, new))
    assert status == 2 and words in err


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    st.integers(0, 11),
    st.sampled_from(
        [
            "1",
            "-1",
            "nan",
            "[]",
            "[[1]]",
            "{}",
            '""',
            '"node"',
            "true",
            "12:00:00",
            "2024-03-01",
            '{event = "altitude"}',
        ]
    ),
)
def test_any_value_is_read_or_refused(tmp_path_factory, place, value):
    lines = RAISE.splitlines()
    line = [i for i, text in enumerate(lines) if " = " in text][place]
    lines[line] = f"{lines[line].partition(' = ')[0]} = {value}"
    (path := tmp_path_factory.getbasetemp() / "any.toml").write_text("\n".join(lines))
    try:
        assert len(plan_file.read(str(path))["maneuver"]) == 2
    except orbitf.FormatError as error:
        assert "any.toml" in str(error)

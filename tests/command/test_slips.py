"""Slips that still make a valid request get a warning, and the request without them gets none."""

from pathlib import Path

import pytest
from output_support import EPOCH, LEO

from orbitf._cli.main import main

DATED = f"{LEO} --epoch {EPOCH} --span 10min"
LUNAR = "--r 1838 0 0 --v 0 0 1.633 --span 10min --model twobody --mu 4902.8"
CATALOGUE = Path(__file__).parents[2] / "data/catalogue.tle"


@pytest.mark.parametrize(
    ("line", "slip", "right", "said"),
    [
        (f"{DATED} --impulse 1min RTN 0", "5 0", "0.005 0", "Is it in m/s?"),
        (f"{DATED} --burn 1min 1s RTN 0", "0.2 0", "2e-4 0", "Is it in m/s^2?"),
        (f"{DATED} --impulse", "2h RTN 0 1e-3 0", "10min RTN 0 1e-3 0", "outside the span"),
        (f"{DATED} --burn -2min", "1min RTN 0 1e-6 0", "3min RTN 0 1e-6 0", "outside the span"),
        (f"{DATED} --model earth --drag", "2.2", "0.022", "coefficient alone"),
        (f"{DATED} --model earth --srp", "1.3", "0.013", "coefficient alone"),
        (f"{DATED} --j2", "-4.84165e-4", "1.08e-3", "C20"),
        (LUNAR, "", "--center moon", "names the Earth as centre"),
        (f"{LEO} --span 1min --columns geodetic", "", f"--epoch {EPOCH}", "without --epoch"),
        (f"{LEO} --span 1min --pole", "epoch", "z", "without --epoch"),
        (f"{LEO} --stop", "2000-01-01T13:00:00", "1h", "without --epoch"),
    ],
)
def test_warning(propagate, line, slip, right, said):
    slipped, clean = propagate(f"{line} {slip}"), propagate(f"{line} {right}")
    assert (slipped.status, clean.status) == (0, 0)
    assert said in slipped.err
    assert "note:" not in clean.err


@pytest.mark.parametrize(
    ("line", "said"),
    [
        (f"{DATED} --mu 3.986004418e14", "Divide it by 1e9"),
        (f"{LUNAR} --columns geodetic", "only about the Earth"),
        (f"{DATED} --frmae ITRF", "Did you mean --frame?"),
        ("--r 7000,0,0 --v 0,7.5,0 --span 1h", "without commas"),
    ],
)
def test_refusal(propagate, line, said):
    outcome = propagate(line)
    assert outcome.status == 2
    assert said in outcome.err


@pytest.mark.parametrize("flags", ["--eclipses", "--station 43 -2 0"])
def test_events_that_need_a_date(capsys, flags):
    assert main(f"events {LEO} --span 10min {flags}".split()) == 0
    assert "without --epoch" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "status", "said"),
    [
        ("", 0, "--drag adds no drag"),
        ("--no-drag", 2, "contradict each other"),
        ("--f107 100 --ap 5", 2, "no effect without drag"),
    ],
)
def test_drag_from_a_tle_whose_bstar_is_zero(propagate, flags, status, said):
    outcome = propagate(f"{CATALOGUE} --object 90003 --span 1min --model earth --drag {flags}")
    assert outcome.status == status
    assert said in outcome.err


@pytest.mark.parametrize(
    ("line", "frame", "said"),
    [
        ("--center MARS --elements 3696 0.005 92.6 0 270 0", "MARS_EQUATOR", "is 68.3°"),
        ("--center MARS --mean-elements 3696 0.005 92.6 0 270 0", "MARS_EQUATOR", "is 68.3°"),
        ("--center SUN --elements 1.5e8 0.1 0 0 0 0 --model twobody", "ECLIPJ2000", "is 23.4°"),
    ],
)
def test_elements_about_another_body_name_its_own_plane(propagate, line, frame, said):
    err = propagate(f"{line} --span 0s --columns elements").err
    assert all(text in err for text in (said, f"--input-frame {frame}", f"--frame {frame}"))
    assert "angles" not in propagate(f"{line} --span 0s --input-frame {frame}").err


@pytest.mark.parametrize(
    "start", ["MOON --r 1788 0 0 --v 0 0 1.656", "MARS --r 3800 0 0 --v 0 0 3.4"]
)
def test_j2_alone_about_another_body_names_the_model_to_use(propagate, start):
    line = f"--center {start} --epoch {EPOCH} --span 10min"
    assert "--model precise" in propagate(line).err
    assert propagate(f"{line} --model j2").err == ""

import astropy.units as u
import pytest
from output_support import EPOCH, LEO, orbit_of, stacked
from weather_files import as_text

from orbitf import ConstantWeather, EarthModel, ExponentialDrag, MSISDrag

pytest.importorskip("pymsis")
AREA = 0.01 * u.m**2 / u.kg
RUN = f"{LEO} --epoch {EPOCH} --span 1h --step 1h --model earth"


@pytest.mark.parametrize(
    ("flags", "make"),
    [
        ("", lambda: ExponentialDrag(AREA)),
        ("--atmosphere MSIS", lambda: MSISDrag(AREA)),
        ("--weather SW.txt --ap-mode 3-hourly", lambda: MSISDrag(AREA, "SW.txt", ap="3-hourly")),
        ("--f107 180 --ap 9 --f107-mean 90", lambda: MSISDrag(AREA, ConstantWeather(180, 9, 90))),
    ],
)
def test_the_flags_give_the_drag_of_python(propagate, tmp_path, flags, make):
    (tmp_path / "SW.txt").write_text(as_text())
    written = propagate(f"{RUN} --drag 0.01 {flags}").table.states[-1]
    final = orbit_of().propagate(1 * u.h, EarthModel(drag=make()))
    assert written == pytest.approx(stacked(final.r, final.v), abs=1e-8)


def test_the_precise_model_takes_msis_and_msis_2_states_its_licence(propagate):
    pytest.importorskip("skyfield_data")
    line = f"{RUN.replace('earth', 'precise')} --degree 4 --tides none --drag 0.01 --format oem"
    assert "MSIS" in propagate(line).out
    assert "non-profit use only" in propagate(f"{line} --atmosphere msis2.1").err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--atmosphere msis", "no effect without drag"),
        ("--drag 0.01 --f107 150", "needs both indices"),
        ("--drag 0.01 --f107 150 --ap 4 --weather SW.txt", "contradict"),
        ("--drag 0.01 --atmosphere exponential --ap-mode daily", "no use for --ap-mode"),
        ("--drag 0.01 --weather absent.csv", "absent.csv"),
        ("--model j2 --f107 150 --ap 4", "--f107"),
    ],
)
def test_flags_that_would_do_nothing_are_refused(propagate, flags, cause):
    outcome = propagate(f"{RUN} {flags}")
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err

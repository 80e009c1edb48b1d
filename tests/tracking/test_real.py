"""Real tracking, where the third-party files are at hand."""

from pathlib import Path

import pytest

from validation.tracking import real

FOLDER = Path(__file__).parents[3] / "shared" / "tracking"
pytestmark = [
    pytest.mark.skipif(not FOLDER.is_dir(), reason="the third-party tracking files are absent"),
    pytest.mark.filterwarnings("ignore::orbitf.OrbitfWarning"),
]


def test_laser_ranges_of_lageos():
    result = real.laser_fit(*real.laser_case(FOLDER, "lageos1_2026"))
    assert result.rms_kept.to_value("cm") < 1.45 and result.rejected.mean() < 0.05
    assert result.propagations <= 10


def test_radio_tracking_of_w3b():
    sizes = [x.value for x in real.w3b(FOLDER).rms_by_component.values()]
    assert sizes == pytest.approx([4.375, 0.01006, 0.01160], rel=0.01)


def test_optical_tracks():
    assert real.against_precise_orbit(FOLDER, "gps_g16") < 0.7
    assert real.optical_fit(FOLDER, "gps_g04").rms.value < 0.6
    assert real.optical_fit(FOLDER, "norad_23908").rms.value < 20

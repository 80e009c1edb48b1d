"""The seconds of TDB and UT1 are not SI seconds, and a leap day has two readings."""

from pathlib import Path

import astropy.units as u
import pytest
from astropy.time import Time
from output_support import LEO, LEO_STATE, orbit_of, write_states

from orbitf import OrbitfWarning, read_orbits

ROUND_DATES = [f"2024-07-{day}:00:00.000000000" for day in ("01T00", "01T12", "02T00")]


def test_a_duration_and_its_date_in_tdb_are_both_the_end():
    epoch = Time("2024-07-01", scale="tdb")
    orbit, date = orbit_of(epoch=epoch), epoch + 1 * u.day
    for end, asked in ((1 * u.day, date), (date, 1 * u.day)):
        r = orbit.ephemeris(end).rv(asked)[0]
        assert r.value == pytest.approx(orbit.propagate(asked).r.value, abs=1e-9)


@pytest.mark.parametrize("scale", ["TDB", "UT1"])
@pytest.mark.parametrize("end", ["--span 1d", "--stop 2024-07-02T00:00:00"])
@pytest.mark.parametrize(
    "start",
    [
        f"{LEO} --epoch 2024-07-01T00:00:00",
        f"{LEO} --epoch 2024-06-30T00:00:00 --start 2024-07-01T00:00:00",
        "utc.opm --start 2024-07-01T00:00:00",
        "two.csv --start 2024-07-01T00:00:00",
    ],
)
def test_rows_fall_on_the_round_dates(propagate, scale, start, end):
    propagate(f"{LEO} --epoch 2024-06-30T00:00:00 --span 0s -o utc.opm")
    write_states(Path("two.csv"), [LEO_STATE] * 2, ["2024-06-30T00:00:00"] * 2)
    table = propagate(f"{start} {end} --step 12h --time-scale {scale}").table
    assert table.texts(f"epoch_{scale.lower()}") == ROUND_DATES * (1 + start.startswith("two"))


def test_the_last_state_is_that_of_the_last_row(propagate):
    line = f"{LEO} --epoch 2024-07-01T00:00:00 --time-scale TDB --span 1d"
    propagate(f"{line} -o last.opm")
    last_row = propagate(f"{line} --step 1d").table.states[-1]
    assert read_orbits("last.opm")[0].state_km == pytest.approx(last_row, abs=1e-9)


def test_the_fraction_of_a_leap_day_is_named():
    with pytest.warns(OrbitfWarning, match=r"86,401 s.*ISO"):
        orbit_of(epoch=Time(57753.5, format="mjd"))

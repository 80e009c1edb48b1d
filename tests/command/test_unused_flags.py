"""No flag is dropped in silence: it changes the output, or is refused, or is named in a note."""

from pathlib import Path

import pytest
from output_support import EPOCH, LEO, LEO_STATE, write_states

FLAGS = [
    "--object sat1", "--time-scale TAI", "--input-frame TEME", "--input-units m", "--center MOON",
    "--name B", "--start 1min", "--step 7s", "--frame TOD", "--columns elements",
    "--error-estimate", "--digits 5", "--mu 398601", "--radius 6370", "--j2 1e-3", "--pole epoch",
    "--impulse 10s RTN 0 1e-3 0", "--mass 50", "--isp 300", "--falling-mass", "--fit-tle",
    "--tol 1e-4", "-M 8", "-d 3", "--restart", "--degree 4", "--srp 0.01",
]  # fmt: skip


@pytest.mark.parametrize(
    ("source", "output"),
    [(f"{LEO} --epoch {EPOCH}", "csv"), (f"{LEO} --epoch {EPOCH}", "orbitf"), ("one.opm", "csv"),
     ("one.orbitf", "csv"), ("two.csv", "csv")],
)  # fmt: skip
def test_each_flag_shows(propagate, source, output):
    for name in ("one.opm", "one.orbitf"):
        propagate(f"{LEO} --epoch {EPOCH} --span 5min -o {name}")
    write_states(Path("two.csv"), [LEO_STATE] * 2, [EPOCH] * 2)

    def effect(flag):
        outcome = propagate(f"{source} --span 2min -q -o out.{output} {flag}")
        return outcome, Path(f"out.{output}").read_bytes()

    plain = effect("")
    assert plain[0].status == 0 and effect("") == plain
    assert [flag for flag in FLAGS if effect(flag) == plain] == []


def test_a_mass_that_is_used_gets_no_note(propagate):
    for flags in ("-o last.opm", "--isp 300 --impulse 1s RTN 0 1e-3 0"):
        assert propagate(f"{LEO} --span 1min --mass 50 {flags}").err == ""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from output_support import LEO

from orbitf import InputError
from orbitf._cli.flags.values import duration
from orbitf._cli.main import main

DAY = f"{LEO} --span 1d"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "No state given"),
        ("--r 7000 0 0 --span 1d", "--v is missing"),
        ("--r 7000 0 --v 0 7.5 0 --span 1d", "3 arguments"),
        ("--r nan 0 0 --v 0 7.5 0 --span 1d", "NaN"),
        ("--r 7000 0 0 --v 0 -inf 0 --span 1d", "finite"),
        ("--r 7000,5 0 0 --v 0 7.5 0 --span 1d", "decimal point"),
        ("--r 6778137 0 0 --v 0 4763.5 6010 --span 1d", "metres"),
        ("--r 3960 0 0 --v 0 7.5 0 --span 1d", "surface"),
        (LEO, "No span"),
        (f"{LEO} --span 30", "unit"),
        (f"{LEO} --span 5m", "min"),
        (f"{LEO} --span 1e9y", "limit"),
        (f"{LEO} --span 1e999d", "finite"),
        (f"{LEO} --span 100y --step 1ms", "rows"),
        (f"{DAY} --stop 2d", "both"),
        (f"{DAY} --step 0s", "step is zero"),
        (f"{DAY} --step -1min", "step is negative"),
        (f"{LEO} --span 1ms --step 1e-9s", "microsecond"),
        (f"{DAY} --start tomorrow", "--start"),
        (f"{DAY} --epoch 2023-02-30T00:00:00", "--epoch"),
        (f"{DAY} --time-scale MET", "time scale"),
        (f"{DAY} --frame LVLH", "frame"),
        (f"{DAY} --tol 0", "tol"),
        (f"{DAY} --mu -1", "mu"),
        (f"{DAY} --degree 4", "--degree is not used by --model j2"),
        (f"{DAY} --model twobody --j2 0", "--j2 is not used"),
        (f"{DAY} --model earth --mu 4e5", "--mu is not used"),
        (f"{DAY} --model zonal --drag 0.01", "--drag is not used"),
        (f"{DAY} --model zonal --degree 4 --j 1e-3", "Give one"),
        (f"{DAY} --model earth --degree 400", "degree"),
        (f"{DAY} --model earth --srp -0.1", "srp"),
        (f"{DAY} --model earth --drag", "--drag 0.01"),
        (f"{DAY} --model earth --drag 0.1 --no-drag", "contradict"),
        (f"{DAY} --model earth --gravity-file absent.gfc", "absent.gfc"),
        (f"{DAY} --model earth --kernel absent.bsp", "absent.bsp"),
        (f"{DAY} --impulse 1h 0 0.1 0 RTN", "WHEN AXES"),
        (f"{DAY} --burn 1h 1h RTN 0 1e-6 0 --burn 90min 1h RTN 0 1e-6 0", "overlap"),
        (f"{DAY} --columns speed", "elements"),
        (f"{DAY} --columns elements --frame ITRF", "rotate"),
        (f"{DAY} --columns geodetic --frame TEME", "ITRF"),
        (f"{DAY} --columns elements --format oem", "no columns"),
        (f"{DAY} --format parquet -o -", "not text"),
        (f"{DAY} -o out.docx", "suffix"),
        (f"{DAY} -o .", "folder"),
        (f"{DAY} -o absent/out.csv", "absent/out.csv"),
        (f"{DAY} -o absent/out.orbitf", "absent/out.orbitf"),
        (f"{DAY} --stepp 1s", "--stepp"),
        ("absent.opm --span 1d", "absent.opm"),
        (f"absent.opm {DAY}", "one or the other"),
        ("old.csv --span 1d", "overwrite the input"),
    ],
)
def test_bad_input_gets_one_message_and_touches_no_file(propagate, line, cause):
    Path("old.csv").write_text("old")
    outcome = propagate(f"-o old.csv {line}")
    assert (outcome.status, outcome.out) == (2, "")
    (message,) = [text for text in outcome.err.splitlines() if not text.startswith("orbitf: note")]
    assert message.startswith("orbitf: error: ") and cause in message
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("old.csv", "old")]


def test_help_has_an_example_the_units_and_the_limits(propagate):
    outcome = propagate("--help")
    assert outcome.status == 0
    assert all(text in outcome.out for text in ("orbitf propagate --r", "km/s", "1e9 rows"))


def test_a_missing_command_lists_the_commands(capsys):
    assert main([]) == 2
    assert "propagate, validate" in capsys.readouterr().err


@given(st.floats(-1e9, 1e9).filter(lambda x: x == 0 or abs(x) > 1e-90))
def test_a_duration_reads_back(seconds):
    assert duration(f"{seconds!r}s") == seconds
    assert duration(f"{seconds!r} MIN") == pytest.approx(60 * seconds, rel=3e-16, abs=0)


@given(st.text("0123456789.e+-sdm n", max_size=8))
def test_any_text_is_a_finite_duration_or_refused(text):
    try:
        seconds = duration(text)
    except InputError as error:
        assert "unit" in str(error)
    else:
        assert abs(seconds) < float("inf")

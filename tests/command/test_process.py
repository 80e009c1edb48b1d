"""What only a real process shows: signals and pipes."""

import os
import signal
import subprocess
import sys

import pytest
from output_support import LEO

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals and pipes")
ENDLESS = [
    sys.executable,
    "-m",
    "orbitf",
    "propagate",
    *LEO.split(),
    "--span",
    "20y",
    "--step",
    "1s",
]


@pytest.fixture(autouse=True)
def compiled(propagate):
    assert propagate(f"{LEO} --span 1h").status == 0


@pytest.mark.parametrize(("name", "suffix"), [("SIGINT", "csv"), ("SIGTERM", "oem")])
def test_a_signal_stops_the_run_and_keeps_the_old_file(tmp_path, name, suffix):
    old = tmp_path / f"old.{suffix}"
    old.write_text("old")
    with subprocess.Popen(
        [*ENDLESS, "-o", old],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a batch job ignores it
    ) as process:
        try:
            assert any("Propagating" in line for line in process.stderr)
            process.send_signal(getattr(signal, name))
            assert process.wait(30) == 128 + getattr(signal, name)
            assert process.stderr.read() == "orbitf: interrupted\n"
        finally:
            process.kill()
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "old"


def test_rows_stream_and_a_closed_pipe_is_quiet():
    with subprocess.Popen(
        [*ENDLESS, "-q"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        try:
            assert process.stdout.readline().startswith(b"epoch_tt,t_s,")
            process.stdout.close()
            assert process.wait(30) == 141
            assert process.stderr.read() == b""
        finally:
            process.kill()


def test_numbas_switch_for_debugging_changes_nothing(propagate):
    line = f"{LEO} --span 10min"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    run = subprocess.run([*ENDLESS[:4], *line.split()], env=environment, capture_output=True)
    assert (run.returncode, run.stderr, run.stdout.decode()) == (0, b"", propagate(line).out)


def test_python_names_numbas_switch_for_debugging():
    script = "from orbitf import Orbit"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    run = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert run.stderr.decode().splitlines()[-1].endswith("Unset NUMBA_DISABLE_JIT.")


def test_a_plain_run_loads_no_library_that_it_does_not_need_and_collects_again(tmp_path):
    program = """
import gc, sys
from orbitf._cli.main import main
assert main() == 0 and gc.isenabled()
print(*sys.modules)
"""
    line = f"propagate {LEO} --span 1h -o {tmp_path / 'rows.csv'}"
    loaded = subprocess.check_output([sys.executable, "-c", program, *line.split()], text=True)
    slow = "astropy.coordinates astropy.table matplotlib mpmath pyarrow scipy.linalg scipy.special"
    assert {*slow.split(), "orbitf._formats.read"}.isdisjoint(loaded.split())

from functools import partial

import pytest
from output_support import Outcome, run_propagate

from orbitf._cli.main import main


@pytest.fixture
def propagate(capsys, tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return partial(run_propagate, capsys)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """The same for any command."""
    monkeypatch.chdir(tmp_path)
    return lambda line: Outcome(main(line.split()), *capsys.readouterr())

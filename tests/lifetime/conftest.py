import pytest
from output_support import Outcome

from orbitf._cli.main import main


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("orbitf._progress._QUIET_SECONDS", float("inf"))
    return lambda line: Outcome(main(line.split()), *capsys.readouterr())

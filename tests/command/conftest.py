from functools import partial

import pytest
from output_support import run_propagate


@pytest.fixture
def propagate(capsys, tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return partial(run_propagate, capsys)

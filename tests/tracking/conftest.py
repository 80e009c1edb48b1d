import shlex
import sys
from pathlib import Path

import pytest
from output_support import Outcome

from orbitf._cli.main import main

sys.path.append(str(Path(__file__).parents[2]))  # some tests run the scripts of validation/tracking


@pytest.fixture
def files():
    """Small files that were made up for these tests."""
    return Path(__file__).parent / "files"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: Outcome(main(shlex.split(line)), *capsys.readouterr())

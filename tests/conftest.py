from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _progress_only_where_a_test_asks(monkeypatch):
    """On a busy machine a quick step can take over a second, and print its progress."""
    monkeypatch.setattr("orbitf._progress._QUIET_SECONDS", float("inf"))


@pytest.fixture(scope="session")
def samples():
    """Other people's files, which are not distributed with the project."""
    folder = Path(__file__).parents[2] / "shared" / "samples"
    if not folder.is_dir():
        pytest.skip("the third-party sample files are absent")
    return folder

"""Examples in docstrings run in a temporary folder that has the sample data."""

import shutil
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def _examples_have_their_own_folder(request: pytest.FixtureRequest) -> None:
    if isinstance(request.node, pytest.DoctestItem):
        folder = request.getfixturevalue("tmp_path")
        shutil.copytree(Path(__file__).parent / "data", folder / "data")
        request.getfixturevalue("monkeypatch").chdir(folder)

from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real():
    """Real messages and a real catalogue, which are not distributed with the project."""
    folder = Path(__file__).parents[3] / "shared" / "conjunctions"
    if not folder.is_dir():
        pytest.skip("the third-party conjunction files are absent")
    return folder

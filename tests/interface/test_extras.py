"""The line that installs an extra names the source from which this copy came."""

import json
from importlib import metadata
from types import SimpleNamespace

import pytest

from orbitf import _extras

GIT = {"vcs": "git", "commit_id": "1a2b"}


@pytest.mark.parametrize(
    ("origin", "requirement"),
    [
        ({"url": "https://a.org/o", "vcs_info": GIT}, "orbitf[jpl] @ git+https://a.org/o@1a2b"),
        ({"url": "file:///o", "vcs_info": GIT}, "orbitf[jpl] @ git+file://localhost/o@1a2b"),
        ({"url": "file:///no/longer/there.whl"}, "path/to/orbitf[jpl]"),
        ({}, "path/to/orbitf[jpl]"),
    ],
)
def test_an_installed_copy(origin, requirement, monkeypatch, tmp_path):
    monkeypatch.setattr(_extras, "__file__", str(tmp_path / "orbitf" / "_extras.py"))
    record = SimpleNamespace(read_text=lambda _: json.dumps(origin))
    monkeypatch.setattr(metadata, "distribution", lambda _: record)
    assert _extras.install_command("jpl") == f'pip install "{requirement}"'

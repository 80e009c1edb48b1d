"""The command that installs an extra. orbitf is not on PyPI, so it names this copy's source."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit


def install_command(extra: str) -> str:
    """A line for the shell, from the clone that holds this package or from pip's record of it."""
    from importlib import metadata
    from urllib.request import url2pathname

    clone = Path(__file__).parents[1]
    if (clone / "pyproject.toml").is_file():
        return f'pip install -e "{clone}[{extra}]"'
    with suppress(metadata.PackageNotFoundError, ValueError, KeyError):
        origin = json.loads(metadata.distribution("orbitf").read_text("direct_url.json") or "")
        url = origin["url"]
        if "vcs_info" in origin:
            url = url.replace("file:///", "file://localhost/")  # older pips want a host there
            url = f"{origin['vcs_info']['vcs']}+{url}@{origin['vcs_info']['commit_id']}"
        if not url.startswith("file:"):
            return f'pip install "orbitf[{extra}] @ {url}"'
        if (path := Path(url2pathname(urlsplit(url).path))).exists():
            return f'pip install "{path}[{extra}]"'
    return f'pip install "path/to/orbitf[{extra}]"'

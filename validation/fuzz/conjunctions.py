"""The fuzz target for CDMs: each is read, assessed, written and read again."""

from __future__ import annotations

import io
import sys
import tempfile
from pathlib import Path

import astropy.units as u
import numpy as np


def read_cdm(data: bytes) -> None:
    import orbitf
    from orbitf._conjunctions.messages import write_messages

    found = orbitf.read_conjunctions(io.BytesIO(data))[0]
    assert np.isfinite([found.first.gcrf_km, found.second.gcrf_km]).all()
    assert 0 <= found.probability(10 * u.m, samples=100) <= 1
    with tempfile.NamedTemporaryFile(suffix=".xml" if len(data) % 2 else ".cdm") as file:
        write_messages([(found, None)], file.name, None)
        try:
            orbitf.read_conjunctions(file.name)
        except orbitf.FormatError as error:
            raise AssertionError(error) from None


def cdm_seeds() -> list[bytes]:
    """One message in each syntax."""
    sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
    from conjunction_support import CDM, cdm_as_json

    import orbitf

    with tempfile.TemporaryDirectory() as folder:
        orbitf.write_conjunctions(orbitf.read_conjunctions(io.StringIO(CDM)), f"{folder}/a.xml")
        return [CDM.encode(), cdm_as_json().encode(), Path(folder, "a.xml").read_bytes()]

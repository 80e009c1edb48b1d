"""What the fuzzer feeds to the readers of stations and of measurements."""

from __future__ import annotations

import io
from functools import cache
from pathlib import Path

import numpy as np

FILES = "tests/tracking/files"


@cache
def _stations() -> list:
    import orbitf

    folder = Path(__file__).parents[2] / FILES
    return orbitf.read_stations([folder / "sites.csv", folder / "coordinates.snx"])


def read_stations(data: bytes) -> None:
    from astropy.time import Time

    import orbitf

    for station in orbitf.read_stations(io.BytesIO(data)):
        assert np.isfinite(station.position(Time("2024-03-01"), tides=False)).all()


def read_measurements(data: bytes) -> None:
    import orbitf

    for series in orbitf.read_measurements(io.BytesIO(data), _stations()).series:
        assert np.isfinite([series._values, series._weights]).all()
        assert np.isfinite(series._seconds).all()

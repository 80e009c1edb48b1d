"""The fuzz target for SPK, whose segments are evaluated only when a state is asked for."""

from __future__ import annotations

import io
import sys
import tempfile
from pathlib import Path

import numpy as np


def read_spk(data: bytes) -> None:
    import orbitf

    for ephemeris in orbitf.read_ephemerides(io.BytesIO(data))[:3]:
        seconds = np.r_[np.linspace(*ephemeris.span_s, 9), ephemeris.jumps_s[:9]]
        states = ephemeris.states_km(seconds[ephemeris.covers(seconds)])
        assert np.isfinite(states).all()
        assert len(ephemeris) > 0


def kernel_seeds() -> list[bytes]:
    """Small kernels of every type, and some with chains of centres."""
    sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
    from random_kernels import random_kernel

    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{seed}.bsp") for seed in range(130)]
        for seed, path in enumerate(paths):
            random_kernel(seed, path)
        return [path.read_bytes() for path in paths if path.stat().st_size < 25_000]

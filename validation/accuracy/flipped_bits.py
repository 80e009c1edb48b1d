"""A flipped bit in our Parquet or SPK gives the same states or a refusal, and never other states.

Run: python -m validation.accuracy.flipped_bits [FLIPS]

The files are small, so that many flips fall in headers and footers, which Parquet's own checksums
leave out. The elements depend on the model's μ, which only the footer holds.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import astropy.units as u
import numpy as np

import orbitf

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from flipped_bits import outcomes

CASES = [
    ("a.parquet", "states"),
    ("a.parquet", "elements"),
    ("a.parquet", "geodetic"),
    ("a.bsp", "states"),
]

if __name__ == "__main__":
    flips = int(sys.argv[1]) if sys.argv[1:] else 3000
    orbit = orbitf.Orbit.from_vectors([6778.137, 0, 0] * u.km, [0, 4.7635, 6.01] * u.km / u.s)
    ephemeris, times = orbit.ephemeris(1 * u.h), np.arange(20) * 3 * u.min
    for name, columns in CASES:
        with tempfile.TemporaryDirectory() as folder:
            orbitf.write_ephemeris(ephemeris, Path(folder, name), times, columns=columns)
            data = Path(folder, name).read_bytes()
        bits = np.random.default_rng(1).choice(8 * len(data), flips, replace=False)
        counts, wrong = outcomes(data, bits)
        print(f"{name}, {columns}, {len(data):,} bytes: {dict(counts)}; other states at {wrong}")

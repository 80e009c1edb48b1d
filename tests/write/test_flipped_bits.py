import astropy.units as u
import numpy as np
import pytest
from flipped_bits import outcomes
from output_support import orbit_of

import orbitf


@pytest.mark.parametrize("suffix", ["parquet", "bsp"])
def test_a_flipped_bit_gives_the_same_states_or_a_refusal(suffix, tmp_path):
    path = tmp_path / f"a.{suffix}"
    orbitf.write_ephemeris(
        orbit_of(name="KITE").ephemeris(2 * u.h), path, np.arange(40) * 3 * u.min
    )
    data = path.read_bytes()
    counts, wrong = outcomes(data, np.random.default_rng(0).integers(8 * len(data), size=200))
    assert wrong == []
    assert counts["refused"] > 30


def test_the_footer_of_a_parquet_file_is_covered_too(tmp_path):
    """Elements mean other states under another μ, which only the footer holds."""
    path = tmp_path / "a.parquet"
    orbitf.write_ephemeris(orbit_of().ephemeris(1 * u.h), path, step=3 * u.min, columns="elements")
    data = path.read_bytes()
    counts, _ = outcomes(data, [8 * (data.index(b"398600.4") + 7), 8 * data.index(b"EARTH")])
    assert counts == {"refused": 2}

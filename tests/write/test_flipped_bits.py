import astropy.units as u
import numpy as np
import pyarrow.parquet as pq
import pytest
from flipped_bits import outcomes
from output_support import orbit_of

import orbitf
from orbitf._catalog.checkpoint import Checkpoint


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


def test_a_damaged_chunk_of_an_interrupted_run_counts_as_missing(tmp_path):
    path, chunk = tmp_path / "a.parquet", slice(0, 1)
    orbitf.write_catalogue([orbit_of()], path, np.arange(0, 61, 3) * u.min)
    data, truth = path.read_bytes(), pq.read_table(path)
    store, missing = Checkpoint(tmp_path / "run.parquet", {}, restart=False), 0
    for bit in np.random.default_rng(0).integers(8 * len(data), size=200):
        damaged = bytearray(data)
        damaged[bit // 8] ^= 1 << bit % 8
        store.keep(chunk, damaged)
        if store.holds(chunk, len(truth), truth.schema):
            assert next(store.tables([chunk]))[1].equals(truth)
        else:
            missing += 1
    assert missing > 30

"""Programs and files from every release keep working. `release_record.py` made the records."""

import json
import shutil
from pathlib import Path

import astropy.units as u
import numpy as np
import pyarrow.parquet as pq
import pytest
import release_record
from output_support import STATE_COLUMNS

import orbitf

KINDS = ("windows", "eccentric_windows", "steps", "burns", "open", "earth")
RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/states.json"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def relative_gap(states, expected):
    gaps, sizes = (np.reshape(x, (-1, 3)) for x in (np.subtract(states, expected), expected))
    return (np.linalg.norm(gaps, axis=1) / np.linalg.norm(sizes, axis=1)).max()


def accepts_every_call_of(old, new):
    """Whether each old parameter keeps its place and default, and each new one is optional."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now or (default is not None and now[name][2] != default):
            return False
        if kind != "KEYWORD_ONLY" and now[name][:2] != (place, kind):
            return False
    added = now.keys() - {name for name, _, _ in old}
    return all(now[name][2] is not None or now[name][1].startswith("VAR") for name in added)


def test_every_released_call_is_still_accepted(release):
    old, new = recorded(release, "interface"), release_record.public_interface()
    assert old.keys() - new.keys() == set()
    assert [n for n, was in old.items() if was and not accepts_every_call_of(was, new[n])] == []


def test_every_released_flag_keeps_its_values_and_default(release):
    new = release_record.command_flags()
    for command, flags in recorded(release, "flags").items():
        for flag, (count, default, choices) in flags.items():
            new_count, new_default, new_choices = new[command][flag]
            assert new_count == count or (count, new_count) == (None, "+"), (command, flag)
            assert new_default == default, (command, flag)
            assert not new_choices or set(choices) <= set(new_choices), (command, flag)


@pytest.mark.parametrize("kind", KINDS)
def test_a_saved_ephemeris_loads_whole_and_saves_again(release, kind, tmp_path):
    expected = recorded(release, "states")[kind]
    loaded = orbitf.Ephemeris.load(release / f"{kind}.orbitf")
    loaded.save(tmp_path / "again.orbitf")
    for ephemeris in (loaded, orbitf.Ephemeris.load(tmp_path / "again.orbitf")):
        found = release_record.states_of(ephemeris)
        assert (found["seconds"], found["model"]) == (expected["seconds"], expected["model"])
        assert relative_gap(found["states"], expected["states"]) < 1e-15
        np.testing.assert_allclose(found["error_km"], expected["error_km"], rtol=1e-9)


def test_the_same_calls_give_the_same_states(release):
    states = recorded(release, "states")
    for kind, ephemeris in release_record.ephemerides().items():
        found, expected = release_record.states_of(ephemeris), states[kind]
        gaps = np.linalg.norm(np.subtract(found["states"], expected["states"])[:, :3], axis=1)
        assert (gaps <= np.add(found["error_km"], expected["error_km"])).all(), kind
        assert found["model"] == expected["model"]


@pytest.mark.parametrize("suffix", release_record.TABLES)
def test_a_written_table_reads_back(release, suffix):
    r, v = orbitf.read_ephemeris(release / f"table.{suffix}").rv(frame="GCRF")
    expected = recorded(release, "states")["windows"]["states"]
    assert relative_gap(np.hstack([r.value, v.value]), expected) < 1e-15


def test_a_written_opm_keeps_its_burns(release):
    (orbit,) = orbitf.read_orbits(release / "burns.opm")
    expected = recorded(release, "states")["burns"]
    later = orbit.propagate(expected["seconds"][-1] * u.s)
    assert relative_gap(np.r_[later.r.value, later.v.value], expected["states"][-1]) < 1e-12


def test_an_interrupted_parquet_run_resumes(release, tmp_path):
    shutil.copytree(release / "run.parquet.chunks", tmp_path / "run.parquet.chunks")
    executor, path = release_record.InterruptedExecutor(), tmp_path / "run.parquet"
    orbitf.write_catalogue(
        release_record.catalogue(), path, release_record.CATALOGUE_TIMES, executor=executor
    )
    assert executor.finished == 2
    states = pq.read_table(path).to_pandas()[STATE_COLUMNS].to_numpy()
    expected = np.reshape(recorded(release, "states")["catalogue"], (-1, 6))
    assert relative_gap(states, expected) < 1e-14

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
from orbitf._released import plumbing_of

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/states.json"))
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
since_version_2 = pytest.mark.parametrize("release", RELEASES[1:], ids=lambda path: path.name)
SAVED = sorted(Path(__file__).parent.glob("*/*.orbitf"))


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def relative_gap(states, expected):
    gaps, sizes = (np.reshape(x, (-1, 3)) for x in (np.subtract(states, expected), expected))
    return (np.linalg.norm(gaps, axis=1) / np.linalg.norm(sizes, axis=1)).max()


def assert_same_covariance(found, expected):
    assert (found["covariance"] is None) == (expected.get("covariance") is None)
    if found["covariance"]:
        sigmas = np.sqrt(np.diag(expected["covariance"]))
        gaps = np.subtract(found["covariance"], expected["covariance"]) / np.outer(sigmas, sigmas)
        assert np.abs(gaps).max() < 1e-6


def assert_same_motion(ephemeris, expected):
    found = release_record.states_of(ephemeris)
    gaps = np.linalg.norm(np.subtract(found["states"], expected["states"])[:, :3], axis=1)
    assert (gaps <= np.add(found["error_km"], expected["error_km"])).all()
    assert found["model"] == expected["model"]
    return found


def accepts_every_call_of(old, new):
    """Whether each old parameter keeps its place and default, and each new one is optional."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now or (default is not None and now[name][2] != default):
            return False
        if kind not in ("KEYWORD_ONLY", "VAR_KEYWORD") and now[name][:2] != (place, kind):
            return False
    added = now.keys() - {name for name, _, _ in old}
    return all(now[name][2] is not None or now[name][1].startswith("VAR") for name in added)


@every_release
def test_every_released_call_is_still_accepted(release):
    old, new = recorded(release, "interface"), release_record.public_interface()
    assert old.keys() - new.keys() == set()
    assert [n for n, was in old.items() if was and not accepts_every_call_of(was, new[n])] == []


def test_released_plumbing_answers_on_an_instance_but_leaves_its_dir():
    made = release_record.ephemerides()["burns"]
    table = orbitf.SampledEphemeris.from_arrays([0, 60] * u.s, *made.rv([0, 60] * u.s))
    names, drag = recorded(RELEASES[1], "interface"), orbitf.MSISDrag(0.01 * u.m**2 / u.kg)
    for item in (made, made.orbit, made.model, made.spacecraft, *made.maneuvers, table, drag):
        prefix = f"orbitf.{type(item).__name__}."
        released = {name.removeprefix(prefix) for name in names if name.startswith(prefix)}
        assert [name for name in released if not hasattr(item, name)] == []
        assert plumbing_of(type(item)).keys() <= released - set(dir(item))
    assert "states_km" in dir(made) and "pieces_s" not in dir(made)
    parts = made.orbit, made.model, made.tol, made.maneuvers, made.closed_form, made.field_axes
    again = orbitf.Ephemeris.assemble(*parts, (0.0, 900.0))
    assert again.pieces_s == [(0.0, 600.0), (600.0, 900.0)]
    assert (again.rv(700 * u.s)[0] == made.rv(700 * u.s)[0]).all()
    assert made.orbit_type is orbitf.Ephemeris.orbit_type is orbitf.Orbit


def test_a_subclass_may_still_override_released_plumbing():
    class Short(orbitf.J2):
        def check_span(self, jd_tt, start, stop):
            super().check_span(jd_tt, start, stop)
            raise orbitf.InputError("too long")

    with pytest.raises(orbitf.InputError, match="too long"):
        release_record.catalogue()[0].ephemeris(1 * u.h, -1 * u.h, Short())
    with pytest.raises(orbitf.InputError, match="too long"):
        release_record.catalogue()[0].propagate(1 * u.h, Short())


@every_release
def test_every_released_flag_keeps_its_values_and_default(release):
    new = release_record.command_flags()
    for command, flags in recorded(release, "flags").items():
        for flag, (count, default, choices) in flags.items():
            new_count, new_default, new_choices = new[command][flag]
            assert new_count == count or (count, new_count) == (None, "+"), (command, flag)
            assert new_default == default, (command, flag)
            assert not new_choices or set(choices) <= set(new_choices), (command, flag)


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_saved_ephemeris_loads_whole_and_saves_again(path, tmp_path):
    expected = recorded(path.parent, "states")[path.stem]
    loaded = orbitf.Ephemeris.load(path)
    loaded.save(tmp_path / "again.orbitf")
    for ephemeris in (loaded, orbitf.Ephemeris.load(tmp_path / "again.orbitf")):
        found = release_record.states_of(ephemeris)
        assert (found["seconds"], found["model"]) == (expected["seconds"], expected["model"])
        assert relative_gap(found["states"], expected["states"]) < 1e-15
        np.testing.assert_allclose(found["error_km"], expected["error_km"], rtol=1e-9)
        assert_same_covariance(found, expected)


@every_release
def test_the_same_calls_give_the_same_states(release):
    states = recorded(release, "states")
    for kind, ephemeris in release_record.ephemerides().items():
        if kind in states:
            assert_same_motion(ephemeris, states[kind])


@pytest.mark.parametrize("suffix", release_record.TABLES)
@every_release
def test_a_written_table_reads_back(release, suffix):
    r, v = orbitf.read_ephemeris(release / f"table.{suffix}").rv(frame="GCRF")
    expected = recorded(release, "states")["windows"]["states"]
    assert relative_gap(np.hstack([r.value, v.value]), expected) < 1e-15


@every_release
def test_a_written_opm_keeps_its_burns(release):
    (orbit,) = orbitf.read_orbits(release / "burns.opm")
    expected = recorded(release, "states")["burns"]
    later = orbit.propagate(expected["seconds"][-1] * u.s)
    assert relative_gap(np.r_[later.r.value, later.v.value], expected["states"][-1]) < 1e-12


@every_release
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


@since_version_2
def test_the_other_jobs_give_the_same_results(release):
    found = release_record.results()
    for name, expected in recorded(release, "states")["results"].items():
        np.testing.assert_allclose(found[name], expected, rtol=1e-9, atol=1e-7, err_msg=name)


@since_version_2
@pytest.mark.parametrize("name", ["fitted.opm", "continued.opm"])
def test_a_written_opm_keeps_its_model_and_covariance(release, name):
    (orbit,) = orbitf.read_orbits(release / name)
    expected = recorded(release, "states")[name]
    assert_same_covariance(assert_same_motion(orbit.ephemeris(1 * u.h), expected), expected)


@since_version_2
def test_an_interrupted_run_with_forces_resumes(release, tmp_path):
    shutil.copytree(release / "forces.parquet.chunks", tmp_path / "forces.parquet.chunks")
    for name, chunks in (("forces", 2), ("whole", 4)):
        executor = release_record.InterruptedExecutor()
        release_record.write_catalogue_with_forces(tmp_path / f"{name}.parquet", executor)
        assert executor.finished == chunks
    resumed, whole = (
        pq.read_table(tmp_path / f"{name}.parquet").to_pandas()[STATE_COLUMNS].to_numpy()
        for name in ("forces", "whole")
    )
    assert relative_gap(resumed, whole) < 1e-12

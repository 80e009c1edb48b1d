import json
from concurrent.futures import Future

import astropy.units as u
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from astropy.table import QTable
from output_support import STATE_COLUMNS, fleet, orbit_of, stacked

from orbitf import J2, DensityDrag, InputError, OrbitfWarning, propagate_many, write_catalogue

DAYS = [0, 1, 2] * u.day
CHUNKS = 16


@pytest.fixture(scope="module")
def orbits():
    return [orbit_of([6778.137, 0, 0, 0, 7, 0]), *fleet(31)]


class Counting:
    """An executor that works in place, and presses Ctrl-C after some chunks."""

    def __init__(self, interrupt_after=None):
        self.finished, self.interrupt_after = 0, interrupt_after

    def submit(self, function, *arguments):
        future = Future()
        if self.finished == self.interrupt_after:
            future.set_exception(KeyboardInterrupt())
        else:
            future.set_result(function(*arguments))
            self.finished += 1
        return future


def interrupt(orbits, path, **keywords):
    with pytest.warns(OrbitfWarning, match="to resume"), pytest.raises(KeyboardInterrupt):
        write_catalogue(orbits, path, DAYS, executor=Counting(interrupt_after=5), **keywords)
    return path.with_name(path.name + ".chunks")


def test_the_file_has_the_states_of_propagate_many(orbits, tmp_path):
    path = tmp_path / "fleet.parquet"
    failures = write_catalogue(orbits, path, DAYS, frame="TEME")
    result = propagate_many(orbits, DAYS, frame="TEME")
    assert failures == {0: str(result.failures[0])}
    frame = pd.read_parquet(path)
    np.testing.assert_array_equal(frame[STATE_COLUMNS], stacked(result.r, result.v).reshape(-1, 6))
    assert frame["object_index"].tolist() == np.repeat(range(32), 3).tolist()
    assert frame["failure"].notna().tolist() == [True] * 3 + [False] * 93
    last = frame.iloc[-1]
    assert (last["object"], last["object_id"]) == ("sat30", "900000030")
    assert pd.to_datetime(last["epoch_utc"]) == pd.Timestamp("2024-03-03T06:00:00")
    metadata = pq.read_table(path).schema.metadata
    assert (metadata[b"frame"], json.loads(metadata[b"model"])) == (b"TEME", J2().describe())
    assert json.loads(metadata[b"units"])["vx_km_s"] == "km / s"
    assert list(tmp_path.iterdir()) == [path]


def test_many_times_for_each_object_stay_in_order(orbits, tmp_path):
    times = orbits[1].epoch + np.arange(70_000) * u.s
    write_catalogue(orbits[1:3], tmp_path / "dense.parquet", times)
    frame, result = pd.read_parquet(tmp_path / "dense.parquet"), propagate_many(orbits[1:3], times)
    np.testing.assert_array_equal(frame[STATE_COLUMNS], stacked(result.r, result.v).reshape(-1, 6))
    assert frame["object_index"].tolist() == [0] * 70_000 + [1] * 70_000
    assert frame["epoch_utc"].iloc[-1] == "2024-03-01T19:26:39.000000000"


def test_ecsv_has_the_same_rows_in_order(orbits, tmp_path):
    for name in ("fleet.parquet", "fleet.ecsv"):
        write_catalogue(orbits, tmp_path / name, DAYS, workers=3, columns="elements,geodetic")
    text, binary = QTable.read(tmp_path / "fleet.ecsv"), pq.read_table(tmp_path / "fleet.parquet")
    assert text.colnames == binary.column_names
    for name in ("a_km", "inc_deg", "lat_deg", "object_index"):
        np.testing.assert_array_equal(text[name].value, binary[name])
    assert np.isnan(text["inc_deg"][:3]).all()


def test_a_resumed_run_does_only_the_rest_and_gives_the_same_bytes(orbits, tmp_path):
    path = tmp_path / "fleet.parquet"
    path.write_text("old")
    folder = interrupt(orbits, path)
    assert path.read_text() == "old"
    assert pq.read_table(folder).num_rows == 5 * 2 * 3
    executor = Counting()
    with pytest.warns(OrbitfWarning, match="5 of 16 chunks"):
        failures = write_catalogue(orbits, path, DAYS, executor=executor)
    assert executor.finished == CHUNKS - 5
    assert list(failures) == [0] and not folder.exists()
    write_catalogue(orbits, tmp_path / "direct.parquet", DAYS, workers=1)
    assert path.read_bytes() == (tmp_path / "direct.parquet").read_bytes()


@pytest.mark.filterwarnings("ignore:Resuming")
def test_a_chunk_cut_short_is_done_again(orbits, tmp_path):
    path = tmp_path / "fleet.parquet"
    chunk = min(interrupt(orbits, path).glob("chunk-*"))
    chunk.write_bytes(chunk.read_bytes()[:100])
    executor = Counting()
    write_catalogue(orbits, path, DAYS, executor=executor)
    assert executor.finished == CHUNKS - 4 and pq.read_table(path).num_rows == 96


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda orbits: {"orbits": [*orbits[:-1], orbit_of()]}, "objects"),
        (lambda _: {"times": [0, 1, 3] * u.day}, "times"),
        (lambda _: {"model": J2(j2=1e-3)}, "model"),
        (lambda _: {"tol": 1e-9}, "tolerance"),
        (lambda _: {"frame": "ITRF"}, "frame"),
    ],
)
def test_a_resume_with_other_inputs_is_refused(orbits, tmp_path, change, named):
    path = tmp_path / "fleet.parquet"
    folder = interrupt(orbits, path)
    arguments = {"orbits": orbits, "path": path, "times": DAYS} | change(orbits)
    with pytest.raises(InputError, match=f"differs from this one in its {named}"):
        write_catalogue(**arguments)
    assert len(list(folder.glob("chunk-*"))) == 5
    executor = Counting()
    write_catalogue(**arguments, executor=executor, restart=True)
    assert executor.finished == CHUNKS


def test_a_changed_force_of_the_same_name_is_noticed(orbits, tmp_path):
    def model(push):
        return J2(forces=[lambda t, r, v: push * v])

    path, few, times = tmp_path / "fleet.parquet", orbits[1:4], [60] * u.s
    with pytest.warns(OrbitfWarning, match="to resume"), pytest.raises(KeyboardInterrupt):
        write_catalogue(few, path, times, model(1e-9), executor=Counting(interrupt_after=1))
    with pytest.raises(InputError, match="model"):
        write_catalogue(few, path, times, model(2e-9))
    with pytest.warns(OrbitfWarning, match="Resuming"):
        write_catalogue(few, path, times, model(1e-9))


def test_a_chunk_in_anothers_place_is_done_again(orbits, tmp_path):
    write_catalogue(orbits, tmp_path / "whole.parquet", DAYS)
    first, second, *_ = sorted(interrupt(orbits, tmp_path / "a.parquet").glob("chunk-*"))
    second.write_bytes(first.read_bytes())
    with pytest.warns(OrbitfWarning, match="4 of 16"):
        write_catalogue(orbits, tmp_path / "a.parquet", DAYS)
    assert (tmp_path / "a.parquet").read_bytes() == (tmp_path / "whole.parquet").read_bytes()


def test_a_second_run_into_the_same_file_leaves_the_first_alone(orbits, tmp_path):
    class Intruding(Counting):
        def submit(self, function, *arguments):
            with pytest.raises(InputError, match="Another run is writing"):
                write_catalogue(orbits[::-1], tmp_path / "a.parquet", DAYS, restart=True)
            return super().submit(function, *arguments)

    write_catalogue(orbits, tmp_path / "a.parquet", DAYS, executor=Intruding())
    write_catalogue(orbits, tmp_path / "whole.parquet", DAYS)
    assert (tmp_path / "a.parquet").read_bytes() == (tmp_path / "whole.parquet").read_bytes()
    assert len(list(tmp_path.iterdir())) == 2


def test_a_changed_density_of_the_same_name_is_noticed(orbits, tmp_path):
    def model(level):
        def density(time, latitude, longitude, height):
            return np.full(np.shape(height), level)

        return J2(forces=[DensityDrag(0.01 * u.m**2 / u.kg, density)])

    def run(level, **keywords):
        write_catalogue(orbits[1:5], tmp_path / "a.parquet", [1] * u.min, model(level), **keywords)

    with pytest.warns(OrbitfWarning, match="to resume"), pytest.raises(KeyboardInterrupt):
        run(1e-13, executor=Counting(interrupt_after=2))
    with pytest.raises(InputError, match="differs from this one in its model"):
        run(2e-13)
    manifest = tmp_path / "a.parquet.chunks" / "_run.json"
    earlier = json.loads(manifest.read_text())
    manifest.write_text(json.dumps(dict(list(earlier.items())[:-1])))  # as 0.2.0 wrote it
    with pytest.warns(OrbitfWarning, match=r"0\.2\.0 began|Resuming"):
        run(1e-13)

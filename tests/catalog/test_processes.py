"""Real worker processes, on this machine's loopback only."""

import multiprocessing
import os
import signal
import socket
import sys
from concurrent.futures import ProcessPoolExecutor

import astropy.units as u
import numpy as np
import pytest
from distributed import Client, LocalCluster, WorkerPlugin
from output_support import LEO_STATE, fleet, orbit_of, run_propagate, stacked, write_states

from orbitf import ImpactError, InputError, OrbitfWarning, propagate_many

DAYS = [0, 1, 2] * u.day


@pytest.fixture(scope="module")
def orbits():
    return [*fleet(47), orbit_of([6778.137, 0, 0, 0, 7, 0])]


@pytest.fixture(scope="module")
def expected(orbits):
    result = propagate_many(orbits, DAYS, workers=1)
    return stacked(result.r, result.v)


@pytest.fixture(scope="module")
def client(expected, tmp_path_factory):
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_process_pool_gives_the_same_bits_and_errors(orbits, expected):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        result = propagate_many(orbits, DAYS, executor=pool)
    np.testing.assert_array_equal(stacked(result.r, result.v), expected)
    assert isinstance(result.failures[47], ImpactError) and result.failures[47].t < 1 * u.h


def test_a_closed_client_is_refused(client, orbits):
    with Client(client.cluster, set_as_default=False) as closed:
        pass
    with pytest.raises(InputError, match="Client is closed"):
        propagate_many(orbits, DAYS, executor=closed)


def test_the_command_runs_on_a_scheduler(client, tmp_path, capsys):
    write_states(tmp_path / "fleet.csv", [LEO_STATE] * 3, ["2024-03-01T00:00:00"] * 3)
    line = ["--span 1d --step 1d", tmp_path / "fleet.csv"]
    local = run_propagate(capsys, *line)
    before = client.cluster.scheduler.n_tasks
    remote = run_propagate(capsys, *line, "--scheduler", client.scheduler.address)
    assert (remote.status, remote.out) == (0, local.out)
    assert client.cluster.scheduler.n_tasks == before + 3


def test_a_scheduler_that_does_not_answer(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("orbitf._cli.catalogue._CONNECT_SECONDS", 0.3)
    write_states(tmp_path / "fleet.csv", [LEO_STATE] * 2, ["2024-03-01T00:00:00"] * 2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        outcome = run_propagate(capsys, "--span 1d --scheduler", address, tmp_path / "fleet.csv")
    assert outcome.status == 2 and "No Dask scheduler answers" in outcome.err


def test_a_warning_comes_home_from_a_worker(client):
    with pytest.warns(OrbitfWarning, match="IERS tables"):
        propagate_many(
            [orbit_of(epoch="2027-01-01")], 9 * u.yr, executor=client, frame="ITRF", tol=1e-6
        )


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_worker_killed_in_mid_run_loses_nothing(client, orbits, expected, tmp_path):
    marker = tmp_path / "killed"

    class DieOnce(WorkerPlugin):
        """The first worker to start its third chunk kills itself."""

        started = 0

        def transition(self, key, start, finish, **_):
            self.started += finish == "executing"
            if self.started == 3:
                try:
                    marker.touch(exist_ok=False)
                except FileExistsError:
                    return
                os.kill(os.getpid(), signal.SIGKILL)

    client.register_plugin(DieOnce(), name="die-once")
    result = propagate_many(orbits, DAYS, executor=client)
    assert marker.exists()
    np.testing.assert_array_equal(stacked(result.r, result.v), expected)
    assert list(result.failures) == [47]

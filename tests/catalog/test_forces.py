"""Catalogues under real forces, each object with its own coefficients; and states as arrays."""

import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from output_support import Table, fleet, orbit_of, run_propagate, stacked

import orbitf
from orbitf import EarthModel, InputError, OrbitfWarning, Spacecraft, _runner, propagate_many
from orbitf._state import arrays

M2_KG = u.m**2 / u.kg
HOURS = [2, -1, 0, 0.5] * u.h
SIMPLE = EarthModel(4, 4, srp=0.02 * M2_KG, drag=orbitf.ExponentialDrag(0.01 * M2_KG))
LOW = [
    orbit_of([6778.137 + 40 * n, 0, 0, 0, 4.7635, 6.01], f"2024-03-0{n + 1}T{11 * n:02d}:00:00")
    for n in range(3)
]


def assert_each_is_its_own_run(result, orbits, times, models, within=1e-8):
    assert result.failures == {}
    for orbit, model, r in zip(orbits, models, result.r.value, strict=True):
        alone = [orbit.propagate(time, model).r.value for time in times.reshape(-1)]
        np.testing.assert_allclose(r.reshape(-1, 3), alone, rtol=0, atol=within)


@pytest.mark.parametrize("times", [HOURS, 2 * u.h, -2 * u.h, Time("2024-03-02T12:00:00")])
def test_each_object_has_its_own_coefficients(times):
    own = {"drag": [0.01, 0.0, 0.05], "srp": [100, 500, 0] * u.cm**2 / u.kg}
    result = propagate_many(LOW, times, SIMPLE, parameters=own)
    pairs = zip(own["drag"], own["srp"].to_value(M2_KG), strict=True)
    models = [SIMPLE.with_parameters(drag=drag, srp=srp) for drag, srp in pairs]
    assert_each_is_its_own_run(result, LOW, times, models, 3e-8)


def test_every_force_with_the_spacecrafts_numbers():
    pytest.importorskip("pymsis")
    crafts = [Spacecraft(m * u.kg, 1 * u.m**2, 2.2, 2 * u.m**2, 1.3) for m in (100, 30)]
    orbits = [orbit.replace(spacecraft=craft) for orbit, craft in zip(LOW, crafts, strict=False)]
    model = EarthModel.precise(6, srp=0.01 * M2_KG, drag=orbitf.MSISDrag(0.01 * M2_KG))
    result = propagate_many(orbits, 1 * u.h, model, parameters="spacecraft")
    models = [model.with_parameters(drag=c.ballistic.value, srp=c.srp.value) for c in crafts]
    assert_each_is_its_own_run(result, orbits, 1 * u.h, models)


def test_a_users_force_counts_from_each_epoch_beside_the_shared_inputs():
    model = EarthModel(2, 0, forces=[lambda t, r, v: 1e-12 * t * v])
    assert_each_is_its_own_run(propagate_many(LOW, HOURS, model), LOW, HOURS, [model] * 3)


def test_a_span_longer_than_one_table():
    orbits, days = [orbit_of([42164, 0, 0, 0, 3.07, 0.1])], [-35, 3, 70] * u.day
    model = EarthModel(2, 2)
    assert_each_is_its_own_run(propagate_many(orbits, days, model), orbits, days, [model], 1e-6)


def test_the_bits_depend_neither_on_the_workers_nor_on_the_other_objects():
    orbits = [*fleet(20), orbit_of([6778.137, 0, 0, 0, 7, 0])]
    result = propagate_many(orbits, abs(HOURS), SIMPLE, workers=1)
    assert list(result.failures) == [20] and isinstance(result.failures[20], orbitf.ImpactError)
    others = propagate_many(orbits[::-3], abs(HOURS), SIMPLE, workers=3)
    np.testing.assert_array_equal(others.r.value, result.r.value[::-3])


@pytest.mark.parametrize("model", [orbitf.J2(), SIMPLE])
def test_arrays_give_the_bits_of_orbits(model, tmp_path):
    orbits = [orbit.to_frame("TEME") for orbit in (*fleet(5), orbit_of([6000, 0, 0, 0, 8, 0]))]
    arrays = u.Quantity([o.r for o in orbits]), u.Quantity([o.v for o in orbits])
    described = {"epoch": Time([o.epoch for o in orbits]), "input_frame": "TEME", "frame": "ITRF"}
    result = propagate_many(arrays, HOURS, model, **described)
    expected = propagate_many(orbits, HOURS, model, frame="ITRF")
    np.testing.assert_array_equal(stacked(result.r, result.v), stacked(expected.r, expected.v))
    assert "underground" in str(result.failures[5])
    assert list(orbitf.write_catalogue(arrays, tmp_path / "a.csv", HOURS, model, **described)) == [
        5
    ]
    written = Table((tmp_path / "a.csv").read_text()).states
    np.testing.assert_array_equal(written, stacked(result.r, result.v).reshape(-1, 6))


def test_arrays_make_no_orbit_for_each_state(monkeypatch):
    made, make = [], arrays.State
    monkeypatch.setattr(arrays, "State", lambda *a, **k: made.append(a) or make(*a, **k))
    r, v = np.tile([7000.0, 0, 0], (2000, 1)) * u.km, np.tile([0, 8.0, 0], (2000, 1)) * u.km / u.s
    assert propagate_many((r, v), 1 * u.min).r.shape == (2000, 3)
    assert 0 < len(made) < 50


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"parameters": {"drag": [0.01]}}, "one value for each"),
        ({"parameters": {"drag": [0.01, -1, 0]}}, "negative"),
        ({"parameters": {"drag": [0.01, np.nan, 0]}}, "NaN"),
        ({"parameters": {"lift": [0, 0, 0]}}, "no parameter 'lift'"),
        ({"parameters": "spacecraft", "model": orbitf.J2()}, "needs a model with drag"),
        ({"epoch": Time("2024-01-01")}, "each Orbit has its own"),
        ({"orbits": (np.ones((2, 3)), np.ones((2, 3)))}, "needs units"),
        ({"orbits": (np.ones((2, 3)) * u.km, np.ones((3, 3)) * u.km / u.s)}, r"\(n, 3\)"),
    ],
)
def test_refusal(keywords, cause):
    with pytest.raises(InputError, match=cause):
        propagate_many(**{"orbits": LOW, "times": HOURS, "model": SIMPLE} | keywords)


TWO_TLES = """\
1 90002U 24001B   24061.00000000  .00000000  00000-0  10000-2 0    07
2 90002  51.6000   0.0000 0001000   0.0000   0.0000 15.70000000    09
1 90003U 24001C   24061.00000000  .00000000  00000-0  20000-3 0    00
2 90003  51.6000   0.0000 0001000   0.0000   0.0000 15.70000000    00
"""


@pytest.mark.parametrize("flags", ["--drag", "--drag --fit-tle"])
def test_the_command_gives_each_tle_its_own_drag(flags, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("two.tle").write_text(TWO_TLES)
    line = f"two.tle --model earth --degree 2 {flags} --span 3h --step 3h"
    both = run_propagate(capsys, line)
    assert "not used" not in both.err
    alone = run_propagate(capsys, f"{line} --object 90003").table.states[-1]
    np.testing.assert_allclose(
        both.table.states[-1], alone, rtol=0, atol=1e-4 * ("fit" in flags) + 1e-8
    )


def test_an_object_without_numbers_is_named():
    orbits = [LOW[0], LOW[1].replace(spacecraft=Spacecraft(bstar=1e-4))]
    model = EarthModel(2, 0, drag=orbitf.ExponentialDrag(0.01 * M2_KG))
    with pytest.warns(OrbitfWarning, match="1 of 2 objects have no drag coefficient"):
        propagate_many(orbits, 1 * u.min, model, parameters="spacecraft")


def test_a_closed_pool_and_a_lambda_for_another_process_are_refused():
    with ThreadPoolExecutor(1) as closed:
        pass
    with pytest.raises(InputError, match="Make a new one"):
        propagate_many(LOW, HOURS, executor=closed)
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
        pytest.raises(InputError, match="top level of a module"),
    ):
        propagate_many(LOW, HOURS, orbitf.J2(forces=[lambda t, r, v: 0 * r]), executor=pool)


@pytest.mark.parametrize("model", [orbitf.Zonal.earth(36), EarthModel(20, 20)])
def test_threads_give_up_their_chunks_when_the_caller_is_interrupted(model, monkeypatch):
    """Each chunk would run for minutes, so the pool closes only if they are given up."""

    def interrupted(*_):
        threading.Event().wait(0.1)
        raise KeyboardInterrupt

    monkeypatch.setattr(_runner.futures, "wait", interrupted)
    with ThreadPoolExecutor(2) as pool, pytest.raises(KeyboardInterrupt):
        submit, tasks = pool.submit, []
        pool.submit = lambda *call: tasks.append(submit(*call)) or tasks[-1]
        propagate_many(LOW, 70 * u.yr, model, executor=pool, progress=False)
    assert all(task.cancelled() or task.exception() is not None for task in tasks)

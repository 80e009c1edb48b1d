"""Measure the screening on a catalogue of TLEs, on one core (Linux).

Usage: python -m validation.conjunctions.screening CATALOGUE DATE MEASURE...

    peer HOURS    beside astroz (pip install astroz), with the approaches that only one finds
    memory DAYS   the peak memory of a whole run of the command
    primary       one ephemeris for a week, beside a day of all against all
    tenfold HOURS ten times the objects, turned to other nodes and anomalies; and on Dask
    bounds        how much of the margins and of the shells' padding the catalogue uses
"""

from __future__ import annotations

import os
import sys
import tempfile
import warnings
from dataclasses import replace
from datetime import UTC
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf
from validation.support.measured_process import run_python
from validation.support.timing import machine, once


def peer(objects: list[orbitf.Orbit], start: Time, hours: str) -> None:
    import astroz

    ours, table = once(lambda: orbitf.screen(objects, start, float(hours) * u.h, workers=1))
    fleet = astroz.Constellation("\n".join(line for each in objects for line in each.tle.lines()))
    date = start.datetime.replace(tzinfo=UTC)
    theirs, found = once(lambda: astroz.screen(fleet, 60 * float(hours), start_time=date))
    print(f"{hours} h: orbitf {ours:.2f} s, astroz {theirs:.2f} s, {theirs / ours:.1f} times")
    fast = (table["relative_speed"].value > 0.01).sum(), (np.asarray(found.speed) > 0.01).sum()
    print(f"approaches faster than 10 m/s: orbitf {fast[0]:,}, astroz {fast[1]:,}")


def primary(objects: list[orbitf.Orbit], start: Time) -> None:
    day, _ = once(lambda: orbitf.screen(objects, start, 1 * u.day, workers=1))
    for height in (420, 550, 800):
        own = orbitf.Orbit.from_classical(
            (6378 + height) * u.km, 0.001, 53 * u.deg, *np.zeros(3) * u.deg, epoch=start
        ).ephemeris(7 * u.day)
        week, table = once(
            lambda own=own: orbitf.screen([own, *objects], start, 7 * u.day, primaries=0, workers=1)
        )
        print(
            f"{height} km: {week:.2f} s, {len(table)} approaches, {week / day:.2f} of {day:.2f} s"
        )


def tenfold(objects: list[orbitf.Orbit], start: Time, hours: str) -> None:
    from distributed import Client

    rng, more, span = np.random.default_rng(0), [], float(hours) * u.h
    for each in 10 * objects:
        raan, anomaly = rng.uniform(0, 360, 2)
        tle = replace(each.tle, raan=raan, mean_anomaly=anomaly)
        more.append(orbitf.Orbit._of(replace(each._state, tle=tle)))
    costs = []
    for some in (objects, more):
        seconds, table = once(lambda some=some: orbitf.screen(some, start, span, workers=1))
        costs.append((seconds, len(some) + len(table)))
        print(f"{len(some):,} objects, {len(table):,} approaches: {seconds:.2f} s", flush=True)
    print("cost × {:.1f}, objects plus approaches × {:.1f}".format(*np.divide(*costs[::-1])))
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        other = orbitf.screen(more, start, span, executor=client)
    same = len(other) == len(table) and all((other[k] == table[k]).all() for k in table.colnames)
    print(f"Dask gives the same table, bit for bit: {same}")


def bounds(objects: list[orbitf.Orbit], start: Time) -> None:
    from numpy.polynomial.chebyshev import chebvander

    from orbitf._conjunctions.screening import fleet, sieve
    from orbitf._state.state import epoch_and_scale

    made = fleet.Fleet(objects, np.ones(len(objects)), epoch_and_scale(start)[0], 86400.0, None)
    (alive,), times = (made.last > 0).nonzero(), sieve.node_times(0, 360)
    middle = (chebvander(0.0, 7) @ sieve._weights(1)[0])[0]
    shares, margins, beyond = [], [], []
    for sets in np.array_split(alive, len(alive) // 1000):
        epochs = made.epochs[sets, None]
        states, codes = made.sets.teme_km(sets, times - epochs)
        good = ~codes.any(axis=1)
        sets, epochs, r = sets[good], epochs[good], states[good, :, :3]
        eighth = np.linalg.norm(np.diff(r, 8, axis=1), axis=2)
        margin = (eighth[:, :-1] + eighth[:, 1:]) / 8
        fitted = np.lib.stride_tricks.sliding_window_view(r[:, 1:-1], 8, axis=1) @ middle
        truth = made.sets.teme_km(sets, times[4:-5] + sieve.INTERVAL / 2 - epochs)[0][..., :3]
        error = np.linalg.norm(fitted - truth, axis=2)
        shares.append(((error - 1e-6) / margin).max())  # a millimetre is SGP4's own noise
        margins.append(np.median(margin))
        low, high = fleet.shells(*made.sets.teme_km(sets, np.linspace(0, 86400, 5) - epochs))
        radius = np.linalg.norm(np.concatenate([r[:, 4:-4], truth], axis=1), axis=2)
        beyond.append(min((radius.min(axis=1) - low).min(), (high - radius.max(axis=1)).min()))
    print(
        f"median margin {np.median(margins):.3f} km; the error is at most {max(shares):.3f} of it"
    )
    print(f"every set stays at least {min(beyond):.1f} km inside its shell")


def main(catalogue: str, date: str, measure: str, *arguments: str) -> None:
    if measure != "memory":  # which is that of every core at work
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    warnings.simplefilter("ignore", orbitf.OrbitfWarning)
    print(machine())
    if measure == "memory":
        with tempfile.TemporaryDirectory() as folder:
            flags = "--start", date, "--span", f"{arguments[0]}d", "-o", Path(folder, "a.csv")
            print(run_python("-m", "orbitf", "screen", catalogue, *flags))
        return
    objects, start = orbitf.read_orbits(catalogue), Time(date)
    orbitf.screen(objects[:500], start, 1 * u.h)  # compiles
    measures = {each.__name__: each for each in (peer, primary, tenfold, bounds)}
    measures[measure](objects, start, *arguments)


if __name__ == "__main__":
    main(*sys.argv[1:])

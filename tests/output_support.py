"""Shared by the tests of the command, the writers and catalogues."""

import csv
import io
import json
from dataclasses import dataclass
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf import Orbit
from orbitf._cli.main import main

STATE_COLUMNS = ["x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s"]
LEO_STATE = [6778.137, 0.0, 0.0, 0.0, 4.7635, 6.01]
LEO = "--r 6778.137 0 0 --v 0 4.7635 6.01"
FALLING = "--r 6778.137 0 0 --v 0 7 0"
EPOCH = "2024-03-01T00:00:00"
_REFERENCE = json.loads((Path(__file__).parents[1] / "data" / "zonal_128bit.json").read_text())
CASES = {case["name"]: case for case in _REFERENCE["cases"]}
BENCHMARKS = ["geo", "ecc", "iss", "sso", "gps", "molniya", "gto"]


def true_state(name, seconds):
    case = CASES[name]
    return np.array(case["states"][case["t"].index(seconds)], dtype=float)


def orbit_of(state=LEO_STATE, epoch=EPOCH, frame="GCRF", **keywords):
    state = np.array(state, dtype=float)
    return Orbit.from_vectors(
        state[:3] * u.km, state[3:] * u.km / u.s, Time(epoch), frame, **keywords
    )


def stacked(r, v):
    return np.concatenate([r.to_value(u.km), v.to_value(u.km / u.s)], axis=-1)


class Table:
    """A CSV text, read by the standard library."""

    def __init__(self, text):
        self.rows = list(csv.DictReader(io.StringIO(text, newline="")))

    def texts(self, name):
        return [row[name] for row in self.rows]

    def __getitem__(self, name):
        return np.array(self.texts(name), dtype=float)

    @property
    def states(self):
        return np.transpose([self[name] for name in STATE_COLUMNS])


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def table(self):
        assert self.status == 0, self.err
        return Table(self.out)


def run_propagate(capsys, line, *more):
    status = main(["propagate", *line.split(), *map(str, more)])
    return Outcome(status, *capsys.readouterr())


def write_states(path, states, epochs):
    """A catalogue as a user's CSV, with the names sat0, sat1, …"""
    lines = [f"object,epoch_utc,{','.join(STATE_COLUMNS)},frame"]
    for index, (state, epoch) in enumerate(zip(states, epochs, strict=True)):
        lines.append(f"sat{index},{epoch},{','.join(map(str, state))},GCRF")
    path.write_text("\n".join(lines) + "\n")
    return path


def fleet(count):
    """Distinct orbits from low to high, with distinct epochs."""
    rng = np.random.default_rng(5)
    orbits = []
    for index in range(count):
        radius, tilt = rng.uniform(6900, 30000), rng.uniform(0, np.pi)
        speed = np.sqrt(398600 / radius) * rng.uniform(1, 1.05)
        state = [radius, 0, 0, 0, speed * np.cos(tilt), speed * np.sin(tilt)]
        epoch = f"2024-03-01T{index % 24:02d}:00:00"
        orbits.append(orbit_of(state, epoch, name=f"sat{index}", object_id=str(900000000 + index)))
    return orbits

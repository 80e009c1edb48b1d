"""What a release offers and stores, recorded so that later releases can be held to it.

Run with that release installed:  python tests/release_record.py tests/release/0.2.0
"""

import argparse
import contextlib
import importlib
import inspect
import io
import json
import re
import sys
import warnings
from concurrent.futures import Future
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf
from orbitf._cli.main import _COMMANDS

EPOCH = Time("2024-03-01T00:00:00", scale="utc")
AREA_TO_MASS = u.m**2 / u.kg
TABLES = ("csv", "ecsv", "parquet", "oem", "xml", "e")
CATALOGUE_TIMES = [0, 1, 2] * u.day
TLE = (
    "1 90001U 24001A   24061.00000000  .00000000  00000-0  00000+0 0    02\n"
    "2 90001  63.4000   0.0000 7400000 270.0000   0.0000  2.00600000    03\n"
)
PUBLIC_MODULES = ("orbitf", "orbitf.events", "orbitf.nls", "orbitf.plots", "orbitf.poliastro")


def parameters_of(function):
    """[name, kind, default] of each parameter."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else _steady(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def _steady(default):
    return re.sub(r" at 0x\w+", "", repr(default))


def public_interface():
    """Every public name, with its parameters if it can be called."""
    names = {}
    for module in map(importlib.import_module, PUBLIC_MODULES):
        for name in getattr(module, "__all__", None) or dir(module):
            value = getattr(module, name)
            if name[0] == "_" or not getattr(value, "__module__", "").startswith("orbitf"):
                continue
            if hasattr(module, "__all__") or value.__module__ == module.__name__:
                names |= _members(f"{module.__name__}.{name}", value)
    return names


def _members(name, value):
    own = inspect.isfunction(value) or inspect.isfunction(value.__init__)
    names = {name: parameters_of(value) if own else None}
    if inspect.isclass(value):
        fields = getattr(value, "__dataclass_fields__", {})
        names |= {f"{name}.{field}": None for field in fields if field[0] != "_"}
        for key, member in inspect.getmembers(value):
            if key[0] != "_" or key == "__call__":
                is_call = inspect.isfunction(member) or inspect.ismethod(member)
                names[f"{name}.{key}"] = parameters_of(member) if is_call else None
    return names


def command_flags():
    """For each command, each flag's number of values, default and choices."""
    flags = {}
    for command in _COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"orbitf._cli.{command}").configure(parser)
        flags[command] = {
            flag: [action.nargs, _steady(action.default), sorted(action.choices or [])]
            for action in parser._actions
            for flag in action.option_strings or [action.dest]
        }
    return flags


def _orbit(state, **keywords):
    return orbitf.Orbit.from_vectors(state[:3] * u.km, state[3:] * u.km / u.s, EPOCH, **keywords)


def _thrust(t, r, v):
    return [1e-9 * component for component in v]


def ephemerides():
    """One of every kind that can be saved."""
    low, transfer = [6778.137, 0, 0, 0, 4.7635, 6.01], [6678.0, 0, 0, 0, 9.0, 4.6]
    burns = [
        orbitf.Impulse(10 * u.min, [0, 10, 0] * u.m / u.s, "RTN"),
        orbitf.FiniteBurn(30 * u.min, 5 * u.min, [0.01, 0, 0] * u.m / u.s**2, "TNW"),
    ]
    craft = orbitf.Spacecraft(500 * u.kg, 2 * u.m**2, 2.2, 3 * u.m**2, 1.3)
    drag = orbitf.ExponentialDrag(0.01 * AREA_TO_MASS)
    earth = orbitf.EarthModel(8, 8, srp=0.02 * AREA_TO_MASS, drag=drag)
    return {
        "windows": _orbit(low, name="LOW").ephemeris(1 * u.day, -6 * u.h),
        "eccentric_windows": _orbit(transfer, frame="EME2000").ephemeris(
            12 * u.h, model=orbitf.Zonal.earth(4, "epoch")
        ),
        "steps": _orbit(low).ephemeris(3 * u.h, model=orbitf.J2(forces=[_thrust])),
        "burns": _orbit(low, maneuvers=burns, spacecraft=craft).ephemeris(2 * u.h),
        "open": _orbit([7000.0, 0, 0, 0, 9.0, 7.0]).ephemeris(1 * u.day),
        "earth": _orbit(low).ephemeris(3 * u.h, model=earth),
    } | _since_version_2(low, craft)


def _since_version_2(low, craft):
    air = orbitf.MSISDrag(0.01 * AREA_TO_MASS).in_intervals(EPOCH + [1, 2] * u.h)
    extras = orbitf.Empirical(along_track=-2e-9), orbitf.ECOM(y0=1e-9), orbitf.OceanTides(degree=4)
    settings = {"srp": 0.02 * AREA_TO_MASS, "albedo": True, "tides": "solid"}
    precise = orbitf.EarthModel.precise(degree=12, drag=air, forces=extras, **settings)
    own = orbitf.EarthModel(4, 4, srp=craft.srp, drag=orbitf.ExponentialDrag(craft.ballistic))
    thrust = orbitf.FiniteBurn(600 * u.s, 300 * u.s, thrust=[20, 1, 0] * u.N, isp=220 * u.s)
    uncertain = _orbit(low, maneuvers=[thrust], spacecraft=craft).with_covariance(
        np.diag([1e-4, 4e-4, 1e-4, 1e-10, 1e-10, 1e-10]), "RTN", {"drag": 1e-3, "maneuver[0]": 1e-4}
    )
    later = uncertain.replace(model=own).propagate(12 * u.min)
    mars = _orbit([3800.0, 0, 0, 0, 2.4, 2.4], center="MARS")
    return {
        "precise": _orbit(low).ephemeris(3 * u.h, model=precise),
        "covariance": uncertain.ephemeris(1 * u.h, model=own),
        "continued": later.ephemeris(1 * u.h),
        "mars": mars.ephemeris(5 * u.h, model=orbitf.J2.of("MARS")),
    }


def results():
    """What the other jobs give, as plain numbers."""
    (mean,) = orbitf.read_orbits(io.StringIO(TLE))
    sgp4 = mean.ephemeris(1 * u.day, model=orbitf.SGP4())
    low = _orbit([6778.137, 0, 0, 0, 4.7635, 6.01])
    hours = low.ephemeris(6 * u.h)
    events = hours.find(orbitf.events.Node(), orbitf.events.Eclipse())
    found = {
        "sgp4": sgp4.rv([1, 20] * u.h, "ITRF")[0].value,
        "mean_elements": [element.value for element in low.mean_elements()],
        "sun_synchronous": orbitf.Orbit.sun_synchronous(700 * u.km, "10:30", EPOCH).state_km,
        "events": events["t"].value,
        "digits": list(map(float, low.ephemeris(60 * u.s, dps=20).state_mp(59))),
        "fit": fitted().orbit.state_km,
    }
    return {name: np.ravel(numbers).tolist() for name, numbers in found.items()}


def fitted():
    def model(ballistic):
        return orbitf.EarthModel(4, 4, drag=orbitf.ExponentialDrag(ballistic * AREA_TO_MASS))

    times = EPOCH + np.arange(0, 360, 5) * u.min
    truth = _orbit([6778.137, 0, 0, 0, 4.7635, 6.01]).ephemeris(6 * u.h, model=model(0.02))
    noise = np.sin(np.arange(216.0) ** 2).reshape(-1, 3) * u.m
    rows = orbitf.SampledEphemeris.from_arrays(times, truth.rv(times)[0] + noise)
    return orbitf.fit(rows, model(0.01), solve_for=["drag", "along_track"])


def states_of(ephemeris):
    seconds = np.linspace(*ephemeris.span.value, 13)
    r, v = ephemeris.rv(seconds * u.s)
    uncertain = ephemeris.has_covariance
    return {
        "covariance": ephemeris.covariance(seconds[-1] * u.s).tolist() if uncertain else None,
        "seconds": seconds.tolist(),
        "states": np.hstack([r.value, v.value]).tolist(),
        "error_km": ephemeris.error_estimate(seconds * u.s).value.tolist(),
        "model": ephemeris.model.describe(),
    }


def catalogue():
    return [_orbit([7000.0 + 100 * n, 0, 0, 0, 4.8, 5.7], name=f"SAT{n}") for n in range(4)]


def write_catalogue_with_forces(path, executor):
    drag = orbitf.MSISDrag(area=2 * u.m**2, mass=400 * u.kg, cd=2.0)
    model = orbitf.EarthModel(4, 4, drag=drag, forces=[_thrust])
    own = {"drag": [0.01, 0.02, 0.03, 0.04]}
    orbitf.write_catalogue(
        catalogue(), path, [0, 1] * u.h, model=model, parameters=own, executor=executor
    )


class InterruptedExecutor:
    """Works in place, and presses Ctrl-C after ``chunks`` chunks."""

    def __init__(self, chunks=None):
        self.chunks, self.finished = chunks, 0

    def submit(self, function, *arguments):
        future = Future()
        if self.finished == self.chunks:
            future.set_exception(KeyboardInterrupt())
        else:
            future.set_result(function(*arguments))
            self.finished += 1
        return future


def record(folder):
    folder.mkdir(parents=True, exist_ok=True)
    made = ephemerides()
    for name, ephemeris in made.items():
        ephemeris.save(folder / f"{name}.orbitf")
    states = {name: states_of(ephemeris) for name, ephemeris in made.items()}
    for suffix in TABLES:
        times = states["windows"]["seconds"] * u.s
        orbitf.write_ephemeris(made["windows"], folder / f"table.{suffix}", times=times)
    orbitf.write_orbit(made["burns"].orbit, folder / "burns.opm")
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(KeyboardInterrupt):
        orbitf.write_catalogue(
            catalogue(), folder / "run.parquet", CATALOGUE_TIMES, executor=InterruptedExecutor(2)
        )
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(KeyboardInterrupt):
        write_catalogue_with_forces(folder / "forces.parquet", InterruptedExecutor(2))
    for name, orbit in {"fitted": fitted().orbit, "continued": made["continued"].orbit}.items():
        orbitf.write_orbit(orbit, folder / f"{name}.opm")
        (again,) = orbitf.read_orbits(folder / f"{name}.opm")
        states[f"{name}.opm"] = states_of(again.ephemeris(1 * u.h, model=orbit.model))
    states["results"] = results()
    many = orbitf.propagate_many(catalogue(), CATALOGUE_TIMES)
    states["catalogue"] = np.dstack([many.r.value, many.v.value]).tolist()
    parts = {"interface": public_interface(), "flags": command_flags(), "states": states}
    for name, part in parts.items():
        rows = ",\n".join(f"{json.dumps(key)}: {json.dumps(part[key])}" for key in part)
        (folder / f"{name}.json").write_text(f"{{\n{rows}\n}}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))

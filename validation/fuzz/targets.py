"""What the fuzzer feeds to each parser, and the project's own fixtures that it starts from."""

from __future__ import annotations

import hashlib
import io
import json
import runpy
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import astropy.units as u
import numpy as np

from validation.fuzz import tracking
from validation.fuzz.conjunctions import cdm_seeds, read_cdm
from validation.fuzz.kernels import kernel_seeds, read_spk
from validation.fuzz.plans import plan_seeds, read_plan

ROOT = Path(__file__).parents[2]
_CASES = "tests/reading/cases/*"
_LARGEST_SEED = 2**16
_HEADER_START = 16  # of a saved file: its magic, its version and the header's length come first

_TELEMETRY = """\
wn,tow,gps_ms,x,y,z
2303,432018,1393286418000,6778,0,0
2303,433218,1393287618000,1430,4115,5190
2303,432618,,5273,2643,3334
2303,433818,1393288218000,-3040,3760,
"""
_OCM_COVARIANCE = "COV_START\nCOV_ORDERING = LTM\n0" + " 1e-6" * 21 + "\nCOV_STOP\n"


class Target(NamedTuple):
    """``fixtures`` are keys of ``ALL`` in tests/input_files.py, and ``files`` are patterns."""

    run: Callable[[bytes], None]
    fixtures: tuple[str, ...] = ()
    files: tuple[str, ...] = ()


def read_any(data: bytes) -> None:
    """Read the ephemerides, with a state and a covariance between rows, and the first states."""
    import orbitf

    with suppress(orbitf.OrbitfError):
        for table in orbitf.read_ephemerides(io.BytesIO(data))[:2]:
            middle = np.array([sum(table.span_s) / 2])
            assert np.isfinite(table.states_km(middle)[:, :3]).all()
            table.covariances_km(middle)
    for orbit in orbitf.read_orbits(io.BytesIO(data)):
        assert np.isfinite([*orbit.state_km, *orbit.jd_tt]).all()


def read_gravity_field(data: bytes) -> None:
    from orbitf._models.fields.icgem import read_icgem

    with tempfile.NamedTemporaryFile() as file:
        file.write(data)
        file.flush()
        read_icgem(file.name, 3, 3, 2453000.5)


def read_weather(data: bytes) -> None:
    from orbitf._earth.weather_table import read_table, table_in

    if (lines := table_in(data.decode("utf-8", "replace"))) is not None:
        read_table("fuzzed", lines)


def read_saved(data: bytes) -> None:
    """The checksum and the header's length are renewed, or they would stop every mutation."""
    import orbitf

    body = data[: -hashlib.sha256().digest_size]
    with suppress(ValueError, RecursionError):
        _, length = json.JSONDecoder().raw_decode(body[_HEADER_START:].decode("latin-1"))
        body = body[: _HEADER_START - 4] + length.to_bytes(4, "little") + body[_HEADER_START:]
    with tempfile.NamedTemporaryFile() as file:
        file.write(body + hashlib.sha256(body).digest())
        file.flush()
        ephemeris = orbitf.Ephemeris.load(file.name)
    times = np.linspace(*ephemeris.span_s, 5)
    assert np.isfinite(ephemeris.states_km(times)).all()
    repr(ephemeris)
    with suppress(orbitf.InputError):  # it has no partials
        ephemeris.stm(times * u.s)


def saved_now() -> list[bytes]:
    """Files of today's version. Those among the fixtures are of the first."""
    import orbitf

    area, craft = 0.01 * u.m**2 / u.kg, orbitf.Spacecraft(500 * u.kg)
    plan = [
        orbitf.Impulse(1 * u.min, [0, 1, 0] * u.m / u.s, "RTN"),
        orbitf.FiniteBurn(2 * u.min, 1 * u.min, thrust=[1, 0, 0] * u.N, isp=200 * u.s),
    ]
    state = [7000, 0, 0] * u.km, [0, 5, 5.7] * u.km / u.s
    plain = orbitf.Orbit.from_vectors(*state)
    full = orbitf.Orbit.from_vectors(*state, spacecraft=craft, covariance=1e-12 * np.eye(6))
    drag = orbitf.MSISDrag(area, orbitf.ConstantWeather(150, 15))
    precise = orbitf.EarthModel.precise(4, srp=area, drag=drag, forces=[orbitf.ECOM(y0=1e-9)])
    ephemerides = [
        plain.ephemeris(2 * u.h),
        plain.ephemeris(4 * u.min, model=precise),
        full.ephemeris(4 * u.min, model=orbitf.Zonal.earth(4, "epoch"), maneuvers=plan),
    ]
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{n}.orbitf") for n in range(len(ephemerides))]
        for ephemeris, path in zip(ephemerides, paths, strict=True):
            ephemeris.save(path)
        return [path.read_bytes() for path in paths]


TARGETS = {
    "kvn": Target(
        read_any,
        ("opm", "oem", "omm", "ocm"),
        ("data/*.opm", "tests/release/*/*.opm", f"{_CASES}.o?m"),
    ),
    "xml": Target(read_any, ("opm-xml", "oem-xml", "omm-xml", "ocm-xml", "eof")),
    "tables": Target(
        read_any,
        ("csv", "ecsv", "omm-csv", "gmat", "stk-report"),
        ("data/*.csv", "tests/reading/faults/*.csv", "tests/reading/faults/*.txt", f"{_CASES}.csv"),
    ),
    "sp3": Target(read_any, ("sp3",), ("tests/reading/faults/*.sp3",)),
    "tle": Target(read_any, ("tle", "omm-json"), ("data/*.tle", f"{_CASES}.tle")),
    "icgem": Target(read_gravity_field),
    "saved": Target(read_saved, (), ("tests/**/*.orbitf",)),
    "others": Target(
        read_any,
        ("stk", "horizons", "horizons-elements", "cpf", "starlink"),
        (f"{_CASES}.e", f"{_CASES}.cpf"),
    ),
    "binary": Target(read_any, (), ("tests/reading/*.Z",)),
    "cdm": Target(read_cdm),
    "plan": Target(read_plan),
    "weather": Target(read_weather),
    "stations": Target(
        tracking.read_stations,
        (),
        tuple(f"{tracking.FILES}/{x}" for x in ("*.snx", "*.blq", "sites.csv")),
    ),
    "measurements": Target(
        tracking.read_measurements,
        (),
        tuple(f"{tracking.FILES}/{x}" for x in ("*.np2", "*.tdm", "*.iod", "tracking.csv")),
    ),
    "spk": Target(read_spk, (), ("tests/spk/kernels/*.bsp",)),
}


def _with_covariances(name: str) -> list[str]:
    made = runpy.run_path(str(ROOT / "tests/reading/test_covariance.py"))
    first, block = made["FIRST"], made["block"]((made["FIRST"], made["P"], "RTN"))
    return {
        "kvn": [made["OPM"] + made["keywords"](axes="RTN"), made["OEM"] + block],
        "xml": [made["in_xml"](made["OEM_XML"], f"<EPOCH>{first}</EPOCH>")],
    }.get(name, [])


def seeds(name: str) -> list[bytes]:
    sys.path.insert(0, str(ROOT / "tests"))
    if name == "icgem":
        fields = runpy.run_path(str(ROOT / "tests/earth/test_icgem.py"))
        return [fields[key].encode() for key in ("STATIC", "VERSION_1", "VERSION_2")]
    texts, target = runpy.run_path(str(ROOT / "tests/input_files.py"))["ALL"], TARGETS[name]
    found = [text.encode() for key, text in texts.items() if key in target.fixtures]
    found += [text.encode() for text in _with_covariances(name)]
    found += cdm_seeds() if name == "cdm" else []
    found += plan_seeds() if name == "plan" else []
    found += [b"date,f107,ap\n2030-01,150,12\n2031.5,90,6\n"] * (name == "weather")
    found += kernel_seeds() if name == "spk" else []
    found += [_TELEMETRY.encode()] * (name == "tables")
    found += [(texts["ocm"] + _OCM_COVARIANCE).encode()] * (name == "kvn")
    found += saved_now() if name == "saved" else []
    found += [path.read_bytes() for pattern in target.files for path in sorted(ROOT.glob(pattern))]
    return [data for data in found if len(data) <= _LARGEST_SEED]

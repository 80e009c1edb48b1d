"""What the fuzzer feeds to each parser, and the project's own fixtures that it starts from."""

from __future__ import annotations

import hashlib
import io
import runpy
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

ROOT = Path(__file__).parents[2]
_LARGEST_SEED = 2**16


class Target(NamedTuple):
    """``fixtures`` are keys of ``ALL`` in tests/input_files.py, and ``files`` are patterns."""

    run: Callable[[bytes], None]
    fixtures: tuple[str, ...] = ()
    files: tuple[str, ...] = ()


def read_any(data: bytes) -> None:
    """Read as ``read_orbits`` does, which parses and checks every state of the file."""
    import orbitf

    for orbit in orbitf.read_orbits(io.BytesIO(data)):
        assert np.isfinite([*orbit.state_km, *orbit.jd_tt]).all()


def read_gravity_field(data: bytes) -> None:
    from orbitf._models.icgem import read_icgem

    with tempfile.NamedTemporaryFile() as file:
        file.write(data)
        file.flush()
        read_icgem(file.name, 3, 3, 2453000.5)


def read_saved(data: bytes) -> None:
    """The checksum is renewed, since it would stop every mutation at the door."""
    import orbitf

    body = data[: -hashlib.sha256().digest_size]
    with tempfile.NamedTemporaryFile() as file:
        file.write(body + hashlib.sha256(body).digest())
        file.flush()
        ephemeris = orbitf.Ephemeris.load(file.name)
    ephemeris.states_km(np.linspace(*ephemeris.span_s, 5))


TARGETS = {
    "kvn": Target(read_any, ("opm", "oem", "omm", "ocm"), ("data/*.opm", "tests/release/*/*.opm")),
    "xml": Target(read_any, ("opm-xml", "oem-xml", "omm-xml", "ocm-xml", "eof")),
    "tables": Target(
        read_any,
        ("csv", "ecsv", "omm-csv", "gmat", "stk-report"),
        ("data/*.csv", "tests/reading/faults/*.csv", "tests/reading/faults/*.txt"),
    ),
    "sp3": Target(read_any, ("sp3",), ("tests/reading/faults/*.sp3",)),
    "tle": Target(read_any, ("tle", "omm-json"), ("data/*.tle",)),
    "icgem": Target(read_gravity_field),
    "saved": Target(read_saved, (), ("tests/**/*.orbitf",)),
    "others": Target(read_any, ("stk", "horizons", "horizons-elements", "cpf", "starlink")),
    "binary": Target(read_any, (), ("tests/reading/*.bsp", "tests/reading/*.Z")),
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
    found += [path.read_bytes() for pattern in target.files for path in sorted(ROOT.glob(pattern))]
    return [data for data in found if len(data) <= _LARGEST_SEED]

"""Time the readers on 3.65 and on 36.5 days at 60 s, to show that they are linear, and on TLEs.

Usage: python -m validation.speed.reading_speed [CATALOGUE]
"""

from __future__ import annotations

import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Sized
from datetime import datetime, timedelta
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf

SUFFIXES = ("oem", "xml", "e", "csv", "ecsv", "parquet", "sp3")
# Formats that orbitf does not write: the header, a row and the end. A row is filled with a date,
# the seconds from the start and of the day, the MJD, and the state in km (s) and in metres (m).
_SIX = "{s[0]:.6f} {s[1]:.6f} {s[2]:.6f} {s[3]:.9f} {s[4]:.9f} {s[5]:.9f}\n"
_AXES = ("X", "Y", "Z", "VX", "VY", "VZ")
_TERMS = np.eye(6)[np.tril_indices(6)].reshape(3, 7) * 1e-8
_COVARIANCE = "".join(" ".join(f"{term:.10e}" for term in line) + "\n" for line in _TERMS)
LAYOUTS = {
    "gmat": (
        "  ".join(["A.UTCGregorian", *(f"A.EarthMJ2000Eq.{axis}" for axis in _AXES)]) + "\n",
        "{date:%d %b %Y %H:%M:%S}.000  " + _SIX.replace(" ", "  "),
        "",
    ),
    "stk-report": (
        "Satellite-A:  J2000 Position & Velocity\n"
        "Time (UTCG)  x (km)  y (km)  z (km)  vx (km/sec)  vy (km/sec)  vz (km/sec)\n"
        + "------  " * 7
        + "\n",
        "{date:%d %b %Y %H:%M:%S}.000  " + _SIX,
        "",
    ),
    "starlink": (
        "created:2024-01-01 00:00:00 UTC\nephemeris_start:2024-01-01 00:00:00 UTC\nUVW\n",
        "{date:%Y%j%H%M%S}.000 " + _SIX + _COVARIANCE,
        "",
    ),
    "cpf": (
        "H1 CPF 2 TST 2024 1 1 0 1 1 a\nH2 1 1 1 2024 1 1 0 0 0 2025 1 1 0 0 0 60 1 1 2 0 0 1\n",
        "10 0 {mjd} {of_day} 0 {m[0]:.3f} {m[1]:.3f} {m[2]:.3f}\n",
        "99\n",
    ),
    "eof": (
        "<Earth_Explorer_File><Ref_Frame>GEO_MEAN_2000</Ref_Frame><List_of_OSVs>\n",
        "<OSV><UTC>UTC={date:%Y-%m-%dT%H:%M:%S}</UTC>"
        + "".join(f"<{axis}>{{m[{n}]:.6f}}</{axis}>" for n, axis in enumerate(_AXES))
        + "</OSV>\n",
        "</List_of_OSVs></Earth_Explorer_File>\n",
    ),
    "ocm": (
        "CCSDS_OCM_VERS = 3.0\nMETA_START\nEPOCH_TZERO = 2024-01-01T00:00:00\nMETA_STOP\n"
        "TRAJ_START\n",
        "{seconds} " + _SIX,
        "TRAJ_STOP\n",
    ),
}


def write_in_layout(ephemeris: orbitf.Ephemeris, path: Path) -> None:
    header, row, end = LAYOUTS[path.suffix[1:]]
    times = range(0, int(ephemeris.span_s[1]), 60)
    with path.open("w") as file:
        file.write(header)
        for t, s in zip(times, ephemeris.states_km(np.array(times, float)), strict=True):
            date, (day, of_day) = datetime(2024, 1, 1) + timedelta(0, t), divmod(t, 86400)
            fields = {"date": date, "seconds": t, "mjd": 60310 + day, "of_day": of_day}
            file.write(row.format(**fields, s=s.tolist(), m=(1000 * s).tolist()))
        file.write(end)


def report(read: Callable[[Path], Sized], path: Path, what: str) -> None:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", orbitf.OrbitfWarning)
        wall, cpu = time.perf_counter(), time.process_time()
        count = len(read(path))
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(
        f"{path.suffix:11} {path.stat().st_size / 1e6:6.1f} MB {count:8,} {what}: "
        f"{cpu:5.2f} s CPU, {wall:5.2f} s wall, {1e6 * cpu / count:5.1f} us each, "
        f"{len(caught)} warnings"
    )


def main() -> None:
    read_orbits, read_ephemeris = orbitf.read_orbits, orbitf.read_ephemeris  # import them first
    for name in sys.argv[1:]:
        report(read_orbits, Path(name), "objects")
    orbit = orbitf.Orbit.from_vectors(
        [6778.137, 0, 0] * u.km, [0, 4.7635, 6.01] * u.km / u.s, Time("2024-01-01")
    )
    ephemerides = [orbit.ephemeris(days * u.day) for days in (3.65, 36.5)]
    with tempfile.TemporaryDirectory() as folder:
        for suffix in (*SUFFIXES, *LAYOUTS):
            path = Path(folder) / f"states.{suffix}"
            for ephemeris in ephemerides:
                if suffix in LAYOUTS:
                    write_in_layout(ephemeris, path)
                else:
                    orbitf.write_ephemeris(ephemeris, path, step=60 * u.s)
                report(read_ephemeris, path, "states")
            path.unlink()


if __name__ == "__main__":
    main()

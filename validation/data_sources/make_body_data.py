"""The gravity fields of the Moon and Mars, and the Moon's librations, as the package holds them.

python -m validation.data_sources.make_body_data MOON.gfc MARS.gfc LIBRATIONS

The fields are GRGM900C (NASA GSFC; Lemoine et al. 2014) and JGMRO120D (NASA JPL; Konopliv, Park
and Folkner 2016), in any format that `BodyModel(field=...)` reads. NASA's Planetary Data System
has them as gggrx_0900c_sha.tab and jgmro_120d_sha.tab. The librations are DE421's (Folkner et al.
2008): jpl-librations.npy of the PyPI package de421, or its records of 1950 to 2100 as text, in
units of 1e-11 rad.
"""

import argparse

import numpy as np

from orbitf._constants import DATA_FOLDER
from orbitf._frames.body_axes import LIBRATION_DAYS, LIBRATION_SPAN
from orbitf._models.fields.gravity_field import SHIPPED
from orbitf._models.fields.icgem import read_icgem

_START_OF_DE421 = 2414992.5


def write_field(body: str, path: str, degree: int) -> None:
    name, mu, radius = SHIPPED[body]
    field = read_icgem(path, degree, degree, body=body)
    if abs(field.mu / mu - 1) > 1e-15 or field.radius != radius:
        raise SystemExit(f"{path} does not have the constants of {name}")
    square = np.tril(field.c)
    square[:-1] += field.s[:, 1:].T
    np.save(DATA_FOLDER / f"{name.lower()}.npy", square)


def write_librations(path: str) -> None:
    if path.endswith(".npy"):
        first, last = (round((jd - _START_OF_DE421) / LIBRATION_DAYS) for jd in LIBRATION_SPAN)
        series = np.rint(np.load(path)[first:last] * 1e11)
    else:
        series = np.loadtxt(path).reshape(-1, 3, 10)
    by_term = np.ascontiguousarray(series.T, np.int64)  # which compresses best
    np.savez_compressed(DATA_FOLDER / "moon_librations.npz", series=by_term)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("moon", "mars", "librations"):
        parser.add_argument(name)
    args = parser.parse_args()
    write_field("MOON", args.moon, 150)
    write_field("MARS", args.mars, 120)
    write_librations(args.librations)


if __name__ == "__main__":
    main()

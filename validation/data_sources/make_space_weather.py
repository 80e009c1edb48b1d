"""Make orbitf/_data/space_weather.npz from CelesTrak's SW-All.txt or SW-All.csv.

Usage: python -m validation.data_sources.make_space_weather SW-All.txt

Only ap and F10.7 are kept. The sunspot numbers in that file are for non-commercial use.
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np

from orbitf._earth.celestrak import read_celestrak

TARGET = Path(__file__).parents[2] / "orbitf" / "_data" / "space_weather.npz"
CREDIT = (
    "From CelesTrak, https://celestrak.org/SpaceData/. ap is from GFZ Potsdam (Matzka et al. 2021, "
    "CC BY 4.0), and F10.7 from Natural Resources Canada."
)


def main(source: str) -> None:
    rows = read_celestrak(source)
    # Differences from one day to the next compress better than the values.
    np.savez_compressed(
        TARGET,
        day_steps=np.diff(rows.mjd, prepend=0).astype(np.int32),
        ap=np.nan_to_num(rows.ap, nan=-1).astype(np.int16).T,
        flux_steps=np.diff(np.rint(10 * rows.flux.T), prepend=0).astype(np.int16, order="C"),
        last_observed=rows.last_observed,
        credit=CREDIT,
    )
    observed = rows.mjd <= rows.last_observed
    print(f"{TARGET.name}: {len(rows.mjd):,} rows in {TARGET.stat().st_size:,} bytes")
    print(f"Means: F10.7 {rows.flux[observed, 0].mean():.1f}, Ap {rows.ap[observed, 8].mean():.1f}")


if __name__ == "__main__":
    main(sys.argv[1])

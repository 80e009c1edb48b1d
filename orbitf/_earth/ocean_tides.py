"""The ocean tides of FES2004 (Lyard et al. 2006), by the IERS Conventions (2010), section 6.3."""

from __future__ import annotations

import json
from functools import cache
from typing import Any

import numpy as np

from orbitf._constants import DATA_FOLDER
from orbitf._time.tidal_arguments import (
    ARGUMENT_RATES,
    TidalSeries,
    doodson_multipliers,
    merged_series,
)

HIGHEST_DEGREE = 30
# Doodson numbers of the waves between which the ocean's response is interpolated, by order. The
# long waves that the seasons disturb are not among them, nor are P1 and S2, as in table 6.7.
_PIVOTS = (
    (65455, 75555, 85455, 93555),
    (135655, 145555, 165555),
    (235755, 245655, 255555, 275555),
)
_SLOWEST_INTERPOLATED = 2e-6  # rad/s: the monthly waves


@cache
def main_waves() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Doodson numbers, and C and S [term, n, m] with a cosine and a sine term for each wave."""
    with np.load(DATA_FOLDER / "fes2004.npz") as file:
        doodson, waves = file["doodson"], file["waves"] * 1e-16
    waves[:, :, :2] = 0  # the origin is the centre of mass
    c_plus, s_plus, c_minus, s_minus = np.moveaxis(waves, 1, 0)
    c = np.stack([c_plus + c_minus, s_plus + s_minus], axis=1)  # equation 6.15
    s = np.stack([s_plus - s_minus, c_minus - c_plus], axis=1)
    s[..., 0] = 0
    return doodson, c.reshape(-1, *c.shape[2:]), s.reshape(-1, *s.shape[2:])


@cache
def wave_weights(admittance: bool) -> TidalSeries:
    """The weight of each term of `main_waves`. Minor waves add to those of their neighbours."""
    doodson = main_waves()[0]
    multipliers, shares = doodson_multipliers(doodson), np.eye(len(doodson))
    if admittance:
        minor, minor_shares = _minor_waves(doodson)
        multipliers, shares = np.vstack([multipliers, minor]), np.vstack([shares, minor_shares])
    return merged_series(multipliers, np.kron(shares, [1, -1j]))


def tide_potential() -> list[list[Any]]:
    """Each wave's six multipliers and its amplitude."""
    return json.loads((DATA_FOLDER / "tide_potential.json").read_text(encoding="ascii"))["waves"]


def _minor_waves(doodson: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The response per unit of the potential is linear in the frequency (equation 6.16)."""
    sizes = {tuple(row[:6]): row[6] for row in tide_potential()}
    main = list(map(tuple, doodson_multipliers(doodson)))
    minor = [w for w in sizes if w not in main and w @ ARGUMENT_RATES > _SLOWEST_INTERPOLATED]
    shares = np.zeros((len(minor), len(main)))
    for wave, row in zip(minor, shares, strict=True):
        pivots = doodson_multipliers(_PIVOTS[wave[0]])
        for pivot, hat in zip(map(tuple, pivots), np.eye(len(pivots)), strict=True):
            nearness = np.interp(wave @ ARGUMENT_RATES, pivots @ ARGUMENT_RATES, hat)
            row[main.index(pivot)] = nearness * sizes[wave] / sizes[pivot]
    return np.array(minor, dtype=float), shares

"""Make orbitf/_data/tide_potential.json: the size of each wave in the tide-generating potential.

The potential of degree 2 is computed from ERFA's Sun and Moon over forty years, and the waves of
the IERS tables are fitted to it by least squares.
"""

from __future__ import annotations

import json

import numpy as np

from orbitf._bodies.sun_and_moon import ErfaBodies
from orbitf._constants import DATA_FOLDER
from orbitf._earth.solid_tides import tide_generating_terms
from orbitf._frames.frames import rotation_matrix
from orbitf._time.chebyshev import J2000
from orbitf._time.earth_orientation import orientation
from orbitf._time.tidal_arguments import doodson_multipliers, iers_tables, tidal_arguments

SMALLEST = 1e-3  # of the largest wave of the same order
_ABOUT = (
    "Waves of the tide-generating potential of degree 2, made by make_tide_potential.py. A row "
    "holds the multipliers of GMST + pi, l, l', F, D and Omega, and then the signed amplitude "
    "relative to Mf, K1 or M2."
)


def main() -> None:
    days = np.random.default_rng(0).uniform(-20, 20, 20000) * 365.25
    tt, bodies = (np.full_like(days, J2000), days), ErfaBodies()
    to_itrf = rotation_matrix("ITRF", tt)
    fixed = [np.einsum("nij,nj->ni", to_itrf, body(tt)) for body in (bodies.sun, bodies.moon)]
    potential, arguments = tide_generating_terms(*fixed), tidal_arguments(tt, orientation(tt)[0])
    listed = np.unique(np.vstack([table[:, :6] for table in iers_tables().values()]), axis=0)
    rows = []
    for order, largest in enumerate((75555, 165555, 255555)):
        waves = listed[listed[:, 0] == order]
        waves = waves[np.argsort(np.abs(waves).sum(axis=1), kind="stable")]
        # Forty years cannot part waves that differ only by the Sun's perigee; the simpler is kept.
        rates = np.round(waves @ _rates_without_perigee(), 12)
        waves = waves[np.sort(np.unique(rates, return_index=True)[1])]
        design = np.exp(1j * arguments @ waves.T)
        if order == 0:
            design = np.column_stack([design.real, np.ones(len(days))])
        sizes = np.linalg.lstsq(design, potential[:, order], rcond=None)[0][: len(waves)]
        sizes = (sizes / sizes[(waves == doodson_multipliers(largest)).all(axis=1)]).real
        rows += [
            [*map(int, wave), round(float(size), 4)]
            for wave, size in zip(waves, sizes, strict=True)
            if abs(size) > SMALLEST
        ]
    lines = ",\n".join(map(json.dumps, rows))
    text = f'{{\n"about": {json.dumps(_ABOUT)},\n"waves": [\n{lines}\n]\n}}\n'
    (DATA_FOLDER / "tide_potential.json").write_text(text)
    print(f"{len(rows)} waves")


def _rates_without_perigee() -> np.ndarray:
    """Weights that tell any two waves apart, unless they differ by pₛ = F − D + Ω − l′ alone."""
    gamma, anomaly, f, d, node = np.sqrt([2, 3, 5, 7, 11])
    return np.array([gamma, anomaly, f - d + node, f, d, node])


if __name__ == "__main__":
    main()

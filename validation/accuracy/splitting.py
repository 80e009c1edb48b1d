"""Cutting a run never changes it: random runs, cut at 1,000 places, against the whole runs.

    python -m validation.accuracy.splitting [--cuts 1000] [--seed 1]

Each run has impulses, burns, a falling mass and a leap second, in a random frame and time scale.
A cut is taken up again by every route, forwards or backwards. The miss is given as a share of the
error estimates. For an OPM those include the half nanosecond by which it rounds the epoch.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
import warnings
from itertools import cycle, product
from pathlib import Path

import numpy as np

import orbitf
from validation.support.timing import row, table

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
import split_runs

CUTS_PER_RUN = 10


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cuts", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    warnings.simplefilter("ignore", orbitf.OrbitfWarning)
    random, cuts = np.random.default_rng(args.seed), []
    ways = cycle(product(split_runs.PLACES, split_runs.ROUTES))
    models = cycle(split_runs.MODELS.values())
    with tempfile.TemporaryDirectory() as folder:
        for index, (place, route) in zip(range(args.cuts), ways, strict=False):
            if index % CUTS_PER_RUN == 0:
                run = split_runs.random_run(random, next(models))
            cuts.append(split_runs.random_cut(random, run, route, place, Path(folder)))
    table("Route", "Cuts", "Beyond the estimate", "Largest share", "Largest miss", "Of the mass")
    for route in split_runs.ROUTES:
        misses, allowed, masses = np.transpose([cut[2:] for cut in cuts if cut.route == route])
        shares = misses / allowed
        row(
            route, len(shares), int((shares > 1).sum()), f"{shares.max():.2f}",
            f"{misses.max() * 1e6:.2g} mm", f"{masses.max():.1g} kg",
        )  # fmt: skip
    return int(any(cut.miss_km > cut.allowed_km for cut in cuts))


if __name__ == "__main__":
    sys.exit(main())

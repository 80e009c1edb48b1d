"""Whether the band from 5 to 95% holds the truth: real re-entries, and hindcasts.

    python -m validation.lifetime.bands [real] [hindcasts]

A hindcast knows the indices only up to its epoch, and its truth is the direct run in the observed
weather. The exit status is 1 if fewer than four real dates or 32 hindcasts lie in their bands, or
if the ends of a real one's band differ by more than a factor of 2.2.
"""

from __future__ import annotations

import sys
import warnings

import numpy as np

import orbitf
from validation.lifetime import cases
from validation.support.timing import row, table

SAMPLES, HINDCAST_SAMPLES = 40, 20


def real() -> bool:
    table("Object", "True, days", "Nominal", "5%", "95%", "Factor", "From B* alone")
    inside, widths = [], []
    for case in cases.real_decays():
        life = orbitf.lifetime(case.orbit, case.model, SAMPLES, workers=1, progress=False)
        low, high = life.percentile([5, 95]).value
        inside.append(low <= case.days <= high)
        widths.append(high / low)
        days = case.days, life.duration.value, low, high
        alone = orbitf.lifetime(case.orbit, progress=False).duration.value
        row(case.name, *(f"{x:.0f}" for x in days), f"{high / low:.2f}", f"{alone:.0f}")
    return sum(inside) >= 4 and max(widths) <= 2.2


def hindcasts() -> bool:
    table("Orbit", "Direct, days", "5%", "50%", "95%")
    inside, widths = [], []
    for seed, case in enumerate(cases.hindcasts()):
        weather = orbitf.SolarActivity(known_until=case.orbit.epoch)
        model = orbitf.EarthModel(drag=orbitf.MSISDrag(case.model.drag.ballistic, weather))
        life = orbitf.lifetime(case.orbit, model, HINDCAST_SAMPLES, seed, workers=1, progress=False)
        true, band = cases.direct_life(case)[0], life.percentile([5, 50, 95]).value
        inside.append(band[0] <= true <= band[2])
        widths.append(band[2] / band[0])
        row(case.name, *(f"{days:.0f}" for days in (true, *band)))
    print(f"{sum(inside)} of {len(inside)} inside. The median factor is {np.median(widths):.2f}.")
    return sum(inside) >= 32


if __name__ == "__main__":
    warnings.simplefilter("ignore", orbitf.OrbitfWarning)
    checks = [globals()[name] for name in sys.argv[1:] or ("real", "hindcasts")]
    sys.exit(0 if all([check() for check in checks]) else 1)

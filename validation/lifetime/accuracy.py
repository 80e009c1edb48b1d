"""Averaged runs against direct ones: lifetimes, mean elements, and the error estimate.

    python -m validation.lifetime.accuracy [lives] [elements] [estimate]

The exit status is 1 if a life is off by over 2%, e by 1e-3 or i by 0.1°, if less than 90% of a span
is averaged, or if an error exceeds its estimate. Where a life is off by over 1%, the direct run is
made again with 0.1% more and less drag, and their spread is allowed too.
"""

from __future__ import annotations

import sys
import warnings

import astropy.units as u
import numpy as np

import orbitf
from validation.lifetime import cases
from validation.support.timing import row, table


def lives() -> bool:
    table("Orbit", "Direct, days", "Difference", "Averaged", "Direct with ±0.1% of drag")
    errors, passed = [], True
    for case in (*cases.real_decays(), *cases.random_decays()):
        direct, _ = cases.direct_life(case)
        life = orbitf.lifetime(case.orbit, case.model, progress=False)
        errors.append(error := life.duration.value / direct - 1)
        others = [_with_drag(case, f) / direct - 1 for f in (1.001, 0.999) if abs(error) > 0.01]
        passed &= abs(error) <= 0.02 + max(map(abs, others), default=0)
        spread = ", ".join(f"{other:+.2%}" for other in others)
        row(case.name, f"{direct:.1f}", f"{error:+.2%}", f"{life.averaged_fraction:.1%}", spread)
    sizes = np.abs(errors)
    print(f"Median {np.median(sizes):.2%}; {np.sum(sizes <= 0.003)} of {len(sizes)} within 0.3%.")
    return passed


def _with_drag(case: cases.Case, factor: float) -> float:
    model = case.model.with_parameters(drag=case.model.parameters["drag"] * factor)
    return cases.direct_life(case._replace(name=f"{case.name}{factor}", model=model))[0]


def elements() -> bool:
    table("Orbit", "Years", "Mean e", "Mean i", "Position", "Averaged")
    passed = True
    for case in cases.without_drag():
        days, states = cases.direct_states(case)
        long = case.orbit.averaged(case.days * u.day, case.model)
        own, true = long.mean_elements(days * u.day), []
        for day, (r, v) in zip(days, states.reshape(-1, 2, 3), strict=True):
            epoch = case.orbit.epoch + day * u.day
            mean = orbitf.Orbit.from_vectors(r * u.km, v * u.km / u.s, epoch).mean_elements(
                case.model
            )
            true.append([mean.ecc.value, mean.inc.to_value(u.deg)])
        ecc, inc = np.abs(np.transpose([own.ecc.value, own.inc.to_value(u.deg)]) - true).max(axis=0)
        gap = np.linalg.norm(long.rv(days * u.day)[0].value - states[:, :3], axis=1).max()
        passed &= ecc <= 1e-3 and inc <= 0.1 and long.averaged_fraction >= 0.9
        cells = f"{ecc:.0e}", f"{inc:.0e}°", f"{gap:.2g} km", f"{long.averaged_fraction:.0%}"
        row(case.name, f"{case.days / 365.25:.0f}", *cells)
    return passed


def estimate() -> bool:
    table("Orbit", "After a day", "At worst", "Estimate over error: least", "Median", "Averaged")
    every, shares = [], []
    for case in (*cases.without_drag(), *cases.random_spans()):
        days, states = (part[1:] for part in cases.direct_states(case))
        long = case.orbit.averaged(case.days * u.day, case.model)
        gaps = np.linalg.norm(long.rv(days * u.day)[0].value - states[:, :3], axis=1)
        every += list(ratios := long.error_estimate(days * u.day).to_value(u.km) / gaps)
        shares.append(long.averaged_fraction)
        sizes = f"{gaps[days == 1][0] * 1e3:.0f} m", f"{gaps.max():.3g} km"
        row(
            case.name,
            *sizes,
            f"{ratios.min():.1f}",
            f"{np.median(ratios):.0f}",
            f"{shares[-1]:.0%}",
        )
    print(f"{len(every)} times. Least {min(every):.1f}, median {np.median(every):.0f}.")
    return min(every) >= 1 and min(shares) >= 0.9


if __name__ == "__main__":
    warnings.simplefilter("ignore", orbitf.OrbitfWarning)
    checks = [globals()[name] for name in sys.argv[1:] or ("lives", "elements", "estimate")]
    sys.exit(0 if all([check() for check in checks]) else 1)

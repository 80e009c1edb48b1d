"""Recompute the states of data/zonal_128bit.json and data/earth_dop853.json from their inputs.

    python -m validation.data_sources.make_peer_states zonal [--write]
    python -m validation.data_sources.make_peer_states earth --kernel de440.bsp [--write]

It prints how far each case lies from the stored one. No force or integrator of orbitf takes part.
``zonal`` needs heyoka, from the ``benchmark`` extra.
"""

from __future__ import annotations

import argparse
import json
from decimal import Decimal, localcontext
from functools import partial
from math import factorial
from pathlib import Path
from typing import Any

import erfa
import numpy as np
from astropy.time import Time, TimeDelta
from astropy.utils import iers
from scipy.integrate import solve_ivp

from orbitf._constants import DATA_FOLDER

DATA = Path(__file__).parents[2] / "data"
MU, RADIUS = 398600.4415, 6378.1363  # EGM2008
MU_SUN, MU_MOON = 132712440041.279419, 4902.800118  # DE440


def zonal_states(case: dict[str, Any]) -> list[list[str]]:
    import heyoka as hy

    from validation.support.peer import zonal_system

    constants = np.array([case["mu"], case["radius"], *case["J"]], dtype=hy.real128)
    start, states = np.array(case["state"], dtype=hy.real128), []
    integrator = hy.taylor_adaptive(
        zonal_system(len(constants)), start, pars=constants, fp_type=hy.real128, compact_mode=True
    )
    for t in case["t"]:
        if not 0 < integrator.time < t:
            integrator.time, integrator.state[:] = hy.real128(0), start
        integrator.propagate_until(hy.real128(t))
        states.append(integrator.state.copy())
    with localcontext(prec=27):
        return [[str(+Decimal(str(value))) for value in state] for state in states]


def field_acceleration(r: np.ndarray, degree: int, order: int, square: np.ndarray) -> np.ndarray:
    """The potential's gradient by a complex step, with Cunningham's recursion for its terms."""
    x, y, z = r[:, None] + 1e-20j * np.eye(3)
    scale = RADIUS / (x * x + y * y + z * z)
    sectoral, potential = np.array([np.sqrt(RADIUS * scale), 0 * x]), 0 * x
    for m in range(order + 1):
        before, terms = 0 * sectoral, sectoral
        for n in range(m, degree + 1):
            norm = np.sqrt((2 - (m == 0)) * (2 * n + 1) * factorial(n - m) / factorial(n + m))
            c, s = square[n, m] if n else 1.0, square[m - 1, n] if m else 0.0
            potential = potential + norm * (c * terms[0] + s * terms[1])
            above = scale * ((2 * n + 1) * z * terms - (n + m) * RADIUS * before) / (n - m + 1)
            before, terms = terms, above
        v, w = sectoral
        sectoral = (2 * m + 1) * scale * np.array([x * v - y * w, x * w + y * v])
    return MU / RADIUS * potential.imag * 1e20


def earth_states(case: dict[str, Any], kernel: Any) -> list[list[float]]:
    square = np.load(DATA_FOLDER / "egm2008.npy")
    epoch = Time(case["epoch_utc"], scale="utc").tt
    hours = np.arange(0, case["t"][-1] + 3601, 3600.0)
    dates = epoch + TimeDelta(hours, format="sec")
    pole = [angle.to_value("rad") for angle in iers.earth_orientation_table.get().pm_xy(dates.utc)]
    lags = [(d.jd1 - dates.jd1) + (d.jd2 - dates.jd2) for d in (dates.ut1, dates.tdb)]

    def derivative(t: float, state: np.ndarray) -> np.ndarray:
        r, day, fraction = state[:3], epoch.jd1, epoch.jd2 + t / 86400
        xp, yp, ut1, tdb = (np.interp(t, hours, values) for values in (*pole, *lags))
        to_fixed = erfa.c2t06a(day, fraction, day, fraction + ut1, xp, yp)
        total = field_acceleration(to_fixed @ r, case["degree"], case["order"], square) @ to_fixed
        sun, barycentre, earth, moon = (
            kernel[pair].compute(day, fraction + tdb)
            for pair in ((0, 10), (0, 3), (3, 399), (3, 301))
        )
        for mu, body in ((MU_SUN, sun - barycentre - earth), (MU_MOON, moon - earth)):
            total += mu * sum(d / np.linalg.norm(d) ** 3 for d in (body - r, -body))
        return np.r_[state[3:], total]

    span, times = (0, case["t"][-1]), case["t"]
    run = solve_ivp(derivative, span, case["state"], "DOP853", times, rtol=3e-14, atol=3e-14)
    return run.y.T.round(9).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("which", choices=["zonal", "earth"])
    parser.add_argument("--kernel", default="de440.bsp")
    parser.add_argument("--write", action="store_true")
    args = parser.parse_args()
    states_of: Any = zonal_states
    path = DATA / "zonal_128bit.json"
    if args.which == "earth":
        from jplephem.spk import SPK

        iers.conf.auto_download = False
        states_of = partial(earth_states, kernel=SPK.open(args.kernel))
        path = DATA / "earth_dop853.json"
    content = json.loads(path.read_text())
    for case in content["cases"]:
        old, case["states"] = case["states"], states_of(case)
        pairs = zip(np.ravel(old), np.ravel(case["states"]), strict=True)
        gap = max(abs(Decimal(str(a)) - Decimal(str(b))) for a, b in pairs)
        print(f"{case['name']}: within {gap:.1e} km of the stored states", flush=True)
    if args.write:
        cases = ",\n".join(map(json.dumps, content["cases"]))
        path.write_text(f'{{"about": {json.dumps(content["about"])},\n"cases": [\n{cases}\n]}}\n')


if __name__ == "__main__":
    main()

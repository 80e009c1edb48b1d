"""Real forces beside satkit: a week with Sun and Moon, and a month with tides and NRLMSISE-00.

    python -m validation.speed.against_satkit [week] [month]

One core. Each side takes its fastest setting that stays within 1 cm of its own tightest, and every
timed call starts at a date that neither has seen.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import count
from statistics import geometric_mean
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf
from validation.support import satkit_peer
from validation.support.timing import DAY, SEVEN, duration, machine, orbit_of, row, table

WITHIN_KM = 1e-5
ROUNDS = 5
TOLERANCES = [float(f"{10 ** (-n / 2):.0e}") for n in range(14, 33)]
FIRST_DATE = Time("2008-01-01", scale="tai")
_dates = (FIRST_DATE + 33 * n * u.day for n in count(1))


class Case(NamedTuple):
    orbit: str
    degree: int
    days: int = 7
    ballistic: float = 0.0  # m²/kg; with it come the solid tides

    def model(self) -> orbitf.EarthModel:
        if not self.ballistic:
            return orbitf.EarthModel(self.degree, self.degree)
        drag = orbitf.MSISDrag(self.ballistic * u.m**2 / u.kg, ap="3-hourly")  # as satkit has it
        return orbitf.EarthModel(self.degree, self.degree, drag=drag, tides="solid")


WEEKS = [
    Case("iss", 70),
    Case("sso", 36),
    Case("gto", 36),
    Case("iss", 8),
    Case("gps", 12),
    Case("geo", 8),
]
MONTH = Case("iss", 36, 30, 0.005)
Run = Callable[[Any, Time], Callable[[], np.ndarray]]  # from a setting and a date to the call


def ours(case: Case, model: orbitf.Model, tol: float, date: Time) -> Callable[[], np.ndarray]:
    orbit, span = orbit_of(SEVEN[case.orbit], epoch=date), case.days * u.day
    return lambda: orbit.propagate(span, model, tol).r.value


def theirs(case: Case, setting: tuple[str, float], date: Time) -> Callable[[], np.ndarray]:
    settings = satkit_peer.settings_of(case.degree, setting, tides=bool(case.ballistic))
    state, start = np.array(SEVEN[case.orbit]["state"]), satkit_peer.time_of(date)
    return partial(
        satkit_peer.final_position, state, start, case.days * DAY, settings, case.ballistic
    )


def cpu_time(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    result = call()
    return time.process_time() - start, result


def fastest(run: Run, tightest: Any, families: Iterable[Sequence[Any]]) -> tuple[Any, np.ndarray]:
    """The fastest setting within 1 cm of the tightest, and the position that the tightest gives."""
    run(tightest, FIRST_DATE)()
    least, truth = cpu_time(run(tightest, FIRST_DATE))
    best = tightest
    for family in families:
        for setting in family:
            try:
                seconds, position = cpu_time(run(setting, FIRST_DATE))
            except RuntimeError:  # a fixed step that is far too long
                continue
            if np.linalg.norm(position - truth) < WITHIN_KM and seconds < least:
                best, least = setting, seconds
            if seconds >= least and (best == setting or seconds > 1.5 * least):
                break
    return best, truth


def error_on_the_way(case: Case, tol: float) -> float:
    """In km. Within a step it is larger than at its end, where the run's last state lies."""
    orbit, times = orbit_of(SEVEN[case.orbit], epoch=FIRST_DATE), np.linspace(0, case.days, 5000)
    loose, tight = (
        orbit.ephemeris(case.days * u.day, model=case.model(), tol=each).rv(times * u.day)[0].value
        for each in (tol, TOLERANCES[-1])
    )
    return float(np.linalg.norm(loose - tight, axis=1).max())


def measure(case: Case) -> float:
    sides = partial(ours, case, case.model()), partial(theirs, case)
    tol, ours_at = fastest(sides[0], TOLERANCES[-1], [TOLERANCES])
    setting, theirs_at = fastest(sides[1], satkit_peer.TIGHTEST, satkit_peer.candidates())
    times = [
        [cpu_time(run(chosen, date))[0] for run, chosen in zip(sides, (tol, setting), strict=True)]
        for date in (next(_dates) for _ in range(ROUNDS))
    ]
    mine, other = np.median(times, axis=0)
    row(
        f"{case.orbit} {case.degree}×{case.degree}, {case.days} days",
        f"{duration(mine)} (tol {tol:g})",
        f"{duration(other)} ({setting[0]}, {setting[1]:g})",
        f"{other / mine:.1f}",
        f"{np.linalg.norm(ours_at - theirs_at) * 1e3:.2g} m",
        f"{error_on_the_way(case, tol) * 1e3:.2g} m",
    )
    return other / mine


def main() -> None:
    wanted = sys.argv[1:] or ["week", "month"]
    print(machine("satkit"))
    table("Case", "orbitf", "satkit", "Ratio", "Distance between the two", "On the way")
    if "week" in wanted:
        row("Geometric mean", "", "", f"{geometric_mean(map(measure, WEEKS)):.1f}", "", "")
    if "month" in wanted:
        measure(MONTH)


if __name__ == "__main__":
    main()

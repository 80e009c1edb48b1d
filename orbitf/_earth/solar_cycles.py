"""The Sun's future, made of its past cycles: their mean, or single ones drawn and rescaled.

A future goes on from the last known day at the same age of the cycle. It is scaled to what the
present cycle has done so far, and the gap that is left on that day fades.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from orbitf._earth.celestrak import LARGEST_AP
from orbitf._earth.space_weather import (
    BURST_FLUX,
    DailyIndices,
    WeatherRecord,
    running_mean,
    shipped_weather,
)

YEAR = 365
_QUIET_FLUX, _LEAST_FLUX = 66.0, 62.0  # of a Sun without spots; and of a single day
_LARGEST_MEAN = 260.0  # F10.7 over a year: a little above 1958's, the highest on record
# The few cycles with a measured flux are a poor sample of heights and lengths, so a drawn one takes
# those of the 24 numbered sunspot cycles: the median peak of the excess and the median length, each
# with the spread of its logarithm. The height's spread falls in the present cycle as that passes
# from 1.5 to 4.5 years of age, and its peak becomes known.
_HEIGHT, _HEIGHT_SPREAD, _KNOWN_SPREAD = 100.0, 0.38, 0.2
_LENGTH, _LENGTH_SPREAD = 11.0 * YEAR, 0.11
_AGE_SPREAD = 0.4 * YEAR  # by which a cycle is ahead of another of its age
_SCENARIOS = {"low": -1.28, "mean": 0.0, "high": 1.05}  # in those spreads
_PRIOR = 12.0  # flux added to both sides of a ratio of cycles, so that a minimum tells little
_FADING_DAYS = ((27, 60.0), (1, 4.0))  # the gap of a mean over so many days fades in so many


class Cycle(NamedTuple):
    """From one minimum to the next, by days."""

    excess: np.ndarray  # F10.7 above that of the quiet Sun
    ap: np.ndarray  # (days, 9)
    peak: float  # of the excess over a year


def minima_in(flux: np.ndarray) -> list[int]:
    """The days on which cycles began. The last is known only once the flux has risen again."""
    smooth = running_mean(flux, YEAR)[: len(flux) - YEAR // 2]
    found: list[int] = []
    for start in range(0, len(smooth), YEAR):
        day = start + int(smooth[start : start + YEAR].argmin())
        before, after = smooth[max(day - 4 * YEAR, 0) : day + 1], smooth[day : day + 4 * YEAR]
        level, is_new = smooth[day], not found or day > found[-1] + 7 * YEAR
        if is_new and before.min() == level == after.min() and level < 100:
            found += [day] * bool(before.max() > level + 15 and after.max() > level + 2)
    return found


@lru_cache(maxsize=8)
def _history(record: WeatherRecord, last: int) -> tuple[list[Cycle], Cycle, int]:
    """The whole cycles that were observed by the day ``last``, their mean, and the present age."""
    flux = record.indices.flux[: last - record.indices.first + 1, 0]
    age = len(flux) - (minima_in(flux) or [0])[-1]
    cycles = _whole_cycles(shipped_weather(), last)
    if len(cycles) < 2:  # before 1987
        cycles = _whole_cycles(shipped_weather(), np.iinfo(np.int32).max)
    phase = np.linspace(0, 1, round(np.mean([len(cycle.excess) for cycle in cycles])))

    def mean(columns: list[np.ndarray]) -> np.ndarray:
        smooth = [running_mean(column, 2 * YEAR // 3) for column in columns]
        return np.mean([np.interp(phase, np.linspace(0, 1, len(x)), x) for x in smooth], axis=0)

    excess, ap = mean([c.excess for c in cycles]), mean([c.ap[:, -1] for c in cycles])
    for column in (excess, ap):  # so that it joins itself
        column += (column[0] - column[-1]) * (phase - 0.5)
    return cycles, Cycle(excess, ap[:, None].repeat(9, axis=1), float(excess.max())), age


def _whole_cycles(record: WeatherRecord, last: int) -> list[Cycle]:
    indices = record.indices
    flux = indices.flux[: max(min(last, record.last_observed) - indices.first + 1, 1), 0]
    excess = flux - _QUIET_FLUX
    return [
        Cycle(excess[a:b], indices.ap[a:b], float(running_mean(excess[a:b], YEAR).max()))
        for a, b in pairwise(minima_in(flux))
    ]


def _resized(cycle: Cycle, factor: float) -> Cycle:
    return Cycle(cycle.excess * factor, cycle.ap * np.sqrt(factor), cycle.peak * factor)


def _coming(
    record: WeatherRecord, last: int, known: np.ndarray, scenario: str | int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The excess flux and ap of the rest of the present cycle, and of each one after it."""
    cycles, cycle, age = _history(record, last)
    random = None if isinstance(scenario, str) else np.random.default_rng(scenario)
    while True:
        deviate, stretch, left = _SCENARIOS.get(str(scenario), 0.0), 1.0, 0.5
        if random is not None:
            cycle, deviate = cycles[random.integers(len(cycles))], random.normal()
            cycle = _resized(cycle, _HEIGHT / cycle.peak)
            stretch = random.lognormal(0, _LENGTH_SPREAD) * _LENGTH / len(cycle.excess)
            left = random.uniform(0.1, 1.2)
            age = max(round(random.normal(age, _AGE_SPREAD * (age > 0))), 0)
        days = (np.arange(int(len(cycle.excess) * stretch)) / stretch).astype(int)
        entry, height = min(age, len(days) - int(left * YEAR)), 1.0
        if seen := min(entry, 3 * YEAR, len(known)):
            so_far = (
                known[-seen:].mean() - _QUIET_FLUX,
                cycle.excess[days[entry - seen : entry]].mean(),
            )
            height = max(so_far[0] + _PRIOR, 1.0) / (so_far[1] + _PRIOR)
        spread = np.interp(age / YEAR, (1.5, 4.5), (_HEIGHT_SPREAD, _KNOWN_SPREAD))
        height = min(height * np.exp(spread * deviate), (_LARGEST_MEAN - _QUIET_FLUX) / cycle.peak)
        excess, ap, _ = _resized(cycle, height)
        yield excess[days[entry:]], ap[days[entry:]]
        age = 0


@lru_cache(maxsize=4)
def continued(record: WeatherRecord, last: int, scenario: str | int, days: int) -> DailyIndices:
    """The record up to the MJD ``last``, and ``days`` more of a scenario or of a seed's cycles."""
    known = last - record.indices.first + 1
    flux, ap = record.indices.flux[:known], record.indices.ap[:known]
    excesses: list[np.ndarray] = []
    aps, coming = [ap], _coming(record, last, flux[:, 0], scenario)
    while sum(map(len, excesses)) < days + YEAR:
        parts = next(coming)
        excesses.append(parts[0])
        aps.append(parts[1].clip(0, LARGEST_AP))
    future = np.concatenate(excesses) + _QUIET_FLUX
    for width, fading in _FADING_DAYS:
        gap = flux[-width:, 0].mean() / future[:width].mean()
        future[: 5 * YEAR] *= gap ** np.exp(-np.arange(len(future[: 5 * YEAR])) / fading)
    daily = np.append(flux[:, 0], future.clip(_LEAST_FLUX, BURST_FLUX))
    both = np.column_stack([daily, running_mean(daily, 81)])
    # The means of the last days reach into the future. The record's own also count radio bursts.
    last_own = known - 41
    both[last_own:known, 1] += (flux[last_own, 1] - both[last_own, 1]) * np.linspace(1, 0, 41)
    both[:last_own] = flux[:last_own]
    return DailyIndices(record.indices.first, np.concatenate(aps), both)

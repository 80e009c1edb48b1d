"""The solar flux F10.7 and the geomagnetic index ap, for any date."""

from __future__ import annotations

import hashlib
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from orbitf._constants import DATA_FOLDER
from orbitf._earth.celestrak import Rows, read_celestrak, text_in
from orbitf._earth.weather_table import read_table, table_in
from orbitf._errors import warn
from orbitf._files import stamp_of

MJD_OF_1970 = 40587
SLOTS = 8  # values of ap in a day
# The means of the days observed from 1957 to 2026, which stand in where nothing is known.
# validation/data_sources/make_space_weather.py prints them.
MEAN_FLUX, MEAN_AP = 123.0, 13.0
# A higher flux is a radio burst during the measurement, which does not heat the thermosphere,
# and far outside what MSIS was fitted to. pymsis draws the line at the same value.
BURST_FLUX = 400.0
_NEWER = "For newer indices give CelesTrak's SW-All.csv as weather= (--weather)."


class DailyIndices(NamedTuple):
    """Consecutive UTC days from the MJD ``first``. The first and last rows hold for ever."""

    first: int
    ap: np.ndarray  # (days, 9): for each three hours, then the day's Ap
    flux: np.ndarray  # (days, 2): F10.7, and its centred 81-day mean

    def rows(self, mjd: np.ndarray) -> np.ndarray:
        return np.clip(mjd - self.first, 0, len(self.ap) - 1)


class WeatherRecord:
    """The indices of one source, with their gaps filled, and what to say about those."""

    indices: DailyIndices
    is_table = False  # a user's own, which may hold any future

    def __init__(self, rows: Rows, name: str, fallback: WeatherRecord | None = None) -> None:
        self.name, self._fallback = name, fallback
        self.first, self.last = int(rows.mjd[0]), int(rows.mjd[-1])
        self.last_observed = rows.last_observed
        days = np.arange(self.first, self.last + 1)
        flux = np.transpose([np.interp(days, rows.mjd, column) for column in rows.flux.T])
        bursts = flux[:, 0] > BURST_FLUX
        flux[bursts, 0] = flux[bursts, 1]
        ap = np.full((len(days), SLOTS + 1), np.nan)
        ap[rows.mjd - self.first] = rows.ap
        missing = np.isnan(ap)
        self._bursts, self._without_ap = days[bursts], days[missing.any(axis=1)]
        daily = np.where(missing[:, SLOTS], ap[:, :SLOTS].mean(axis=1), ap[:, SLOTS])
        ap = np.where(missing, np.nan_to_num(daily, nan=MEAN_AP)[:, None], ap)
        content = days.tobytes() + ap.tobytes() + flux.tobytes()
        self.digest = hashlib.sha256(content).hexdigest()[:16]

        beyond = fallback.indices if fallback else constant_indices(MEAN_FLUX, MEAN_FLUX, MEAN_AP)
        first, last = self.first - 1, self.last + 1
        if fallback:
            first, last = min(first, beyond.first), max(last, beyond.first + len(beyond.ap) - 1)
        everywhere = beyond.rows(np.arange(first, last + 1))
        self.indices = DailyIndices(first, beyond.ap[everywhere], beyond.flux[everywhere])
        self.indices.ap[days - first], self.indices.flux[days - first] = ap, flux

    def warn_of_gaps(self, first: int, last: int) -> None:
        """Say which indices of these days are not measured ones.

        No text depends on the span, so that a run in parts repeats the same warnings.
        """
        if first < self.first or last > self.last:
            self._warn_of_end(first, last)
        if max(first, self.last_observed + 1) <= min(last, self.last):
            warn.extrapolated(
                f"The space weather of {self.name} is predicted after "
                f"{date_text(self.last_observed)}, so the density can be off by tens of percent, "
                f"and by a factor of several years ahead. {_NEWER}",
                topic="space weather",
            )
        if np.any((self._without_ap >= first) & (self._without_ap <= last)):
            warn.extrapolated(
                f"The space weather of {self.name} lacks ap on some days, first on "
                f"{date_text(self._without_ap[0])}. The day's Ap stands in where there is one, and "
                f"else the long-term mean of {MEAN_AP:g}.",
                topic="space weather",
            )
        if np.any((self._bursts >= first) & (self._bursts < last)):
            warn.suspect(
                f"F10.7 is above {BURST_FLUX:g}, from a radio burst, on "
                f"{', '.join(map(date_text, self._bursts))}. Its 81-day mean stands in.",
                topic="radio burst",
            )

    def _warn_of_end(self, first: int, last: int) -> None:
        means = f"the long-term means stand in: F10.7 = {MEAN_FLUX:g} and Ap = {MEAN_AP:g}"
        warn.extrapolated(
            f"The space weather of {self.name} has run out: it covers "
            f"{date_text(self.first)} to {date_text(self.last)}. Outside those dates "
            f"{'the shipped indices stand in' if self._fallback else means}. {_NEWER}"
        )
        for start, stop in (first, min(last, self.first - 1)), (max(first, self.last + 1), last):
            if self._fallback and start <= stop:
                self._fallback.warn_of_gaps(start, stop)


def constant_indices(flux: float, mean_flux: float, ap: float) -> DailyIndices:
    return DailyIndices(0, np.full((1, SLOTS + 1), ap), np.array([[flux, mean_flux]]))


@cache
def shipped_weather() -> WeatherRecord:
    with np.load(DATA_FOLDER / "space_weather.npz") as stored:
        ap = np.where(stored["ap"] < 0, np.nan, stored["ap"]).T
        mjd, tenths = np.cumsum(stored["day_steps"]), np.cumsum(stored["flux_steps"], axis=1)
        return WeatherRecord(Rows(mjd, ap, tenths.T / 10, int(stored["last_observed"])), "orbitf")


def weather_in(path: str) -> WeatherRecord:
    """A CelesTrak file or a plain table. It is read again only after it has changed."""
    try:
        stamp = stamp_of(path)
    except OSError:
        return _read(path, None)  # which says why not
    return _read(path, stamp)


@lru_cache(maxsize=4)
def _read(path: str, stamp: tuple[int, ...] | None) -> WeatherRecord:
    if (lines := table_in(text := text_in(path))) is None:
        return WeatherRecord(read_celestrak(path, text), Path(path).name, shipped_weather())
    mjd, columns = read_table(path, lines)
    mean = columns.get("f107_mean", running_mean(columns["f107"], 81))
    ap, flux = columns["ap"][:, None].repeat(SLOTS + 1, 1), np.column_stack([columns["f107"], mean])
    record = WeatherRecord(Rows(mjd, ap, flux, int(mjd[-1])), Path(path).name, shipped_weather())
    record.is_table = True
    return record


def running_mean(values: np.ndarray, days: int) -> np.ndarray:
    """Centred, over about so many days, or over those that there are."""
    sums, index = np.append(0, np.cumsum(values)), np.arange(len(values))
    first, last = np.maximum(index - days // 2, 0), np.minimum(index + days // 2 + 1, len(values))
    return (sums[last] - sums[first]) / (last - first)


def date_text(mjd: int) -> str:
    return str(np.datetime64(int(mjd) - MJD_OF_1970, "D"))

"""Space weather for any span: what is known, and then a scenario or cycles drawn from the past."""

from __future__ import annotations

import os
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from astropy.time import Time

from orbitf._arguments import whole_number
from orbitf._earth.solar_cycles import YEAR, continued
from orbitf._earth.space_weather import (
    MJD_OF_1970,
    DailyIndices,
    WeatherRecord,
    date_text,
    shipped_weather,
    weather_in,
)
from orbitf._errors import InputError, warn
from orbitf._files import path_of
from orbitf._time.timescales import format_epochs, tt_of

SCENARIOS = ("low", "mean", "high", "forecast", "sample")
_FIRST_YEARS, _MOST_YEARS = 32, 2048  # a future is made this long, and doubled as needed


@dataclass(frozen=True)
class SolarActivity:
    """The observed space weather and then a future of any length, for ``MSISDrag(weather=...)``.

    Parameters
    ----------
    scenario : {"mean", "low", "high", "forecast", "sample"}
        ``"mean"`` repeats the mean of the past cycles, which peaks at an F10.7 of about 175.
        ``"low"`` and ``"high"`` do so with peaks of about 135 and 230. ``"forecast"`` keeps the
        record's own forecast while that lasts, and then takes the mean. ``"sample"`` draws past
        cycles with their daily weather, and varies their heights and lengths.
    seed : int, optional
        Which sample it is; 0 by default.
    record : path, optional
        A file of CelesTrak, or a plain table, in place of the record that comes with orbitf.
    known_until : Time or str, optional
        The future starts after this day, and nothing later is used. That makes a hindcast.

    Raises
    ------
    InputError
        If an argument cannot be used.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> drag = orbitf.MSISDrag(0.01 * u.m**2 / u.kg, orbitf.SolarActivity("high"))
    >>> orbitf.SolarActivity("sample", seed=7, known_until="2000-01-01")
    SolarActivity(scenario='sample', seed=7, record=None, known_until='2000-01-01')
    """

    scenario: Literal["low", "mean", "high", "forecast", "sample"] = "mean"
    _: KW_ONLY
    seed: int | None = None
    record: str | os.PathLike[str] | None = None
    known_until: Time | str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.scenario, str) or self.scenario not in SCENARIOS:
            raise InputError(f"The scenario must be one of {SCENARIOS}, not {self.scenario!r}.")
        if self.scenario == "sample":
            seed = whole_number(0 if self.seed is None else self.seed, "seed", 0, 2**63 - 1)
            object.__setattr__(self, "seed", seed)
        elif self.seed is not None:
            raise InputError('A seed chooses a sample. Write SolarActivity("sample", seed=...).')
        if self.record is not None:
            object.__setattr__(self, "record", str(path_of(self.record).absolute()))
        if self.known_until is not None:
            object.__setattr__(self, "known_until", date_text(day_of(self.known_until)))

    def _record(self) -> WeatherRecord:
        return shipped_weather() if self.record is None else weather_in(str(self.record))

    def _last_known(self, record: WeatherRecord) -> int:
        """The MJD after which the future starts."""
        if self.known_until is None or (day := day_of(self.known_until)) > record.last_observed:
            return record.last if self.scenario == "forecast" else record.last_observed
        if day < record.indices.first + YEAR:
            start = date_text(record.indices.first + 1)
            raise InputError(
                f"known_until must be a year or more after {start}, the record's start."
            )
        return day

    def _indices(self, record: WeatherRecord, until: int) -> DailyIndices:
        last, days = self._last_known(record), _FIRST_YEARS * YEAR
        while last + days < until and days < _MOST_YEARS * YEAR:
            days *= 2
        future = self.scenario.replace("forecast", "mean") if self.seed is None else self.seed
        return continued(record, last, future, days)

    def _warn(self, record: WeatherRecord, first: int, last: int) -> None:
        if first <= (known := self._last_known(record)):
            record.warn_of_gaps(first, min(last, known))
        if last > known:
            name = self.scenario.replace("forecast", "mean")
            future = f"the {name} scenario" if self.seed is None else "drawn from past cycles"
            warn.extrapolated(
                f"The space weather after {date_text(known)} is {future}. The real density can be "
                "several times more or less.",
                topic="space weather",
            )


def day_of(time: object, name: str = "known_until") -> int:
    if isinstance(time, Time) and time.isscalar:
        time = format_epochs(tt_of(time), "UTC")[0][:10]
    try:
        if isinstance(time, str) and len(time) >= len("2000-01-01"):
            return int(np.datetime64(time).astype("datetime64[D]").astype(int)) + MJD_OF_1970
    except ValueError:
        pass
    raise InputError(f'{name} must be one Time, or a date such as "2000-01-01", not {time!r}.')

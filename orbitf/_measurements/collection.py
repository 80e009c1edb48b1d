"""Measurements of any mix of kinds and stations, in the order of their times."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf._arguments import Instant, one_time
from orbitf._earth.ground_station import Station
from orbitf._errors import InputError
from orbitf._measurements.measurement import Measurement
from orbitf._time.timescales import format_epochs, seconds_between, shift, time_of
from orbitf._trajectory.table.arrays import dated_columns

if TYPE_CHECKING:
    from astropy.table import QTable

Sigmas: TypeAlias = u.Quantity | Sequence[u.Quantity] | Mapping[str, u.Quantity]

# A pass ends at a pause this long, and three times the station's usual step. A low satellite is
# back after 80 minutes, and a laser may leave a high one for half an hour.
_PAUSE_S = 2700.0


class Measurements:
    """Tracking of one object: any mix of kinds and stations, in the order of time.

    `read_measurements` and `simulate_measurements` return one. ``len`` counts the measurements, of
    which a pair of angles is one. ``data[flags]`` and ``data[10:20]`` choose some, and ``+`` joins.

    Parameters
    ----------
    series : Measurement or Measurements, or an iterable of these
        What it holds.
    name, object_id : str, optional
        The object's labels, which a fit passes on to its orbit.

    Raises
    ------
    InputError
        If there is no measurement.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> from astropy.time import Time
    >>> station = orbitf.Station("Kiruna", 67.9 * u.deg, 21.0 * u.deg, 400 * u.m)
    >>> times = Time(["2024-03-01T12:00", "2024-03-01T12:01"])
    >>> orbitf.Measurements(orbitf.Range(times, [2100, 1750] * u.km, station))
    <Measurements: 2 range from 1 station, 2024-03-01T12:00:00 to 2024-03-01T12:01:00 UTC>
    """

    name: str | None
    object_id: str | None

    def __init__(
        self,
        series: Measurement | Measurements | Iterable[Measurement | Measurements],
        *,
        name: str | None = None,
        object_id: str | None = None,
    ) -> None:
        many = isinstance(series, Iterable) and not isinstance(series, Measurements)
        items: list[Any] = list(series) if many else [series]  # type: ignore[arg-type]
        parts: list[tuple[Measurement, np.ndarray]] = []
        for item in items:
            if isinstance(item, Measurements):
                parts += [(each, rows) for each, _, rows in item._parts()]
                name, object_id = name or item.name, object_id or item.object_id
            elif isinstance(item, Measurement):
                parts.append((item, np.arange(len(item))))
            else:
                raise InputError(
                    f"Expected measurements, got {type(item).__name__}. Read some with "
                    "orbitf.read_measurements, or make them as in orbitf.Range(times, ...)."
                )
        if not parts:
            raise InputError("There are no measurements.")
        self.name, self.object_id = name, object_id
        self._series = [each for each, _ in parts]
        self._jd_tt, self._scale = self._series[0]._jd_tt, self._series[0]._scale
        seconds = np.concatenate(
            [s._seconds[rows] + seconds_between(self._jd_tt, s._jd_tt)[0] for s, rows in parts]
        )
        order = np.argsort(seconds, kind="stable")
        # For each measurement: its seconds from _jd_tt, its series, and its row in that
        self._seconds = seconds[order]
        self._which = np.repeat(np.arange(len(parts)), [len(rows) for _, rows in parts])[order]
        self._rows = np.concatenate([rows for _, rows in parts])[order]

    def _parts(self, chosen: np.ndarray | None = None) -> Iterator[tuple[Measurement, Any, Any]]:
        """Each series, with its places among all or among the ``chosen``, and its own rows."""
        rows = self._rows if chosen is None else self._rows[chosen]
        if len(self._series) == 1:
            yield self._series[0], slice(None), rows
            return
        which = self._which if chosen is None else self._which[chosen]
        order = np.argsort(which, kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(which[order])) + 1):
            yield self._series[which[places[0]]], places, rows[places]

    def _each(self, values: Sequence[Any]) -> np.ndarray:
        """From a value for each series to one for each measurement."""
        return np.array(values)[self._which]

    @property
    def series(self) -> tuple[Measurement, ...]:
        """The series that the measurements are from, each whole."""
        return tuple(self._series[index] for index in np.unique(self._which))

    @property
    def times(self) -> Time:
        """The time of each measurement."""
        return time_of(shift(self._jd_tt, self._seconds), self._scale)

    @property
    def kinds(self) -> np.ndarray:
        """The kind of each measurement, such as "range" or "radec"."""
        return self._each([each.kind for each in self._series])

    @property
    def station_names(self) -> np.ndarray:
        """The name of each measurement's station; empty if it has none."""
        return self._each([each.station.name if each.station else "" for each in self._series])

    @property
    def stations(self) -> list[Station]:
        """Each station once."""
        return list({s.station.name: s.station for s in self.series if s.station}.values())

    @cached_property
    def passes(self) -> np.ndarray:
        """The number of each measurement's pass, from 1 at each station.

        A pass ends at a pause of more than 45 minutes and three times the station's usual step.
        """
        numbers, names = np.ones(len(self), int), self.station_names
        for name in np.unique(names):
            (own,) = np.nonzero(names == name)
            steps = np.diff(self._seconds[own])
            usual = np.median(steps[steps > 0]) if np.count_nonzero(steps) > 2 else 0.0
            numbers[own[1:]] += np.cumsum(steps > max(_PAUSE_S, 3 * usual))
        return numbers

    def __len__(self) -> int:
        return len(self._seconds)

    def __add__(self, other: Measurement | Measurements) -> Measurements:
        return Measurements([self, other])

    def __getitem__(self, chosen: int | slice | Sequence[int] | np.ndarray) -> Self:
        places = np.unique(np.arange(len(self))[chosen])
        if not len(places):
            raise InputError("No measurement is chosen.")
        other = copy(self)
        other._seconds, other._which = self._seconds[places], self._which[places]
        other._rows, other.passes = self._rows[places], self.passes[places]
        return other

    def between(self, start: Instant | None = None, stop: Instant | None = None) -> Self:
        """Return the measurements between two times.

        Parameters
        ----------
        start, stop : Time, TimeDelta or Quantity, optional
            Dates, or times from the first measurement.

        Returns
        -------
        Measurements
        """
        origin, seconds = self._first_tt, self._seconds - self._seconds[0]
        first = -np.inf if start is None else one_time(origin, start, "start")[0]
        last = np.inf if stop is None else one_time(origin, stop, "stop")[0]
        within = (seconds >= min(first, last) - 1e-6) & (seconds <= max(first, last) + 1e-6)
        if not within.any():
            raise InputError(f"There are no measurements between start and stop: {self._span}.")
        return self if within.all() else self[within]

    def with_sigma(self, sigma: Sigmas) -> Self:
        """Return the same measurements with these standard deviations.

        Parameters
        ----------
        sigma : Quantity, list of Quantity, or dict
            A Quantity is for every kind that has such a unit, as in ``[20 * u.m, 0.02 * u.deg]``.
            The keys of a dict are kinds, stations, or both as in ``"range[7090]"``; of several
            that apply, the last counts.

        Returns
        -------
        Measurements
        """
        listed = sigma if isinstance(sigma, list | tuple) else [sigma]
        pairs = list(sigma.items()) if isinstance(sigma, Mapping) else [(None, x) for x in listed]
        other = copy(self)
        other._series = list(self._series)
        for key, value in pairs:
            if not (own := [i for i, each in enumerate(self._series) if _suits(each, key, value)]):
                kinds = dict.fromkeys(f"{s.kind} in {s.residual_unit}" for s in self._series)
                raise InputError(
                    f"sigma {'' if key is None else f'for {key!r} '}= {value!r} suits no "
                    f"measurement. These are: {', '.join(kinds)}."
                )
            for index in own:
                other._series[index] = self._series[index]._with(value)
        return other

    def _with(self, **settings: Any) -> Self:
        """Settings that are None stay as they are."""
        given = {name: value for name, value in settings.items() if value is not None}
        other = copy(self)
        other._series = [each._with(**given) for each in self._series] if given else self._series
        return other

    def to_table(self) -> QTable:
        """Return the measurements as a table.

        Returns
        -------
        QTable
            The columns ``time``, ``station``, ``pass`` and ``kind``, and one for each component
            such as ``range`` or ``azimuth``, which is NaN in the rows of other kinds.
        """
        values = np.zeros((len(self), self._width))
        for each, places, rows in self._parts():
            values[places, : each._values.shape[1]] = each._values[rows]
        return self._table(values, lambda each: u.deg if each.unit == u.rad else each.unit)

    def _table(self, values: np.ndarray, unit_of: Any, suffix: str = "") -> QTable:
        """``values`` (n, width) are in the ``unit`` of each kind."""
        from astropy.table import QTable

        times, scale = dated_columns(shift(self._jd_tt, self._seconds), self._scale)
        table = QTable({"time": times, **scale, "station": self.station_names}, copy=False)
        table["pass"], table["kind"] = self.passes, self.kinds
        for each, places, _ in self._parts():
            for column, name in enumerate(each.components):
                if name + suffix not in table.colnames:
                    table[name + suffix] = np.full(len(self), np.nan) * unit_of(each)
                table[name + suffix][places] = values[places, column] * each.unit
        table.meta["object"] = self.name or self.object_id
        return table

    @property
    def _width(self) -> int:
        return max(each._values.shape[1] for each in self._series)

    @property
    def _locate(self) -> bool:
        """Whether every measurement is a whole position."""
        return all(each._locates for each in self.series)

    @property
    def _distance(self) -> float | None:
        """The median distance from the centre in km, if the measurements are positions."""
        if not self._locate:
            return None
        r = np.concatenate([each._values[rows, :3] for each, _, rows in self._parts()])
        return float(np.median(np.linalg.norm(r, axis=1)))

    @property
    def _first_tt(self) -> tuple[float, float]:
        if not self._seconds[0]:
            return self._jd_tt
        jd1, jd2 = shift(self._jd_tt, self._seconds[0])
        return float(jd1), float(jd2)

    @property
    def _span(self) -> str:
        first, last = format_epochs(shift(self._jd_tt, self._seconds[[0, -1]]), self._scale)
        return f"{first[:19]} to {last[:19]} {self._scale}"

    def __repr__(self) -> str:
        kinds = ", ".join(
            f"{n:,} {k}" for k, n in zip(*np.unique(self.kinds, return_counts=True), strict=True)
        )
        count, label = len(self.stations), self.name or self.object_id
        places = f" from {count} station{'s' * (count != 1)}" if count else ""
        return f"<Measurements{f' of {label}' if label else ''}: {kinds}{places}, {self._span}>"


def _suits(series: Measurement, key: str | None, sigma: Any) -> bool:
    station = series.station.name if series.station else None
    if key not in (None, series.kind, station, f"{series.kind}[{station}]"):
        return False
    return hasattr(sigma, "unit") and bool(sigma.unit.is_equivalent(series.unit))

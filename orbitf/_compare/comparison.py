"""The result of a comparison, as numbers, text, JSON and a table."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from astropy import units as u

from orbitf._formats.table.flat import to_pandas
from orbitf._time.timescales import format_epochs, seconds_between, time_of
from orbitf._trajectory.table.arrays import dated_columns

if TYPE_CHECKING:
    from astropy.table import QTable
    from astropy.time import Time
    from pandas import DataFrame

AXES = ("radial", "along-track", "cross-track")
_SHOWN_KM = 1e-3  # a smaller radial difference needs no curvilinear one beside it
_DAYS_SHOWN = 32
_LENGTHS = ((1.0, "km"), (1e-3, "m"), (1e-6, "mm"), (1e-9, "um"))


class Components(NamedTuple):
    """A length along each axis of the orbit, and that of the whole vector."""

    radial: u.Quantity
    along_track: u.Quantity
    cross_track: u.Quantity
    total: u.Quantity


class Interpolation(NamedTuple):
    """Which side was interpolated, how, at how many epochs, and its estimated position error."""

    side: str
    method: str
    epochs: int
    max: u.Quantity
    rms: u.Quantity


class Label(NamedTuple):
    """Of one side. The ``brief`` one lacks the many settings of a model with forces."""

    whole: str
    brief: str


class Cause(NamedTuple):
    """The ``kind`` is "time", "frame" or "maneuver", and ``text`` gives the evidence."""

    kind: str
    text: str


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """A minus B, along the radial, along-track and cross-track axes of B's inertial motion.

    `compare` makes it, and printing it gives a summary.

    Attributes
    ----------
    a, b : str
        What was compared.
    time_scale : str
        That of B, in which dates are shown.
    position, velocity : Quantity, shape (n, 3)
        The differences at ``times``. ``velocity`` is NaN if a table has none.
    distance : Quantity, shape (n,)
        The length of ``position``.
    interpolation : tuple or None
        The ``side`` that was interpolated, the ``method``, at how many ``epochs``, and the ``max``
        and ``rms`` of its estimated error. It is None if nothing was interpolated.
    skipped : int
        How many epochs within both spans fall in a gap of the other side.
    curvilinear : Quantity, shape (n, 3)
        A's height above B's orbit, the arc along that orbit, and the arc out of its plane. A long
        miss along the track does not show as a radial one here.
    sigma : Quantity, shape (n, 3), or None
        The standard deviations on the three axes, from the sum of the sides' covariances.
    sigmas : ndarray, shape (n,), or None
        The miss in standard deviations: the Mahalanobis distance of the curvilinear difference.
        A sound covariance gives 1.7 RMS. Both are NaN where a table's covariances do not reach.
    cause : tuple or None
        A likely cause: its ``kind``, "time", "frame" or "maneuver", and a ``text`` of evidence.
    """

    a: str
    b: str
    time_scale: str
    position: u.Quantity
    velocity: u.Quantity
    distance: u.Quantity
    interpolation: Interpolation | None
    skipped: int
    _epochs_from: str
    _tt: tuple[np.ndarray, np.ndarray]
    _weights: np.ndarray | None
    _interpolation_error: np.ndarray
    curvilinear: u.Quantity | None = None
    sigma: u.Quantity | None = None
    sigmas: np.ndarray | None = None
    cause: Cause | None = None
    _briefs: tuple[str, str] | None = None

    def __len__(self) -> int:
        return len(self.distance)

    @property
    def jd_tt(self) -> tuple[np.ndarray, np.ndarray]:
        """The epochs as two-part Julian dates in TT."""
        return self._tt

    @property
    def interpolation_error(self) -> u.Quantity:
        """The estimated error of interpolation at each epoch, and NaN where there was none."""
        return self._interpolation_error << u.km

    @property
    def times(self) -> Time:
        """The epochs of the comparison."""
        return time_of(self.jd_tt, self.time_scale)

    @property
    def t(self) -> u.Quantity:
        """The times, counted from the first of them."""
        return seconds_between((self.jd_tt[0][0], self.jd_tt[1][0]), self.jd_tt)[0] << u.s

    @property
    def max(self) -> Components:
        """The largest size of each position difference."""
        return Components(*(np.fmax.reduce(np.abs(self._columns())) << u.km))

    @property
    def rms(self) -> Components:
        """The root mean square of each position difference."""
        return Components(*([self._rms(column) for column in self._columns().T] << u.km))

    def to_table(self) -> QTable:
        """Return the position differences at every epoch.

        Returns
        -------
        QTable
            With the columns ``time``, ``t``, ``radial``, ``along_track``, ``cross_track`` and
            ``total``, and ``sigmas`` where there is a covariance. GPS time is given as UTC, and any
            other scale is named in the column ``time_scale``.
        """
        from astropy.table import QTable

        columns = dict(zip(Components._fields, self._columns().T << u.km, strict=True))
        columns |= {} if self.sigmas is None else {"sigmas": self.sigmas}
        dates, scale = dated_columns(self.jd_tt, self.time_scale)
        meta = {"a": self.a, "b": self.b}
        return QTable({"time": dates, "t": self.t, **columns, **scale}, meta=meta)

    def to_pandas(self) -> DataFrame:
        """Return `to_table` on an index of dates in UTC, with the units in the columns' names.

        Returns
        -------
        pandas.DataFrame
        """
        return to_pandas(self)

    def by_day(self) -> QTable:
        """Return the statistics of each calendar day, in ``time_scale``.

        Returns
        -------
        QTable
            With the columns ``day`` and ``epochs``; ``radial_max``, ``radial_rms`` and so on to
            ``total_rms``; and ``sigmas_max`` and ``sigmas_rms`` where there is a covariance.
        """
        from astropy.table import QTable

        table = QTable(rows=self._days)
        for key in [key for key in table.colnames if key.endswith("_km")]:
            table[key].unit = u.km
            table.rename_column(key, key.removesuffix("_km"))
        return table

    def to_markdown(self) -> str:
        """Return the summary with its tables in Markdown, to paste into a review.

        Returns
        -------
        str
        """
        return "\n".join(self._report(_markdown_table, lambda text: f"- {_escaped(text)}"))

    def to_dict(self) -> dict[str, Any]:
        """Return the summary, ready for JSON.

        Returns
        -------
        dict
            Units are in the keys, and what is unknown is None.
        """
        first, last, worst = self._dates()
        speed_max, speed_rms = self._speed()
        cost = self.interpolation
        sigmas = [None] * 2 if self.sigmas is None else [*map(_number, self._sizes(self.sigmas))]
        return {
            "a": self.a,
            "b": self.b,
            "epochs": len(self),
            "epochs_skipped": self.skipped,
            "start": first,
            "stop": last,
            "time_scale": self.time_scale,
            "max_km": {key: _number(value.value) for key, value in self.max._asdict().items()},
            "rms_km": {key: _number(value.value) for key, value in self.rms._asdict().items()},
            "epoch_of_max": worst,
            "velocity_max_km_s": _number(speed_max),
            "velocity_rms_km_s": _number(speed_rms),
            "interpolation": cost
            and {
                "side": cost.side,
                "method": cost.method,
                "epochs": cost.epochs,
                "max_error_km": _number(cost.max.value),
                "rms_error_km": _number(cost.rms.value),
            },
            "curvilinear_max_km": self._curvilinear_statistics(0),
            "curvilinear_rms_km": self._curvilinear_statistics(1),
            "sigmas_max": sigmas[0],
            "sigmas_rms": sigmas[1],
            "by_day": [
                {key: _number(x) if isinstance(x, float) else x for key, x in day.items()}
                for day in self._days
            ],
            "likely_cause": self.cause and self.cause._asdict(),
        }

    def __repr__(self) -> str:
        return f"<Comparison at {len(self):,} epochs: at most {length(self.max.total.value)} apart>"

    def __str__(self) -> str:
        return "\n".join(self._report(_plain_table, str))

    def _report(
        self, table: Callable[[list[list[str]]], list[str]], line: Callable[[str], str]
    ) -> list[str]:
        first, last, worst = (date[:23] for date in self._dates())
        rows = [["A - B", "maximum", "RMS"]]
        for axis, top, rms in zip((*AXES, "total"), self.max, self.rms, strict=True):
            rows.append([axis, length(top.value), length(rms.value)])
        if np.isfinite(speed := self._speed()).all():
            rows.append(["velocity", *(f"{length(each)}/s" for each in speed)])
        if self.sigmas is not None and np.isfinite(self.sigmas).any():
            rows.append(["sigmas", *(f"{each:.2f}" for each in self._sizes(self.sigmas))])
        tables = [rows]
        if self.curvilinear is not None and self._is_bent(curved := self.curvilinear.value):
            sizes = ([a, *map(length, self._sizes(x))] for a, x in zip(AXES, curved.T, strict=True))
            tables.append([["curvilinear", "maximum", "RMS"], *sizes])
        if len(days := [day for day in self._days if day["epochs"] > 1]) > 1:
            tables.append(_table_of_days(days))
        notes = [f"The largest distance is at {worst}.", self._cost()]
        if self.skipped:
            notes.append(f"Left out, since they fall in gaps: {self.skipped:,} epochs.")
        if self.cause:
            notes.append(f"Likely cause: {self.cause.text}")
        span = f"Epochs: {len(self):,} {self._epochs_from}, {first} to {last} {self.time_scale}"
        a, b = self._sides
        return [
            *map(line, (f"A: {a}", f"B: {b}", span)),
            *(text for each in tables for text in ("", *table(each))),
            "",
            *map(line, notes),
        ]

    @property
    def _sides(self) -> tuple[str, str]:
        return self._briefs or (self.a, self.b)

    def _is_bent(self, curved: np.ndarray) -> bool:
        """Whether the curve of the orbit makes much of the radial difference."""
        radial = self.max.radial.value
        return bool(radial > _SHOWN_KM and np.fmax.reduce(np.abs(curved[:, 0])) < 0.9 * radial)

    def _curvilinear_statistics(self, which: int) -> dict[str, float | None]:
        columns = () if self.curvilinear is None else self.curvilinear.value.T
        sizes = (_number(self._sizes(column)[which]) for column in columns)
        return dict(zip(Components._fields, sizes, strict=False))

    @cached_property
    def _days(self) -> list[dict[str, Any]]:
        names = [date[:10] for date in format_epochs(self.jd_tt, self.time_scale)]
        starts = np.unique(names, return_index=True)[1].tolist()
        columns = dict(zip(Components._fields, self._columns().T, strict=True))
        columns |= {} if self.sigmas is None else {"sigmas": self.sigmas}
        days = []
        for start, stop in pairwise([*starts, len(self)]):
            days.append(day := dict[str, Any](day=names[start], epochs=stop - start))
            for name, column in columns.items():
                unit = "" if name == "sigmas" else "_km"
                sizes = self._sizes(column, slice(start, stop))
                day[f"{name}_max{unit}"], day[f"{name}_rms{unit}"] = sizes
        return days

    def _sizes(self, values: np.ndarray, rows: slice = np.s_[:]) -> tuple[float, float]:
        return float(np.fmax.reduce(np.abs(values[rows]))), float(self._rms(values, rows))

    def _cost(self) -> str:
        if (cost := self.interpolation) is None:
            return "Nothing was interpolated."
        return (
            f"{cost.side} was interpolated at {cost.epochs:,} epochs ({cost.method}). "
            f"Estimated error: {length(cost.max.value)} at most, {length(cost.rms.value)} RMS."
        )

    def _columns(self) -> np.ndarray:
        return np.column_stack([self.position.value, self.distance.value])

    def _rms(self, values: np.ndarray, rows: slice = np.s_[:]) -> float:
        known = np.isfinite(values := values[rows])
        weights = None if self._weights is None else self._weights[rows][known]
        return np.sqrt(np.average(values[known] ** 2, weights=weights)) if known.any() else np.nan

    def _speed(self) -> tuple[float, float]:
        return self._sizes(np.linalg.norm(self.velocity.value, axis=1))

    def _dates(self) -> list[str]:
        rows = [0, -1, int(np.argmax(self.distance.value))]
        return format_epochs((self.jd_tt[0][rows], self.jd_tt[1][rows]), self.time_scale)


def _table_of_days(days: list[dict[str, Any]]) -> list[list[str]]:
    """A long span shows its first and its last days."""
    rows = [["RMS by day", *AXES, "total", "maximum", *["sigmas"] * ("sigmas_rms" in days[0])]]
    for day in days:
        lengths = [*(day[f"{name}_rms_km"] for name in Components._fields), day["total_max_km"]]
        sigmas = [f"{day['sigmas_rms']:.2f}"] if "sigmas_rms" in day else []
        rows.append([day["day"], *map(length, lengths), *sigmas])
    if len(days) > _DAYS_SHOWN:
        rows[1 + _DAYS_SHOWN // 2 : -_DAYS_SHOWN // 2] = [["..."] + [""] * (len(rows[0]) - 1)]
    return rows


def _plain_table(rows: list[list[str]]) -> list[str]:
    return [f"{name:<12}{''.join(f'{x:>14}' for x in cells)}".rstrip() for name, *cells in rows]


def _markdown_table(rows: list[list[str]]) -> list[str]:
    rule = ["---"] + ["---:"] * (len(rows[0]) - 1)
    return [f"| {' | '.join(cells)} |" for cells in (rows[0], rule, *rows[1:])]


def _escaped(text: str) -> str:
    """A name stays text."""
    return re.sub(r"[\\`*_<>\[\]|&~]", r"\\\g<0>", text)


def length_unit(km: float) -> tuple[float, str]:
    """The size in km and the name of the unit that suits a length."""
    return next((unit for unit in _LENGTHS if km >= unit[0]), _LENGTHS[-1 if km else 1])


def length(km: float) -> str:
    if not np.isfinite(km):
        return "unknown"
    size, name = length_unit(km)
    return f"{km / size:.3f} {name}"


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None

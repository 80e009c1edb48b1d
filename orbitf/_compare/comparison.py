"""The result of a comparison, as numbers, text, JSON and a table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from astropy import units as u

from orbitf._time.timescales import format_epochs, seconds_between, time_of

if TYPE_CHECKING:
    from astropy.table import QTable
    from astropy.time import Time

AXES = ("radial", "along-track", "cross-track")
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
            ``total``.
        """
        from astropy.table import QTable

        columns = dict(zip(Components._fields, self._columns().T << u.km, strict=True))
        return QTable({"time": self.times, "t": self.t, **columns}, meta={"a": self.a, "b": self.b})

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
        }

    def __repr__(self) -> str:
        return f"<Comparison at {len(self):,} epochs: at most {length(self.max.total.value)} apart>"

    def __str__(self) -> str:
        first, last, worst = (date[:23] for date in self._dates())
        rows = zip((*AXES, "total"), self.max, self.rms, strict=True)
        lines = [
            f"A: {self.a}",
            f"B: {self.b}",
            f"Epochs: {len(self):,} {self._epochs_from}, {first} to {last} {self.time_scale}",
            "",
            f"{'A - B':<12}{'maximum':>14}{'RMS':>14}",
            *(
                f"{axis:<12}{length(top.value):>14}{length(rms.value):>14}"
                for axis, top, rms in rows
            ),
        ]
        if np.isfinite(speed := self._speed()).all():
            lines.append(f"{'velocity':<12}" + "".join(f"{length(s) + '/s':>14}" for s in speed))
        lines += ["", f"The largest distance is at {worst}.", self._cost()]
        if self.skipped:
            lines.append(f"Left out, since they fall in gaps: {self.skipped:,} epochs.")
        return "\n".join(lines)

    def _cost(self) -> str:
        if (cost := self.interpolation) is None:
            return "Nothing was interpolated."
        return (
            f"{cost.side} was interpolated at {cost.epochs:,} epochs ({cost.method}). "
            f"Estimated error: {length(cost.max.value)} at most, {length(cost.rms.value)} RMS."
        )

    def _columns(self) -> np.ndarray:
        return np.column_stack([self.position.value, self.distance.value])

    def _rms(self, values: np.ndarray) -> float:
        known = np.isfinite(values)
        weights = None if self._weights is None else self._weights[known]
        return np.sqrt(np.average(values[known] ** 2, weights=weights)) if known.any() else np.nan

    def _speed(self) -> tuple[float, float]:
        speed = np.linalg.norm(self.velocity.value, axis=1)
        return np.fmax.reduce(speed), self._rms(speed)

    def _dates(self) -> list[str]:
        rows = [0, -1, int(np.argmax(self.distance.value))]
        return format_epochs((self.jd_tt[0][rows], self.jd_tt[1][rows]), self.time_scale)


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

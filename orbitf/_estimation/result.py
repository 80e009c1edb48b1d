"""What a fit returns."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf
from orbitf._arguments import one_time
from orbitf._errors import InputError, collect_warnings, warn
from orbitf._estimation.diagnosis import length_text, rms_of
from orbitf._estimation.maneuver_search import serial_correlation
from orbitf._formats.registry import Output, output_of_file, outputs
from orbitf._measurements.residuals import SUFFIX, statistics, unit_key
from orbitf._models.model import Model
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.orbit import Orbit
from orbitf._state.maneuvers import Impulse
from orbitf._time.timescales import format_epochs, seconds_between, shift, time_of, tt_of
from orbitf._trajectory.table.arrays import dated_columns

if TYPE_CHECKING:
    from astropy.table import QTable
    from matplotlib.axes import Axes
    from pandas import DataFrame

_AXES = ("radial", "along_track", "cross_track")
_TRACKING_STEP_S = 60.0
_SYSTEMATIC = 0.5  # a correlation of each residual with the next


class Tracking(NamedTuple):
    """What a fit to more than positions adds. ``kinds`` has the components of each."""

    table: QTable
    kinds: dict[str, tuple[str, ...]]
    biases: dict[str, u.Quantity]
    leads_with_positions: bool


@dataclass(frozen=True, eq=False, repr=False)
class FitResult:
    """An orbit fitted to positions or tracking. ``print(result)`` gives a report.

    Attributes
    ----------
    orbit : Orbit
        The state in GCRF at the fit's epoch. It carries the covariance, with that of the
        parameters of forces.
    model : Model
        The model with the fitted values, to propagate ``orbit`` with.
    parameters, sigmas : dict of str to float
        The value and the formal standard deviation of each parameter that was solved for, in the
        units of ``model.parameters``. A bias is in the unit of its residuals, and a clock's in
        seconds. One that the data cannot determine keeps its first value, and its standard
        deviation is infinite.
    covariance : ndarray or None
        The formal covariance of the state, in km and km/s, and then of each determined parameter.
        Unless ``sigma`` was given, it is scaled by the residuals. It takes their errors to be
        independent, so it is too small where they are systematic.
    seconds : ndarray, shape (n,)
        The times of the measurements, from the orbit's epoch.
    residuals : Quantity, shape (n, 3), (n, 2) or (n,)
        Each measurement less the fitted one; for a position radial, along the track and across it.
        Of several kinds these are the ranges or the positions, or else the first kind, with NaN in
        the other rows: `to_table` has them all. A row whose date is too far off to reach is NaN.
    rejected : ndarray of bool, shape (n,)
        The measurements that were left out as outliers.
    likely_maneuvers : tuple of Impulse
        Those that would explain the residuals. They are estimates, and no part of ``orbit``.
    propagations : int
        How many trial orbits were propagated, over a part of the arc or all of it.
    alternatives : tuple of Orbit
        Other orbits that fit about as well, each with its own model and covariance.
    """

    orbit: Orbit
    model: Model
    parameters: dict[str, float]
    sigmas: dict[str, float]
    covariance: np.ndarray | None
    seconds: np.ndarray
    residuals: u.Quantity
    rejected: np.ndarray
    likely_maneuvers: tuple[Impulse, ...]
    propagations: int
    alternatives: tuple[Orbit, ...] = ()
    _solved: Orbit | None = None  # at the epoch that the fit was made for
    _arc_s: tuple[float, float] | None = None  # from that epoch
    _units: dict[str, str] = field(default_factory=dict)
    _tracking: Tracking | None = None

    @property
    def times(self) -> Time:
        """The times of the measurements."""
        return time_of(shift(self.orbit.jd_tt, self.seconds), self.orbit.scale)

    @property
    def rms(self) -> u.Quantity:
        """The RMS of ``residuals``, rejected ones too: of the distance, or of one angle of two."""
        return self._rms(self.residuals)

    @property
    def rms_kept(self) -> u.Quantity:
        """The same without the rejected measurements."""
        return self._rms(self.residuals[~self.rejected])

    def _rms(self, residuals: u.Quantity) -> u.Quantity:
        whole = self._tracking is None or self._tracking.leads_with_positions
        return _rms(residuals) * (3 if whole else 1) ** 0.5

    @property
    def rms_by_component(self) -> dict[str, u.Quantity]:
        """The RMS of what was kept, by names such as "range", "azimuth" or "radial"."""
        table = self.to_table()[~self.rejected]
        if self._tracking is None:
            return {name: _rms(table[name]) for name in _AXES}
        return {n: _rms(table[n + SUFFIX]) for own in self._tracking.kinds.values() for n in own}

    @property
    def biases(self) -> dict[str, u.Quantity]:
        """The known and the fitted biases, as `residuals` takes them."""
        return {} if self._tracking is None else dict(self._tracking.biases)

    @property
    def undetermined(self) -> tuple[str, ...]:
        """The parameters that the data cannot determine."""
        return tuple(name for name, sigma in self.sigmas.items() if sigma == np.inf)

    def ephemeris(self, stop: Time | u.Quantity | None = None) -> Ephemeris:
        """The fitted motion, with its covariance.

        Parameters
        ----------
        stop : Time, TimeDelta or Quantity, optional
            A date, or a duration from the orbit's epoch; by default the last measurement. The
            motion starts at the first.

        Returns
        -------
        Ephemeris
        """
        solved, (first, last) = self._solved or self.orbit, self._arc_s or (0.0, self.seconds[-1])
        start = first * u.s if first else None
        if stop is None:
            with within_arc():
                return solved.ephemeris(last * u.s, start, self.model)
        if lead := seconds_between(solved.jd_tt, self.orbit.jd_tt)[0]:
            stop = (lead + one_time(self.orbit.jd_tt, stop, "stop")[0]) * u.s
        return solved.ephemeris(stop, start, self.model)

    def to_table(self, by: str | None = None) -> QTable:
        """The residuals as a table.

        Parameters
        ----------
        by : {"station", "pass", "all"}, optional
            For tracking: statistics of what was kept, as `residuals` gives them.

        Returns
        -------
        QTable
            For positions, the columns ``time``, ``radial``, ``along_track``, ``cross_track`` and
            ``rejected``. For tracking, those of `residuals` and ``rejected``. GPS time becomes
            UTC, and any other scale is named in a column ``time_scale``, since pandas loses it.
        """
        from astropy.table import QTable

        if self._tracking is not None:
            table = self._tracking.table
            return table.copy() if by is None else statistics(table, by)
        if by is not None:
            raise InputError("Positions have neither stations nor passes. Leave out by=.")
        times, scale = dated_columns(shift(self.orbit.jd_tt, self.seconds), self.orbit.scale)
        parts = dict(zip(_AXES, self.residuals.T, strict=True))
        return QTable({"time": times, **parts, "rejected": self.rejected, **scale})

    def to_pandas(self) -> DataFrame:
        """The same as a DataFrame, on an index of dates in UTC.

        Returns
        -------
        pandas.DataFrame
        """
        return orbitf.to_pandas(self)

    def to_dict(self) -> dict[str, object]:
        """The result without its residuals, as plain data for JSON.

        Returns
        -------
        dict
            The units are in the keys. A standard deviation that is not known is None.
        """
        orbit, sizes = self.orbit, {"rms": self.rms, "rms_kept": self.rms_kept}
        if self._tracking is not None:
            sizes |= {f"{name}_rms": x for name, x in self.rms_by_component.items()}
        return {
            "object": orbit.name or orbit.object_id,
            "epoch": format_epochs(orbit.jd_tt, orbit.scale)[0],
            "time_scale": orbit.scale,
            "frame": orbit.frame,
            "state_km_km_s": orbit.state_km.tolist(),
            self._noun: len(self.seconds),
            "rejected": int(self.rejected.sum()),
            **{f"{name}_{unit_key(x.unit)}": float(x.value) for name, x in sizes.items()},
            "parameters": self.parameters,
            "sigmas": {name: x if np.isfinite(x) else None for name, x in self.sigmas.items()},
            "covariance": None if self.covariance is None else self.covariance.tolist(),
            "likely_maneuvers": [
                {
                    "epoch": format_epochs(tt_of(each.when), orbit.scale)[0],
                    "dv_rtn_m_s": each.dv.to_value(u.m / u.s).tolist(),
                }
                for each in self.likely_maneuvers
            ],
            **(
                {"alternatives": [x.state_km.tolist() for x in self.alternatives]}
                if self.alternatives
                else {}
            ),
            "model": self.model.describe(),
        }

    def plot(self, ax: Sequence[Axes] | None = None) -> np.ndarray:
        """Draw the residuals against time, with rejected ones and likely manoeuvres marked.

        Parameters
        ----------
        ax : sequence of Axes, optional
            One for each component, such as the three of a position; by default a new figure.

        Returns
        -------
        ndarray of Axes
        """
        from orbitf._plots.residuals import draw_residuals, draw_tracking

        burns = [(each.when - self.orbit.epoch).to_value(u.s) for each in self.likely_maneuvers]
        if self._tracking is not None:
            return draw_tracking(
                self._tracking.table, self._title, ax, [b - self.seconds[0] for b in burns]
            )
        km = self.residuals.to_value(u.km)
        return draw_residuals(
            self.seconds, km, self.rejected, burns, self._date(0.0), self._title, ax
        )

    def save(
        self,
        path: str | os.PathLike[str],
        format: str | None = None,
        *,
        catalog_number: int | None = None,
        originator: str | None = None,
    ) -> None:
        """Write the fit, in the format that the suffix names.

        An OPM (.opm, .opm.xml) and a closed form (.orbitf) keep the state, the covariance and the
        model with every fitted term: `read_orbits` and ``orbitf propagate`` go on from them. Any
        other format gets the fitted motion over the arc, as states or as a TLE.

        Parameters
        ----------
        path : str or path-like
            The file.
        format : str, optional
            In place of the suffix.
        catalog_number, originator : optional
            As for `write_ephemeris`.

        Raises
        ------
        InputError
            If the format is unknown, or the file cannot be written.
        """
        from orbitf._formats.write.api import write_ephemeris, write_orbit

        output = output_for(path, format)
        labels: dict[str, Any] = {"catalog_number": catalog_number, "originator": originator}
        labels = {name: value for name, value in labels.items() if value is not None}
        if output.holds == "state":
            write_orbit(self.orbit, path, format=output.name, **labels)
        elif output.holds == "closed form":
            if labels:
                warn.unused(f"A closed form holds no {' or '.join(labels)}.")
            self.ephemeris().save(path)
        elif output.holds in ("table", "segments") and self._tracking is None:
            times = self._arc_seconds * u.s
            write_ephemeris(self.ephemeris(), path, times, format=format, **labels)
        else:  # tracking is too sparse to give the step
            gaps = [_TRACKING_STEP_S] if self._tracking else np.diff(self._arc_seconds)
            even = output.holds in ("even rows", "table", "segments") and len(gaps)
            step = max(float(np.median(gaps).round(3)), 1e-3) * u.s if even else None
            write_ephemeris(self.ephemeris(), path, step=step, format=format, **labels)

    def _labelled(self, **labels: Any) -> FitResult:
        solved = self._solved and self._solved.replace(**labels)
        return replace(self, orbit=self.orbit.replace(**labels), _solved=solved)

    @property
    def _arc_seconds(self) -> np.ndarray:
        """The times within `ephemeris`, from its epoch."""
        first, last = self._arc_s or (0.0, self.seconds[-1])
        seconds = (
            self.seconds + seconds_between((self._solved or self.orbit).jd_tt, self.orbit.jd_tt)[0]
        )
        return np.unique(
            seconds[(seconds > first - 1e-6) & (seconds < last + 1e-6)].clip(first, last)
        )

    def _date(self, seconds: float) -> str:
        (date,) = format_epochs(shift(self.orbit.jd_tt, seconds), self.orbit.scale)
        return f"{date[:23]} {self.orbit.scale}"

    @property
    def _noun(self) -> str:
        return "positions" if self._tracking is None else "measurements"

    @property
    def _title(self) -> str:
        label = self.orbit.name or self.orbit.object_id
        kept = f", {size_text(self.rms_kept)} without {self.rejected.sum():,} rejected"
        return (
            f"Fit {f'of {label} ' if label else ''}to {len(self.seconds):,} {self._noun}: "
            f"RMS {size_text(self.rms)}{kept if self.rejected.any() else ''}"
        )

    def __repr__(self) -> str:
        return f"<{self._title}>"

    def __str__(self) -> str:
        state, arc = self.orbit.state_km, self._arc_seconds
        first = arc[0] + seconds_between(self.orbit.jd_tt, (self._solved or self.orbit).jd_tt)[0]
        rows = {"arc": f"{np.ptp(arc) / 3600:.4g} h from {self._date(first)}"}
        if abs(first) > 1e-6:
            rows["epoch"] = self._date(0.0)
        sizes = {name: size_text(x) for name, x in self.rms_by_component.items()}
        if self._tracking is None:
            rows["RMS in R, T, N"] = ", ".join(sizes.values())
        else:
            rows |= {f"RMS {name}": text for name, text in sizes.items()}
        rows["position"] = " ".join(f"{x:.6f}" for x in state[:3]) + " km, GCRF"
        rows["velocity"] = " ".join(f"{x:.9f}" for x in state[3:]) + " km/s"
        if self.covariance is not None:
            variances = np.diag(self.covariance)
            rows["position"] += f", sigma {length_text(np.sqrt(variances[:3].sum()))}"
            rows["velocity"] += f", sigma {length_text(np.sqrt(variances[3:6].sum()))}/s"
        for name, value in self.parameters.items():
            sigma = (
                "not determined" if name in self.undetermined else f"sigma {self.sigmas[name]:.2g}"
            )
            unit = self._units.get(name, "").replace("²", "^2")
            rows[name] = f"{f'{value:.6g} {unit}'.strip()}, {sigma}"
        lines = [self._title, *(f"  {label:<15} {text}" for label, text in rows.items())]
        for each in self.likely_maneuvers:
            dv = ", ".join(f"{x:.3g}" for x in each.dv.to_value(u.m / u.s))
            when = self._date((each.when - self.orbit.epoch).to_value(u.s))
            lines.append(f"A likely manoeuvre at {when} is {dv} m/s in R, T, N.")
        if serial_correlation(_known(self.residuals[~self.rejected])) > _SYSTEMATIC:
            lines.append("The residuals are systematic, so real errors exceed these formal sigmas.")
        return "\n".join(lines)


@contextmanager
def within_arc() -> Iterator[None]:
    """There the drag has been fitted, so its covariance needs no process noise."""
    with collect_warnings() as warnings:
        yield
    warn.again(each for each in warnings if each._topic != "process noise")


def _known(residuals: u.Quantity) -> np.ndarray:
    return residuals.value[np.isfinite(residuals.value.reshape(len(residuals), -1)[:, 0])]


def _rms(residuals: u.Quantity) -> u.Quantity:
    known = _known(residuals).ravel()
    return (rms_of(known) if len(known) else np.nan) * residuals.unit


def size_text(size: u.Quantity) -> str:
    if size.unit.is_equivalent(u.km):
        return length_text(size.to_value(u.km))
    return f"{size.value:.3g} {str(size.unit).replace(' ', '')}"


def output_for(path: str | os.PathLike[str], format: str | None) -> Output:
    known = outputs()
    output = output_of_file(str(path)) if format is None else known.get(str(format).lower())
    if output is None:
        raise InputError(
            f"Cannot tell a format from {format or path}. End the name in .opm or .orbitf to keep "
            f"the whole fit, or name one of these formats: {', '.join(known)}."
        )
    return output

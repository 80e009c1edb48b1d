"""What a fit returns."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf._errors import InputError
from orbitf._estimation.diagnosis import length_text, rms_of
from orbitf._estimation.maneuver_search import serial_correlation
from orbitf._estimation.unknowns import unit_of
from orbitf._formats.registry import Output, output_of_file, outputs
from orbitf._models.model import Model
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.orbit import Orbit
from orbitf._state.maneuvers import Impulse
from orbitf._time.timescales import format_epochs, shift, time_of, tt_of

if TYPE_CHECKING:
    from astropy.table import QTable
    from matplotlib.axes import Axes

_SYSTEMATIC = 0.5  # a correlation of each residual with the next


@dataclass(frozen=True, eq=False, repr=False)
class FitResult:
    """An orbit fitted to positions. ``print(result)`` gives a report.

    Attributes
    ----------
    orbit : Orbit
        The state in GCRF at the time of the first position. It carries the covariance, with that
        of the parameters.
    model : Model
        The model with the fitted values, to propagate ``orbit`` with.
    parameters, sigmas : dict of str to float
        The value and the formal standard deviation of each parameter that was solved for, in the
        units of ``model.parameters``. One that the data cannot determine keeps its first value, and
        its standard deviation is infinite.
    covariance : ndarray or None
        The formal covariance of the state, in km and km/s, and then of each determined parameter.
        Unless ``sigma`` was given, it is scaled by the residuals. It takes their errors to be
        independent, so it is too small where they are systematic.
    seconds : ndarray, shape (n,)
        The times of the positions, from the orbit's epoch.
    residuals : Quantity, shape (n, 3)
        Each given position less the fitted one: radial, along the track and across it.
    rejected : ndarray of bool, shape (n,)
        The positions that were left out as outliers.
    likely_maneuvers : tuple of Impulse
        Those that would explain the residuals. They are estimates, and no part of ``orbit``.
    propagations : int
        How many trial orbits were propagated, over a part of the arc or all of it.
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

    @property
    def times(self) -> Time:
        """The times of the positions."""
        return time_of(shift(self.orbit.jd_tt, self.seconds), self.orbit.scale)

    @property
    def rms(self) -> u.Quantity:
        """The RMS of the distance, over all the positions given, rejected ones too."""
        return rms_of(self.residuals.value) * self.residuals.unit

    @property
    def rms_kept(self) -> u.Quantity:
        """The same without the rejected positions."""
        return rms_of(self.residuals.value[~self.rejected]) * self.residuals.unit

    @property
    def undetermined(self) -> tuple[str, ...]:
        """The parameters that the data cannot determine."""
        return tuple(name for name, sigma in self.sigmas.items() if sigma == np.inf)

    def ephemeris(self, stop: Time | u.Quantity | None = None) -> Ephemeris:
        """The fitted motion, with its covariance.

        Parameters
        ----------
        stop : Time, TimeDelta or Quantity, optional
            A date, or a duration from the first position; by default the last position.

        Returns
        -------
        Ephemeris
        """
        stop = self.seconds[-1] * u.s if stop is None else stop
        return self.orbit.ephemeris(stop, model=self.model)

    def to_table(self) -> QTable:
        """The residuals as a table.

        Returns
        -------
        QTable
            The columns ``time``, ``radial``, ``along_track``, ``cross_track`` and ``rejected``.
        """
        from astropy.table import QTable

        names = ("time", "radial", "along_track", "cross_track", "rejected")
        return QTable([self.times, *self.residuals.T, self.rejected], names=names)

    def to_dict(self) -> dict[str, object]:
        """The result without its residuals, as plain data for JSON.

        Returns
        -------
        dict
            The units are in the keys. A standard deviation that is not known is None.
        """
        orbit = self.orbit
        return {
            "object": orbit.name or orbit.object_id,
            "epoch": format_epochs(orbit.jd_tt, orbit.scale)[0],
            "time_scale": orbit.scale,
            "frame": orbit.frame,
            "state_km_km_s": orbit.state_km.tolist(),
            "positions": len(self.seconds),
            "rejected": int(self.rejected.sum()),
            "rms_m": float(self.rms.to_value(u.m)),
            "rms_kept_m": float(self.rms_kept.to_value(u.m)),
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
            "model": self.model.describe(),
        }

    def plot(self, ax: Sequence[Axes] | None = None) -> np.ndarray:
        """Draw the residuals against time, with rejected positions and likely manoeuvres marked.

        Parameters
        ----------
        ax : sequence of three Axes, optional
            For the radial, along-track and cross-track parts; by default a new figure.

        Returns
        -------
        ndarray of three Axes
        """
        from orbitf._plots.residuals import draw_residuals

        burns = [(each.when - self.orbit.epoch).to_value(u.s) for each in self.likely_maneuvers]
        km = self.residuals.to_value(u.km)
        return draw_residuals(self.seconds, km, self.rejected, burns, self._start, self._title, ax)

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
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

        Raises
        ------
        InputError
            If the format is unknown, or the file cannot be written.
        """
        from orbitf._formats.write.api import write_ephemeris, write_orbit

        output = output_for(path, format)
        if output.holds == "state":
            write_orbit(self.orbit, path, format=output.name)
        elif output.holds == "closed form":
            self.ephemeris().save(path)
        elif output.holds in ("table", "segments"):
            write_ephemeris(self.ephemeris(), path, np.unique(self.seconds) * u.s, format=format)
        else:
            gaps = np.diff(np.unique(self.seconds))
            even = output.holds == "even rows" and len(gaps)
            step = max(float(np.median(gaps).round(3)), 1e-3) * u.s if even else None
            write_ephemeris(self.ephemeris(), path, step=step, format=format)

    @property
    def _start(self) -> str:
        return f"{format_epochs(self.orbit.jd_tt, self.orbit.scale)[0][:23]} {self.orbit.scale}"

    @property
    def _title(self) -> str:
        label = self.orbit.name or self.orbit.object_id
        without = length_text(self.rms_kept.to_value(u.km))
        kept = f", {without} without {self.rejected.sum():,} rejected"
        return (
            f"Fit {f'of {label} ' if label else ''}to {len(self.seconds):,} positions: "
            f"RMS {length_text(self.rms.to_value(u.km))}{kept if self.rejected.any() else ''}"
        )

    def __repr__(self) -> str:
        return f"<{self._title}>"

    def __str__(self) -> str:
        kept, state = self.residuals.to_value(u.km)[~self.rejected], self.orbit.state_km
        rows = {
            "arc": f"{self.seconds[-1] / 3600:.4g} h from {self._start}",
            "RMS in R, T, N": ", ".join(length_text(rms_of(axis)) for axis in kept.T),
            "position": " ".join(f"{x:.6f}" for x in state[:3]) + " km, GCRF",
            "velocity": " ".join(f"{x:.9f}" for x in state[3:]) + " km/s",
        }
        if self.covariance is not None:
            variances = np.diag(self.covariance)
            rows["position"] += f", sigma {length_text(np.sqrt(variances[:3].sum()))}"
            rows["velocity"] += f", sigma {length_text(np.sqrt(variances[3:6].sum()))}/s"
        for name, value in self.parameters.items():
            sigma = (
                "not determined" if name in self.undetermined else f"sigma {self.sigmas[name]:.2g}"
            )
            unit = unit_of(name).replace("²", "^2")
            rows[name] = f"{f'{value:.6g} {unit}'.strip()}, {sigma}"
        lines = [self._title, *(f"  {label:<15} {text}" for label, text in rows.items())]
        if serial_correlation(kept) > _SYSTEMATIC:
            lines.append("The residuals are systematic, so real errors exceed these formal sigmas.")
        return "\n".join(lines)


def output_for(path: str | os.PathLike[str], format: str | None) -> Output:
    known = outputs()
    output = output_of_file(str(path)) if format is None else known.get(str(format).lower())
    if output is None:
        raise InputError(
            f"Cannot tell a format from {format or path}. End the name in .opm or .orbitf to keep "
            f"the whole fit, or name one of these formats: {', '.join(known)}."
        )
    return output

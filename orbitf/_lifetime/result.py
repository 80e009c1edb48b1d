"""A lifetime as users see it: numbers, text and JSON."""

from __future__ import annotations

import json
import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.time import Time
from numpy.typing import ArrayLike

from orbitf._arguments import SECOND, positive
from orbitf._errors import InputError, one_line
from orbitf._files import atomic_write
from orbitf._lifetime.life import Life
from orbitf._models.air.atmospheres import MSIS
from orbitf._models.air.solar_activity import SolarActivity
from orbitf._models.forces.drag import drag_of
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit
from orbitf._time.chebyshev import DAY
from orbitf._time.timescales import format_epochs, shift, time_of

if TYPE_CHECKING:
    from astropy.table import QTable
    from matplotlib.axes import Axes

YEAR = 365.25 * DAY
PERCENTS, RULES = (5, 50, 95), (5, 25)
_NEVER = 1e30  # s; it stands for infinity where values are interpolated


@dataclass(frozen=True, eq=False, repr=False)
class Lifetime:
    """When an orbit ends, as `lifetime` returns it. Printing it gives the report.

    Attributes
    ----------
    orbit : Orbit
        The start.
    model : Model
        The forces of the nominal run, with its weather and its Cd·A/m.
    limit : Quantity
        An orbit that outlasts this stays up.
    is_chaotic : bool
        Whether a change of 2% in the drag moved the end by over 10%. Only the band then counts.
    """

    orbit: Orbit
    model: Model
    limit: u.Quantity
    is_chaotic: bool
    _nominal: Life
    _samples: tuple[Life, ...]

    @property
    def duration(self) -> u.Quantity:
        """From the epoch to the surface, in the model's own weather. Infinite if it stays up."""
        return self._nominal.end / DAY * u.day

    @property
    def time(self) -> Time | None:
        """The date of the end, or None if it stays up."""
        if math.isinf(end := self._nominal.end):
            return None
        return time_of(shift(self.orbit._state.jd_tt, end), self.orbit.scale)

    @property
    def durations(self) -> u.Quantity:
        """One for each sample."""
        return np.array([life.end for life in self._samples]) / DAY * u.day

    @property
    def time_in_leo(self) -> u.Quantity:
        """Of the nominal run, in the protected low region: up to a height of 2,000 km."""
        return self._nominal.in_low_region / DAY * u.day

    @property
    def time_in_geo(self) -> u.Quantity:
        """Of the nominal run, within 200 km and 15° of latitude of the geostationary orbit."""
        return self._nominal.in_geo_region / DAY * u.day

    @property
    def averaged_fraction(self) -> float:
        """The share of the nominal run that was not run direct."""
        return 1 - self._nominal.direct / min(self._nominal.end, self.limit.to_value(SECOND))

    @property
    def history(self) -> QTable:
        """``elapsed``, and the heights of the mean ``perigee`` and ``apogee`` over the equator."""
        from astropy.table import QTable

        columns = self._nominal.times / DAY * u.day, *self._nominal.heights * u.km
        return QTable(columns, names=("elapsed", "perigee", "apogee"))

    def percentile(self, percent: ArrayLike) -> u.Quantity:
        """The duration that a share of the samples does not exceed.

        Parameters
        ----------
        percent : float or array
            From 0 to 100.

        Returns
        -------
        Quantity
            Infinite where that takes in samples that stay up.

        Raises
        ------
        InputError
            If there are no samples.
        """
        shares = np.asarray(percent, float)
        if not ((shares >= 0) & (shares <= 100)).all():
            raise InputError(f"percent must lie between 0 and 100, not {percent!r}.")
        # Each sample stands for the middle of its share, as it was drawn.
        ends = np.percentile(np.minimum(self._ends(), _NEVER), shares, method="hazen")
        return np.where(ends > self.limit.to_value(SECOND), np.inf, ends / DAY) * u.day

    def probability(self, within: u.Quantity) -> float:
        """The share of the samples that are down in time.

        Parameters
        ----------
        within : Quantity
            From the epoch, such as ``25 * u.yr``.

        Returns
        -------
        float

        Raises
        ------
        InputError
            If there are no samples, or some were given up at a ``limit`` before that time.
        """
        seconds, ends = positive(within, SECOND, "within"), self._ends()
        if not self._knows(seconds, ends):
            raise InputError(f"Some samples outlast the limit of {self.limit}. Raise limit=.")
        return float(np.mean(ends <= seconds))

    def _knows(self, seconds: float, ends: np.ndarray) -> bool:
        return bool(seconds <= self.limit.to_value(SECOND) + 1 or np.isfinite(ends).all())

    def _ends(self) -> np.ndarray:
        if not self._samples:
            raise InputError("This lifetime has no samples. Give samples=100 (--samples 100).")
        return np.array([life.end for life in self._samples])

    def _end(self, seconds: float) -> dict[str, Any]:
        if math.isinf(seconds):
            return {"days": None, "date": None}
        date = format_epochs(shift(self.orbit._state.jd_tt, seconds), self.orbit.scale)[0]
        return {"days": seconds / DAY, "date": date[:19]}

    def _rule(self, years: int) -> dict[str, Any]:
        """None stands for what the limit or the lack of samples leaves open."""
        seconds, end, chance = years * YEAR, self._nominal.end, None
        if self._samples and self._knows(seconds, self._ends()):
            chance = self.probability(seconds * SECOND)
        met = bool(end <= seconds) if self._knows(seconds, np.array(end)) else None
        return {"met": met, "probability": chance}

    def describe(self) -> dict[str, Any]:
        """The report as plain data. None stands for an orbit that stays up, and for the unknown.

        Returns
        -------
        dict
        """
        orbit, ends = self.orbit, self.percentile(PERCENTS) if self._samples else []
        percentiles = zip(PERCENTS, (end.to_value(SECOND) for end in ends), strict=False)
        return {
            "name": orbit.name,
            "object_id": orbit.object_id,
            "epoch": format_epochs(orbit._state.jd_tt, orbit.scale)[0],
            "time_scale": orbit.scale,
            "limit_days": float(self.limit.to_value(u.day)),
            "reentry": self._end(self._nominal.end),
            "percentiles": {str(percent): self._end(float(end)) for percent, end in percentiles},
            "rules": {f"{years}_years": self._rule(years) for years in RULES},
            "days_in_leo": float(self.time_in_leo.value),
            "days_in_geo": float(self.time_in_geo.value),
            "chaotic": self.is_chaotic,
            "averaged_fraction": self.averaged_fraction,
            "sample_days": [self._end(life.end)["days"] for life in self._samples],
            "model": self.model.describe(),
        }

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str:
        """What `describe` returns, as JSON.

        Parameters
        ----------
        path : path, optional
            A file to write it to.

        Returns
        -------
        str
        """
        text = json.dumps(self.describe(), indent=1, allow_nan=False) + "\n"
        if path is not None:
            with atomic_write(path) as stream:
                stream.write(text.encode())
        return text

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the perigee and the apogee, with the band from 5 to 95% of the samples.

        Parameters
        ----------
        ax : Axes, optional
            By default a new figure.

        Returns
        -------
        Axes
        """
        from orbitf._plots.lifetime import heights

        band = self.percentile([5, 95]).to_value(SECOND) if self._samples else None
        title = self._title(), f"{self._ending}: {self._when(self._nominal.end)}"
        return heights(self._nominal, self._samples, band, self.orbit.epoch, title, ax)

    @property
    def _ending(self) -> str:
        return "Re-entry" if self.model.body.is_earth else "Impact"

    def _title(self) -> str:
        name = one_line(self.orbit.name or self.orbit.object_id or "the orbit")
        epoch = format_epochs(self.orbit._state.jd_tt, self.orbit.scale)[0][:16].replace("T", " ")
        return f"Lifetime of {name} from {epoch} {self.orbit.scale}"

    def _when(self, seconds: float) -> str:
        if math.isinf(seconds):
            return f"not within {span_text(self.limit.to_value(SECOND))}"
        date = self._end(seconds)["date"][: 16 if seconds < 30 * DAY else 10].replace("T", " ")
        return f"{date}, after {span_text(seconds)}"

    def __repr__(self) -> str:
        return f"<Lifetime: re-entry {self._when(self._nominal.end)}; {len(self._samples)} samples>"

    def __str__(self) -> str:
        rows = [(self._ending, self._when(self._nominal.end))]
        for percent in PERCENTS if self._samples else ():
            label = f"{percent:2}% of {len(self._samples)} samples"
            rows.append((label, self._when(self.percentile(percent).to_value(SECOND))))
        is_ruled = self._nominal.in_low_region or math.isfinite(self._nominal.end)
        for years in RULES if self.model.body.is_earth and is_ruled else ():
            met, chance = self._rule(years).values()
            verdict = {True: "met", False: "not met", None: "beyond the limit"}[met]
            odds = "" if chance is None else f"; {chance:.0%} of the samples meet it"
            rows.append((f"{years}-year rule", verdict + odds))
        if self.model.body.is_earth:
            rows.append(("In the LEO region", span_text(self._nominal.in_low_region)))
            rows.append(("In the GEO region", span_text(self._nominal.in_geo_region)))
        if (drag := drag_of(self.model)) is not None:
            values = ", ".join(f"{x:.3g}" for x in np.ravel(drag.drag))
            rows.append(("Cd*A/m", f"{values} m^2/kg, in {_air_text(drag.atmosphere)}"))
        if srp := self.model.parameters.get("srp"):
            rows.append(("Cr*A/m", f"{srp:.3g} m^2/kg"))
        if self.is_chaotic:
            rows.append(
                ("Chaotic", "a slight change of the drag moves the date: trust only the band")
            )
        return "\n".join([self._title(), *(f"  {label:21}{text}" for label, text in rows)])


def _air_text(air: object) -> str:
    if not isinstance(air, MSIS):
        return "the exponential atmosphere" if air is None else "your own atmosphere"
    name, weather = f"NRLMSIS{'E-' if air.version == '00' else ' '}{air.version}", air.weather
    if isinstance(weather, SolarActivity):
        return f'{name} with the scenario "{weather.scenario}"'
    return f"{name} with constant indices"


def span_text(seconds: float) -> str:
    if seconds < 1:
        return "never"
    units = (YEAR, "years"), (DAY, "days"), (3600.0, "hours"), (60.0, "minutes")
    size, name = next((unit for unit in units if seconds >= 2 * unit[0]), units[-1])
    return f"{seconds / size:.3g} {name}"

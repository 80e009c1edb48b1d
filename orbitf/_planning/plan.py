"""A plan of manoeuvres, with the flight that checked it."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

import orbitf
from orbitf._errors import AccuracyError, InputError, warn
from orbitf._models.model import Model
from orbitf._models.model_file import _suffix
from orbitf._models.zonal import DEFAULT_MODEL
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.orbit import Orbit
from orbitf._planning.panel import Panel
from orbitf._state.maneuvers import Maneuver
from orbitf._state.propellant import totals
from orbitf._state.timeline import Burn, is_done, schedule
from orbitf._time.timescales import format_epochs, shift, time_of

if TYPE_CHECKING:
    from astropy.table import QTable
    from matplotlib.axes import Axes
    from pandas import DataFrame

M_PER_S = u.m / u.s


@dataclass(frozen=True, eq=False, repr=False)
class ManeuverPlan:
    """What `target` and `keep_station` return. ``print(plan)`` shows it as a table.

    Attributes
    ----------
    orbit : Orbit
        The initial state, which carries the manoeuvres and the model.
    ephemeris : Ephemeris
        The flight of the plan, from the epoch to the time of its goals.
    misses : dict of str to Quantity
        From `target`: what each goal's quantity is on that flight, less the goal.
    ranges : dict of str to Quantity
        From `keep_station`: the least and the greatest value of each quantity that is kept.
    propagations : int
        How many flights it took to find the plan.
    """

    orbit: Orbit
    ephemeris: Ephemeris
    misses: dict[str, u.Quantity]
    ranges: dict[str, u.Quantity]
    propagations: int
    _panels: Callable[[Ephemeris], list[Panel]] = field(kw_only=True)
    _other_center: str | None = field(default=None, kw_only=True)

    @property
    def maneuvers(self) -> list[Maneuver]:
        """In the order of time, and with their times found. ``Orbit.propagate`` takes them."""
        return list(self.orbit.maneuvers)

    @property
    def end(self) -> Orbit:
        """The state at the end of the flight, with the mass that is left.

        If the goals are about another body, so is this state, and it has no model.
        """
        end = self.ephemeris.orbit_at(self.ephemeris.span[1])
        if self._other_center is None:
            return end
        return Orbit._of(replace(end._state, maneuvers=(), model=None)).about(self._other_center)

    @property
    def _burns(self) -> list[Burn]:
        return schedule(self.maneuvers, self.orbit.jd_tt, self.orbit.mass_kg)

    @property
    def dv(self) -> u.Quantity:
        """The total change of velocity. A finite burn counts the integral of its acceleration."""
        return 1000 * sum(math.hypot(*totals(burn)[0]) for burn in self._burns) * M_PER_S

    @property
    def propellant(self) -> u.Quantity | None:
        """The mass that is spent. None if no manoeuvre has a specific impulse."""
        burns = self._burns
        known = any(burn.maneuver.isp is not None for burn in burns)
        return sum(totals(burn)[1] for burn in burns) * u.kg if known else None

    def to_table(self) -> QTable:
        """Return a row for each manoeuvre.

        Returns
        -------
        QTable
            The columns are ``time`` and ``t`` (from the epoch) of the start, ``duration``, the
            size ``dv``, its components ``dv_1`` to ``dv_3`` in ``axes``, and ``propellant`` if
            that is known.
        """
        from astropy.table import QTable

        burns = self._burns
        start, stop = np.reshape([burn[:2] for burn in burns], (-1, 2)).T
        dv = np.reshape([totals(burn)[0] for burn in burns], (-1, 3)) * 1000 * M_PER_S
        columns: dict[str, Any] = {
            "time": time_of(shift(self.orbit.jd_tt, start), self.orbit.scale),
            "t": start * u.s,
            "duration": (stop - start) * u.s,
            "dv": np.linalg.norm(dv, axis=1),
            "axes": np.array([burn.maneuver.axes for burn in burns], str),
            **{f"dv_{axis}": values for axis, values in enumerate(dv.T, 1)},
        }
        if self.propellant is not None:
            columns["propellant"] = [totals(burn)[1] for burn in burns] * u.kg
        return QTable(columns)

    def to_pandas(self) -> DataFrame:
        """Return `to_table` as a data frame, as `orbitf.to_pandas` makes it.

        Returns
        -------
        pandas.DataFrame
        """
        return orbitf.to_pandas(self)

    def describe(self) -> dict[str, Any]:
        """Return the plan as plain data, with the units in the keys.

        Returns
        -------
        dict
        """
        scale, rows = self.orbit.scale, []
        for burn in self._burns:
            dv, spent = totals(burn)
            date = format_epochs(shift(self.orbit.jd_tt, burn.start), scale)[0]
            row = {
                "time": f"{date} {scale}",
                "t_s": burn.start,
                "duration_s": burn.stop - burn.start,
            }
            row |= {"dv_m_s": 1000 * math.hypot(*dv), "axes": burn.maneuver.axes}
            row |= {f"dv_{axis}_m_s": 1000 * float(part) for axis, part in enumerate(dv, 1)}
            rows.append(row | {"propellant_kg": None if burn.maneuver.isp is None else spent})
        return {
            "maneuvers": rows,
            "dv_m_s": float(self.dv.value),
            "propellant_kg": None if self.propellant is None else float(self.propellant.value),
            "misses": _plain(self.misses),
            "ranges": _plain(self.ranges),
            "propagations": self.propagations,
        }

    def plot(self, ax: Sequence[Axes] | None = None) -> np.ndarray:
        """Draw what the plan controls along its flight, over the Δv spent.

        Parameters
        ----------
        ax : sequence of Axes, optional
            One for each panel. By default a new figure is made.

        Returns
        -------
        ndarray of Axes
        """
        from orbitf._planning.plot import draw

        return draw(self.ephemeris, self._panels(self.ephemeris), self._burns, ax)

    def write(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write an OPM of the initial state, with the manoeuvres and the model.

        Parameters
        ----------
        path : str or path-like
            It ends in .opm, or in .xml.
        **options
            Those of `write_orbit`, such as ``frame`` and ``time_scale``.

        Raises
        ------
        InputError
            If the format holds no manoeuvres, or the file cannot be written.
        """
        from orbitf._formats.write.api import write_orbit

        check_opm(path, options.get("format"))
        write_orbit(self.orbit, path, **options)

    def __repr__(self) -> str:
        return f"<ManeuverPlan: {self._total()}>"

    def _total(self) -> str:
        count, spent = len(self.maneuvers), self.propellant
        text = f"{count} manoeuvre{'s' * (count != 1)}, {self.dv.value:.4f} m/s"
        return text if spent is None else f"{text}, {spent.value:.4f} kg of propellant"

    def __str__(self) -> str:
        table, scale = self.to_table(), self.orbit.scale
        dates = format_epochs(shift(self.orbit.jd_tt, table["t"].value), scale) if table else []
        columns = [[f"Start ({scale})", *(date[:23] for date in dates)]]
        for name in table.colnames[2:]:
            if name == "axes":
                columns.append([name, *table[name]])
            elif name != "duration" or table[name].value.any():
                heading = f"{name} ({table[name].unit})".replace(" / ", "/")
                columns.append([heading, *(f"{value:z.4f}" for value in table[name].value)])
        padded = ([cell.rjust(max(map(len, cells))) for cell in cells] for cells in columns)
        lines = ["  ".join(row) for row in zip(*padded, strict=True)] if table else []
        lines.append(f"Total: {self._total()}.")
        if self.misses:
            lines.append(f"Misses: {listed(self.misses)}.")
        for name, (least, most) in self.ranges.items():
            lines.append(f"The {name} stays between {least:.6g} and {most:.6g}.".replace(" .", "."))
        return "\n".join(lines)


class GoalError(AccuracyError):
    """No plan was found that meets the goals.

    Attributes
    ----------
    plan : ManeuverPlan or None
        From `target`, the plan that came nearest, with its ``misses``.
    """

    plan: ManeuverPlan | None = None


def check_opm(path: str | os.PathLike[str], format: str | None = None) -> None:
    from orbitf._formats.write.api import checked_path, format_of

    chosen = format_of(checked_path(path), format)
    if not (chosen.startswith("opm") or (format is None and chosen == "oem-xml")):
        raise InputError(
            f"Only an OPM holds manoeuvres, so end {path} in .opm or .xml. Propagate that for an "
            "ephemeris. The burns as rows are plan.to_table() (--table)."
        )


def _plain(values: dict[str, u.Quantity]) -> dict[str, Any]:
    return {k.replace(" ", "_") + _suffix(v.unit): v.value.tolist() for k, v in values.items()}


def listed(misses: dict[str, u.Quantity]) -> str:
    return ", ".join(f"{name} {miss:z.4g}".strip() for name, miss in misses.items())


def model_for(orbit: Orbit, model: Model | None) -> Model:
    """The forces that a plan for this orbit flies under."""
    if not isinstance(orbit, Orbit):
        raise InputError(f"orbit must be an Orbit, not {type(orbit).__name__}.")
    model = orbit._chosen(DEFAULT_MODEL if model is None else model)
    if model._theory:
        raise InputError("SGP4 knows no manoeuvres. Give a model such as orbitf.EarthModel().")
    return model


def warn_of_replaced(orbit: Orbit, guess: Sequence[Maneuver]) -> None:
    """A plan's manoeuvres take the place of the orbit's own."""
    left = [m for m in orbit.maneuvers if m not in guess and not is_done(m, orbit.jd_tt)]
    if left:
        warn.unused(
            f"The plan leaves out the {len(left)} manoeuvre(s) that the orbit has still to make. "
            "To keep them, start from the state after them."
        )

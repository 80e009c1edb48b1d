"""A TLE for any trajectory."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import astropy.units as u
import numpy as np

from orbitf._arguments import Instant, one_time, pure_number, whole_number
from orbitf._errors import InputError, warn
from orbitf._measurements.first_guess import first_state
from orbitf._measurements.positions import Positions, check_trajectory, positions_of
from orbitf._orbit.trajectory import Trajectory
from orbitf._sgp4.fitting import Target, fitted_elements
from orbitf._state.tle import MU_WGS72, TLE, tle_epoch
from orbitf._time.timescales import format_epochs, parse_epochs, seconds_between, shift

_MOST_POSITIONS = 1000  # in the search; the miss is that over all
_FEWEST_POSITIONS = 4
_POOR_KM = 10.0  # the forces that SGP4 lacks explain a few kilometres over a few days
_SHORTEST_REVOLUTIONS = 0.5


@dataclass(frozen=True, repr=False)
class TLEFit:
    """What `tle_from` returns. As text it is the element set, under the name if there is one.

    Attributes
    ----------
    tle : TLE
        The elements, rounded to the columns of a TLE.
    name : str or None
        The object's name.
    rms, largest : Quantity
        The RMS and the largest distance of SGP4, with these elements, from the trajectory.
    duration : Quantity
        The length of the arc that was fitted.
    """

    tle: TLE
    name: str | None
    rms: u.Quantity
    largest: u.Quantity
    duration: u.Quantity

    def __str__(self) -> str:
        return "\n".join([*([self.name] if self.name else []), *self.tle.lines()])

    def __repr__(self) -> str:
        return f"<TLEFit: {self.miss_text()}>"

    def miss_text(self) -> str:
        """The miss as a sentence.

        Returns
        -------
        str
        """
        return (
            f"SGP4 with these elements misses the trajectory by {self.rms.to_value(u.m):,.1f} m "
            f"RMS, and by {self.largest.to_value(u.m):,.1f} m at most, over "
            f"{self.duration.to_value(u.h):.4g} h"
        )


def tle_from(
    trajectory: Trajectory,
    start: Instant | None = None,
    stop: Instant | None = None,
    *,
    epoch: Instant | None = None,
    bstar: float | None = None,
    number: int | None = None,
) -> TLEFit:
    """Fit SGP4's mean elements to a trajectory about the Earth.

    To write the result, give `write_ephemeris` a file name that ends in .tle, .omm or .omm.xml.

    Parameters
    ----------
    trajectory : Trajectory
        An ephemeris, a table of positions, or SGP4's own motion. One to three days suit SGP4.
    start, stop : Time, TimeDelta or Quantity, optional
        The part to fit; by default all of it.
    epoch : Time, TimeDelta or Quantity, optional
        The epoch of the elements, within that part; by default its start.
    bstar : float, optional
        A fixed B*. By default B* is fitted, and set to zero if it gains little.
    number : int, optional
        The catalogue number; by default the trajectory's ``object_id`` if that is a number.

    Returns
    -------
    TLEFit

    Raises
    ------
    InputError
        If the orbit is open or not about the Earth, or there are fewer than four positions.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 5, 5.7] * u.km / u.s)
    >>> result = orbitf.tle_from(orbit.ephemeris(1 * u.day), number=90001)
    >>> result.tle.lines()[1][:13], bool(result.rms < 1 * u.km)
    ('2 90001  48.7', True)
    """
    check_trajectory(trajectory)
    trajectory._require_earth("A TLE")
    positions = positions_of(trajectory, start, stop, "TEME")
    return tle_through(trajectory, positions, epoch, bstar, number)


def tle_through(
    trajectory: Trajectory,
    positions: Positions,
    epoch: Instant | None = None,
    bstar: float | None = None,
    number: int | None = None,
    rounded: bool = True,
) -> TLEFit:
    """``positions`` are in TEME. ``trajectory`` gives the labels. An OMM is not ``rounded``."""
    if len(np.unique(positions.seconds)) < _FEWEST_POSITIONS:
        raise InputError(
            f"A TLE is fitted to at least {_FEWEST_POSITIONS} positions. Give a longer span."
        )
    template = _template(trajectory, positions, epoch, number)
    seconds = positions.seconds - seconds_between(positions.jd_tt, template.jd_tt)[0]
    rows = np.unique(np.linspace(0, len(seconds) - 1, _MOST_POSITIONS).round().astype(int))
    tle = fitted_elements(
        Target(template, seconds[rows], positions.states[rows, :3]),
        first_state(seconds, positions.states, MU_WGS72),
        None if bstar is None else pure_number(bstar, "bstar"),
        rounded,
    )
    misses = np.linalg.norm(tle.teme_km(seconds)[0][:, :3] - positions.states[:, :3], axis=1) * u.km
    rms, duration = np.sqrt(np.mean(misses**2)).to(u.m), np.ptp(seconds) * u.s
    result = TLEFit(tle, trajectory.name, rms, misses.max().to(u.m), duration)
    if not rms < _POOR_KM * u.km:
        warn.inaccurate(
            f"{result.miss_text()}. SGP4 has no manoeuvres, and suits neither long spans nor very "
            "high or eccentric orbits. Fit a shorter part, or write an OEM."
        )
    if duration.to_value(u.day) * tle.mean_motion < _SHORTEST_REVOLUTIONS:
        warn.inaccurate(
            "The TLE is fitted to less than half a revolution, so it may be far off outside that "
            "arc. Fit a day or so."
        )
    return result


def _template(
    trajectory: Trajectory, positions: Positions, epoch: Instant | None, number: int | None
) -> TLE:
    """The epoch and the labels."""
    when = positions.jd_tt
    if epoch is not None:
        when = shift(trajectory.jd_tt, *one_time(trajectory.jd_tt, epoch, "epoch"))
        if not -1 <= seconds_between(positions.jd_tt, when)[0] <= positions.seconds[-1] + 1:
            raise InputError("epoch lies outside the part that is fitted. Choose one within it.")
    date, days = tle_epoch(format_epochs(when, "UTC")[0])
    jd1, jd2 = parse_epochs([date], "UTC")
    template = TLE((float(jd1[0]), float(jd2[0])), days, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    label = trajectory.object_id or ""
    if (source := getattr(getattr(trajectory, "orbit", None), "tle", None)) is not None:
        template = replace(
            template, designator=source.designator, classification=source.classification
        )
    if re.fullmatch(r"\d{4}-\d{3}[A-Z]{1,3}", label):
        template = replace(template, designator=label)
    if number is not None:
        return replace(template, number=whole_number(number, "number", 0, 999_999_999))
    return replace(template, number=int(label)) if re.fullmatch("[0-9]{1,9}", label) else template

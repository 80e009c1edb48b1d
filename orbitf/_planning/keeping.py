"""Station keeping, as users ask for it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import astropy.units as u
from astropy.time import TimeDelta

from orbitf._arguments import KM, SECOND, Instant, one_time, positive, pure_number, quantity
from orbitf._errors import InputError, collect_warnings, warn
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit
from orbitf._planning.band import Band
from orbitf._planning.box import Box
from orbitf._planning.pilot import Pilot
from orbitf._planning.plan import GoalError, ManeuverPlan, model_for, warn_of_replaced
from orbitf._state.continuation import drag_weights

_WIDEST_BOX = math.radians(20)  # Hill's equations serve that far
_UNITS = {"longitude": u.deg, "latitude": u.deg, "eccentricity": u.one, "mean height": KM}


def keep_station(
    orbit: Orbit,
    stop: Instant,
    model: Model | None = None,
    *,
    longitude: Sequence[u.Quantity] | u.Quantity | None = None,
    latitude: u.Quantity | None = None,
    altitude: Sequence[u.Quantity] | u.Quantity | None = None,
    ecc: float | None = None,
    cycle: u.Quantity | TimeDelta | None = None,
    isp: u.Quantity | None = None,
    tol: float | None = None,
) -> ManeuverPlan:
    """Plan the impulses that keep a stationary orbit in a box, or a low one in a band of height.

    The whole plan is flown once more from the epoch, and is returned only if that flight holds.

    Parameters
    ----------
    orbit : Orbit
        The initial state, about any body. Its own manoeuvres are left out.
    stop : Time, TimeDelta or Quantity
        The end of the plan.
    model : Model, optional
        The forces. By default they are those that ``orbit.propagate`` takes.
    longitude : pair of Quantity, optional
        The west and the east side of the box, as east longitudes.
    latitude : Quantity, optional
        How far the box reaches north and south. Without it the plane is left to drift.
    altitude : pair of Quantity, optional
        In place of a box, the least and the greatest mean height. That is the semi-major axis of
        ``Orbit.mean_elements`` less the model's radius.
    ecc : float, optional
        The greatest osculating eccentricity in a box, from the second day on. Without it the
        eccentricity is controlled only as far as the longitude needs.
    cycle : Quantity, optional
        The time between the days on which a box has burns. By default it is the longest of 14, 7,
        4, 2 and 1 revolutions that holds the box.
    isp : Quantity, optional
        The specific impulse. With it, and the spacecraft's mass, the plan counts the propellant.
    tol : float, optional
        As in ``Orbit.propagate``.

    Returns
    -------
    ManeuverPlan

    Raises
    ------
    InputError
        If the limits do not suit the orbit, or it starts outside the box.
    GoalError
        If the limits are too narrow to be held.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> from astropy.time import Time
    >>> orbit = orbitf.Orbit.geostationary(19.2 * u.deg, Time("2024-03-01"))
    >>> plan = orbitf.keep_station(orbit, 28 * u.day, longitude=[19.15, 19.25] * u.deg)
    >>> print(f"{plan.dv:.1f}")
    0.1 m / s
    """
    model = model_for(orbit, model)
    if (seconds := one_time(orbit.jd_tt, stop, "stop")[0]) <= 0:
        raise InputError("stop must lie after the orbit's epoch.")
    if (altitude is None) == (longitude is None and latitude is None):
        raise InputError(
            "Give either a box, as longitude=(west, east) and latitude=, or altitude=(low, high)."
        )
    warn_of_replaced(orbit, ())
    pilot = Pilot(orbit, seconds, model, tol, "RTN" if altitude is None else "TNW", isp)
    keeper: Band | Box
    with collect_warnings() as notes:  # the last flight gives those of the model
        if altitude is not None:
            if ecc is not None or cycle is not None:
                raise InputError("ecc and cycle are for a box. Leave them out with altitude.")
            low, high = _pair(altitude, KM, "altitude", "(low, high)")
            if not 0 < low < high:
                raise InputError(f"altitude needs 0 < low < high, not {low:g} and {high:g} km.")
            keeper = Band(pilot, low, high)
            keeper.keep()
        else:
            keeper = _box(pilot, longitude, latitude, ecc)
            given = cycle.to(SECOND) if isinstance(cycle, TimeDelta) else cycle
            keeper.keep(None if given is None else positive(given, SECOND, "cycle"))
    _warn_of_weak_model(model, is_box=altitude is None)
    warn.again(note for note in notes if note._topic == "band")
    planned = orbit.replace(maneuvers=pilot.done, model=model)
    flight = planned.ephemeris(seconds * SECOND, tol=tol)
    if failure := keeper.check(flight):
        raise GoalError(
            f"When the plan is flown in one piece, {failure}. Small errors grow without feedback, "
            "so plan a shorter span, or give a finer tol."
        )
    ranges = {
        name: [values.min(), values.max()] * _UNITS[name]
        for panel in keeper.panels(flight)
        for name, values in panel.curves.items()
    }
    return ManeuverPlan(planned, flight, {}, ranges, pilot.propagations + 1, _panels=keeper.panels)


def _warn_of_weak_model(model: Model, is_box: bool) -> None:
    """A plan that lacks the forces which it is there to fight looks very cheap."""
    if not model.body.is_earth or model.forces:
        return
    if is_box and "MOON" not in model._placed_bodies:
        warn.model(
            "Without the Moon, the Sun and the uneven field a stationary satellite hardly leaves "
            "its box, so the Δv is far too low. Give EarthModel() (--model earth)."
        )
    elif not is_box and not any(drag_weights(model).values()):
        warn.model("The model has no drag, so the height hardly falls. Give it drag= (--drag).")


def _pair(value: object, unit: u.UnitBase, name: str, form: str) -> tuple[float, float]:
    if (numbers := quantity(value, unit, name)).shape != (2,):
        raise InputError(f"{name} must be two values, {form}, but is {value}.")
    return float(numbers[0]), float(numbers[1])


def _box(pilot: Pilot, longitude: object, latitude: u.Quantity | None, ecc: float | None) -> Box:
    sides = None if longitude is None else _pair(longitude, u.rad, "longitude", "(west, east)")
    if sides and not 0 < (sides[1] - sides[0]) % math.tau <= _WIDEST_BOX:
        raise InputError(
            f"longitude is {longitude}. Give the west side first, as east longitudes, and the "
            "east side up to 20 degrees from it."
        )
    north = None if latitude is None else positive(latitude, u.rad, "latitude")
    if north and north > _WIDEST_BOX:
        raise InputError(f"latitude is {latitude}, and can be 20 degrees at most. Check its unit.")
    if ecc is not None and (not sides or pure_number(ecc, "ecc") <= 0):
        raise InputError("ecc must be positive, and needs longitude=(west, east) too.")
    return Box(pilot, sides, north, None if ecc is None else pure_number(ecc, "ecc"))

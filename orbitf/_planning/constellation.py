"""Walker's constellations, whose satellites keep their places under the model."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from orbitf._arguments import SECOND, whole_number
from orbitf._errors import InputError, collect_warnings, warn
from orbitf._mean.averaging import within_half_turn
from orbitf._mean.elements import _averager, zonal_part
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit
from orbitf._planning.plan import model_for
from orbitf._segments.closed_form import turned
from orbitf._state.elements import elements_of, mean_anomaly, state_of, true_anomaly

_MOST_SATELLITES = 100_000
# The tesseral terms ripple the motion with the body's turn, so the drift is taken over a few days.
_WATCHED_S, _LEAST_REVOLUTIONS = 4 * 86400.0, 16
_SAMPLES = 8  # in a revolution


def walker(
    orbit: Orbit,
    total: int,
    planes: int,
    phasing: int = 0,
    *,
    star: bool = False,
    model: Model | None = None,
) -> list[Orbit]:
    """Spread copies of an orbit into the Walker constellation total/planes/phasing.

    All get the orbit's mean elements but for the node and the mean anomaly, so none drifts from its
    place in a zonal field. Under other forces each semi-major axis is then trimmed by a flight of a
    few days, which removes the drift along the track at the epoch.

    Parameters
    ----------
    orbit : Orbit
        The first satellite, such as one from ``Orbit.frozen`` or ``Orbit.repeating``.
    total, planes : int
        The number of satellites, and of the planes that share them evenly.
    phasing : int, optional
        From 0 to ``planes - 1``. Each plane leads the one to its west by so many times
        360° / ``total``.
    star : bool, optional
        Spread the nodes over 180°, as polar constellations do, and not over 360°.
    model : Model, optional
        The forces, which the orbits keep. By default they are those that ``orbit.propagate`` takes.

    Returns
    -------
    list of Orbit
        Plane by plane. They are named after ``orbit``, with their plane and place counted from 1.

    Raises
    ------
    InputError
        If the planes cannot share the satellites evenly, or the orbit has no mean elements.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> first = orbitf.Orbit.from_mean_elements(29600 * u.km, 0, *[56, 0, 0, 0] * u.deg, name="NAV")
    >>> orbits = orbitf.walker(first, 24, 3, 1)
    >>> print(orbits[8].name, f"{orbits[8].mean_elements().raan.to(u.deg):.1f}")
    NAV-2-1 120.0 deg
    """
    model, total = model_for(orbit, model), whole_number(total, "total", 1, _MOST_SATELLITES)
    if total % (planes := whole_number(planes, "planes", 1, total)):
        raise InputError(f"{planes} planes cannot share {total} satellites evenly.")
    phasing, mu = whole_number(phasing, "phasing", 0, planes - 1), model.mu_km3_s2
    zonal, averager = zonal_part(model), _averager(orbit._state, model)
    axes = zonal._field_axes(orbit.jd_tt)
    axes = np.eye(3) if axes is None else axes
    a, ecc, inc, raan, argp, nu = elements_of(turned(averager.mean(orbit.gcrf_km), axes), mu)

    def satellite(plane: int, place: int, size: float) -> Orbit:
        node = raan + plane / planes * (math.pi if star else math.tau)
        anomaly = mean_anomaly(nu, ecc) + math.tau * (place * planes + plane * phasing) / total
        mean = state_of(size, ecc, inc, node, argp, true_anomaly(anomaly, ecc), mu)
        state = replace(
            orbit._state, state_km=averager.osculating(turned(mean, axes.T)), frame="GCRF",
            name=f"{orbit.name or 'WALKER'}-{plane + 1}-{place + 1}", object_id=None, maneuvers=(),
            model=model, mu_km3_s2=mu, tle=None, uncertainty=None, exact=None, cached_gcrf=None,
        )  # fmt: skip
        return Orbit._of(state.in_frame(orbit._state.output_frame))

    period = math.tau * math.sqrt(a**3 / mu)
    span = max(_WATCHED_S, _LEAST_REVOLUTIONS * period)
    seconds = np.linspace(-span / 2, span / 2, math.ceil(_SAMPLES * span / period))
    weights = np.hanning(len(seconds))

    def rate(one: Orbit) -> float:
        """Of the mean argument of latitude; of an equatorial orbit's mean longitude."""
        states = one.ephemeris(*seconds[[-1, 0]] * SECOND).states_km(seconds)
        _, e, i, node, apsis, anomaly = elements_of(turned(states, axes), mu)
        angle = (
            apsis + mean_anomaly(anomaly, e) + node * np.sign(np.cos(i)) * (math.sin(inc) < 0.01)
        )
        ahead = np.unwrap(within_half_turn(angle - math.tau * seconds / period))
        return float(np.polyfit(seconds, ahead, 1, w=weights)[0])

    places = [divmod(number, total // planes) for number in range(total)]
    with collect_warnings() as notes:
        orbits = [satellite(*place, float(a)) for place in places]
        if zonal != model:
            drifts = np.array([rate(one) for one in orbits])
            sizes = a * (1 + (drifts - drifts[0]) * period / (1.5 * math.tau))
            orbits = [satellite(*place, size) for place, size in zip(places, sizes, strict=True)]
    warn.again(notes)
    return orbits

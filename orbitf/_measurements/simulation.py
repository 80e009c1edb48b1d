"""`simulate_measurements`: the tracking that stations would take of a trajectory."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from orbitf._arguments import Instants, not_negative, positive, scalar, seconds_from, whole_number
from orbitf._earth.ground_station import Station
from orbitf._errors import InputError
from orbitf._frames.frames import from_gcrf
from orbitf._measurements.angles import AzEl, RaDec
from orbitf._measurements.biases import KnownBiases, Offsets, known_biases
from orbitf._measurements.collection import Measurements
from orbitf._measurements.comparison import about_earth, geometries
from orbitf._measurements.measurement import Measurement
from orbitf._measurements.positions import check_trajectory
from orbitf._measurements.ranges import Range, RangeRate
from orbitf._time.timescales import shift, time_of

if TYPE_CHECKING:
    from orbitf._orbit.trajectory import Trajectory

KINDS = {kind.kind: kind for kind in (Range, RangeRate, AzEl, RaDec)}
_MOST_TIMES = 5_000_000


def simulate_measurements(
    trajectory: Trajectory,
    stations: Station | Iterable[Station],
    noise: Mapping[str | type[Measurement], u.Quantity],
    *,
    step: u.Quantity = 60 * u.s,
    times: Instants | None = None,
    min_elevation: u.Quantity = 10 * u.deg,
    biases: KnownBiases | None = None,
    settings: Mapping[str | type[Measurement], Mapping[str, object]] | None = None,
    seed: int = 0,
) -> Measurements:
    """Make the measurements that stations would take, with Gaussian noise.

    A station measures whenever the satellite is above its horizon, by day and by night, and
    behind the Moon too.

    Parameters
    ----------
    trajectory : Trajectory
        The true motion.
    stations : Station or iterable of Station
        Those that track it.
    noise : dict
        The standard deviation of each kind that is measured, such as ``{"range": 2 * u.m}``. The
        keys are "range", "range_rate", "azel", "radec", or classes of your own. Unless it is
        zero, the measurements carry it as their ``sigma``.
    step : Quantity, optional
        The time between measurements.
    times : Time, TimeDelta or Quantity, optional
        The times to try, in place of ``step``.
    min_elevation : Quantity, optional
        The least elevation, where a station's mask is lower.
    biases : dict, optional
        Biases by the names of `fit`, such as ``{"range_bias[Kiruna]": 5 * u.m}``.
    settings : dict, optional
        Keywords for each kind's class, such as ``{"range": {"wavelength": 532 * u.nm}}``.
    seed : int, optional
        That of the noise.

    Returns
    -------
    Measurements

    Raises
    ------
    InputError
        If an argument cannot be used, or no station ever sees the satellite.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
    >>> station = orbitf.Station("A", 35 * u.deg, 165 * u.deg)
    >>> noise = {"range": 2 * u.m, "azel": 0.01 * u.deg}
    >>> data = orbitf.simulate_measurements(orbit.ephemeris(1 * u.h), station, noise)
    >>> data.kinds[:2].tolist()
    ['range', 'azel']
    """
    check_trajectory(trajectory)
    network = list(stations) if isinstance(stations, Iterable) else [stations]
    if not all(isinstance(station, Station) for station in network):
        raise InputError("stations must be orbitf.Station objects. Read a file with read_stations.")
    if not isinstance(noise, Mapping) or not noise or (settings or {}).keys() - noise.keys():
        raise InputError(
            'noise must name each kind that is measured, as in {"range": 2 * u.m, "azel": 0.01 * '
            "u.deg}, and settings only those."
        )
    seconds, lowest = (
        _seconds(trajectory, step, times),
        scalar(min_elevation, u.deg, "min_elevation"),
    )
    fixed = _earth_fixed(trajectory, seconds)
    series = []
    for station in network:
        azimuth, elevation = station._observer.horizontal(fixed - station._observer.position)
        horizon = np.maximum(station._horizon_deg(azimuth), lowest) if station.mask else lowest
        if (seen := elevation >= horizon).any():
            scale = "UTC" if trajectory.scale == "GPS" else trajectory.scale
            dates = time_of(shift(trajectory.jd_tt, seconds[seen]), scale)
            series += [_blank(key, dates, station, noise[key], settings or {}) for key in noise]
    if not series:
        raise InputError(
            f"No station sees the satellite above {lowest:g} deg. Give a longer span, a shorter "
            "step or a lower min_elevation."
        )
    data = Measurements(series, name=trajectory.name, object_id=trajectory.object_id)
    _measure(trajectory, data, biases, np.random.default_rng(whole_number(seed, "seed", 0, 2**63)))
    return data


def _earth_fixed(trajectory: Trajectory, seconds: np.ndarray) -> np.ndarray:
    states = about_earth(trajectory)(seconds, None)
    return from_gcrf("ITRF", shift(trajectory.jd_tt, seconds), states)[:, :3]


def _seconds(trajectory: Trajectory, step: u.Quantity, times: Instants | None) -> np.ndarray:
    if times is not None:
        return np.ravel(seconds_from(trajectory.jd_tt, times, "times")[0])
    (first, last), length = trajectory.span_s, positive(step, u.s, "step")
    if not (last - first) / length < _MOST_TIMES:
        raise InputError(f"step = {step} makes more than {_MOST_TIMES:,} times. Make it longer.")
    seconds = first + length * np.arange(int((last - first) / length + 1e-9) + 1)
    return seconds[trajectory.covers(seconds)]


def _blank(key: Any, dates: Any, station: Station, sigma: u.Quantity, settings: Any) -> Measurement:
    kind = KINDS.get(key, key)
    if not (isinstance(kind, type) and issubclass(kind, Measurement)):
        raise InputError(f"There is no kind {key!r}. Choose from {', '.join(KINDS)}.")
    stated = sigma if not_negative(sigma, kind.unit, f"the noise of {kind.kind}") else None
    values = np.zeros((len(dates), len(kind.components))) * kind.unit
    return kind(dates, values, station, sigma=stated, **settings.get(key, {}))


def _measure(
    trajectory: Trajectory,
    data: Measurements,
    biases: KnownBiases | None,
    random: np.random.Generator,
) -> None:
    offsets = Offsets.of(list(known_biases(biases, data).values()), data)
    for each, places, at in geometries(trajectory, data, np.arange(len(data)), offsets):
        values = each._predicted(at)[0]
        errors = random.normal(size=values.shape) / each._weights[at.rows] * each._stated
        if offsets is not None:
            errors += offsets.values[places, : values.shape[1]]
        each._values = np.empty(values.shape)
        each._values[at.rows] = values + errors / each._scales(values)

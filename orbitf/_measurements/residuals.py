"""`residuals`: any trajectory against tracking, without a fit."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np

from orbitf._constants import EARTH_RATE
from orbitf._errors import SpanError, warn
from orbitf._measurements.biases import KnownBiases, Offsets, known_biases
from orbitf._measurements.collection import Measurements
from orbitf._measurements.comparison import compare, geometries, seconds_in
from orbitf._measurements.measurement import Measurement, one_of
from orbitf._measurements.positions import check_trajectory
from orbitf._trajectory.table.arcs import norm

if TYPE_CHECKING:
    from astropy.table import QTable

    from orbitf._orbit.trajectory import Trajectory

SUFFIX = "_residual"
GROUPS = {"station": ["station"], "pass": ["station", "pass"], "all": []}
_BELOW_HORIZON_DEG = -3.0  # refraction and a mountain top together stay above this
_FEWEST_JUDGED, _MOST_JUDGED = 10, 500  # measurements, for the cause of their residuals
_LEAST_SLIP_S = 0.8  # a little under a leap second
_EXPLAINED = 0.2  # of the residuals, at most, may be left


def residuals(
    trajectory: Trajectory,
    data: Measurements | Measurement | Iterable[Measurement],
    *,
    by: str | None = None,
    biases: KnownBiases | None = None,
    aberration: bool | None = None,
) -> QTable:
    """Hold a trajectory against measurements. A residual is what was measured, less its prediction.

    Measurements outside the trajectory's span are left out, with a warning. Other warnings say if a
    slip in time, or the interpolation of a table, would explain much of the residuals.

    Parameters
    ----------
    trajectory : Trajectory
        An ephemeris, a table of states such as an SP3, or SGP4's motion.
    data : Measurements, or one Measurement or more
        The tracking.
    by : {"station", "pass", "all"}, optional
        Give statistics for each or for the whole, and not a row for each measurement.
    biases : dict, optional
        Known biases by the names of `fit`, such as ``{"clock_bias": 0.221 * u.s}``.
    aberration : bool, optional
        As for `RaDec`, in place of what the measurements say.

    Returns
    -------
    QTable
        The columns are ``time``, ``station``, ``pass``, ``kind``, one for each component such as
        ``range_residual`` or ``ra_residual`` (NaN in the rows of other kinds), and the
        trajectory's ``elevation``. With ``by`` they are any ``station`` and ``pass``, ``start``,
        ``stop``, ``count``, and pairs such as ``range_mean`` and ``range_rms``.

    Raises
    ------
    SpanError
        If the trajectory covers no measurement.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
    >>> motion, station = orbit.ephemeris(1 * u.h), orbitf.Station("A", 35 * u.deg, 165 * u.deg)
    >>> data = orbitf.simulate_measurements(
    ...     motion, station, {"range": 1 * u.cm}, biases={"range_bias": 5 * u.m}
    ... )
    >>> print(orbitf.residuals(motion, data, by="pass")["range_mean"].round(1))
    [5.] m
    """
    check_trajectory(trajectory)
    data = Measurements(data)._with(aberration=aberration)
    known = list(known_biases(biases, data).values())
    offsets, covered = Offsets.of(known, data), trajectory.covers(seconds_in(trajectory, data))
    if not covered.any():
        raise SpanError(
            f"The trajectory covers none of the measurements. It runs from "
            f"{trajectory._span_text(letters=19)}, and they from {data._span}."
        )
    if not covered.all():
        warn.unused(
            f"{(~covered).sum():,} of the {len(data):,} measurements lie outside the trajectory, "
            "and are left out."
        )
    chosen = np.flatnonzero(covered)
    misses = compare(trajectory, data, chosen, offsets).residuals
    table = residual_table(trajectory, data[chosen], misses)
    if (below := table["elevation"] < _BELOW_HORIZON_DEG * u.deg).any():
        warn.suspect(
            f"At {below.sum():,} of the {len(table):,} measurements the trajectory is below the "
            "station's horizon. Check the object, the times and the stations' coordinates."
        )
    else:
        _name_causes(trajectory, data, chosen, offsets)
    return table if by is None else statistics(table, by)


def _name_causes(
    trajectory: Trajectory, data: Measurements, chosen: np.ndarray, offsets: Offsets | None
) -> None:
    """Each residual is taken as the least shift of the satellite that would explain it."""
    chosen = chosen[:: math.ceil(len(chosen) / _MOST_JUDGED)]
    misses, partials, seconds = compare(trajectory, data, chosen, offsets, with_partials=True)
    gains = norm(partials[..., :3])
    used = (gains > 0) & trajectory.covers(seconds)[:, None]
    if used.sum() < _FEWEST_JUDGED:
        return
    seconds, shifts = seconds[used.nonzero()[0]], misses[used] / gains[used]
    rms, directions = norm(shifts), partials[..., :3][used] / gains[used, None]
    if trajectory._segments and norm(errors := trajectory.errors_km(seconds)) > rms / 3 > 0:
        warn.inaccurate(
            f"Interpolating the table may be off by up to {1000 * errors.max():.2g} m, which could "
            "explain much of the residuals. Give it a shorter step."
        )
    # In a table that turns with the Earth, a wrong date also turns the states.
    states = trajectory.states_km(seconds)
    spin = EARTH_RATE * (trajectory.frame == "ITRF")
    rates = (directions * (states[:, 3:] - np.cross([0, 0, spin], states[:, :3]))).sum(axis=1)
    lag = float(shifts @ rates / max(rates @ rates, 1e-300))
    if abs(lag) > _LEAST_SLIP_S and norm(shifts - lag * rates) < _EXPLAINED * rms:
        warn.suspect(
            f"The residuals are those of a trajectory that runs {abs(lag):.3g} s "
            f"{'behind' if lag > 0 else 'ahead of'} the measurements. Unless it is that far off "
            "along its track, check the time scales of both."
        )


def residual_table(trajectory: Trajectory, data: Measurements, misses: np.ndarray) -> QTable:
    """``misses`` are as in a `Comparison`. Beyond the trajectory there is no elevation."""
    table = data._table(misses, lambda each: each.residual_unit, SUFFIX)
    elevations = np.full(len(data), np.nan)
    chosen = np.flatnonzero(trajectory.covers(seconds_in(trajectory, data)))
    for each, places, at in geometries(trajectory, data, chosen):
        if each.station is not None:
            sight = (at.satellite() - at.station())[:, :3]
            sine = np.einsum("ni,ni->n", at.horizon()[:, 2], sight) / norm(sight)
            elevations[chosen[places]] = np.degrees(np.arcsin(np.clip(sine, -1, 1)))
    table["elevation"] = elevations * u.deg
    return table


def unit_key(unit: u.UnitBase) -> str:
    """As the names of columns have it: m_s for m / s."""
    return re.sub(r"\W+", "_", str(unit))


def components_of(table: QTable) -> list[str]:
    return [name.removesuffix(SUFFIX) for name in table.colnames if name.endswith(SUFFIX)]


def statistics(table: QTable, by: str) -> QTable:
    """Of a `residual_table`, without the rows that it marks as rejected."""
    from astropy.table import QTable

    table = table[~table["rejected"]] if "rejected" in table.colnames else table
    keys = GROUPS[one_of(by, tuple(GROUPS), "by")]
    labels = np.asarray(table[keys].as_array()) if keys else np.zeros(len(table))
    _, firsts, groups = np.unique(labels, return_index=True, return_inverse=True)
    lasts = np.zeros(len(firsts), int)
    np.maximum.at(lasts, groups, np.arange(len(table)))
    result = QTable({key: table[key][firsts] for key in keys}, meta=table.meta)
    result["start"], result["stop"] = table["time"][firsts], table["time"][lasts]
    result["count"] = np.bincount(groups)
    for name in components_of(table):
        column = table[name + SUFFIX]
        values, counts = np.nan_to_num(column.value), np.bincount(groups, np.isfinite(column.value))
        counts = np.where(counts > 0, counts, np.nan)
        result[f"{name}_mean"] = np.bincount(groups, values) / counts * column.unit
        result[f"{name}_rms"] = np.sqrt(np.bincount(groups, values**2) / counts) * column.unit
    return result

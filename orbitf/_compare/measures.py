"""The difference along the curved orbit, and in standard deviations."""

from __future__ import annotations

import numpy as np

from orbitf._compare.epochs import Epochs
from orbitf._errors import InputError, collect_warnings, warn
from orbitf._orbit.trajectory import Trajectory
from orbitf._time.timescales import seconds_between
from orbitf._trajectory.table.arcs import norm

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_SAME_TIME_S = 1e-3


def curvilinear(a: np.ndarray, b: np.ndarray, axes: np.ndarray, mu: float | None) -> np.ndarray:
    """A's height above B's osculating orbit, the arc along it, and the arc out of its plane."""
    x, y, z = np.einsum("nij,nj->in", axes, a[:, :3])
    angle, distance, own = np.arctan2(y, x), norm(a[:, :3]), norm(b[:, :3])
    climb, speed, _ = np.einsum("nij,nj->in", axes, b[:, 3:])
    # The conic is r = own / (level + (1 − level) cos θ + sine sin θ). A circle stands in for one
    # that is open or unknown.
    with np.errstate(all="ignore"):
        level, sine = (mu or np.nan) / (own * speed**2), -climb / speed
        is_closed = level > np.hypot(1 - level, sine)
    level, sine = np.where(is_closed, level, 1.0), np.where(is_closed, sine, 0.0)

    def radius_and_stretch(theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        inverse = level + (1 - level) * np.cos(theta) + sine * np.sin(theta)
        slope = sine * np.cos(theta) - (1 - level) * np.sin(theta)
        return own / inverse, own * np.hypot(inverse, slope) / inverse**2

    parts = (radius_and_stretch(angle * (1 + node) / 2)[1] for node in _NODES)
    arc = angle / 2 * sum(weight * part for weight, part in zip(_WEIGHTS, parts, strict=True))
    height = distance - radius_and_stretch(angle)[0]
    return np.column_stack([height, arc, distance * np.arctan2(z, np.hypot(x, y))])


def unbent(curved: np.ndarray, b: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """On B's RTN axes, with the arc laid along its velocity, as a linear covariance has it."""
    heading = np.einsum("nij,nj->ni", axes, b[:, 3:]) / norm(b[:, 3:])[:, None]
    return curved * [1, 0, 1] + curved[:, 1:2] * heading


def joint_covariance(a: Trajectory, b: Trajectory, epochs: Epochs) -> np.ndarray | None:
    """Of the difference in position, if the sides are independent. Each is on its own RTN axes."""
    first = _covariance(a, epochs)
    with collect_warnings() as messages:
        second = _covariance(b, epochs)
    # Against a prediction, the reference is a fit over its own arc, where the drag is known.
    warn.again(each for each in messages if first is None or each._topic != "process noise")
    known = [each for each in (first, second) if each is not None]
    return np.sum(known, axis=0) if known else None


def _covariance(side: Trajectory, epochs: Epochs) -> np.ndarray | None:
    if not side.has_covariance:
        return None
    seconds = seconds_between(side.jd_tt, epochs.tt)[0].clip(*side.span_s)
    first, last = side.span_s if (stated := side._covariance_times_s) is None else stated[[0, -1]]
    covered = (seconds >= first - _SAME_TIME_S) & (seconds <= last + _SAME_TIME_S)
    matrices = np.full((len(seconds), 3, 3), np.nan)
    try:
        with collect_warnings() as messages:
            for before in (False, True):
                if (rows := covered & (epochs.before == before)).any():
                    matrices[rows] = side.covariances_km(seconds[rows], "RTN", before)[:, :3, :3]
    except InputError as error:
        warn.unused(f"The miss is not given in sigmas. {error}", topic="covariance")
        return None
    warn.again(messages)
    return matrices


def mahalanobis(position: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """NaN where the covariance is unknown or singular."""
    result = np.full(len(position), np.nan)
    known = np.isfinite(covariance).all(axis=(1, 2)) & np.isfinite(position).all(axis=1)
    variances, directions = np.linalg.eigh(covariance[known])
    variances[variances <= 0] = np.nan
    result[known] = norm(np.einsum("nij,ni->nj", directions, position[known]) / np.sqrt(variances))
    return result

"""Choosing the epochs at which two trajectories meet, and subtracting them there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from astropy import units as u

from orbitf._bodies.central_bodies import body_named
from orbitf._compare.causes import likely_cause
from orbitf._compare.comparison import Comparison, Interpolation, Label, length
from orbitf._compare.epochs import Epochs, States, rows_of, states_at, usual_step
from orbitf._compare.measures import curvilinear, joint_covariance, mahalanobis, unbent
from orbitf._errors import InputError, warn
from orbitf._orbit.trajectory import Trajectory
from orbitf._state.uncertainty import orbital_axes
from orbitf._time.timescales import seconds_between, shift
from orbitf._trajectory.table.runs import SAME_EPOCH_S

_PER_REVOLUTION = 64
_FEWEST_EPOCHS = 200
_USUAL_MOST_EPOCHS = 1_000_000  # a longer span gets fewer per revolution
MAX_EPOCHS = 5_000_000
_NOTABLE_SHARE = 0.1  # of the difference, that interpolation may cause without a warning
_NEGLIGIBLE_KM = 1e-6
_METHODS = ("Hermite", "Lagrange")


class _Meeting(NamedTuple):
    epochs: Epochs
    a: States
    b: States
    origin: str  # where the epochs come from, in words
    weights: np.ndarray | None = None

    @property
    def shared(self) -> np.ndarray:
        return np.isfinite(self.a.values[:, 0]) & np.isfinite(self.b.values[:, 0])


def difference(
    a: Trajectory, b: Trajectory, labels: tuple[Label, Label], step: float | None
) -> Comparison:
    a, b = a._oriented_like(b), b._oriented_like(a)
    ahead = seconds_between(b.jd_tt, a.jd_tt)[0]
    start, stop = max(a.span_s[0] + ahead, b.span_s[0]), min(a.span_s[1] + ahead, b.span_s[1])
    spans = f"A covers {a._span_text(b.scale, 23)}, and B {b._span_text(b.scale, 23)}"
    if start > stop + SAME_EPOCH_S:
        raise InputError(
            f"The two do not overlap: {spans}. Nothing is extrapolated: propagate one of them over "
            "the other's times."
        )
    if a._segments or b._segments:
        meeting = _at_samples(a, b)
    else:
        meeting = _on_grid(a, b, min(start, stop), stop, step)
    shared = meeting.shared
    if not shared.any():
        raise InputError(
            f"No epoch of one side falls where the other has states: {spans}. Gaps and segment "
            "boundaries are never bridged. Use a longer or denser ephemeris."
        )
    seconds = seconds_between(b.jd_tt, meeting.epochs.tt)[0]
    states_a, states_b = meeting.a.values[shared], meeting.b.values[shared]
    axes = orbital_axes(np.where(np.isnan(states_b), states_a, states_b))
    apart = states_a - states_b
    if not (a.has_velocity and b.has_velocity):
        apart[:, 3:] = np.nan
    epochs = Epochs(
        (meeting.epochs.tt[0][shared], meeting.epochs.tt[1][shared]), meeting.epochs.before[shared]
    )
    curved = curvilinear(states_a, states_b, axes, b.mu_km3_s2 or body_named(b.center).mu)
    position = np.einsum("nij,nj->ni", axes, apart[:, :3])
    sigma = sigmas = None
    if (covariance := joint_covariance(a, b, epochs)) is not None:
        sigma = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2).clip(min=0)) << u.km
        sigmas = mahalanobis(unbent(curved, states_b, axes), covariance)
    comparison = Comparison(
        a=labels[0].whole,
        b=labels[1].whole,
        _briefs=(labels[0].brief, labels[1].brief),
        time_scale=b.scale,
        position=position << u.km,
        velocity=np.einsum("nij,nj->ni", axes, apart[:, 3:]) << u.km / u.s,
        distance=np.linalg.norm(apart[:, :3], axis=1) << u.km,
        interpolation=_cost("A", meeting.a) or _cost("B", meeting.b),
        skipped=int((~shared & (seconds >= start) & (seconds <= stop)).sum()),
        _epochs_from=meeting.origin,
        _tt=epochs.tt,
        _weights=None if meeting.weights is None else meeting.weights[shared],
        _interpolation_error=np.fmax(meeting.a.error, meeting.b.error)[shared],
        curvilinear=curved << u.km,
        sigma=sigma,
        sigmas=sigmas,
        cause=likely_cause((a, b), epochs, states_a, states_b),
    )
    _warn_of_costly_interpolation(comparison)
    return comparison


def _at_samples(a: Trajectory, b: Trajectory) -> _Meeting:
    """At the epochs of the coarser file, since the finer one interpolates better."""
    files = [track for track in (b, a) if track._segments]
    for track in sorted(files, key=lambda track: -round(usual_step(track), 3)):
        epochs, own = rows_of(track)
        if track is b:
            meeting = _Meeting(epochs, states_at(a, epochs), own, "of B")
        else:
            meeting = _Meeting(epochs, own, states_at(b, epochs), "of A")
        if meeting.shared.any():
            break
    return meeting


def _on_grid(
    a: Trajectory, b: Trajectory, start: float, stop: float, step: float | None
) -> _Meeting:
    """Neither has rows. The grid is uneven in time, so each epoch is weighted by its share."""
    weights = None
    if step is not None:
        if (stop - start) / step > MAX_EPOCHS:
            raise InputError(
                f"A step of {step:g} s gives {(stop - start) / step:.3g} epochs, and the limit is "
                f"{MAX_EPOCHS:,}. Use a longer step."
            )
        seconds = np.append(np.arange(start, stop - SAME_EPOCH_S, step), stop)
    else:
        revolutions = len(b.grid_s(4)) / 4
        seconds = b.grid_s(int(np.clip(_USUAL_MOST_EPOCHS / revolutions, 4, _PER_REVOLUTION)))
        seconds = np.unique(np.r_[start, seconds[(seconds > start) & (seconds < stop)], stop])
        if 1 < len(seconds) < _FEWEST_EPOCHS:
            places = np.linspace(0, len(seconds) - 1, _FEWEST_EPOCHS)
            seconds = np.interp(places, np.arange(len(seconds)), seconds)
        if len(seconds) > 1:
            weights = np.convolve(np.diff(seconds), [0.5, 0.5])
    epochs = Epochs(shift(b.jd_tt, seconds), np.zeros(len(seconds), bool))
    states = states_at(a, epochs), states_at(b, epochs)
    return _Meeting(epochs, *states, "over the common span", weights)


def _cost(side: str, states: States) -> Interpolation | None:
    error = states.error[~np.isnan(states.error)]
    if not error.size:
        return None
    method = " and ".join(np.unique(np.where(states.hermite[~np.isnan(states.error)], *_METHODS)))
    rms = np.sqrt(np.mean(error**2))
    return Interpolation(side, method, error.size, error.max() << u.km, rms << u.km)


def _warn_of_costly_interpolation(comparison: Comparison) -> None:
    cost, distance = comparison.interpolation, comparison.max.total.value
    if cost is not None and cost.max.value > max(_NOTABLE_SHARE * distance, _NEGLIGIBLE_KM):
        warn.inaccurate(
            f"The error of interpolating {cost.side} (estimated: {length(cost.max.value)}) may "
            f"explain much of the largest difference ({length(distance)}). Give {cost.side} a "
            "shorter step, or the other side's epochs."
        )

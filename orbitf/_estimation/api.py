"""`fit`: from positions or tracking to an orbit, its coefficients and its uncertainty."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import astropy.units as u
import numpy as np

from orbitf._arguments import Instant, pure_number
from orbitf._errors import InputError
from orbitf._estimation import given
from orbitf._estimation.outcome import result_of
from orbitf._estimation.result import FitResult
from orbitf._estimation.search import Search
from orbitf._estimation.threads import one_blas_thread
from orbitf._estimation.unknowns import unknowns_of, with_doubts, with_drag_intervals, words_of
from orbitf._measurements.biases import KnownBiases, known_biases
from orbitf._measurements.collection import Measurements, Sigmas
from orbitf._measurements.measurement import Measurement
from orbitf._models.model import Model
from orbitf._models.zonal import DEFAULT_MODEL
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.trajectory import Trajectory
from orbitf._progress import Progress
from orbitf._state.checks import check_model
from orbitf._state.maneuvers import Maneuver
from orbitf._state.spacecraft import Spacecraft

Path: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = Trajectory | Measurements | Measurement

_DEFAULT_REJECT = 4.0  # normal noise loses one position in 5,000
_LEAST_REJECT = 2.0


def fit(
    trajectory: Data | Path | Iterable[Data] | Sequence[Path],
    model: Model = DEFAULT_MODEL,
    solve_for: str | Iterable[str] = (),
    start: Instant | None = None,
    stop: Instant | None = None,
    *,
    sigma: Sigmas | None = None,
    sigma_v: u.Quantity | None = None,
    reject: bool | float = False,
    drag_interval: u.Quantity | None = None,
    maneuvers: Iterable[Maneuver] = (),
    tol: float | None = None,
    progress: bool = True,
    guess: Orbit | Trajectory | None = None,
    spacecraft: Spacecraft | None = None,
    mass: u.Quantity | None = None,
    epoch: str | Instant | None = None,
    prior: Mapping[str, u.Quantity | float | np.ndarray] | None = None,
    consider: Mapping[str, u.Quantity | float] | None = None,
    biases: KnownBiases | None = None,
    aberration: bool | None = None,
) -> FitResult:
    """Find the orbit that best agrees with positions or tracking, by least squares.

    Positions, angles, and ranges with angles need no first guess. A warning names a parameter that
    the data cannot determine, the time of a likely manoeuvre, and other orbits that fit as well.

    Parameters
    ----------
    trajectory : Trajectory, Measurements, path, or a list of these
        Tracking, or a table of positions from files of one object or from
        `SampledEphemeris.from_arrays`. Any other trajectory is sampled 32 times a revolution.
    model : Model, optional
        The forces, with the first values of their parameters; by default J2.
    solve_for : sequence of str, optional
        The unknowns beside the state. ``"srp"`` is Cr·A/m and ``"drag"`` is Cd·A/m.
        ``"along_track"`` is a constant acceleration. ``"once_per_rev"`` is a sine and a cosine
        along the track, and another pair across it. ``"ecom5"`` and ``"ecom9"`` are the terms of
        `ECOM`. Any name of ``model.parameters`` will do too. A force that the model lacks is
        added: drag in NRLMSISE-00 to a precise model, and otherwise in the exponential atmosphere.
        ``"range_bias"`` is a bias for each station, and so are ``"range_rate_bias"``,
        ``"angle_bias"``, ``"elevation_bias"`` and the like, and ``"clock_bias"``. With ``_drift``
        for ``_bias`` it is a rate. ``"range_bias_per_pass"`` has one for each pass, and
        ``"range_bias[7090]"`` is one station's.
    start, stop : Time, TimeDelta or Quantity, optional
        The part to fit, as dates or from the trajectory's epoch or the first measurement.
    sigma : Quantity, list or dict, optional
        The standard deviation of a position: one length, or three along R, T and N, or either for
        each row of the table. For tracking, as in `Measurements.with_sigma`. By default the
        measurements of one kind count alike, and their residuals give their noise.
    sigma_v : Quantity, optional
        The same for velocities, which are then fitted too. Without it they serve only the first
        guess, unless there are fewer than three positions.
    reject : bool or float, optional
        Leave out measurements that miss by more than this many standard deviations along some axis.
        True means 4.
    drag_interval : Quantity, optional
        Fit a Cd·A/m to each of equal intervals of about this length. The last holds afterwards.
    maneuvers : iterable of Impulse and FiniteBurn, optional
        Known manoeuvres, at dates or at times counted like ``start``; by default the guess's.
    tol : float, optional
        As in `Orbit.propagate`.
    progress : bool, optional
        Show progress on standard error after the first second.
    guess : Orbit or Trajectory, optional
        Where to start. It may be some tens of kilometres off. Ranges or rates alone need one.
    spacecraft : Spacecraft, optional
        That at the start, or at the guess's epoch; by default the guess's or the trajectory's.
    mass : Quantity, optional
        Its mass alone, which a thrust needs.
    epoch : {"start", "stop"}, Time, TimeDelta or Quantity, optional
        That of the result: the first or the last measurement, or a time counted like ``start``.
        By default it is the start, or the epoch of a guess that is a state vector.
    prior : dict, optional
        Standard deviations of unknowns about their first values, as in ``{"drag": 0.002}``. The key
        ``"state"`` takes a covariance of the guess in GCRF, km and km/s, or True for its own.
    consider : dict, optional
        Standard deviations of parameters or biases that are not solved for. They keep their
        values, and widen the covariance. A force that the model lacks is added.
    biases : dict, optional
        Known biases, such as ``{"clock_bias": 0.2 * u.s}``, or first values of those solved for.
    aberration : bool, optional
        As for `RaDec`, in place of what the measurements say.

    Returns
    -------
    FitResult

    Raises
    ------
    InputError
        If an argument cannot be used, or the data do not determine the state.
    AccuracyError
        If the fit does not converge. The message names a likely manoeuvre, if there is one.

    Examples
    --------
    Recover the drag from noisy positions:

    >>> import astropy.units as u, numpy as np, orbitf
    >>> from astropy.time import Time
    >>> orbit = orbitf.Orbit.from_vectors(
    ...     [6778, 0, 0] * u.km, [0, 4.76, 6.01] * u.km / u.s, Time("2024-03-01")
    ... )
    >>> real = orbitf.EarthModel(drag=orbitf.ExponentialDrag(0.02 * u.m**2 / u.kg))
    >>> times = orbit.epoch + np.arange(0, 720, 5) * u.min
    >>> r, _ = orbit.ephemeris(12 * u.h, model=real).rv(times)
    >>> r += np.random.default_rng(1).normal(size=r.shape) * 2 * u.m
    >>> fixes = orbitf.SampledEphemeris.from_arrays(times, r)
    >>> result = orbitf.fit(fixes, orbitf.EarthModel(), solve_for=["drag"])
    >>> print(f"{result.parameters['drag']:.3f} m2/kg, {result.rms:.0f}")
    0.020 m2/kg, 3 m
    """
    check_model(model)
    if model._theory:
        raise InputError("SGP4 moves mean elements, not a state. Fit those with orbitf.tle_from.")
    limit = reject_limit(reject)
    source = given.source_of(trajectory, model, start, stop, sigma, sigma_v)
    data = source.data._with(aberration=aberration)
    labels = given.first_orbit(source, model, guess, spacecraft, mass, maneuvers)
    wanted = given.epoch_of(epoch, source)
    unknowns = unknowns_of(model, words_of(solve_for), labels.spacecraft, data)
    if drag_interval is not None:
        span = float(np.ptp(data._seconds))
        unknowns = with_drag_intervals(unknowns, drag_interval, data._first_tt, span)
    prior, state_prior = given.split_prior(prior, labels if guess is not None else None)
    unknowns = with_doubts(unknowns, prior, consider, labels.spacecraft, data)
    unknowns = replace(unknowns, known=known_biases(biases, data), state_prior=state_prior)
    with one_blas_thread():
        with Progress("Fitting", progress) as bar:
            labels = labels.replace(uncertainty=None)
            search = Search(data, unknowns, labels, guess is not None, limit, tol, bar.update)
            found, aside = search.run()
        return result_of(found, aside, wanted, search.propagations)


def reject_limit(reject: bool | float | None) -> float | None:
    if reject is None or isinstance(reject, bool | np.bool_):
        return _DEFAULT_REJECT if reject else None
    if (limit := pure_number(reject, "reject")) < _LEAST_REJECT:
        raise InputError(
            f"reject = {reject} standard deviations would throw out good positions. Give "
            f"{_LEAST_REJECT:g} or more; {_DEFAULT_REJECT:g} is usual."
        )
    return limit

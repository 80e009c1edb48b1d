"""`fit`: from positions to an orbit, its coefficients and its uncertainty."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable

import astropy.units as u
import numpy as np

from orbitf._arguments import Instant, pure_number
from orbitf._errors import InputError, warn
from orbitf._estimation import diagnosis
from orbitf._estimation.iteration import Estimator, NoConvergence, Solution
from orbitf._estimation.observations import observations_of
from orbitf._estimation.result import FitResult
from orbitf._estimation.unknowns import unknowns_of, with_drag_intervals, words_of
from orbitf._measurements.first_guess import first_state
from orbitf._measurements.positions import Positions, check_trajectory, positions_of
from orbitf._models.model import Model
from orbitf._models.zonal import DEFAULT_MODEL
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.trajectory import Trajectory
from orbitf._progress import Progress
from orbitf._state.checks import check_model
from orbitf._state.maneuvers import Maneuver, checked
from orbitf._state.timeline import dated, schedule
from orbitf._state.uncertainty import Uncertainty

_DEFAULT_REJECT = 4.0  # normal noise loses one position in 5,000
_LEAST_REJECT = 2.0


def fit(
    trajectory: Trajectory | str | os.PathLike[str],
    model: Model = DEFAULT_MODEL,
    solve_for: str | Iterable[str] = (),
    start: Instant | None = None,
    stop: Instant | None = None,
    *,
    sigma: u.Quantity | None = None,
    sigma_v: u.Quantity | None = None,
    reject: bool | float = False,
    drag_interval: u.Quantity | None = None,
    maneuvers: Iterable[Maneuver] = (),
    tol: float | None = None,
    progress: bool = True,
) -> FitResult:
    """Find the orbit that passes nearest to some positions, by least squares.

    No first guess is needed. A warning names a parameter that the data cannot determine, and the
    time of a likely manoeuvre.

    Parameters
    ----------
    trajectory : Trajectory or path
        A table of positions, from a file of one object or from `SampledEphemeris.from_arrays`. Any
        other trajectory is sampled 32 times a revolution.
    model : Model, optional
        The forces, with the first values of their parameters; by default J2.
    solve_for : sequence of str, optional
        The unknowns beside the state. ``"srp"`` is Cr·A/m and ``"drag"`` is Cd·A/m.
        ``"along_track"`` is a constant acceleration. ``"once_per_rev"`` is a sine and a cosine
        along the track, and another pair across it. ``"ecom5"`` and ``"ecom9"`` are the terms of
        `ECOM`. Any name of ``model.parameters`` will do too. A force that the model lacks is
        added: drag in NRLMSISE-00 to a precise model, and otherwise in the exponential atmosphere.
    start, stop : Time, TimeDelta or Quantity, optional
        The part to fit, as dates or from the trajectory's epoch; by default all of it.
    sigma : Quantity, optional
        The standard deviation of a position: one length, or three along R, T and N, or either for
        each row of the table. By default all count alike, and the residuals give their noise.
    sigma_v : Quantity, optional
        The same for velocities, which are then fitted too. Without it they serve only the first
        guess, unless there are fewer than three positions.
    reject : bool or float, optional
        Leave out positions that miss by more than this many standard deviations along some axis.
        True means 4.
    drag_interval : Quantity, optional
        Fit a Cd·A/m to each of equal intervals of about this length. The last holds afterwards.
    maneuvers : iterable of Impulse and FiniteBurn, optional
        Known manoeuvres, at dates or at times from the trajectory's epoch.
    tol : float, optional
        As in `Orbit.propagate`.
    progress : bool, optional
        Show progress on standard error after the first second.

    Returns
    -------
    FitResult

    Raises
    ------
    InputError
        If an argument cannot be used, or the positions do not determine the state.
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
    if isinstance(trajectory, str | os.PathLike):
        from orbitf._formats.read import read_ephemeris

        trajectory = read_ephemeris(trajectory)
    check_trajectory(trajectory)
    check_model(model)
    if model._theory:
        raise InputError("SGP4 moves mean elements, not a state. Fit those with orbitf.tle_from.")
    unknowns = unknowns_of(model, words_of(solve_for), trajectory.spacecraft)
    positions = positions_of(trajectory, start, stop, subdaily=model.subdaily)
    if drag_interval is not None:
        span = float(positions.seconds[-1])
        unknowns = with_drag_intervals(unknowns, drag_interval, positions.jd_tt, span)
    rows = positions.rows
    observations = observations_of(positions, rows, sigma, sigma_v, model.mu_km3_s2)
    guess = _guess(trajectory, positions, model, maneuvers)
    with Progress("Fitting", progress) as bar:
        estimator = Estimator(guess, unknowns, observations, reject_limit(reject), tol, bar.update)
        try:
            solution = estimator.solve()
        except NoConvergence as error:
            raise diagnosis.failure(estimator, error) from None
    return _result(estimator, solution)


def reject_limit(reject: bool | float | None) -> float | None:
    if reject is None or isinstance(reject, bool | np.bool_):
        return _DEFAULT_REJECT if reject else None
    if (limit := pure_number(reject, "reject")) < _LEAST_REJECT:
        raise InputError(
            f"reject = {reject} standard deviations would throw out good positions. Give "
            f"{_LEAST_REJECT:g} or more; {_DEFAULT_REJECT:g} is usual."
        )
    return limit


def _guess(
    trajectory: Trajectory, positions: Positions, model: Model, maneuvers: Iterable[Maneuver]
) -> Orbit:
    if np.median(np.linalg.norm(positions.states[:, :3], axis=1)) < model.radius_km:
        raise InputError(
            f"The positions lie underground, within {model.radius_km:.7g} km of the centre. Check "
            "their unit, and that the model is of their central body."
        )
    state = first_state(positions.seconds, positions.states, model.mu_km3_s2)
    if np.linalg.norm(state[:3]) < model.radius_km:
        raise InputError(
            "No orbit above the surface was found through the first positions. They may be wrong, "
            "or about a whole revolution apart. Start later, or give closer ones or velocities."
        )
    guess = Orbit.from_state_km(
        state, positions.jd_tt, trajectory.scale, name=trajectory.name,
        object_id=trajectory.object_id, center=trajectory.center, mu=model.mu_km3_s2,
        spacecraft=trajectory.spacecraft,
    )  # fmt: skip
    if not (known := checked(maneuvers)):
        return guess
    burns = schedule(known, trajectory.jd_tt, guess.mass_kg)
    return guess.replace(maneuvers=dated(burns, trajectory.jd_tt, 0.0, 0.0))


def _result(estimator: Estimator, solution: Solution) -> FitResult:
    trial, step, unknowns = solution.trial, solution.correction, estimator.unknowns
    variance = 1.0 if estimator.observations.stated else step.variance
    free = [column for column in range(len(trial.values)) if column not in step.held]
    covariance = None if math.isnan(variance) else variance * step.inverse[np.ix_(free, free)]
    sigmas = np.sqrt(variance * np.diag(step.inverse))
    sigmas[list(step.held)] = np.inf

    outliers = diagnosis.outliers_in(estimator, trial)
    found = diagnosis.impulses_in(estimator, trial, outliers)
    warn.again(trial.warnings)
    if found:
        warn.model(diagnosis.maneuver_text(estimator, found))
    for finding in diagnosis.findings(estimator, solution, covariance, outliers):
        warn.inaccurate(finding)

    model, guess = trial.ephemeris.model, estimator.guess
    names = tuple(unknowns.names[column - 6] for column in free[6:])
    orbit = trial.ephemeris.orbit.replace(
        name=guess.name,
        object_id=guess.object_id,
        model=model,
        uncertainty=None if covariance is None else Uncertainty(covariance, "GCRF", names),
    )
    return FitResult(
        orbit,
        model,
        dict(zip(unknowns.names, trial.values[6:].tolist(), strict=True)),
        dict(zip(unknowns.names, sigmas[6:].tolist(), strict=True)),
        covariance,
        estimator.observations.seconds,
        (trial.residuals * u.km).to(u.m),
        ~solution.kept,
        tuple(diagnosis.dated(estimator, each) for each in found),
        estimator.iterations,
    )

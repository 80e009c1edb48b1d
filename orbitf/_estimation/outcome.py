"""From a solution to the result that users get, with its covariance and its warnings."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orbitf._arguments import SECOND
from orbitf._errors import collect_warnings, warn
from orbitf._estimation import diagnosis
from orbitf._estimation.result import FitResult, Tracking, within_arc
from orbitf._estimation.search import Found
from orbitf._measurements.comparison import seconds_in
from orbitf._measurements.residuals import residual_table
from orbitf._orbit.orbit import Orbit
from orbitf._state.uncertainty import Uncertainty
from orbitf._time.timescales import seconds_between


def result_of(found: list[Found], aside: np.ndarray, epoch: Any, propagations: int) -> FitResult:
    """``aside`` has the residuals of the measurements that the solutions did not take."""
    (estimator, solution), rivals = found[0], found[1:]
    trial, step, given = solution.trial, solution.correction, estimator.observations
    unknowns, data = estimator.unknowns, given.data
    joint = _covariance(found[0])
    outliers = diagnosis.outliers_in(estimator, trial)
    impulses = diagnosis.impulses_in(estimator, trial, outliers, ~solution.kept)
    warn.again(trial.warnings)
    if impulses:
        warn.model(diagnosis.maneuver_text(estimator, impulses))
    for finding in diagnosis.findings(estimator, solution, joint, outliers):
        warn.inaccurate(finding)

    residuals, rejected = aside.copy(), np.ones(len(data), bool)
    residuals[given.places], rejected[given.places] = trial.residuals, ~solution.kept
    seconds = seconds_in(trial.ephemeris, data)
    if isinstance(epoch, str):
        moved = float(given.seconds.min() if epoch == "start" else given.seconds.max())
    else:
        moved = 0.0 if epoch is None else float(seconds_between(estimator.guess.jd_tt, epoch)[0])
    solved = _orbit(found[0], joint)
    orbit = _moved(solved, moved, estimator.tol)
    with collect_warnings():
        others = tuple(_moved(_orbit(x, _covariance(x)), moved, estimator.tol) for x in rivals)
    if others:
        warn.inaccurate(diagnosis.rivals_text(orbit, others), topic="ambiguous")

    free = [column for column in range(len(trial.values)) if column not in step.held]
    sigmas = np.full(len(trial.values), np.nan) if joint is None else np.sqrt(np.diag(joint))
    sigmas[list(step.held)] = np.inf
    if moved and joint is not None:
        joint = _carried(found[0], joint, moved)
    shown = [
        (i, name) for i, name in enumerate(unknowns.names, 6) if name not in unknowns.considered
    ]
    tracking, lead = None, data._series[0]
    if not given.locate:
        table = residual_table(trial.ephemeris, data, residuals)
        table["rejected"] = rejected
        lead = min(data.series, key=lambda each: not each.unit.is_equivalent("km"))
        residuals = np.where((data.kinds == lead.kind)[:, None], residuals, np.nan)
        known = unknowns.biases_with(trial.values[6:])
        biases = {name: value * bias.unit for name, (bias, value) in known.items()}
        tracking = Tracking(
            table, {each.kind: each.components for each in data.series}, biases, lead._locates
        )
    residuals = (
        residuals[:, : len(lead.components)] if len(lead.components) > 1 else residuals[:, 0]
    )
    return FitResult(
        orbit,
        unknowns.model_with(trial.values[6:]),
        {name: float(trial.values[column]) for column, name in shown},
        {name: float(sigmas[column]) for column, name in shown},
        None if joint is None else joint[np.ix_(free, free)],
        seconds - moved,
        (residuals * lead.unit).to(lead.residual_unit),
        rejected,
        tuple(diagnosis.dated(estimator, each) for each in impulses),
        propagations,
        others,
        solved,
        (min(float(given.seconds.min()), 0.0), max(float(given.seconds.max()), 0.0)),
        {name: unknowns.unit_text(name) for _, name in shown},
        tracking,
    )


def _covariance(found: Found) -> np.ndarray | None:
    """Of all columns, with zeros for those that are held and not considered."""
    (estimator, (trial, step, kept)), unknowns = found, found.estimator.unknowns
    variance = 1.0 if estimator.absolute else step.variance
    if math.isnan(variance):
        return None
    joint = variance * step.inverse
    if estimator.cloud is not None:  # a linear covariance knows only its own part of that region
        offsets = estimator.cloud - trial.values[:6]
        joint[:6, :6] += offsets.T @ offsets / len(offsets)
    if columns := unknowns.considered_columns:
        # An error of a considered parameter pulls the others, which try to make up for it.
        design = trial.design[kept].reshape(-1, len(joint))
        pull = np.eye(len(joint))[:, columns] - step.root @ (
            (design @ step.root).T @ design[:, columns]
        )
        pull *= list(unknowns.considered.values())
        joint = joint + pull @ pull.T
    return joint


def _orbit(found: Found, joint: np.ndarray | None) -> Orbit:
    """Its uncertainty has the parameters of forces, and no biases."""
    (estimator, (trial, step, _)), unknowns = found, found.estimator.unknowns
    named = {
        column: name
        for column, name in enumerate(unknowns.force_names, 6)
        if column not in step.held or name in unknowns.considered
    }
    columns, names = [*range(6), *named], tuple(named.values())
    own = None if joint is None else Uncertainty(joint[np.ix_(columns, columns)], "GCRF", names)
    return estimator.orbit_with(trial.values).replace(uncertainty=own)


def _moved(orbit: Orbit, seconds: float, tol: float | None) -> Orbit:
    assert orbit.model is not None
    with within_arc():
        return orbit.propagate(seconds * SECOND, orbit.model, tol) if seconds else orbit


def _carried(found: Found, joint: np.ndarray, seconds: float) -> np.ndarray:
    estimator, values = found.estimator, found.solution.trial.values
    with collect_warnings():  # the fit has given them
        motion = estimator.motion(values, min(seconds, 0.0), max(seconds, 0.0), True)
    (partials,), step = estimator.partials(motion, np.array([seconds])), np.eye(len(joint))
    step[:6, : partials.shape[1]] = partials
    return step @ joint @ step.T

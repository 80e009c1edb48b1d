"""`fit_many`: a fit for each of many objects."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from functools import partial

import astropy.units as u

from orbitf._arguments import Instant
from orbitf._errors import InputError, OrbitfError, OrbitfWarning, collect_warnings, distinct, warn
from orbitf._estimation.api import fit, reject_limit
from orbitf._estimation.result import FitResult
from orbitf._estimation.unknowns import unknowns_of, words_of
from orbitf._formats.read import read_ephemerides
from orbitf._measurements.biases import is_bias
from orbitf._measurements.collection import Measurements
from orbitf._measurements.positions import check_trajectory
from orbitf._models.model import Model
from orbitf._models.zonal import DEFAULT_MODEL
from orbitf._orbit.trajectory import Trajectory
from orbitf._runner import Runner
from orbitf._state.checks import check_model

Outcome = tuple[FitResult | OrbitfError, list[OrbitfWarning]]

_NAMES_SHOWN = 8


def fit_many(
    trajectories: Iterable[Trajectory | Measurements] | str | os.PathLike[str],
    model: Model = DEFAULT_MODEL,
    solve_for: str | Iterable[str] = (),
    start: Instant | None = None,
    stop: Instant | None = None,
    *,
    sigma: u.Quantity | None = None,
    sigma_v: u.Quantity | None = None,
    reject: bool | float = False,
    drag_interval: u.Quantity | None = None,
    tol: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    epoch: str | Instant | None = None,
    prior: Mapping[str, u.Quantity | float] | None = None,
    consider: Mapping[str, u.Quantity | float] | None = None,
) -> list[FitResult | OrbitfError]:
    """Fit an orbit to each of many objects. One that fails never stops the rest.

    Parameters
    ----------
    trajectories : iterable of Trajectory or Measurements, or path
        The objects, or a file of them such as an SP3.
    model, solve_for, start, stop, sigma, sigma_v, reject, drag_interval, tol : optional
        As in `fit`, and the same for all.
    workers : int, optional
        The number of threads; by default one for each core.
    executor : Executor or dask Client, optional
        In place of the threads. Short fits spend much of their time in Python, so that processes
        finish many of them sooner.
    progress : bool, optional
        Show progress on standard error after the first second.
    epoch, prior, consider : optional
        As in `fit` too.

    Returns
    -------
    list of FitResult or OrbitfError
        In the order given, with the error of each object that failed. Warnings name their objects.

    Raises
    ------
    InputError
        If an argument is of no use for any object.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> v = [0, 5, 5.6] * u.km / u.s
    >>> orbits = [orbitf.Orbit.from_vectors([r, 0, 0] * u.km, v) for r in (7000, 7200)]
    >>> results = orbitf.fit_many([orbit.ephemeris(3 * u.h) for orbit in orbits])
    >>> [bool(result.rms < 1 * u.mm) for result in results]
    [True, True]
    """
    if isinstance(trajectories, str | os.PathLike):
        trajectories = read_ephemerides(trajectories)
    if not isinstance(trajectories, Iterable):
        raise InputError("fit_many takes a list of trajectories, or a file. For one, use fit.")
    items, words = list(trajectories), words_of(solve_for)
    for item in items:
        if not isinstance(item, Measurements):
            check_trajectory(item)
    check_model(model)
    unknowns_of(model, [word for word in words if not is_bias(word)])
    reject_limit(reject)
    one = partial(
        fit, model=model, solve_for=words, start=start, stop=stop, sigma=sigma, sigma_v=sigma_v,
        reject=reject, drag_interval=drag_interval, tol=tol, progress=False, epoch=epoch,
        prior=prior, consider=consider,
    )  # fmt: skip
    runner, chunks = (
        Runner(workers, executor, progress),
        [slice(i, i + 1) for i in range(len(items))],
    )
    label = f"Fitting {len(items):,} objects"
    with closing(runner.run(partial(_outcome, one), items, chunks, label=label)) as finished:
        outcomes = [outcome for _, outcome in sorted(finished, key=lambda pair: pair[0].start)]
    _repeat_warnings(items, outcomes)
    return [result for result, _ in outcomes]


def label_of(trajectory: Trajectory | Measurements, index: int) -> str:
    return trajectory.name or trajectory.object_id or f"object {index}"


def _outcome(
    one: Callable[[Trajectory], FitResult], index: int, items: Sequence[Trajectory]
) -> Outcome:
    with collect_warnings() as messages:
        try:
            return one(items[0]), messages
        except OrbitfError as error:
            return error.with_traceback(None), messages


def _repeat_warnings(items: Sequence[Trajectory | Measurements], outcomes: list[Outcome]) -> None:
    """Each once, with the objects that it concerns."""
    concerned: dict[str, list[str]] = {}
    for index, (_, messages) in enumerate(outcomes):
        for message in messages:
            concerned.setdefault(str(message), []).append(label_of(items[index], index))
    for message in distinct(message for _, messages in outcomes for message in messages):
        names = concerned[str(message)]
        more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
        warn.again([message], f"{', '.join(names[:_NAMES_SHOWN])}{more}: ")

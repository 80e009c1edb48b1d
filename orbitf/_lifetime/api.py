"""`lifetime`, and `lifetime_many` for a catalogue."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import closing
from functools import partial
from typing import Any

import astropy.units as u

from orbitf._errors import (
    AssumptionWarning,
    ExtrapolationWarning,
    InputError,
    OrbitfError,
    collect_warnings,
    warn,
)
from orbitf._lifetime.job import DEFAULT_LIMIT, POINTS_IN_CATALOGUE, Job
from orbitf._lifetime.result import Lifetime
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit
from orbitf._runner import Executor, Runner
from orbitf._state.maneuvers import Maneuver


def lifetime(
    orbit: Orbit,
    model: Model | None = None,
    samples: int = 0,
    seed: int = 0,
    *,
    limit: u.Quantity = DEFAULT_LIMIT,
    maneuvers: Iterable[Maneuver] | None = None,
    parameters: str | None = None,
    density_error: float | None = None,
    ballistic_error: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Lifetime:
    """When an orbit meets the surface, by `Orbit.averaged`, and how sure that is.

    The nominal run uses the model's own weather, and the mean scenario after that ends. Samples use
    the observed indices while they last, and then cycles drawn from the past. They also vary the
    density, the area, and the start and the parameters of its covariance.

    Parameters
    ----------
    orbit : Orbit
        The start.
    model : Model, optional
        By default `EarthModel`, with the drag and the sunlight that the orbit was fitted with; or
        else in NRLMSISE-00, with the areas and mass of its spacecraft or the drag of its B*.
    samples : int, optional
        How many more runs give the percentiles and the chances; 100 serve well.
    seed : int, optional
        The same seed gives the same samples, on any number of workers.
    limit : Quantity, optional
        An orbit that outlasts this stays up.
    maneuvers : iterable of Impulse or FiniteBurn, optional
        As in `Orbit.propagate`.
    parameters : "spacecraft", optional
        Take Cd·A/m from the orbit's spacecraft or B* even though a model is given.
    density_error, ballistic_error : float, optional
        Relative standard deviations, constant over a life. By default that of the density is 0.15
        (0.6 if it is exponential), and NRLMSISE-00 is also taken to be 9% too dense. That of the
        area over the mass is 0.1, or 0.25 if it comes from B*.
    workers, executor, progress : optional
        For the samples, as in `propagate_many`.

    Returns
    -------
    Lifetime

    Raises
    ------
    InputError
        If the drag is not known, or an argument cannot be used.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> from astropy.time import Time
    >>> epoch = Time("2012-01-01")
    >>> orbit = orbitf.Orbit.from_classical(6778 * u.km, 0, *[51.6, 0, 0, 0] * u.deg, epoch)
    >>> model = orbitf.EarthModel(drag=orbitf.MSISDrag(0.02 * u.m**2 / u.kg))
    >>> orbitf.lifetime(orbit, model).time.isot[:7]
    '2012-08'
    """
    job = Job.checked(
        model, parameters, samples, seed, limit, density_error, ballistic_error, maneuvers
    )
    runner = Runner(workers, executor, progress)
    return job.run(orbit, *job.model_for(orbit), runner)


def lifetime_many(
    orbits: Iterable[Orbit],
    model: Model | None = None,
    samples: int = 0,
    seed: int = 0,
    *,
    limit: u.Quantity = DEFAULT_LIMIT,
    parameters: str | None = None,
    density_error: float | None = None,
    ballistic_error: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> list[Lifetime | OrbitfError]:
    """The `lifetime` of each of many orbits. One that fails never stops the rest.

    Parameters
    ----------
    orbits : iterable of Orbit
        The objects, as `read_orbits` returns them.
    model, samples, seed, limit, parameters, density_error, ballistic_error : optional
        As in `lifetime`. The objects share the Sun's futures.
    workers : int, optional
        The number of threads; by default one for each core.
    executor : concurrent.futures.Executor or distributed.Client, optional
        In place of the threads. MSIS serves one thread at a time, so processes finish sooner.
    progress : bool, optional
        Show progress on standard error after the first second.

    Returns
    -------
    list of Lifetime or OrbitfError
        In the order given, with the error of each object that failed. Histories are short.

    Raises
    ------
    InputError
        If an argument is of no use for any object.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> angles = [51.6, 0, 0, 0] * u.deg
    >>> orbits = [orbitf.Orbit.from_classical(a * u.km, 0, *angles) for a in (6700, 7400)]
    >>> model = orbitf.EarthModel(drag=orbitf.MSISDrag(0.02 * u.m**2 / u.kg))
    >>> [life.time is None for life in orbitf.lifetime_many(orbits, model, limit=1 * u.yr)]
    [False, True]
    """
    items = list(orbits) if isinstance(orbits, Iterable) else [None]
    if not all(isinstance(item, Orbit) for item in items):
        raise InputError("lifetime_many takes a list of orbits, such as orbitf.read_orbits(file).")
    job = Job.checked(model, parameters, samples, seed, limit, density_error, ballistic_error)
    work = partial(_outcome, job._replace(points=POINTS_IN_CATALOGUE))
    chunks, label = (
        [slice(i, i + 1) for i in range(len(items))],
        f"Lifetimes of {len(items):,} objects",
    )
    outcomes: list[Any] = [None] * len(items)
    with closing(Runner(workers, executor, progress).run(work, items, chunks, label=label)) as done:
        for chunk, outcome in done:
            outcomes[chunk.start] = outcome
    return outcomes


def _outcome(job: Job, index: int, orbits: Sequence[Orbit]) -> Lifetime | OrbitfError:
    """A warning that all objects would give in their own words is left out, or made general."""
    (orbit,), outcome = orbits, None
    with collect_warnings() as messages:
        try:
            outcome = job.run(orbit, *job.model_for(orbit), Runner(1, None, False))
        except OrbitfError as error:
            return error.with_traceback(None)
    for message in messages:
        if message._topic == "own drag" and isinstance(message, AssumptionWarning):
            warn.assumed(
                "Where no area is given, Cd*A/m makes the orbit fall as fast at its epoch as its "
                "B* does. An orbit that is too high for that gets a typical value."
            )
        elif message._topic != "direct":
            is_own = not isinstance(message, ExtrapolationWarning) and message._topic != "sunlight"
            warn.again(
                [message], f"{orbit.name or orbit.object_id or f'object {index}'}: " * is_own
            )
    return outcome

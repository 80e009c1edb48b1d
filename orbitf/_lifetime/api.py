"""`lifetime`, and `lifetime_many` for a catalogue."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import astropy.units as u

from orbitf._arguments import SECOND, not_negative, positive, pure_number, whole_number
from orbitf._earth.space_weather import date_text
from orbitf._errors import (
    AssumptionWarning,
    ExtrapolationWarning,
    InputError,
    OrbitfError,
    collect_warnings,
    warn,
)
from orbitf._lifetime import own_drag, variants
from orbitf._lifetime.life import Life, life_of
from orbitf._lifetime.result import YEAR, Lifetime
from orbitf._lifetime.samples import Draw, Sampler, Spread, draws
from orbitf._mean.flow.march import FINE
from orbitf._mean.run import propagator
from orbitf._mean.run.walk import Shared, Walk, atmosphere_of
from orbitf._models.earth_model import EarthModel
from orbitf._models.forces.drag import MSISDrag
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit
from orbitf._runner import Executor, Runner
from orbitf._state.checks import check_model
from orbitf._state.maneuvers import Maneuver, checked
from orbitf._state.state import State
from orbitf._trajectory.motion import Request

DEFAULT_LIMIT = 200 * u.yr
_MOST_SAMPLES, _LONGEST_LIMIT = 100_000, 10_000 * YEAR
_POINTS, _POINTS_IN_CATALOGUE = 2000, 100  # of the history
_SAMPLES_AT_ONCE = 4
_SMALL_TOPICS = ("space weather", "radio burst", "bodies", "earth orientation")  # of warnings
_ENDING = 0.003  # of a life; its last revolutions would cost more than all the rest
# An orbit whose apogee is this high, in km, is tried for chaos with so much more and less drag.
_HIGH_APOGEE, _NUDGE, _CHAOTIC_CHANGE = 8000.0, 1.02, 0.1
_HIGHEST_AIR = 1000.0  # km of perigee, below which a model without drag misleads


class Job(NamedTuple):
    """The checked arguments. ``own`` says whether each orbit's drag replaces the model's."""

    model: Model | None
    own: bool
    samples: int
    seed: int
    limit: float
    density_error: float | None
    ballistic_error: float | None
    maneuvers: tuple[Maneuver, ...] | None = None
    points: int = _POINTS

    @classmethod
    def checked(
        cls, model: Model | None, parameters: object, samples: int, seed: int, limit: u.Quantity,
        density_error: float | None = None, ballistic_error: float | None = None,
        maneuvers: Iterable[Maneuver] | None = None,
    ) -> Job:  # fmt: skip
        if model is not None:
            check_model(model)
        if parameters is not None and not (
            isinstance(parameters, str) and parameters == "spacecraft"
        ):
            raise InputError(f'parameters must be "spacecraft" or None, not {parameters!r:.60}.')
        if parameters and model is not None and "drag" not in model.parameters:
            raise InputError('parameters="spacecraft" needs a model with one Cd*A/m to replace.')
        if (seconds := positive(limit, SECOND, "limit")) > _LONGEST_LIMIT:
            raise InputError(f"limit is {limit}, and may be 10,000 years at most.")
        counts = (
            whole_number(samples, "samples", 0, _MOST_SAMPLES),
            whole_number(seed, "seed", 0, 2**63),
        )
        errors = _error(density_error, "density_error"), _error(ballistic_error, "ballistic_error")
        if not samples and errors != (None, None):
            warn.unused("The errors of the density and of Cd*A/m count only in samples=.")
        burns = None if maneuvers is None else checked(maneuvers)
        return cls(model, bool(parameters), *counts, seconds, *errors, burns)

    def model_for(self, orbit: Orbit) -> tuple[Model, bool]:
        """With weather for any span; and whether its Cd·A/m was fitted to B*."""
        if not isinstance(orbit, Orbit):
            raise InputError(
                f"A lifetime starts from an Orbit, not from {orbit!r:.60}. Take one from "
                "orbitf.read_orbits(file), or from trajectory.orbit_at(time)."
            )
        model, fitted = self.model or orbit.model, False
        if model is None or (
            self.model is None and orbit.center == "EARTH" and not model._force_list
        ):
            orbit._state.body.require_earth("A lifetime without a model")
            model = _default_model(orbit)
            model, fitted = own_drag.with_own_drag(orbit._state, model)
        elif self.own:
            model, fitted = own_drag.with_own_drag(orbit._state, model)
        if not model._radius:
            raise InputError(
                "A life ends at the surface, and this model has none. Give it a radius."
            )
        return variants.for_any_span(model), fitted

    def run(self, orbit: Orbit, model: Model, fitted: bool, runner: Runner) -> Lifetime:
        asked = Request(orbit._state, model, maneuvers=self.maneuvers)
        request, shared = orbit._with_times(asked, self.limit)[1], Shared()
        start = request.start
        plan = propagator.plan_for(request)
        if not (reach := propagator.bodies_end(start, model, self.limit)) > 0:
            propagator.check_bodies(start, model, self.limit)
        walk = Walk(plan, reach, FINE._replace(ending=_ENDING), shared)
        nominal, sampler = (
            life_of(walk, self.points, runner.progress),
            Sampler(request, reach, shared),
        )
        spread = Spread.of(model, self.density_error, self.ballistic_error, fitted)
        drawn = draws(self.samples, self.seed, spread, orbit.covariance_in("GCRF"))
        lives = _sampled(sampler, drawn, runner)
        longest = max(life.end for life in (nominal, *lives))
        _check_span(start, model, min(longest, self.limit))
        propagator.say_what_was_direct(walk, least=0.01)
        if self.points < _POINTS:
            lives = [
                life._replace(times=life.times[::8], heights=life.heights[:, ::8]) for life in lives
            ]
        is_chaotic = _is_chaotic(nominal, sampler)
        _say_what_limits(orbit, model, nominal, is_chaotic, bool(lives))
        return Lifetime(orbit, model, self.limit / YEAR * u.yr, is_chaotic, nominal, tuple(lives))


def _error(value: float | None, name: str) -> float | None:
    if value is not None and (value := not_negative(pure_number(value, name), None, name)) > 2:
        raise InputError(f"{name} is relative, such as 0.15 for 15%, and cannot be {value:g}.")
    return value


def _default_model(orbit: Orbit) -> Model:
    srp = orbit.spacecraft.srp if orbit.spacecraft else None
    return EarthModel(drag=MSISDrag(0 * u.m**2 / u.kg), srp=srp)


def _sampled(sampler: Sampler, drawn: list[Draw], runner: Runner) -> list[Life]:
    chunks = [
        slice(i, min(i + _SAMPLES_AT_ONCE, len(drawn)))
        for i in range(0, len(drawn), _SAMPLES_AT_ONCE)
    ]
    label = f"Running {len(drawn):,} samples"
    with closing(runner.run(sampler.lives, drawn, chunks, ordered=True, label=label)) as finished:
        return [life for _, lives in finished for life in lives]


def _check_span(start: State, model: Model, end: float) -> None:
    """The model's warnings that bear on a lifetime, with those of the weather's future as one."""
    with collect_warnings() as messages:
        propagator.check_span(start, model, end)
    warn.again(message for message in messages if message._topic not in _SMALL_TOPICS)
    if any(message._topic == "space weather" for message in messages):
        air: Any = atmosphere_of(model)
        known = min(air.weather._last_known(air.record), air.record.last_observed)
        warn.extrapolated(
            f"The space weather is not known after {date_text(known)}, so the nominal date is one "
            "of many. Samples give the band. For newer indices give weather= (--weather)."
        )


def _is_chaotic(nominal: Life, sampler: Sampler) -> bool:
    """Drag moves such an orbit through the Sun's resonance, which raises or lowers its perigee."""
    perigees, apogees = nominal.heights
    reaches = (apogees > _HIGH_APOGEE) & (perigees < _HIGHEST_AIR)
    if not (reaches.any() and variants.has_drag(sampler.request.model)):
        return False
    end = min(nominal.end, sampler.limit)
    beyond = sampler._replace(
        limit=min(sampler.limit, end * (1 + 2 * _CHAOTIC_CHANGE)), shared=Shared()
    )
    twins = (beyond.lives(0, [Draw(None, factor, 1.0)])[0] for factor in (_NUDGE, 1 / _NUDGE))
    return any(abs(min(twin.end, beyond.limit) / end - 1) > _CHAOTIC_CHANGE for twin in twins)


def _say_what_limits(
    orbit: Orbit, model: Model, nominal: Life, is_chaotic: bool, has_samples: bool
) -> None:
    if is_chaotic:
        warn.inaccurate(
            "This orbit is chaotic: 2% more or less drag moves its end by over 10%, so one date "
            "means little. " + ("Trust the band." if has_samples else "Give samples= for its band.")
        )
    is_low = model.body.is_earth and nominal.heights[0].min() < _HIGHEST_AIR
    if is_low and not variants.has_drag(model) and math.isinf(nominal.end):
        warn.model(
            f"The model has no drag, though the perigee is as low as "
            f"{nominal.heights[0].min():.0f} km. Give it EarthModel(drag=MSISDrag(...)), or --drag."
        )
    if has_samples and orbit.uncertainty is not None and orbit.uncertainty.names:
        warn.unused(
            f"The samples take the covariance of the state, but not of "
            f"{orbit.uncertainty.names[0]}. For the drag, give ballistic_error=."
        )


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
    density, the area, and the start if it has a covariance.

    Parameters
    ----------
    orbit : Orbit
        The start.
    model : Model, optional
        By default the one that the orbit was fitted with; or else `EarthModel` in NRLMSISE-00, with
        the areas and mass of the orbit's spacecraft, or with the drag of its B*.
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
    work = partial(_outcome, job._replace(points=_POINTS_IN_CATALOGUE))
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
            is_own = not isinstance(message, ExtrapolationWarning)
            warn.again(
                [message], f"{orbit.name or orbit.object_id or f'object {index}'}: " * is_own
            )
    return outcome

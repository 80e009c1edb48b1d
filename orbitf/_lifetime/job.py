"""One lifetime from checked arguments: its model, its runs, and what limits the result."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import closing
from typing import Any, NamedTuple

import astropy.units as u

from orbitf._arguments import SECOND, not_negative, positive, pure_number, whole_number
from orbitf._earth.space_weather import date_text
from orbitf._errors import (
    InputError,
    collect_warnings,
    warn,
)
from orbitf._lifetime import variants
from orbitf._lifetime.life import LOW_REGION, Life, life_of
from orbitf._lifetime.own_model import own_model, with_own_drag
from orbitf._lifetime.result import YEAR, Lifetime, span_text
from orbitf._lifetime.samples import Draw, Sampler, Spread, draws
from orbitf._mean.flow.march import FOR_A_LIFE
from orbitf._mean.run import propagator
from orbitf._mean.run.walk import Shared, Walk, atmosphere_of
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit
from orbitf._runner import Runner
from orbitf._state.checks import check_model
from orbitf._state.maneuvers import Maneuver, checked
from orbitf._state.state import State
from orbitf._trajectory.motion import Request

DEFAULT_LIMIT = 200 * u.yr
_MOST_SAMPLES, _LONGEST_LIMIT = 100_000, 10_000 * YEAR
_POINTS, POINTS_IN_CATALOGUE = 2000, 100  # of the history
_SAMPLES_AT_ONCE = 4
_SMALL_TOPICS = ("space weather", "radio burst", "bodies", "earth orientation")  # of warnings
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
        """With weather for any span; and whether its Cd·A/m was fitted, to B* or to tracking."""
        if not isinstance(orbit, Orbit):
            raise InputError(
                f"A lifetime starts from an Orbit, not from {orbit!r:.60}. Take one from "
                "orbitf.read_orbits(file), or from trajectory.orbit_at(time)."
            )
        model = self.model or own_model(orbit._state)
        drag = variants.mean_drag(model)
        fitted = bool(drag and orbit.model and drag == variants.mean_drag(orbit.model))
        if self.own or (self.model is None and model.parameters.get("drag") == 0):
            model, fitted = with_own_drag(orbit._state, model)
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
        walk = Walk(plan, reach, FOR_A_LIFE, shared)
        nominal, sampler = (
            life_of(walk, self.points, runner.progress),
            Sampler(request, reach, shared),
        )
        spread = Spread.of(model, self.density_error, self.ballistic_error, fitted, start)
        uncertainty = start.uncertainty_in("GCRF")
        drawn = draws(self.samples, self.seed, spread, uncertainty and uncertainty.matrix)
        lives = _sampled(sampler, drawn, runner)
        longest = max(life.end for life in (nominal, *lives))
        _check_span(start, model, min(longest, reach), nominal, bool(lives))
        if (limit := reach if longest > reach else self.limit) < self.limit:
            warn.run(
                f"The model's Sun and Moon end after {span_text(reach)}, and the limit is cut to "
                "that. For a longer one give a model without a kernel, or a longer kernel."
            )
        propagator.say_what_was_direct(walk, least=0.01)
        if self.points < _POINTS:
            lives = [
                life._replace(times=life.times[::8], heights=life.heights[:, ::8]) for life in lives
            ]
        if fitted and orbit.model and atmosphere_of(model) is None and nominal.end > YEAR / 4:
            warn.model(
                "This Cd*A/m belongs to the exponential atmosphere, which knows no solar cycle, so "
                "the life can be off by a factor of several. Fit with the precise model, or give "
                "the area and NRLMSISE-00 (--atmosphere msis)."
            )
        is_chaotic = _is_chaotic(nominal, sampler)
        _say_what_limits(orbit, model, nominal, is_chaotic, bool(lives))
        return Lifetime(orbit, model, limit / YEAR * u.yr, is_chaotic, nominal, tuple(lives))


def _error(value: float | None, name: str) -> float | None:
    if value is not None and (value := not_negative(pure_number(value, name), None, name)) > 2:
        raise InputError(f"{name} is relative, such as 0.15 for 15%, and cannot be {value:g}.")
    return value


def _sampled(sampler: Sampler, drawn: list[Draw], runner: Runner) -> list[Life]:
    chunks = [
        slice(i, min(i + _SAMPLES_AT_ONCE, len(drawn)))
        for i in range(0, len(drawn), _SAMPLES_AT_ONCE)
    ]
    label = f"Running {len(drawn):,} samples"
    with closing(runner.run(sampler.lives, drawn, chunks, ordered=True, label=label)) as finished:
        return [life for _, lives in finished for life in lives]


def _check_span(start: State, model: Model, end: float, nominal: Life, has_samples: bool) -> None:
    """The model's warnings that bear on a lifetime, with those of the weather's future as one."""
    with collect_warnings() as messages:
        propagator.check_span(start, model, end)
    warn.again(message for message in messages if message._topic not in _SMALL_TOPICS)
    is_in_air = nominal.heights[0].min() < LOW_REGION
    if is_in_air and any(message._topic == "space weather" for message in messages):
        air: Any = atmosphere_of(model)
        known = min(air.weather._last_known(air.record), air.record.last_observed)
        warn.extrapolated(
            f"The space weather is not known after {date_text(known)}, so the nominal date is one "
            f"of many. {_band_advice(has_samples)} For newer indices give weather= (--weather)."
        )


def _band_advice(has_samples: bool) -> str:
    return "Trust the band." if has_samples else "Give samples= (--samples) for the band."


def _is_chaotic(nominal: Life, sampler: Sampler) -> bool:
    """Drag moves such an orbit through the Sun's resonance, which raises or lowers its perigee."""
    perigees, apogees = nominal.heights
    reaches = (apogees > _HIGH_APOGEE) & (perigees < _HIGHEST_AIR)
    if not (reaches.any() and variants.has_drag(sampler.request.model)):
        return False
    end = min(nominal.end, sampler.limit)
    beyond = sampler._replace(limit=min(sampler.limit, end * (1 + 2 * _CHAOTIC_CHANGE)))
    twins = (beyond.lives(0, [Draw(None, factor, 1.0)])[0] for factor in (_NUDGE, 1 / _NUDGE))
    return any(abs(min(twin.end, beyond.limit) / end - 1) > _CHAOTIC_CHANGE for twin in twins)


def _say_what_limits(
    orbit: Orbit, model: Model, nominal: Life, is_chaotic: bool, has_samples: bool
) -> None:
    if is_chaotic:
        warn.inaccurate(
            "This orbit is chaotic: 2% more or less drag moves its end by over 10%, so one date "
            f"means little. {_band_advice(has_samples)}"
        )
    is_low = model.body.is_earth and nominal.heights[0].min() < _HIGHEST_AIR
    if is_low and not variants.has_drag(model) and math.isinf(nominal.end):
        warn.model(
            f"The model has no drag, though the perigee is as low as "
            f"{nominal.heights[0].min():.0f} km. Give it EarthModel(drag=MSISDrag(...)), or --drag."
        )
    is_high = model.body.is_earth and (nominal.heights[1] > _HIGH_APOGEE).any()
    if is_high and model._placed_bodies and not variants.has_sunlight(model):
        warn.model(
            "The model has no sunlight, which swings the perigee of a high orbit by up to 1,000 km "
            "for each m^2/kg of Cr*A/m. Give that as srp= (--srp), or give --area and --mass.",
            topic="sunlight",
        )
    names = orbit.uncertainty.names if has_samples and orbit.uncertainty else ()
    fit = orbit.model.parameters if orbit.model else {}
    if lost := [name for name in names if name not in model.parameters | fit]:
        warn.unused(f"The samples do not take the uncertainty of {', '.join(lost)}.")

"""The inverse of a lifetime: the height, the area or the burn that meets a rule."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import astropy.units as u
import numpy as np

from orbitf._arguments import SECOND, positive, pure_number
from orbitf._errors import InputError, collect_warnings, warn
from orbitf._lifetime import variants
from orbitf._lifetime.job import DEFAULT_LIMIT, Job
from orbitf._lifetime.result import Lifetime, span_text
from orbitf._mean.run.propagator import check_bodies
from orbitf._models.forces.drag import drag_of
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit
from orbitf._runner import Executor, Runner
from orbitf._state.elements import elements_of, state_of
from orbitf._state.maneuvers import Impulse, Maneuver

_DEFAULT_SAMPLES, _DEFAULT_CD = 40, 2.2
_CLOSE = 0.005  # of the rule's time, by which the answer may fall short of it
_MOST_RUNS = 40
_LOWEST_PERIGEE, _HIGHEST_PERIGEE = 90.0, 3000.0  # km


@dataclass(frozen=True, eq=False, repr=False)
class Disposal:
    """What meets a rule, as `disposal` returns it. Printing it gives the report.

    Attributes
    ----------
    by : str
        ``"height"``, ``"area"`` or ``"burn"``.
    value : Quantity
        The height of the mean perigee; the area, or Cd·A/m if the mass is unknown; or the size of
        the burn.
    maneuvers : tuple
        With that burn, ready for `Orbit.propagate`.
    lifetime : Lifetime
        With that change made. It has the changed ``orbit`` and ``model``.
    """

    by: str
    value: u.Quantity
    maneuvers: tuple[Maneuver, ...]
    lifetime: Lifetime
    _goal: str

    def describe(self) -> dict[str, Any]:
        """The report as plain data.

        Returns
        -------
        dict
        """
        value = {"value": float(self.value.value), "unit": str(self.value.unit)}
        return {"by": self.by, "goal": self._goal, **value, "lifetime": self.lifetime.describe()}

    def __repr__(self) -> str:
        return f"<Disposal by {self.by}: {self.value:.4g}>"

    def __str__(self) -> str:
        area = "an area of" if self.value.unit == u.m**2 else "a Cd*A/m of"
        answer = {
            "height": f"a mean perigee at {self.value:.4g} or lower",
            "area": f"{area} {self.value:.4g} or more",
            "burn": f"a burn of {self.value:.4g} against the velocity, at the next apogee",
        }[self.by]
        if self.by == "burn" and self.value == 0:
            answer = "no burn"
        return f"To be down {self._goal} takes {answer}.\n{self.lifetime}"


class _Trial(NamedTuple):
    value: u.Quantity
    orbit: Orbit
    model: Model
    maneuvers: tuple[Maneuver, ...] | None = None


class _Knob(NamedTuple):
    """A number x with which the life grows, by about a factor of e for each unit."""

    trial: Callable[[float], _Trial]
    least: float
    most: float


def _height(orbit: Orbit, model: Model) -> _Knob:
    """The perigee and the apogee move alike."""
    mu, state = model._mu, orbit._state
    a, ecc, inc, raan, argp, nu = elements_of(state.gcrf_km, mu)
    low, scale = a * (1 - ecc) - model._radius, 60.0

    def trial(x: float) -> _Trial:
        moved = state_of(a + scale * x, a * ecc / (a + scale * x), inc, raan, argp, nu, mu)
        cleared: Any = {"tle": None, "exact": None, "cached_gcrf": None, "uncertainty": None}
        other = Orbit._of(replace(state, state_km=moved, frame="GCRF", **cleared))
        mean = other.mean_elements(model)
        return _Trial(mean.a * (1 - mean.ecc) - model.radius, other, model)

    return _Knob(
        trial, (_LOWEST_PERIGEE + 30 - low) / scale, max(_HIGHEST_PERIGEE - low, 0) / scale
    )


def _area(orbit: Orbit, model: Model, mass: float | None) -> _Knob:
    craft, drag = orbit.spacecraft, drag_of(model)
    if drag is None or not (ballistic := float(np.ravel(drag.drag)[-1])):
        raise InputError("The area counts through the drag. Give a model with some Cd*A/m.")
    cd, mass = (craft and craft.drag_coefficient) or _DEFAULT_CD, mass or orbit._state.mass_kg
    now = ballistic * (mass / cd * u.m**2 if mass else u.m**2 / u.kg)
    bare = orbit
    if craft is not None:  # its areas are the ones to be replaced
        bare = orbit.replace(spacecraft=replace(craft, drag_area=None, srp_area=None))

    def trial(x: float) -> _Trial:
        return _Trial(now * math.exp(-x), bare, variants.scaled(model, math.exp(-x)))

    return _Knob(trial, min(math.log(ballistic / 30), 0), max(math.log(ballistic / 1e-5), 0))


def _burn(orbit: Orbit, model: Model) -> _Knob:
    """At the apogee of the mean orbit, since J₂ makes that of a round one wander."""
    if orbit.maneuvers:
        raise InputError("The orbit has manoeuvres of its own. Propagate it beyond them first.")
    mu, mean = model._mu, orbit.mean_elements(model)
    a, ecc, anomaly = mean.a.value, mean.ecc.value, mean.mean_anomaly.value
    when = (math.pi - anomaly) % math.tau * math.sqrt(a**3 / mu) * SECOND
    low, high, scale = a * (1 - ecc), a * (1 + ecc), 80.0

    def speed(perigee: float) -> float:
        return math.sqrt(2 * mu * perigee / (high * (high + perigee)))

    def trial(x: float) -> _Trial:
        size = (speed(low) - speed(low + scale * x)) * 1e3 * u.m / u.s
        return _Trial(size, orbit, model, (Impulse(when, size * [-1, 0, 0], "TNW"),) if x else ())

    return _Knob(trial, min(model._radius - low, 0) / scale, 0.0)


def _solve(excess: Callable[[float], float], x: float, knob: _Knob) -> float | None:
    """The greatest x found at which ``excess`` is not positive. It is infinite far above that."""
    below = above = None
    step, runs, bisect = 1.0, 0, False
    while (runs := runs + 1) < _MOST_RUNS:
        if (value := excess(x)) <= 0:
            below = x, value
            if value > -_CLOSE or x >= knob.most:
                break
        elif x <= knob.least:
            return None
        else:
            above = x, value
        if below is None or above is None:
            move = -1.2 * value if math.isfinite(value) else -1.0
            x, step = float(np.clip(x + step * move, knob.least, knob.most)), 1.5 * step
        elif above[0] - below[0] < _CLOSE / 5:
            break
        else:
            share = (-_CLOSE / 2 - below[1]) / (above[1] - below[1])
            bisect = math.isinf(above[1]) or not (bisect or 0.05 < share < 0.95)
            x = below[0] + (0.5 if bisect else share) * (above[0] - below[0])
    return below and below[0]


def disposal(
    orbit: Orbit,
    model: Model | None = None,
    by: Literal["height", "area", "burn"] = "burn",
    within: u.Quantity = 25 * u.yr,
    *,
    probability: float | None = None,
    mass: u.Quantity | None = None,
    samples: int | None = None,
    seed: int = 0,
    parameters: str | None = None,
    density_error: float | None = None,
    ballistic_error: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Disposal:
    """The highest orbit, the least area or the least burn with which an orbit is down in time.

    Parameters
    ----------
    orbit, model
        As in `lifetime`.
    by : {"burn", "height", "area"}
        One impulse against the velocity at the next apogee; perigee and apogee moved alike; or the
        area, for the air and for sunlight.
    within : Quantity, optional
        The rule, from the epoch.
    probability : float, optional
        The share of the samples that must meet it, such as 0.9. By default the nominal run must.
    mass : Quantity, optional
        To give the area in m², where the orbit has no spacecraft. Cd is the spacecraft's, or 2.2.
    samples : int, optional
        By default 40 with a ``probability``, and else none.
    seed, parameters, density_error, ballistic_error, workers, executor, progress : optional
        As in `lifetime`.

    Returns
    -------
    Disposal

    Raises
    ------
    InputError
        If no such change meets the rule, or an argument cannot be used.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> from astropy.time import Time
    >>> epoch = Time("2012-01-01")
    >>> orbit = orbitf.Orbit.from_classical(6878 * u.km, 0, *[51.6, 0, 0, 0] * u.deg, epoch)
    >>> model = orbitf.EarthModel(drag=orbitf.MSISDrag(0.02 * u.m**2 / u.kg))
    >>> print(f"{orbitf.disposal(orbit, model, 'burn', within=1 * u.yr).value:.0f}")
    37 m / s
    """
    if by not in ("height", "area", "burn"):
        raise InputError(f'by must be "height", "area" or "burn", not {by!r}.')
    if mass is not None and by != "area":
        raise InputError('mass= turns Cd*A/m into an area, so it goes only with by="area".')
    if probability is not None and not 0 < pure_number(probability, "probability") < 1:
        raise InputError(f"probability must lie between 0 and 1, such as 0.9, not {probability}.")
    samples = _DEFAULT_SAMPLES * bool(probability) if samples is None else samples
    seconds, errors = positive(within, SECOND, "within"), (density_error, ballistic_error)
    job = Job.checked(model, parameters, samples, seed, max(DEFAULT_LIMIT, 2 * within), *errors)
    if probability and samples * (1 - probability) < 1 - 1e-9:
        raise InputError(
            f"That probability needs {math.ceil(1 / (1 - probability) - 1e-9)} samples."
        )
    (model, fitted), quiet = job.model_for(orbit), Runner(workers, executor, False)
    check_bodies(orbit._state, model, seconds)
    if not orbit.ecc < 1:
        raise InputError("The orbit is open, so no slight change brings it down.")
    kilograms = None if mass is None else positive(mass, u.kg, "mass")
    knob = (
        _area(orbit, model, kilograms)
        if by == "area"
        else (_burn if by == "burn" else _height)(orbit, model)
    )

    def run(x: float, job: Job, runner: Runner = quiet) -> Lifetime:
        trial = knob.trial(x)
        return job._replace(maneuvers=trial.maneuvers).run(trial.orbit, trial.model, fitted, runner)

    def excess(x: float, count: int) -> float:
        with collect_warnings():
            life = run(x, job._replace(samples=count, limit=(1.3 if count else 2) * seconds))
        ends = np.sort(life.durations) if count else [life.duration]
        return math.log(
            ends[math.ceil(count * (probability or 0) - 1e-9) - 1].to_value(SECOND) / seconds
        )

    found = _solve(lambda x: excess(x, 0), min(max(0.0, knob.least), knob.most), knob)
    if found is not None and probability:
        found = _solve(lambda x: excess(x, samples), found, knob)
    goal = f"within {span_text(seconds)}" + (
        f" with a chance of {probability:.0%}" if probability else ""
    )
    if found is None:
        raise InputError(
            f"No {by} was found that brings this orbit down {goal}. Try another of by=."
        )
    if found >= knob.most and by != "burn":
        warn.run(f"The rule is met even at the end of the range of the {by} that is searched.")
    trial = knob.trial(found)
    life = run(found, job, Runner(workers, executor, progress))
    return Disposal(by, trial.value, trial.maneuvers or orbit.maneuvers, life, goal)

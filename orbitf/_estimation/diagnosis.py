"""What a user must be told about a fit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import astropy.units as u
import numpy as np

from orbitf._errors import AccuracyError
from orbitf._estimation.iteration import Estimator, NoConvergence, Solution
from orbitf._estimation.linear import isolated
from orbitf._estimation.maneuver_search import Found, likely_impulses
from orbitf._estimation.trials import Trial
from orbitf._orbit.orbit import Orbit
from orbitf._state.maneuvers import Impulse
from orbitf._time.timescales import format_epochs, shift, time_of

_GROSS = 10.0  # standard deviations
_FAR = 3e-3  # of the orbit's size: 20 km in low orbit, which even J2 alone beats for days
_VAGUE_VELOCITY = 0.01  # of the speed
_UNDERSTATED = 2.0  # misses of this many stated standard deviations, in RMS
_MANY_REJECTED = 0.1
_SHORT_RUN = 0.1  # of the measurements
_FEWEST_PASSES = 5  # with fewer, some impulse explains any error of the model
_LARGE_AREA_TO_MASS = 1.0  # m²/kg


def length_text(km: float, digits: int = 3) -> str:
    for unit, size in (("km", 1.0), ("m", 1e-3), ("cm", 1e-5)):
        if km >= size:
            return f"{float(f'{km / size:.{digits}g}'):,g} {unit}"
    return f"{km * 1e6:.{digits}g} mm"


def rms_of(residuals: np.ndarray) -> float:
    return math.sqrt(np.vdot(residuals, residuals) / len(residuals))


def is_far(estimator: Estimator, solution: Solution) -> bool:
    """Whether the orbit misses what it kept by much, or keeps little."""
    far = rms_of(solution.trial.distances[solution.kept]) > _FAR * estimator.size
    return far or bool((solution.trial.distances > _FAR * estimator.size).mean() > _MANY_REJECTED)


def outliers_in(estimator: Estimator, trial: Trial) -> np.ndarray:
    """Gross errors that stand alone. A run of them is the orbit's doing."""
    trusted = None if estimator.observations.locate else np.ones(len(trial), bool)
    return isolated(~estimator.inliers(trial, _GROSS, trusted))


def impulses_in(
    estimator: Estimator,
    trial: Trial | None,
    outliers: np.ndarray | None = None,
    rejected: np.ndarray | None = None,
) -> list[Found]:
    """Far from the data nothing is linear, so the trial that first left them comes first."""
    given = estimator.observations
    passes = (
        set(zip(given.data.station_names, given.data.passes, strict=True))
        if not given.locate
        else ()
    )
    if not given.locate and len(passes) < _FEWEST_PASSES:
        return []
    far = trial is None or rms_of(trial.distances) > _FAR * estimator.size
    for each in filter(None, (estimator.departure if far else None, trial)):
        own = each is trial and outliers is not None
        skipped = outliers if own and outliers is not None else outliers_in(estimator, each)
        bad = np.zeros(len(each), bool) if rejected is None else rejected[: len(each)]
        order = np.argsort(given.seconds[: len(each)], kind="stable")
        skipped = skipped[order] | _brief(bad[order])
        search = partial(likely_impulses, each, given, noise=estimator.least_noise)
        found = search(order[~skipped], suspect=bad)
        if found is None:  # no impulses explain the rejected measurements, so they are just bad
            found = search(order[~skipped & ~bad[order]], suspect=bad)
        if found:
            # What is not linear about a large impulse looks like smaller ones.
            return [max(found, key=lambda f: float(f.dv @ f.dv))] if far else found
    return []


def _brief(rejected: np.ndarray) -> np.ndarray:
    """The short runs after which the measurements return to the orbit, as after no manoeuvre."""
    edges = np.flatnonzero(np.diff(rejected, prepend=False, append=False)).reshape(-1, 2)
    brief = np.zeros(len(rejected), bool)
    for start, stop in edges:
        inside = start > 0 and stop < len(rejected)
        brief[start:stop] = inside and stop - start <= max(10, _SHORT_RUN * len(rejected))
    return brief if brief.mean() < 0.5 else np.zeros_like(brief)


def rivals_text(best: Orbit, others: tuple[Orbit, ...]) -> str:
    def text(orbit: Orbit) -> str:
        return f"a = {orbit.a.to_value(u.km):,.0f} km, e = {float(orbit.ecc):.3f}"

    return (
        f"At least {1 + len(others)} orbits fit these measurements about equally well. The result "
        f"has {text(best)}, and result.alternatives {'; '.join(map(text, others))}. Add a "
        "track, or choose one with a guess."
    )


def dated(estimator: Estimator, found: Found) -> Impulse:
    when = time_of(shift(estimator.guess.jd_tt, found.seconds), estimator.guess.scale)
    return Impulse(when, found.dv * u.km / u.s, "RTN")


def maneuver_text(estimator: Estimator, found: list[Found]) -> str:
    orbit = estimator.guess
    dates = format_epochs(shift(orbit.jd_tt, np.array([f.seconds for f in found])), orbit.scale)
    each = [
        f"about {length_text(math.hypot(*f.dv), 2)}/s near {date[:19]} {orbit.scale}"
        for f, date in zip(found, dates, strict=True)
    ]
    return (
        f"The {estimator.observations.noun} show a likely manoeuvre of "
        f"{', and one of '.join(each)}. Fit the part before or after it, with start and stop."
    )


def failure(estimator: Estimator, error: NoConvergence) -> AccuracyError:
    trial, found = error.trial, impulses_in(estimator, error.trial)
    miss = f", and it misses by {length_text(rms_of(trial.distances))} RMS" if trial else ""
    advice = (
        maneuver_text(estimator, found)
        if found
        else f"Check {_suspects(estimator)} of the {estimator.observations.noun}, and that they "
        "are of one object. Then try a shorter arc, the rejection of outliers, or solving for "
        "drag."
    )
    return AccuracyError(f"The fit does not converge: {error}{miss}. {advice}")


def _suspects(estimator: Estimator) -> str:
    if estimator.observations.locate:
        return "the frame, the units and the times"
    return "the guess, the stations, and the times and conventions (such as round_trip)"


def findings(
    estimator: Estimator, solution: Solution, covariance: np.ndarray | None, outliers: np.ndarray
) -> Iterator[str]:
    """Everything but a manoeuvre."""
    yield from _on_parameters(estimator, solution)
    trial, kept, given = solution.trial, solution.kept, estimator.observations
    far, noun = (rms := rms_of(trial.distances[kept])) > _FAR * estimator.size, given.noun
    if covariance is None:
        yield "The orbit passes through the data exactly, so it has no covariance. Give sigma."
    elif estimator.bounded:
        yield (
            "The arc is too short to give the distance, so very different orbits fit it. This one "
            "is only a plausible one, and its covariance is wide. Add a track, or give a guess."
        )
    elif not far:
        vague, speed = math.sqrt(np.trace(covariance[3:6, 3:6])), np.linalg.norm(trial.values[3:6])
        if vague > _VAGUE_VELOCITY * speed:
            yield (
                f"The data cannot determine the velocity to better than {vague:.2g} km/s. Give a "
                "longer arc."
            )
    if estimator.reject is None and outliers.any():
        yield (
            f"{outliers.sum():,} of the {len(kept):,} {noun} lie far from their neighbours, by up "
            f"to {length_text(trial.distances[outliers].max())}, and pull the fit. Leave such "
            "outliers out with reject=True (--reject)."
        )
    total = len(given.data)
    if (lost := total - kept.sum()) > _MANY_REJECTED * total:
        yield (
            f"{lost:,} of the {total:,} {noun} are rejected. So many suggest a force that the "
            "model lacks: look at the residuals."
        )
    if far:
        advice = "their frame, units and times" if given.locate else _suspects(estimator)
        yield (
            f"The best orbit misses the {noun} by {length_text(rms)} RMS. Check {advice}; then "
            "try a shorter arc or a fuller model."
        )
    elif given.stated.any() and (ratio := math.sqrt(solution.correction.variance)) > _UNDERSTATED:
        yield (
            f"The misses are {ratio:.3g} times what sigma states, so the covariance is too small. "
            "Give a larger sigma or a fuller model, or leave sigma out."
        )


def _on_parameters(estimator: Estimator, solution: Solution) -> Iterator[str]:
    names, held = estimator.unknowns.names, solution.correction.held
    first, values = estimator.unknowns.first_values, solution.trial.values[6:]
    for index, name in enumerate(names):
        unit = f" {estimator.unknowns.unit_text(name)}".rstrip()
        if name in estimator.unknowns.considered:
            continue
        if index + 6 in held:
            twin = held[index + 6]
            cause = "it has too little effect on this arc"
            if twin is not None:
                cause = f"it acts like {names[twin - 6] if twin >= 6 else 'a change of the state'}"
            yield (
                f"The data cannot determine {name}: {cause}. It is held at "
                f"{first[index]:.6g}{unit}, and left out of the covariance. Fit a longer arc, or "
                "do not solve for it."
            )
        elif unit == " m²/kg" and not 0 <= values[index] <= max(
            _LARGE_AREA_TO_MASS, 10 * first[index]
        ):
            kind = "impossible" if values[index] < 0 else "very large"
            yield (
                f"{name} = {values[index]:.3g}{unit} is {kind} for a satellite. The data may not "
                "determine it, and it may stand in for another force or a manoeuvre."
            )

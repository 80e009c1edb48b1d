"""The probability of an encounter by each method, and the choice among them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.special import betaincinv

from orbitf._conjunctions.probability import plane
from orbitf._conjunctions.probability.encounter import Encounter
from orbitf._conjunctions.probability.rate import expected_entries
from orbitf._conjunctions.probability.sampling import count_hits
from orbitf._errors import InputError, warn
from orbitf._progress import Progress

METHODS = ("auto", "2d", "3d", "monte-carlo")
USUAL_LIMIT = 1e-4  # above which most operators manoeuvre

_AGREES = 0.02  # the plane holds if the curved motion changes it by less
_LONG = 0.01  # of a revolution
_REPEATS = 0.01  # expected entries from which one pair may enter twice in a long encounter
_WIDEST = 0.1  # of the distance from the centre: the largest standard deviation that elements hold
_SHARP = 20.0  # the radius over the least standard deviation, from which the sphere is costly
_NO_RISK = 1e-10
_ENOUGH_HITS, _FEW_HITS = 2500, 100  # for ±4% and ±20%
_MOST_FAST, _MOST_SLOW = 10_000_000, 1_000_000  # samples by default: several seconds of either
_FIRST_BATCH, _LARGEST_BATCH = 4000, 64_000
_SCAN_POINTS = 25


class Probability(float):
    """A probability of collision: a float that also says how it was found.

    Attributes
    ----------
    method : str
        "2d", "3d" or "monte-carlo"; or "maximum" for the greatest that any covariance could give.
    reason : str
        Why that method was taken, in a sentence.
    interval : tuple of two floats, or None
        The 95% confidence interval of Monte Carlo (Clopper and Pearson).
    samples : int or None
        How many pairs Monte Carlo drew.
    """

    method: str
    reason: str
    interval: tuple[float, float] | None = None
    samples: int | None = None


def _found(
    value: float, method: str, reason: str = "It was asked for.", **more: Any
) -> Probability:
    probability = Probability(min(value, 1.0))
    vars(probability).update(method=method, reason=reason, **more)
    return probability


def probability_of(
    encounter: Encounter,
    radius: float,
    method: str = "auto",
    samples: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Probability:
    if method not in METHODS:
        raise InputError(f"method must be one of {', '.join(map(repr, METHODS))}, not {method!r}.")
    if not encounter.is_known.all():
        if method == "auto":
            return _without_covariance(encounter, radius)
        if not encounter.is_known.any():
            raise InputError(
                f"Neither object has a covariance, which the method {method!r} needs. Give them "
                'one, or use method="auto" for the greatest probability that any could give.'
            )
        warn.assumed(f"{_lacking(encounter)}, so its state is taken as exact.")
    if method == "monte-carlo":
        return _sampled(encounter, radius, samples, seed, progress)
    if method == "2d":
        return _found(plane.over_disc(*encounter.in_plane, radius), "2d")
    if method == "3d":
        expected, duration = expected_entries(encounter, radius, *encounter.window)
        if _may_repeat(encounter, expected, duration):
            warn.inaccurate(
                f"The rate counts {expected:.3g} entries into the sphere, and in an encounter so "
                'long one pair may enter twice. Use method="monte-carlo".'
            )
        return _found(max(expected, _inside_at_start(encounter, radius)), "3d")
    return _chosen(encounter, radius, samples, seed, progress)


def _chosen(
    encounter: Encounter, radius: float, samples: int | None, seed: int, progress: bool
) -> Probability:
    """The plane is tested against the rate along the curved motion, which assumes less."""
    flat = plane.over_disc(*encounter.in_plane, radius) if encounter.speed else math.nan
    if encounter.speed and (obstacle := _why_only_the_plane(encounter)):
        warn.inaccurate(f"The encounter plane is used without a test: {obstacle}.")
        return _found(flat, "2d", f"The plane could not be tested: {obstacle}.")
    if encounter.is_fast and _is_sharp_and_straight(encounter, radius):
        return _found(flat, "2d", "The plane holds: the uncertainty is too small to bend.")
    expected, duration = expected_entries(encounter, radius, *encounter.window)
    if not encounter.is_fast:
        _warn_of_other_revolutions(encounter, radius, expected)
    if _may_repeat(encounter, expected, duration) or _inside_at_start(encounter, radius) > _REPEATS:
        reason = "The two stay close for so long that they may touch more than once."
        return _sampled(encounter, radius, samples, seed, progress, reason=reason)
    if abs(expected - flat) <= _AGREES * flat:
        reason = f"The plane holds: the curved motion gives the same within {_AGREES:.0%}."
        return _found(flat, "2d", reason)
    if not expected and flat > _NO_RISK and encounter.is_fast:
        warn.inaccurate("The curved motion gave no result, so the plane is used without a test.")
        return _found(flat, "2d", "The plane could not be tested.")
    cause = (
        "the uncertainty bends along the orbit" if encounter.is_fast else "the encounter is slow"
    )
    instead = f", and would give {flat:.3g}" if encounter.speed else ""
    return _found(expected, "3d", f"The plane fails because {cause}{instead}.")


def _why_only_the_plane(encounter: Encounter) -> str:
    if not encounter.is_elliptic:
        return "an orbit is not an ellipse"
    variances = np.diagonal(encounter.covariances, axis1=1, axis2=2)
    if (
        variances[:, :3].sum(axis=1) > _WIDEST**2 * (encounter.states[:, :3] ** 2).sum(axis=1)
    ).any():
        return "a covariance is nearly as large as its orbit"
    if variances[:, 3:].any(axis=1).all() and encounter.velocities_are_sound:
        return ""
    fault = "the velocity's terms of a covariance are missing or far from valid"
    if encounter.is_fast:
        # Their neglect moves the cloud by about its length squared over the orbit's radius.
        bend = variances[:, :3].sum() / np.linalg.norm(encounter.states[0, :3])
        return fault if bend**2 > 1e-6 * np.linalg.eigvalsh(encounter.in_plane[1])[0] else ""
    warn.inaccurate(f"The encounter is slow and {fault}, so the probability is rough.")
    return ""


def _is_sharp_and_straight(encounter: Encounter, radius: float) -> bool:
    total = encounter.covariances.sum(axis=0)
    thin, _, long = np.sqrt(np.maximum(np.linalg.eigvalsh(total[:3, :3]), 0))
    reach = radius + 5 * long
    bend = reach**2 / np.linalg.norm(encounter.states[0, :3])
    drift = math.sqrt(np.trace(total[3:, 3:])) * reach / encounter.speed
    return bool(radius > _SHARP * thin and bend + drift < 1e-3 * radius)


def _may_repeat(encounter: Encounter, expected: float, duration: float) -> bool:
    return expected > _REPEATS and duration > _LONG * encounter.period


def _inside_at_start(encounter: Encounter, radius: float) -> float:
    """Roughly. Objects that are already within the radius never enter it, so no rate has them."""
    if encounter.is_fast:
        return 0.0
    early = encounter.at(encounter.window[0])
    blurred = early.covariances[:, :3, :3].sum(axis=0) + radius**2 / 3 * np.eye(3)
    apart = early.relative[:3]
    density = math.exp(-apart @ np.linalg.solve(blurred, apart) / 2) / np.linalg.det(blurred) ** 0.5
    inside = float(density * (radius**2 / 3) ** 1.5)
    return inside if inside > _REPEATS else 0.0


def _warn_of_other_revolutions(encounter: Encounter, radius: float, expected: float) -> None:
    (start, stop), period = encounter.window, encounter.period
    others = expected_entries(encounter, radius, start - period, start, roughly=True).expected
    others += expected_entries(encounter, radius, stop, stop + period, roughly=True).expected
    if others > max(0.1 * expected, _NO_RISK):
        warn.inaccurate(
            f"The two stay close. The probability is for {start:.0f} s to {stop:.0f} s from the "
            f"closest approach, and the revolutions before and after add up to {others:.2g}."
        )


def _sampled(
    encounter: Encounter, radius: float, samples: int | None, seed: int, progress: bool, **more: str
) -> Probability:
    """Without ``samples``, it draws until the hits are enough."""
    times = np.linspace(*encounter.window, 2 if encounter.is_fast else _SCAN_POINTS)
    most = samples or (_MOST_FAST if encounter.is_fast else _MOST_SLOW)
    enough = math.inf if samples else _ENOUGH_HITS
    generator, elements, hits, drawn = np.random.default_rng(seed), np.empty((2, 6)), 0, 0
    with Progress("Sampling", progress) as bar:
        while drawn < most and hits < enough:
            count = min(max(drawn // 2, _FIRST_BATCH), _LARGEST_BATCH, most - drawn)
            draws = generator.standard_normal((count, 2, 6))
            hits += count_hits(encounter.clouds, draws, radius, times, elements)
            drawn += count
            bar.update(max(drawn / most, hits / enough))
    low = float(betaincinv(hits, drawn - hits + 1, 0.025)) if hits else 0.0
    high = float(betaincinv(hits + 1, drawn - hits, 0.975)) if hits < drawn else 1.0
    if hits < _FEW_HITS:
        warn.inaccurate(
            f"Only {hits} of {drawn:,} samples collide, so the probability is known only to lie "
            f'between {low:.2g} and {high:.2g}. Give more samples, or use method="3d".'
        )
    return _found(hits / drawn, "monte-carlo", interval=(low, high), samples=drawn, **more)


def _lacking(encounter: Encounter) -> str:
    first, second = encounter.is_known
    if first or second:
        return f"The {'second' if first else 'first'} object has no covariance"
    return "Neither object has a covariance"


def _without_covariance(encounter: Encounter, radius: float) -> Probability:
    reason = f"{_lacking(encounter)}, so this is the greatest probability that any could give."
    warn.assumed(reason)
    return _found(greatest(encounter, radius)[0], "maximum", reason)


def greatest(encounter: Encounter, radius: float) -> tuple[float, float]:
    """In the plane; and the factor on the standard deviations that gives it, if they are known."""
    if not (encounter.speed and encounter.is_known.any()):
        return plane.greatest_of_any(float(np.linalg.norm(encounter.miss)), radius), math.nan
    if encounter.is_known.all():
        return plane.greatest_by_scaling(*encounter.in_plane, radius)
    return plane.greatest_with_unknown(*encounter.in_plane, radius), math.nan


def is_diluted(encounter: Encounter, radius: float) -> bool:
    """Whether a smaller covariance would give a higher probability."""
    if not (encounter.is_known.all() and encounter.speed):
        return False
    miss, covariance = encounter.in_plane
    return plane.over_disc(miss, 0.98 * covariance, radius) > plane.over_disc(
        miss, covariance, radius
    )


def warn_if_diluted(encounter: Encounter, radius: float, probability: float) -> None:
    if probability < USUAL_LIMIT and is_diluted(encounter, radius):
        most, factor = greatest(encounter, radius)
        if most > 2 * plane.over_disc(*encounter.in_plane, radius):
            warn.inaccurate(
                f"The covariance is so wide that it dilutes the probability: {probability:.2g} "
                f"does not show that the miss is safe. With {factor:.2g} times the standard "
                f"deviations it would be {most:.2g}. Get better orbits."
            )

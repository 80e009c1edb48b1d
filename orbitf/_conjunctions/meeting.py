"""From two orbits or trajectories to their states at a closest approach."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from orbitf._arguments import SECOND, Instant, one_time
from orbitf._conjunctions.probability.encounter import Encounter
from orbitf._errors import InputError, collect_warnings, warn
from orbitf._events.approach import Approach, check_common_span
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.trajectory import Trajectory
from orbitf._sgp4.motion import SGP4
from orbitf._state.state import State
from orbitf._state.uncertainty import Uncertainty
from orbitf._time.timescales import seconds_between, shift, time_of

Pair = tuple[State, State]

# Messages give the time to a millisecond, and such states are used as they are. Within a second
# no force but the centre's parts the two by a millimetre.
_AS_GIVEN_S, _AS_GIVEN_SHARE, _TWO_BODY_S, _SAME_EPOCH_S = 2e-3, 1e-3, 1.0, 1e-8
_REVOLUTIONS, _LONGEST_SEARCH_S = 0.6, 86400.0  # searched on each side of a time
# Epochs so far apart do not point to an approach, nor does one with a wide miss some way off.
_UNRELATED_S, _SOON_S, _NO_RISK_KM = 1800.0, 60.0, 50.0


@contextmanager
def dropping(*topics: str) -> Iterator[None]:
    """Within the block, warnings on these topics are not given."""
    with collect_warnings() as said:
        yield
    warn.again(each for each in said if each._topic not in topics)


def encounter_of(pair: Pair, velocities_are_sound: bool = True) -> Encounter:
    if (mu := pair[0].mu_km3_s2 or pair[0].body.mu) is None:
        raise InputError(f"A conjunction about {pair[0].center} needs that body's mu. Give mu=.")
    known = [each.uncertainty_in("GCRF") for each in pair]
    covariances = [np.zeros((6, 6)) if each is None else each.matrix[:6, :6] for each in known]
    states = np.array([each.gcrf_km for each in pair])
    return Encounter(states, np.array(covariances), mu, velocities_are_sound)


def with_states(
    pair: Pair, states: np.ndarray, covariances: np.ndarray, later: float = 0.0
) -> Pair:
    """The same objects with these states in GCRF, some seconds later."""
    day, fraction = shift(pair[0].jd_tt, later)
    one, two = (
        replace(
            each, state_km=state, jd_tt=(float(day), float(fraction)), frame="GCRF", tle=None,
            uncertainty=Uncertainty(matrix) if matrix.any() else None, exact=None,
            cached_epoch=None, cached_gcrf=None,
        )
        for each, state, matrix in zip(pair, states, covariances, strict=True)
    )  # fmt: skip
    return one, two


def at_closest(pair: Pair, encounter: Encounter) -> Pair:
    """Under two-body motion."""
    later = encounter.closest_time()
    moved = encounter.at(later)
    return with_states(pair, moved.states, moved.covariances, later)


def meeting_of(
    first: Orbit | Trajectory, second: Orbit | Trajectory, near: Instant | None, model: Model | None
) -> Pair:
    for name, each in (("first", first), ("second", second)):
        if not isinstance(each, Orbit | Trajectory):
            raise InputError(f"{name} must be an Orbit or a trajectory; got {type(each).__name__}.")
    if first.center != second.center:
        raise InputError(
            f"One object is about {first.center} and the other about {second.center}. Give both "
            "about the same body."
        )
    time = (
        None if near is None else time_of(shift(first.jd_tt, *one_time(first.jd_tt, near, "near")))
    )
    age = None  # of the earlier orbit, if the time is guessed
    if isinstance(first, Orbit) and isinstance(second, Orbit) and time is None:
        ahead = float(sum(seconds_between(first.jd_tt, second.jd_tt)))
        if abs(ahead) < _SAME_EPOCH_S and (pair := _without_model(first._state, second._state)):
            return pair
        if first.tle is not None and second.tle is not None:
            raise InputError(
                "Two element sets meet many times. Give the time of this approach as near=; "
                "orbitf.screen finds the times."
            )
        time, age = (second if ahead > 0 else first).epoch, abs(ahead)
    # The probabilities follow a covariance along its curve, so its length is no fault here.
    with dropping("linearity"):
        one = _trajectory(first, second, time, model)
        two = _trajectory(second, first, time, model)
        rows = one.between(*check_common_span(one, two)).find(Approach(two))
        if not len(rows):
            raise InputError(
                f"The two have no closest approach from {one._span_text(letters=19)}. Give "
                "trajectories that cover it, or its time as near=."
            )
        order = rows["separation"] if time is None else abs((rows["time"] - time).sec)
        row = rows[np.argmin(order)]
        pair = one.orbit_at(row["time"])._state, two.orbit_at(row["time"])._state
    if age is not None and (
        age > _UNRELATED_S or (order.min() > _SOON_S and row["separation"].value > _NO_RISK_KM)
    ):
        warn.assumed(
            "This is the approach nearest to the orbits' epoch, and another may be closer. Give "
            "its time as near= (--near); screen finds the times."
        )
    return pair


def _without_model(first: State, second: State) -> Pair | None:
    """States that are at their closest approach, or nearly."""
    encounter = encounter_of((first, second))
    delay, distance = abs(encounter.delay), np.linalg.norm(encounter.relative[:3])
    if delay < _AS_GIVEN_S or delay * encounter.speed < _AS_GIVEN_SHARE * distance:
        return first, second
    if delay < _TWO_BODY_S and encounter.is_elliptic:
        return at_closest((first, second), encounter)
    return None


def _trajectory(
    own: Orbit | Trajectory, other: Orbit | Trajectory, time: Instant | None, model: Model | None
) -> Trajectory:
    if not isinstance(own, Orbit):
        return own
    if time is None:
        assert not isinstance(other, Orbit)
        start, stop = other.start, other.stop
    else:
        periods = [
            x.period.to_value(SECOND) for x in (own, other) if isinstance(x, Orbit) and x.ecc < 1
        ]
        reach = min(_REVOLUTIONS * min(periods, default=np.inf), _LONGEST_SEARCH_S) * SECOND
        start, stop = time - reach, time + reach
    model = model if own.tle is None else SGP4()
    settings: dict[str, Any] = {} if model is None else {"model": model}
    return own.ephemeris(stop, start, **settings)

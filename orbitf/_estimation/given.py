"""The arguments of `fit`, checked and in the form that the search takes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

from orbitf._arguments import SECOND, Instant, one_time
from orbitf._errors import InputError, collect_warnings
from orbitf._measurements.collection import Measurements
from orbitf._measurements.measurement import Measurement
from orbitf._measurements.positions import Position, check_trajectory, positions_of
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.sampled import SampledEphemeris
from orbitf._orbit.trajectory import Trajectory
from orbitf._sgp4.motion import SGP4
from orbitf._state import uncertainty
from orbitf._state.continuation import start_state
from orbitf._state.maneuvers import Maneuver, checked
from orbitf._state.spacecraft import Spacecraft
from orbitf._state.timeline import dated, schedule
from orbitf._time.timescales import seconds_between, shift, time_of

JD = tuple[float, float]


class Source(NamedTuple):
    """``origin`` is what the user's durations count from. ``center`` is None if data leave it."""

    data: Measurements
    origin: JD
    center: str | None
    spacecraft: Spacecraft | None


def source_of(
    given: Any, model: Model, start: Instant | None, stop: Instant | None, sigma: Any, sigma_v: Any
) -> Source:
    """Trajectories among other measurements are positions like any others."""

    def positions(trajectory: Trajectory, ends: tuple[Any, Any], *sigmas: Any) -> Measurements:
        check_trajectory(trajectory)
        rows = positions_of(trajectory, *ends, subdaily=model.subdaily)
        series = Position._of(rows, trajectory.scale, model.mu_km3_s2, *sigmas)
        return Measurements(series, name=trajectory.name, object_id=trajectory.object_id)

    if not isinstance(given, Trajectory | Measurements | Measurement | list | tuple | Orbit):
        given = _read(given)
    elif (
        isinstance(given, list | tuple)
        and given
        and all(isinstance(x, str | PathLike) for x in given)
    ):
        given, *others = by_object(map(_read, given))
        if others:
            raise InputError("The files name different objects. Fit each by itself.")
    if not isinstance(given, Measurements | Measurement | list | tuple):
        data = positions(given, (start, stop), sigma, sigma_v)
        return Source(data, given.jd_tt, given.center, given.spacecraft)
    if sigma_v is not None:
        raise InputError("sigma_v is for the velocities of one table of states. Leave it out.")
    items = given if isinstance(given, list | tuple) else [given]
    tables = [item for item in items if isinstance(item, Trajectory)]
    if len({each.center for each in tables}) > 1:
        raise InputError("The positions are about different centres. Convert them to one.")
    whole = Measurements(
        positions(x, (None, None)) if isinstance(x, Trajectory) else x for x in items
    )
    data = (whole if sigma is None else whole.with_sigma(sigma)).between(start, stop)
    center, spacecraft = (tables[0].center, tables[0].spacecraft) if tables else (None, None)
    return Source(data, whole._first_tt, center, spacecraft)


def by_object(tables: Iterable[Trajectory]) -> list[Trajectory]:
    """The tables of each object as one, such as those of daily files. A row is taken once."""
    groups: dict[str | None, list[SampledEphemeris]] = {}
    for table in tables:
        if not isinstance(table, SampledEphemeris):
            raise InputError("Only tables of positions are joined. Fit a closed form by itself.")
        groups.setdefault(table.name or table.object_id, []).append(table)
    return [_joined(sorted(own, key=lambda table: sum(table.jd_tt))) for own in groups.values()]


def _joined(tables: list[SampledEphemeris]) -> SampledEphemeris:
    first, segments, seen = tables[0], [], np.empty(0)
    if len({table.center for table in tables}) > 1:
        raise InputError("The positions are about different centres. Convert them to one.")
    for table in tables:
        times = [seconds_between(first.jd_tt, part.tt)[0].round(6) for part in table.segments]
        for part, seconds in zip(table.segments, times, strict=True):
            if (new := ~np.isin(seconds, seen)).any():
                tt = part.tt[0][new], part.tt[1][new]
                segments.append(replace(part, tt=tt, states=part.states[new]))
        seen = np.concatenate([seen, *times])
    return replace(first, segments=segments, stated_covariances=None)


def _read(source: Any) -> Trajectory:
    from orbitf._formats.read import read_ephemeris

    if not any(hasattr(source, name) for name in ("__fspath__", "lower", "read", "columns")):
        check_trajectory(source)
    return read_ephemeris(source)


def first_orbit(
    source: Source,
    model: Model,
    guess: Orbit | Trajectory | None,
    spacecraft: Spacecraft | None,
    mass: u.Quantity | None,
    maneuvers: Iterable[Maneuver],
) -> Orbit:
    """The guess as a plain state in GCRF with all labels. Without a guess, the labels alone."""
    data, known = source.data, checked(maneuvers)
    if not isinstance(spacecraft, Spacecraft | None):
        raise InputError(f"spacecraft must be a Spacecraft; got {type(spacecraft).__name__}.")
    start = None if guess is None else _guessed(guess, data)
    center = source.center or (start.center if start else model.body.name)
    if start is not None and start.center != center:
        raise InputError(f"The guess is about {start.center}, and the positions about {center}.")
    spacecraft = spacecraft or (start.spacecraft if start else None) or source.spacecraft
    if mass is not None:
        spacecraft = replace(spacecraft or Spacecraft(), mass=mass)
    orbit = Orbit.from_state_km(
        np.ones(6) if start is None else start_state(start._state, model),
        data._first_tt if start is None else start.jd_tt, data._scale,
        name=data.name or (start.name if start else None),
        object_id=data.object_id or (start.object_id if start else None),
        center=center, mu=model.mu_km3_s2, spacecraft=spacecraft,
        uncertainty=start._state.uncertainty_in("GCRF") if start else None,
    )  # fmt: skip
    origin = source.origin
    if not known and start is not None:
        known, origin = start.maneuvers, start.jd_tt
    if not known:
        return orbit
    return orbit.replace(maneuvers=dated(schedule(known, origin, orbit.mass_kg), origin, 0.0, 0.0))


def _guessed(guess: Orbit | Trajectory, data: Measurements) -> Orbit:
    """Mean elements and trajectories give their state at the first measurement, or nearest it."""
    if isinstance(guess, Orbit):
        if guess.tle is None:
            return guess
        with collect_warnings():  # how good a guess is does not matter
            return guess.propagate(time_of(data._first_tt), SGP4(), maneuvers=())
    if not isinstance(guess, Trajectory):
        raise InputError(
            f"guess must be an Orbit or a trajectory; got {type(guess).__name__}. Read a file with "
            "read_orbits or read_ephemeris."
        )
    seconds, pieces = seconds_between(guess.jd_tt, data._first_tt)[0], np.array(guess._pieces_s)
    nearest = np.clip(seconds, pieces[:, 0], pieces[:, 1])
    with collect_warnings():
        return guess.orbit_at(nearest[np.abs(nearest - seconds).argmin()] * SECOND)


def epoch_of(epoch: str | Instant | None, source: Source) -> str | JD | None:
    if isinstance(epoch, str):
        if (word := {"first": "start", "end": "stop", "last": "stop"}.get(epoch, epoch)) not in (
            "start",
            "stop",
        ):
            raise InputError(f'epoch must be "start", "stop" or a Time; got {epoch!r}.')
        return word
    return None if epoch is None else shift(source.origin, *one_time(source.origin, epoch, "epoch"))


def split_prior(
    prior: Mapping[str, Any] | None, guess: Orbit | None
) -> tuple[Mapping[str, Any] | None, tuple[np.ndarray, np.ndarray] | None]:
    """The priors of parameters, and that of the state as `Unknowns` holds it."""
    if not isinstance(prior, Mapping) or "state" not in prior:
        return prior, None
    given, rest = prior["state"], {name: x for name, x in prior.items() if name != "state"}
    if guess is None or (given is True and guess.uncertainty is None):
        raise InputError("A prior of the state needs a guess, and for True one with a covariance.")
    own = guess.uncertainty if given is True else uncertainty.checked(given, "GCRF", ())
    assert own is not None
    try:
        return rest, (guess.state_km, np.linalg.inv(np.linalg.cholesky(own.matrix[:6, :6])))
    except np.linalg.LinAlgError:
        raise InputError(
            "The prior of the state is singular. Give every axis a variance."
        ) from None

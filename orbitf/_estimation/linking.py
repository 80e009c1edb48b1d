"""First orbits from angles, with or without ranges, and the linking of tracks far apart.

One short track fixes a direction and its rate, and leaves the distance and its rate nearly open.
So orbits are started all over the region of those two that bound orbits fill. Before a later track
is added, each is also given the periods that bring it there on time, after any likely number of
revolutions. Least squares then moves all of them at once, and those that still fit go on.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from orbitf._constants import EARTH_RATE
from orbitf._errors import InputError
from orbitf._estimation.conics import Conics, Sights
from orbitf._frames.frames import true_pole_matrix
from orbitf._measurements.collection import Measurements
from orbitf._models.model import Model
from orbitf._trajectory.table.arcs import norm

_EARTH_J2 = 1.0826e-3
_PER_TRACK = 6  # sightings of each sort that stand for a track
_FEWEST_TO_EDIT, _JUMP = 8, 25.0  # sightings; and how far an outlier exceeds the quiet ones
_FIRST_TRACKS = 3  # the best of these starts the search
_MOST_LINKS = 4  # after so many tracks, the fit itself can follow the orbit
_WIDEST_RAD, _LONGEST_S = 0.7, 7200.0  # of the part of a track that a cubic follows
_DISTANCES_KM = np.geomspace(100.0, 1e6, 400)
_RADIAL_SHARES = np.linspace(-0.95, 0.95, 21)  # of the speed along the line of sight that escapes
_STARTS, _ROUNDEST = 100, 12
_PERIOD_DOUBT, _MOST_TURNS = 0.15, 20  # how far from a start's own period others are tried
_PHASES = 72
_SURVIVORS, _CANDIDATES = 24, 8
_SAME = 2e-3  # of the distance and the speed
_GROWTH = 4.0
_PLAUSIBLE, _OPEN, _MOST_JUDGES = 25.0, 1.15, 60  # in chi-squared; a ratio of distances; sightings
# Candidates go on if they miss by less than the best times the first, plus the second: the error
# of the conics in low orbit, which falls with the square of the distance.
_WORSE, _ROUGHNESS = 2.0, 3e-4


class FirstOrbits(NamedTuple):
    """States in GCRF at the time of the first measurement.

    ``best`` are the candidates, the best first. If one short track leaves the distance open,
    ``cloud`` (n, 6) has bound orbits from all over the region that fits it, and is otherwise None.
    """

    best: list[np.ndarray]
    cloud: np.ndarray | None = None


def first_orbits(data: Measurements, model: Model, until: float = math.inf) -> FirstOrbits:
    """Only the measurements up to ``until`` seconds after the first are used."""
    axes = true_pole_matrix(data._first_tt)
    sights, window = _sights(data, axes, until)
    conics = Conics(model.mu_km3_s2, model.radius_km, (*model._zonals, _EARTH_J2)[0])
    middle = float(window.seconds[[0, -1]].mean())
    sights, window = (each._replace(seconds=each.seconds - middle) for each in (sights, window))

    def at_start(states: np.ndarray) -> np.ndarray:
        turned = (conics.moved(states, -middle).reshape(-1, 3) @ axes).reshape(-1, 6)
        return turned[np.isfinite(turned).all(axis=1)]

    with np.errstate(all="ignore"):
        starts = _starts(conics, window)
        states = _linked(conics, sights, window, starts)
        alone = np.abs(sights.seconds).max() <= np.abs(window.seconds).max()
        if alone and len(cloud := _cloud(conics, starts, states[0], window)):
            return FirstOrbits([*at_start(cloud[len(cloud) // 2, None])], at_start(cloud))
        return FirstOrbits([*at_start(states)])


def _cloud(conics: Conics, starts: np.ndarray, best: np.ndarray, window: Sights) -> np.ndarray:
    """The starts that fit the track about as well as the best, by distance, if they spread far."""
    window = window.take(_few(np.arange(len(window.seconds)), _MOST_JUDGES))
    least = conics.refined(best[None], window, 4)[1][0]
    spare = max(2 * len(window.seconds) - 6, 1)
    cloud = starts[conics.rms(starts, window) ** 2 < least**2 * (1 + _PLAUSIBLE / spare)]
    cloud = cloud[np.argsort(distances := norm(cloud[:, :3]))]
    return cloud if len(cloud) > 2 and distances.max() > _OPEN * distances.min() else cloud[:0]


def _sights(data: Measurements, axes: np.ndarray, until: float) -> tuple[Sights, Sights]:
    """A few sightings of each track, in the order of time; and all of the first window."""
    origins, directions, distances = (
        np.empty((len(data), 3)),
        np.empty((len(data), 3)),
        np.empty(len(data)),
    )
    for each, places, rows in data._parts():
        origins[places], directions[places], distances[places] = each._sightings(rows)
    stations = np.unique(data.station_names, return_inverse=True)[1]
    tracks = stations + (stations.max() + 1) * data.passes
    every = Sights(
        data._seconds - data._seconds[0], origins @ axes.T, directions @ axes.T, distances, tracks
    )
    every = every.take(np.flatnonzero(every.seconds <= until))
    chosen: list[np.ndarray] = []
    windows: list[np.ndarray] = []
    for track in dict.fromkeys(every.tracks.tolist()):
        own = every.tracks == track
        pointed = _steady(every, np.flatnonzero(own & every.pointed), every.directions)
        ranged = _steady(
            every, np.flatnonzero(own & (every.distances > 0)), every.distances[:, None]
        )
        chosen += [_few(pointed), _few(ranged)]
        if len(np.unique(every.seconds[pointed])) > 1 and len(windows) < _FIRST_TRACKS:
            windows.append(_window(every, pointed, ranged))
    if not windows:  # single sightings: the first few of one station stand for a track
        (pointed,) = np.nonzero(
            every.pointed & (stations == stations[every.pointed.argmax()])[: len(every.tracks)]
        )
        if len(np.unique(every.seconds[pointed])) < 2:
            raise InputError(
                "A first orbit needs angles from one station at two times or more, or positions. "
                "For these measurements, give a guess (--guess), such as a TLE."
            )
        windows.append(pointed[:2])
    window = max(windows, key=lambda rows: _worth(every.take(rows)))
    first = every.take(window)
    few = [_few(window[first.pointed]), _few(window[first.distances > 0])]
    return every.take(np.unique(np.concatenate(chosen + few))), first


def _few(rows: np.ndarray, most: int = _PER_TRACK) -> np.ndarray:
    places = np.linspace(0, len(rows) - 1, min(len(rows), most))
    return rows[places.round().astype(int)]


def _steady(sights: Sights, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Without the rows around each that jumps out of line.

    A fourth difference, scaled to pass noise unchanged, shows an outlier and little of the motion.
    """
    if len(rows) < _FEWEST_TO_EDIT:
        return rows
    runs = np.lib.stride_tricks.sliding_window_view(rows, 5)
    gaps = sights.seconds[runs][:, :, None] - sights.seconds[runs][:, None, :] + np.eye(5)
    weights = 1 / np.where(np.abs(gaps) > 1e-3, gaps, 1e-3).prod(axis=2)
    jumps = norm(np.einsum("nk,nki->ni", weights, values[runs])) / norm(weights)
    limit = max(
        _JUMP * np.quantile(jumps, 0.15, method="lower"), 1e-6 * np.median(norm(values[rows]))
    )
    steady = np.unique(runs[jumps <= limit])
    return steady if len(steady) >= len(rows) / 2 else rows


def _window(sights: Sights, pointed: np.ndarray, ranged: np.ndarray) -> np.ndarray:
    """The start of a track, with its ranges."""
    seconds, directions = sights.seconds[pointed], sights.directions[pointed]
    path = np.append(0.0, np.cumsum(norm(np.diff(directions, axis=0))))
    count = int(((path <= _WIDEST_RAD) & (seconds <= seconds[0] + _LONGEST_S)).sum())
    count = min(max(count, 2 + int(np.searchsorted(seconds, seconds[0], "right"))), len(pointed))
    times = sights.seconds[ranged]
    return np.union1d(
        pointed[:count], ranged[(times >= seconds[0]) & (times <= seconds[count - 1])]
    )


def _worth(window: Sights) -> tuple[bool, bool, float]:
    seconds = window.seconds[window.pointed]
    return len(seconds) > 2, bool((window.distances > 0).any()), float(np.ptp(seconds))


def _starts(conics: Conics, window: Sights) -> np.ndarray:
    """Orbits that have the window's direction and its rate, and that are bound if any is."""
    seen = window.take(np.flatnonzero(window.pointed))
    half, degree = np.abs(seen.seconds).max(), min(len(np.unique(seen.seconds)) - 1, 3)
    direction, rate = polynomial.polyfit(seen.seconds / half, seen.directions, degree)[:2]
    direction, rate = direction / norm(direction), rate / (half * norm(direction))
    rate -= direction * (rate @ direction)
    x, y, z = seen.origins[0]
    turned = complex(x, y) * np.exp(-1j * EARTH_RATE * seen.seconds[0])
    origin = np.array([turned.real, turned.imag, z])
    ranged = window.distances[window.distances > 0]
    distances = np.median(ranged) * np.geomspace(0.7, 1.4, 15) if len(ranged) else _DISTANCES_KM
    r = origin + distances[:, None] * direction
    v = EARTH_RATE * np.array([-origin[1], origin[0], 0.0]) + distances[:, None] * rate
    v -= (v @ direction)[:, None] * direction
    spare = np.sqrt(np.maximum(2 * conics.mu / norm(r) - norm(v) ** 2, 0.0))
    v = v[:, None] + (spare[:, None] * _RADIAL_SHARES)[..., None] * direction
    states = np.concatenate([np.broadcast_to(r[:, None], v.shape), v], axis=2).reshape(-1, 6)
    perigees, energies = conics.perigee(states), conics.energy(states)
    if (sound := (perigees > 0.9 * conics.radius) & (energies < 0)).any():
        states, perigees, energies = states[sound], perigees[sound], energies[sound]
    spread = np.linspace(0, len(states) - 1, _STARTS).round().astype(int)
    return states[np.union1d(spread, np.argsort(perigees * energies)[:_ROUNDEST])]


def _linked(conics: Conics, sights: Sights, window: Sights, starts: np.ndarray) -> np.ndarray:
    ages = np.abs(sights.seconds)
    reach = np.abs(window.seconds).max()
    used = sights.take(np.flatnonzero(ages <= reach))
    rough = conics.rms(starts, used)
    some = np.union1d(np.argsort(rough)[:_ROUNDEST], np.arange(0, len(starts), 8))
    states, rms = _survivors(conics, *conics.refined(starts[some], used, 12), used)
    # A short track is followed as well by orbits far from those that follow it best.
    starts = starts[rough < 3 * rms[0] + _ROUGHNESS / 10]
    links = 0
    while links < _MOST_LINKS and (later := np.flatnonzero(ages > reach)).size:
        nearest = later[ages[later].argmin()]
        tried = np.vstack([states, starts])
        if sights.tracks[nearest] in used.tracks and len(np.unique(used.tracks)) == 1:
            reach = max(_GROWTH * reach, ages[nearest])
        else:
            (own,) = np.nonzero((sights.tracks == sights.tracks[nearest]) & (ages > reach))
            own = own[ages[own] <= ages[nearest] + max(_LONGEST_S, reach)]
            if len(seen := own[sights.pointed[own]]):
                doubts = np.where(np.arange(len(tried)) < 3, _PERIOD_DOUBT / (1 + 9 * links), 0.0)
                timed = _on_time(conics, tried, sights.take(seen[len(seen) // 2]), doubts)
                tried = np.vstack([states, timed])
            # A track that is hardly later than those before it adds little reach.
            links += ages[nearest] > 1.5 * reach or len(np.unique(used.tracks)) > 3 * _MOST_LINKS
            reach, starts = ages[own].max(), starts[:0]
        used = sights.take(np.flatnonzero(ages <= reach))
        if len(tried) > 2 * _SURVIVORS:
            tried, rms = conics.refined(tried, used, 4)
            tried = tried[np.argsort(rms)[: 3 * _SURVIVORS]]
        states, rms = _survivors(conics, *conics.refined(tried, used, 12), used)
        starts = (
            starts[conics.rms(starts, used) < 3 * rms[0] + _ROUGHNESS / 10]
            if len(starts)
            else starts
        )
    roughness = _ROUGHNESS * (conics.radius / conics.perigee(states[0]).clip(conics.radius)) ** 2
    return states[rms <= _WORSE * rms[0] + roughness][:_CANDIDATES]


def _on_time(conics: Conics, states: np.ndarray, sight: Sights, doubts: np.ndarray) -> np.ndarray:
    """With the periods that bring each orbit as near to one line of sight as it comes."""
    bound = conics.energy(states) < 0
    states, doubts, n = states[bound], doubts[bound], conics.mean_motion(states[bound])
    lead, phases = np.zeros(len(states)), np.linspace(-math.pi, math.pi, _PHASES + 1)
    for _ in range(2 * bool(len(states))):
        tried = lead[:, None] + phases
        lines = conics.positions(states, sight.seconds + tried / n[:, None]) - sight.origins
        best = np.nan_to_num(lines @ sight.directions / norm(lines), nan=-1).argmax(axis=1)
        lead, phases = (
            tried[np.arange(len(states)), best],
            np.linspace(-1, 1, 21) * math.tau / _PHASES,
        )
    turns = np.arange(-_MOST_TURNS, _MOST_TURNS + 1)
    ratios = 1 + (lead[:, None] + math.tau * turns) / (n * sight.seconds)[:, None]
    likely = (np.abs(ratios - 1) < doubts[:, None]) | (np.abs(turns) <= 1)
    which, _ = np.nonzero(likely := likely & (ratios > 0.2))
    energies = conics.energy(states)[which] * ratios[likely] ** (2 / 3)
    return conics.with_energy(states[which], energies)


def _survivors(
    conics: Conics, states: np.ndarray, rms: np.ndarray, sights: Sights
) -> tuple[np.ndarray, np.ndarray]:
    """The best that differ. An orbit that escapes or meets the ground must fit far better."""
    turns = np.ptp(sights.seconds) * conics.mean_motion(states) / math.tau
    falls = conics.perigee(states) < 0.98 * conics.radius
    odd = (conics.energy(states) >= 0) | falls | (norm(states[:, :3]) < conics.radius + 80)
    rms = np.where(odd, 3 * rms + np.where(falls & (turns > 0.9), 1.0, 1e-6), rms)
    chosen: list[int] = []
    for index in np.argsort(rms)[: np.isfinite(rms).sum()]:
        apart = norm((states[chosen] - states[index]).reshape(-1, 2, 3))
        same = (apart < _SAME * norm(states[index].reshape(2, 3))).all(axis=1)
        same &= ~(np.abs(turns[chosen] - turns[index]) > 0.5)
        if len(chosen) < _SURVIVORS and not same.any() and rms[index] < 10 * rms.min() + 1e-2:
            chosen.append(int(index))
    if not chosen:
        raise InputError("No orbit passes near these sightings. Check their times and stations.")
    return states[chosen], rms[chosen]

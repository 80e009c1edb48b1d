"""The error estimate: how the segments' own errors add up, and grow along the track.

Three errors are carried from segment to segment. The shape's is relative to the KS amplitudes;
it shifts the rates of precession, and so feeds itself. That of the energy changes the mean motion,
and so feeds the third, the error in time.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

# The errors at both ends of a segment. The last omitted power is not in ``shape_end``.
GROWTH = np.dtype([(name, float) for name in ("shape", "shape_end", "time", "time_end")])

# Set by trial to cover nearly all true errors; validation/accuracy/error_estimate.py measures that.
_ROUNDING = 3e-16  # of the state, at each evaluation and at the end of each segment
_RATE_ROUNDING = 3e-16  # of a force or of dt/dτ, which may have one sign for good
_PRECESSION_SHIFT = 0.1  # of the rates, per unit of the shape's error
_FORCE_SHIFT = 3.0  # of a step's change in energy, per unit of the shape's error
_TIME_SHIFT = 2.5  # of the time, in radians of the mean motion, per unit of the shape's error
_REPEATING = 0.1  # the share of a step's error in energy that recurs each revolution


class ErrorBudget(NamedTuple):
    """A random walk is kept as its square, so the sums do not depend on where a run is cut."""

    shape_squared: float = 0.0  # the part that adds up like a random walk
    bias: float = 0.0  # the part of the shape's error that adds up with one sign
    phase: float = 0.0  # of precession
    energy_squared: float = 0.0  # km⁴/s⁴, like a random walk
    drain: float = 0.0  # km²/s², with one sign
    time: float = 0.0  # s

    def through(self, segments: np.ndarray) -> tuple[np.ndarray, ErrorBudget]:
        """The growth over consecutive segments of one kind, and the errors after the last."""
        window, perturbation = bool(segments["nodes"][0]), segments["perturbation"]
        steady, duration = segments["steady_error"], np.abs(segments["end"] - segments["start"])
        local = _ROUNDING * (1 + perturbation) + (0 if window else steady)
        shape = np.sqrt(shape_squared := _sum(self.shape_squared, local**2))
        bias = _sum(self.bias, (steady + segments["end_error"]) * window)
        state = shape + bias
        phase = _sum(self.phase, perturbation * (_RATE_ROUNDING + _PRECESSION_SHIFT * state[1:]))
        scale = 2 * segments["omega"] ** 2
        if window:
            kept = self.energy_squared, self.drain
            energy_squared, drain = (np.full(len(segments) + 1, error) for error in kept)
        else:
            phase[:] = self.phase  # a step's perturbation is mostly periodic
            shift = perturbation * (_RATE_ROUNDING + _FORCE_SHIFT * state[1:])
            added = scale * (segments["energy_error"] + shift)
            energy_squared = _sum(self.energy_squared, added**2)
            drain = _sum(self.drain, _REPEATING * scale * segments["energy_error"])
        energy = np.sqrt(energy_squared) + drain
        rate = 1.5 * energy[1:] / scale + (0 if window else _RATE_ROUNDING)
        time = _sum(self.time, rate * duration)

        growth = np.empty(len(segments), GROWTH)
        growth["shape"] = state[:-1] + phase[:-1] + steady + _ROUNDING
        growth["shape_end"] = growth["shape"] + np.diff(shape + phase)
        growth["time"], growth["time_end"] = time[:-1], time[1:]
        sums = shape_squared, bias, phase, energy_squared, drain, time
        return growth, ErrorBudget(*(errors[-1] for errors in sums))

    def restarted(self, mu: float, state: np.ndarray, kick: float, segment: np.void) -> ErrorBudget:
        """After starting again from a rounded state, with a velocity change of size ``kick``."""
        r, v = math.hypot(*state[:3]), math.hypot(*state[3:])
        shape = math.sqrt(self.shape_squared) + self.bias + self.phase
        afresh = (v * v + mu / r) * (2 * _ROUNDING + segment["steady_error"] + segment["end_error"])
        misaimed = kick * (4 * v * shape + mu / r**2 * self.time)
        return self._replace(energy_squared=self.energy_squared + afresh**2 + misaimed**2)


def growth_from_epoch(segments: np.ndarray) -> np.ndarray:
    """Over windows in the order of time, which go out from the epoch on one side or on both."""
    before = np.count_nonzero(segments["end"] < 0)
    sides = (segments[:before], -1), (segments[before:], 1)
    return np.concatenate(
        [ErrorBudget().through(side[::order])[0][::order] for side, order in sides if len(side)]
    )


def _sum(start: float, terms: np.ndarray) -> np.ndarray:
    return np.cumsum(np.concatenate([[start], terms]))


def position_error(
    segments: np.ndarray, growth: np.ndarray, index: np.ndarray, seconds: np.ndarray,
    states: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """In km, at times that lie in the segments ``index``."""
    start, length = segments["start"][index], (segments["end"] - segments["start"])[index]
    part = np.clip((seconds - start) / np.where(length, length, 1), 0, 1)
    shape = (1 - part) * growth["shape"][index] + part * growth["shape_end"][index]
    shape += segments["end_error"][index] * part ** (segments["degree"][index] + 1)
    time = (1 - part) * growth["time"][index] + part * growth["time_end"][index]
    time += _TIME_SHIFT * shape * segments["timescale"][index]
    r, v = (np.linalg.norm(states[:, i : i + 3], axis=1) for i in (0, 3))
    return 2 * np.sqrt(r) * segments["size"][index] * shape + v * time

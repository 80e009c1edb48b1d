"""A user's event function, called on whole arrays where that gives the same numbers."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from orbitf._errors import InputError

_TRIAL_POINTS = 7  # not 3, so that an array of them cannot be taken for a vector
_AGREEMENT = 1e-9


class UserFunction:
    """``function(t, r, v)`` as a function of seconds (n,) and states (n, 6)."""

    def __init__(self, function: Callable[..., Any], name: str, rounding: float) -> None:
        self._function, self._name, self._rounding = function, name, rounding
        self._takes_arrays: bool | None = None

    def __call__(self, seconds: np.ndarray, states: np.ndarray) -> np.ndarray:
        values = self._evaluate(seconds, states)
        if not (finite := np.isfinite(values)).all():
            raise InputError(
                f"{self._name} returned {values[~finite][0]} at t = {seconds[~finite][0]:.9g} s. "
                "An event function must be finite over the whole span."
            )
        return values

    def noise(self, seconds: np.ndarray, states: np.ndarray) -> np.ndarray:
        """How far the rounding of the state can move the value: each component in turn."""
        values, total = self(seconds, states), np.zeros(len(seconds))
        sizes = np.linalg.norm(states.reshape(-1, 2, 3), axis=2)
        for component in range(6):
            moved = states.copy()
            moved[:, component] += self._rounding * sizes[:, component // 3]
            total += np.nan_to_num(np.abs(self._evaluate(seconds, moved) - values), posinf=0.0)
        return total

    def _evaluate(self, seconds: np.ndarray, states: np.ndarray) -> np.ndarray:
        if self._takes_arrays is not False and len(seconds) >= _TRIAL_POINTS:
            values = self._on_arrays(seconds, states)
            if values is not None and (self._takes_arrays or self._agrees(seconds, states, values)):
                self._takes_arrays = True
                return values
            self._takes_arrays = False
        return self._one_by_one(seconds, states)

    def _on_arrays(self, seconds: np.ndarray, states: np.ndarray) -> np.ndarray | None:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                values = np.asarray(self._function(seconds.copy(), *_vectors(states.T)))
        except Exception:  # written for single numbers; a real fault shows when it is given them
            return None
        usable = values.shape == seconds.shape and values.dtype.kind in "fi"
        return values.astype(float) if usable else None

    def _agrees(self, seconds: np.ndarray, states: np.ndarray, values: np.ndarray) -> bool:
        """r[2] / np.linalg.norm(r) has the right shape on arrays, and the wrong values."""
        rows = np.linspace(0, len(seconds) - 1, _TRIAL_POINTS).astype(int)
        single = self._one_by_one(seconds[rows], states[rows])
        return bool(np.abs(single - values[rows]).max() <= _AGREEMENT * np.abs(single).max())

    def _one_by_one(self, seconds: np.ndarray, states: np.ndarray) -> np.ndarray:
        values = np.empty(len(seconds))
        for row, t in enumerate(seconds.tolist()):
            try:
                result = self._function(t, *_vectors(states[row]))
            except Exception as error:
                raise InputError(
                    f"{self._name} failed at t = {t:.9g} s with {type(error).__name__}: {error}. "
                    "It is called as f(t, r, v) with plain numbers in s, km and km/s; r[0] is x."
                ) from error
            value = np.asarray(result)
            if value.shape or value.dtype.kind not in "fi":
                raise InputError(
                    f"{self._name} must return one real number that changes sign at the event, "
                    f"such as r[2] - 1000; got {result!r}."
                )
            values[row] = value
        return values


def _vectors(components: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Copies, which the function may change."""
    return components[:3].copy(), components[3:].copy()

"""What is fitted, and how much each number of it counts."""

from __future__ import annotations

from dataclasses import dataclass

import astropy.units as u
import numpy as np

from orbitf._arguments import KM, KM_PER_S, quantity
from orbitf._errors import InputError
from orbitf._measurements.positions import Positions
from orbitf._state.uncertainty import orbital_axes

_FEWEST_POSITIONS = 3


@dataclass(frozen=True)
class Observations:
    """States in GCRF at rising ``seconds`` from zero, with NaN for a missing velocity.

    ``weights`` is (n, 3) for positions alone, or (n, 6): the inverse standard deviations along R,
    T and N. Unless they are ``stated``, only their ratios mean anything.
    """

    seconds: np.ndarray
    states: np.ndarray
    weights: np.ndarray
    stated: bool = False

    def __len__(self) -> int:
        return len(self.seconds)

    @property
    def distance(self) -> float:
        """The orbit's size in km, as the measure of what is near or far."""
        return float(np.median(np.linalg.norm(self.states[:, :3], axis=1)))


def observations_of(
    positions: Positions, rows: int, sigma: u.Quantity | None, sigma_v: u.Quantity | None, mu: float
) -> Observations:
    """``rows`` is the length of the whole table, for which standard deviations may be listed."""
    seconds, states = positions.seconds, positions.states
    moving = np.isfinite(states[:, 3:]).all(axis=1, keepdims=True)
    weights = np.ones((len(seconds), 3))
    if sigma is not None:
        weights = _weights(sigma, KM, "sigma", positions, rows)
    too_few = len(np.unique(seconds)) < _FEWEST_POSITIONS
    if sigma_v is not None:
        if sigma is None:
            raise InputError("sigma_v weighs velocities against positions, so give sigma too.")
        if not moving.any():
            raise InputError("sigma_v is given, but there are no velocities. Leave it out.")
        velocity = _weights(sigma_v, KM_PER_S, "sigma_v", positions, rows)
        weights = np.hstack([weights, velocity * moving])
    elif too_few and moving.any():
        # A velocity then counts like the distance that it makes in a radian of the orbit.
        radian = np.sqrt(np.linalg.norm(states[:, :3], axis=1, keepdims=True) ** 3 / mu)
        weights = np.hstack([weights, weights * radian * moving])
    elif too_few:
        raise InputError(
            f"The state cannot be determined from positions at {len(np.unique(seconds))} times. "
            f"Give at least {_FEWEST_POSITIONS}, or velocities too."
        )
    return Observations(seconds, states, weights, sigma is not None)


def _weights(
    sigma: u.Quantity, unit: u.UnitBase, name: str, positions: Positions, rows: int
) -> np.ndarray:
    values, count = quantity(sigma, unit, name), len(positions.seconds)
    if not (values > 0).all():
        raise InputError(f"{name} holds standard deviations, which must be above zero.")
    if values.shape in ((), (3,)):
        return np.broadcast_to(1 / values, (count, 3))
    if positions.chosen is not None and values.shape in ((rows,), (rows, 3)):
        return np.broadcast_to(1 / values[positions.chosen].reshape(count, -1), (count, 3))
    listed = "" if positions.chosen is None else f", or either for each of the {rows:,} rows"
    raise InputError(
        f"{name} has the shape {values.shape}. Give one standard deviation, or three along R, T "
        f"and N{listed}."
    )


def rtn_axes(states: np.ndarray) -> np.ndarray:
    """Matrices (n, 3, 3). On a radial path, where RTN is undefined, GCRF's axes stand in."""
    axes = orbital_axes(states)
    return np.where(np.isnan(axes).any(axis=(1, 2), keepdims=True), np.eye(3), axes)

"""Lives under other futures of the Sun, with the errors of the atmosphere and of the satellite."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from orbitf._errors import collect_warnings
from orbitf._lifetime import variants
from orbitf._lifetime.life import Life, life_of
from orbitf._mean.flow.march import ROUGH
from orbitf._mean.run.propagator import plan_for
from orbitf._mean.run.walk import Shared, Walk
from orbitf._models.air.atmospheres import MSIS
from orbitf._models.forces.drag import drag_of
from orbitf._models.model import Model
from orbitf._state.state import State
from orbitf._trajectory.motion import Request

# Standard deviations of logarithms. Empirical atmospheres are good to about 15% (Marcos 1990), and
# the exponential one, which knows no Sun, to about a factor of two. Against real re-entries
# NRLMSISE-00 with Cd = 2.2 is early by 0.5 to 25%, so its samples are centred on thinner air.
_DENSITY_ERROR, _EXPONENTIAL_ERROR, _MSIS_BIAS = 0.15, 0.6, -0.09
BALLISTIC_ERROR, BSTAR_ERROR = 0.1, 0.25
_POINTS = 200


class Spread(NamedTuple):
    """Of the logarithms of the factors on the density and on the area."""

    bias: float
    density: float
    area: float

    @classmethod
    def of(
        cls, model: Model, density: float | None, area: float | None, fitted: bool, start: State
    ) -> Spread:
        """A Cd·A/m that was ``fitted`` in this atmosphere has taken up its bias."""
        air = (drag := drag_of(model)) and drag.atmosphere
        is_biased = isinstance(air, MSIS) and air.version == "00" and density is None and not fitted
        if density is None:
            density = _EXPONENTIAL_ERROR if drag and air is None else _DENSITY_ERROR
        if area is None:
            area = BSTAR_ERROR if fitted and start.tle else BALLISTIC_ERROR
        return cls(_MSIS_BIAS * is_biased, density, area)


class Draw(NamedTuple):
    seed: int | None  # of the Sun's cycles; None keeps the model's weather
    density: float
    area: float
    offset: np.ndarray | None = None  # of the start in GCRF, and of its uncertain parameters


def draws(count: int, seed: int, spread: Spread, covariance: np.ndarray | None) -> list[Draw]:
    """The factor on the drag is stratified, so that few samples already reach its tails."""
    random, whole = np.random.default_rng(seed), math.hypot(spread.density, spread.area)
    places = (random.permutation(count) + random.uniform(0.05, 0.95, count)) / max(count, 1)
    drag = whole * np.array([NormalDist().inv_cdf(place) for place in places])
    share = (spread.area / whole) ** 2 if whole else 0.0
    area = share * drag + math.sqrt(share) * spread.density * random.normal(size=count)
    seeds, offsets = random.integers(2**63, size=count).tolist(), [None] * count
    if covariance is not None:
        sigmas = np.sqrt(np.diag(covariance)) + 1e-300
        values, vectors = np.linalg.eigh(covariance / sigmas / sigmas[:, None])
        offsets = random.normal(size=(count, len(sigmas))) * np.sqrt(values.clip(0))
        offsets = offsets @ vectors.T * sigmas
    factors = np.exp([drag - area + spread.bias, area]).tolist()
    return [Draw(*parts) for parts in zip(seeds, *factors, offsets, strict=True)]


class Sampler(NamedTuple):
    request: Request
    limit: float
    shared: Shared

    def lives(self, first: int, some: Sequence[Draw]) -> list[Life]:
        with collect_warnings():  # the nominal run gives them
            return [self._life(draw) for draw in some]

    def _life(self, draw: Draw) -> Life:
        model, uncertainty = self.request.model, self.request.start.uncertainty
        if draw.offset is not None and uncertainty is not None:
            changes = zip(uncertainty.names, draw.offset[6:].tolist(), strict=True)
            model = variants.shifted(model, {n: x for n, x in changes if n in model.parameters})
        model = variants.scaled(model, draw.area, draw.density)
        if draw.seed is not None:
            model = variants.with_drawn_cycles(model, draw.seed)
        plan: Any = plan_for(self.request._replace(model=model))
        if draw.offset is not None:
            plan.start_state = plan.start_state + draw.offset[:6]
        effort = ROUGH._replace(offset=(draw.seed or 0) % 1009 / 1009)
        return life_of(Walk(plan, self.limit, effort, self.shared), _POINTS)

"""The measurements of a fit, in the order in which an arc that grows from the epoch takes them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orbitf._measurements.collection import Measurements
from orbitf._time.timescales import seconds_between


@dataclass(frozen=True)
class Observations:
    """``places`` are those in ``data``, by their distance in time from the epoch.

    ``seconds``, ``weights`` (n, width) and ``kinds`` are in that order. A kind is a group of
    measurements that share a level of noise, and ``stated`` says of each whether its weights are
    true inverse standard deviations. With ``locate``, every measurement is a whole position.
    """

    data: Measurements
    places: np.ndarray
    seconds: np.ndarray
    weights: np.ndarray
    kinds: np.ndarray
    stated: np.ndarray
    locate: bool

    @classmethod
    def of(
        cls, data: Measurements, jd_tt: tuple[float, float], left_out: np.ndarray | None = None
    ) -> Observations:
        seconds = data._seconds + seconds_between(jd_tt, data._jd_tt)[0]
        places = np.argsort(np.abs(seconds), kind="stable")
        places = places if left_out is None else places[~left_out[places]]
        weights, kinds = np.zeros((len(places), data._width)), np.zeros(len(places), int)
        groups: dict[tuple[str, bool], int] = {}
        for each, own, rows in data._parts(places):
            weights[own, : each._values.shape[1]] = each._weights[rows]
            kinds[own] = groups.setdefault((each.kind, each._stated), len(groups))
        stated = np.array([stated for _, stated in groups])
        return cls(data, places, seconds[places], weights, kinds, stated, data._locate)

    def __len__(self) -> int:
        return len(self.seconds)

    @property
    def noun(self) -> str:
        return "positions" if self.locate else "measurements"

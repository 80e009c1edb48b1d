"""The burns that lower the probability of a collision."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time
from scipy.optimize import brentq

from orbitf._arguments import KM, KM_PER_S, SECOND, Instant, pure_number, quantity
from orbitf._conjunctions.burns import Burns
from orbitf._conjunctions.meeting import Pair, encounter_of
from orbitf._conjunctions.probability.assessment import Probability, probability_of
from orbitf._conjunctions.probability.encounter import Encounter
from orbitf._errors import InputError, collect_warnings
from orbitf._formats.table.flat import to_pandas
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.trajectory import Trajectory
from orbitf._progress import check_cancelled
from orbitf._state.maneuvers import Impulse
from orbitf._time.timescales import seconds_between, tt_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

    from orbitf._conjunctions.conjunction import Conjunction

Direction = Literal["radial", "along-track", "cross-track"] | Sequence[float]

_AXES = dict(zip(("radial", "along-track", "cross-track"), np.eye(3), strict=True))
_M_PER_S = u.m / u.s
_QUARTERS, _SIZES = 12, 15  # of the default table
_PROBE, _SMALLEST, _LARGEST = 1e-6, 1e-9, 1.0  # km/s
_ANGLES = 720


class Avoidance:
    """The burns that would lower a conjunction's probability. `Conjunction.avoidance` makes one.

    Attributes
    ----------
    burn : Impulse or None
        The least burn that brings the probability under the limit, with its date and in RTN axes.
        It is None if the probability is under the limit already.
    conjunction : Conjunction
        What is left after that burn.
    probability : Probability
        Its probability.
    limit : float
        As it was given.
    """

    def _solve(
        self,
        burns: Burns,
        conjunction_of: Callable[[Pair], Conjunction],
        radius: float,
        limit: float,
        before: u.Quantity | Time | None,
        dv: u.Quantity | None,
        direction: Direction | None,
        method: str,
    ) -> Self:
        self.limit = pure_number(limit, "limit")
        if not 0 < self.limit < 1:
            raise InputError(f"limit is a probability between 0 and 1, such as 1e-4; got {limit}.")
        if method not in ("auto", "2d", "3d"):
            raise InputError(f'method must be "auto", "2d" or "3d" here, not {method!r}.')
        self._burns, self._radius, self._method = burns, radius, method
        self._direction = None if direction is None else _unit(direction)
        self._sizes = None if dv is None else np.unique(quantity(dv, KM_PER_S, "dv"))
        if before is None:
            period = math.tau / burns.encounter.clouds.mean[0, 0]
            self._leads = np.arange(1, _QUARTERS + 1) * period / 4
        elif isinstance(before, Time):
            self._leads = np.unique(sum(seconds_between(tt_of(before), burns.pair[0].jd_tt)))
        else:
            self._leads = np.unique(quantity(before, SECOND, "before"))
        if not self._leads.size or self._leads[0] <= 0:
            raise InputError(
                "before must be positive durations, such as [1, 2, 3] * u.h, or dates that come "
                "before the closest approach."
            )
        if self._sizes is not None and not self._sizes.size:
            raise InputError("dv is empty. Give sizes such as [-2, 0, 2] * u.cm / u.s.")

        self._lead, self._dv = self._least()
        pair = burns.pair_after(self._lead, self._dv)
        self.conjunction = conjunction_of(pair)
        self.probability = probability_of(self.conjunction._encounter, radius, method)
        self.burn: Impulse | None = None
        if self._dv.any():
            when = burns.before(self._lead).epoch
            self.burn = Impulse(when, (self._dv * KM_PER_S).to(_M_PER_S), "RTN")
        return self

    def __repr__(self) -> str:
        size = 1000 * np.linalg.norm(self._dv)
        burn = f"{size:.4g} m/s, {self._lead:.0f} s before" if size else "no burn"
        return f"<Avoidance: {burn}, for a probability of {self.probability:.3g}>"

    def _outcome(self, lead: float, dv: np.ndarray) -> tuple[Probability, Encounter]:
        check_cancelled()
        with collect_warnings():  # those of the chosen burn are given
            pair = self._burns.pair_after(lead, dv)
            encounter = encounter_of(pair, self._burns.encounter.velocities_are_sound)
            return probability_of(encounter, self._radius, self._method), encounter

    def _least(self) -> tuple[float, np.ndarray]:
        """Each candidate is solved in full, unless it fails at the size of the best so far."""
        best = float(self._leads[0]), np.zeros(3)
        if (now := self._outcome(*best)[0]) <= self.limit:
            return best
        least = _LARGEST
        for guess, lead, direction in sorted(self._candidates(now), key=lambda each: each[0]):

            def excess(size: float, lead: float = lead, along: np.ndarray = direction) -> float:
                return math.log((self._outcome(lead, size * along)[0] + 1e-300) / self.limit)

            low, high = 0.0, min(max(guess, _SMALLEST) if least == _LARGEST else least, least)
            while (over := excess(high) > 0) and high < least:
                low, high = high, min(2 * high, least)
            if not over:
                size = brentq(excess, low, high, xtol=_SMALLEST / 10, rtol=1e-4)
                while excess(size := min(size * 1.0003, high)) > 0:
                    size *= 1.003
                best, least = (lead, size * direction), size * 0.999
        if not best[1].any():
            raise InputError(
                f"No burn of up to {_LARGEST:g} km/s brings the probability under {self.limit:g}. "
                "Burn earlier or in another direction, or raise the limit."
            )
        return best

    def _candidates(self, now: float) -> Iterable[tuple[float, float, np.ndarray]]:
        """A size, a lead and a direction each, from the linear effect of a burn in the plane."""
        encounter, burns = self._burns.encounter, self._burns
        axis = _AXES["along-track"] if self._direction is None else self._direction
        if not encounter.speed:
            yield from ((_PROBE, lead, sign * axis) for lead in self._leads for sign in (1, -1))
            return
        miss, covariance = encounter.in_plane
        if not encounter.is_known.all():
            covariance = np.zeros((2, 2))
        whiten = np.linalg.inv(np.linalg.cholesky(covariance + self._radius**2 / 4 * np.eye(2)))
        miss = whiten @ miss
        # The squared Mahalanobis distance has to grow by this much.
        gain = 2 * math.log(now / self.limit) if covariance.any() else self.limit**-2
        angles = np.linspace(0, math.tau, _ANGLES, endpoint=False)
        for lead in self._leads.tolist():
            moved = np.array([burns.arrival(lead, _PROBE * each) for each in np.eye(3)])
            effect = whiten @ encounter.plane_axes @ (encounter.states[0] - moved).T[:3] / _PROBE
            circle = np.c_[np.cos(angles), np.sin(angles)] @ np.linalg.svd(effect)[2][:2]
            directions = np.r_[[axis, -axis], circle if self._direction is None else circle[:0]]
            shifts = directions @ effect.T
            along, square = shifts @ miss, (shifts**2).sum(axis=1) + 1e-300
            sizes = (np.sqrt(along**2 + square * gain) - along) / square
            ring = sizes[2:]
            dips = 2 + ((ring < np.roll(ring, 1)) & (ring <= np.roll(ring, -1))).nonzero()[0]
            yield from ((float(sizes[k]), lead, directions[k]) for k in (0, 1, *dips[:2]))

    def to_table(self) -> QTable:
        """Return a row for each time and size of a burn, with what is left of the conjunction.

        Returns
        -------
        QTable
            With the columns ``before``, ``dv``, ``separation``, ``probability`` and ``method``.
        """
        return self._table.copy()

    def to_pandas(self) -> DataFrame:
        """Return `to_table`, with the units in the columns' names.

        Returns
        -------
        pandas.DataFrame
        """
        return to_pandas(self)

    @cached_property
    def _table(self) -> QTable:
        axis = _AXES["along-track"] if self._direction is None else self._direction
        sizes = self._sizes
        if sizes is None:
            reach = 3.5 * (np.linalg.norm(self._dv) or 1e-5)
            digit = 10.0 ** math.floor(math.log10(reach / (_SIZES // 2)))
            sizes = (np.arange(_SIZES) - _SIZES // 2) * round(reach / (_SIZES // 2) / digit) * digit
        leads, sizes = (each.ravel() for each in np.meshgrid(self._leads, sizes, indexing="ij"))
        found = [self._outcome(lead, size * axis) for lead, size in zip(leads, sizes, strict=True)]
        return QTable(
            {
                "before": leads << SECOND,
                "dv": np.round(1000 * sizes, 12) << _M_PER_S,
                "separation": [np.linalg.norm(each.relative[:3]) for _, each in found] * KM,
                "probability": [float(each) for each, _ in found],
                "method": [each.method for each, _ in found],
            }
        )

    @property
    def orbit(self) -> Orbit:
        """The first object just after the burn, with its covariance and the model.

        It is found by going back from the closest approach, so the model should suit the satellite.
        """
        return self._burns.new_orbit(self._lead, self._dv, None)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the table: the probability against the time and the size of the burn.

        Times that lie far apart, or a single one, get a curve each in place of a map.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from orbitf._conjunctions.plots import burn_map

        axis = _AXES["along-track"] if self._direction is None else self._direction
        name = next((name for name, each in _AXES.items() if (each == axis).all()), "")
        size = 1000 * math.copysign(float(np.linalg.norm(self._dv)), self._dv @ axis)
        least = (self._lead, size) if self.burn else None
        # The probability swings with the revolutions, so a map must not bridge them.
        is_map = 0 < np.diff(self._leads).max(initial=0) < self._burns.encounter.period / 2.5
        return burn_map(self._burns.pair, self._table, self.limit, name, least, is_map, ax)

    def screen(
        self, objects: Iterable[Orbit | Trajectory], stop: Instant, **settings: Any
    ) -> QTable:
        """Screen the new path, from the burn on, against other objects.

        Parameters
        ----------
        objects : list of Orbit or Trajectory
            As for `orbitf.screen`. One with the first object's own number is passed over.
        stop : Time, TimeDelta or Quantity
            A duration counts from the burn.
        **settings
            ``within``, ``model``, ``workers``, ``executor`` and ``progress``, as for
            `orbitf.screen`.

        Returns
        -------
        QTable
            As from `orbitf.screen`. ``second`` is the place in ``objects``, and ``first`` is one
            past their end.
        """
        from orbitf._conjunctions.screening.api import members_of, screen, without_own

        settings = self._burns.settings | settings
        orbit = self._burns.new_orbit(self._lead, self._dv, settings.get("model"))
        members = [*members_of(objects), orbit]
        table = screen(members, orbit.epoch, stop, primaries=[-1], **settings)
        return without_own(table, members, [len(members) - 1])


def _unit(direction: Direction) -> np.ndarray:
    try:
        vector = _AXES[direction] if isinstance(direction, str) else np.array(direction, float)
    except (KeyError, TypeError, ValueError):
        vector = np.zeros(3)
    if vector.shape != (3,) or not 0 < np.linalg.norm(vector) < math.inf:
        raise InputError(
            f"direction must be one of {', '.join(map(repr, _AXES))}, or three numbers along those "
            f"axes; got {direction!r:.60}."
        )
    return vector / np.linalg.norm(vector)

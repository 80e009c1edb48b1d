"""Following the slow flow block by block, for as long as averaging holds.

A block is a row of equal cells. With a sampled density, a trial first crosses it on a guess. The
density is then sampled once for each cell, every node at another time in it, so that each day's
weather has its share whatever the cells' length. The cells are kept as far as the true path stays
near the trial.
"""

from __future__ import annotations

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from orbitf._mean.flow import air, elements
from orbitf._mean.flow.cells import CELL, MOMENTS, STAGES, advance, elements_at
from orbitf._mean.flow.field import Field
from orbitf._mean.flow.quadrature import NO_AIR, circle
from orbitf._progress import check_cancelled
from orbitf._time.chebyshev import DAY

_GOLDEN = (math.sqrt(5) - 1) / 2
_LONGEST_CELL, _MOST_CELLS = 30 * DAY, 256
# A cell lasts a revolution at least, or else half a day and this share of a revolution. A force
# that needs shorter ones is not slow.
_SHORTEST_SHARE = 0.3
_FEWEST_REVOLUTIONS = 6  # in which the orbit may change by its own size, or fall a scale height
# An orbit is lost if its perigee is below this height, and it is round to this many km or has only
# these revolutions left.
_LOST_BELOW, _ROUND, _LAST_REVOLUTIONS = 300.0, 30.0, 14
_LARGEST_SWING = 0.01  # of the eccentricity vector in a revolution
_CLEARANCE = 0.003  # of the radius, for what lies between the nodes and for the tesseral terms
_STEEPEST = 2.5  # tan(i / 2), beyond which the elements get new axes
_EDGE = 1e-3  # s, by which the ends of a block keep clear of a kink
_MOST_SAMPLINGS = 3  # of one block
_LEAST_AIRLESS = 5 / 6  # of the height at which a block without air may start
_MEMORY = 30 * DAY  # of the weather, for the guess


class Effort(NamedTuple):
    """validation/lifetime/accuracy.py measures what each gives."""

    tolerance: float  # of a cell's defect, in radians
    cells_per_fall: tuple[float, float]  # the least, and as many as are wanted above `finest`
    finest: float  # s, the shortest cell that the weather asks for
    miss: float  # of a trial, in scale heights
    roughly: bool
    ending: float = 0.0  # the share of a life that may be estimated at its end, and not run
    mean_tolerance: float = 3e-9  # of the mean elements that are made from a state
    airless_above: float = math.inf  # km of perigee, above which MSIS is not asked
    offset: float = 0.0  # of the sequences that place the nodes


FINE = Effort(3e-7, (6, 120), 1 * DAY, 0.15, False)
# A life needs no place along the track, and its last revolutions would cost more than all the rest.
# At 5,000 km the air lowers even a scrap of foil by under 100 m a year.
FOR_A_LIFE = FINE._replace(ending=0.003, mean_tolerance=3e-7, airless_above=6000.0)
ROUGH = Effort(1e-5, (4, 25), 3 * DAY, 0.25, True, 0.02, 1e-6, 6000.0)


class Stop(Enum):
    """Why a march ends. The text says why the run then goes direct."""

    ARRIVED = ""
    RESONANCES = "the orbit passes a resonance"
    TILTED = "the orbit's plane turns over"
    SURFACE = "the periapsis is close to the surface"
    FALLING = "the orbit changes too much in a revolution"
    STRONG = "the perturbations are too strong"
    QUICK = "a force changes too much in a revolution"
    ECCENTRIC = "the orbit is open or too eccentric"
    LOST = "the end is so near that it is estimated"
    SHORT = "there are too few revolutions to average"


def first_false(flags: np.ndarray) -> int:
    return len(flags) if flags.all() else int(flags.argmin())


class _Block:
    """Cells of one ``length`` from the mean elements ``y``. ``dice`` place each cell's nodes."""

    def __init__(
        self, field: Field, y: np.ndarray, start: float, length: float, dice: np.ndarray
    ) -> None:
        self._field, self._y, self._dice, count = field, y, dice, len(dice)
        self.cells = cells = np.zeros(count, CELL)
        cells["start"], cells["length"] = start + length * np.arange(count), length
        fractions = np.column_stack([0 * dice, 0.1 + 0.2 * (dice % 1), 0.5 + 0 * dice])
        times = np.append(cells["start"][:, None] + fractions * length, start + count * length)
        times[[0, -1]] += math.copysign(_EDGE, length) * np.array([1, -1])
        self._rows, self._buffers, self.nodes = (
            field.moments(times),
            field.buffers(),
            field.nodes(y),
        )
        self._positions = np.full((count, 3, self.nodes), np.nan)

    def cross(self, table: np.ndarray, tolerance: float) -> int:
        """As many cells as the table of the air has rows. Returns how many hold."""
        stages, phases = np.zeros(STAGES), math.tau * (self._dice * math.sqrt(2) % 1)
        stages[0] = self._y
        given = self._field.forces, circle(self.nodes), self._rows, phases, table, tolerance, stages
        return int(advance(*given, *self._buffers, self.cells[: len(table)], self._positions))

    def no_air(self, count: int) -> np.ndarray:
        return np.tile(np.repeat((NO_AIR, 0.0), self.nodes), (count, 1))

    def sample(self, count: int) -> air.Air | None:
        """Where the first cells were last crossed. Neighbouring nodes get times far apart."""
        field, nodes, positions = self._field, self.nodes, self._positions[:count]
        if field.atmosphere is None or not np.isfinite(positions).all():
            return None
        stride = next(
            k for k in range(round(nodes * (1 - _GOLDEN)), nodes) if math.gcd(k, nodes) == 1
        )
        shares = (np.arange(nodes) * (stride / nodes) + self._dice[:count, None] * math.sqrt(3)) % 1
        rows, delays = self._rows[2::MOMENTS][:count], (shares - 0.5) * self.cells["length"][0]
        return air.sample(field.atmosphere, field.moments, rows, positions, delays)

    def heights(self, count: int) -> np.ndarray:
        axes = self._field.moments.body_axes(self._rows[2::MOMENTS][:count])
        return air.geodetic(axes @ self._positions[:count])[0]


class March:
    """The mean elements ``y`` at ``time``. Its field may be replaced between two runs."""

    def __init__(self, field: Field, effort: Effort, time: float, y: np.ndarray) -> None:
        self.field, self.effort, self.time, self.y = field, effort, time, y
        self._target = time
        self.fall_time = math.inf  # s, at the last cell
        self._length, self._count, self._done = max(DAY, 1.5 * self.period), 24, 0
        self._guess: tuple[float, float] | None = None

    @property
    def period(self) -> float:
        return math.tau / float(elements.mean_motion(self.y, self.field.mu))

    @property
    def _shortest(self) -> float:
        return min(period := self.period, max(DAY / 2, _SHORTEST_SHARE * period))

    def _perigee(self, y: np.ndarray) -> np.ndarray:
        return elements.periapsis(y) - self.field.surface

    def run(self, target: float) -> tuple[np.ndarray, Stop]:
        """The cells up to ``target``, or as far as they hold."""
        blocks, stop, self._target = [np.empty(0, CELL)], None, target
        for end in (*self.field.moments.kinks(self.time, target).tolist(), target):
            while stop is None and self.time != end:
                check_cancelled()
                cells, stop = self._advance(end)
                blocks.append(cells)
        return np.concatenate(blocks), stop or Stop.ARRIVED

    def _through_air(self, block: _Block) -> tuple[int, int, np.ndarray]:
        """How many cells were tried, how many of them hold, and the miss of each of those."""
        if self._guess is None:
            block.cross(block.no_air(1), 0.0)
            self._guess = (
                (NO_AIR, 0.0) if (first := block.sample(1)) is None else first.guess(np.s_[:])
            )
        guess = np.repeat(self._guess, block.nodes)
        tried = block.cross(np.tile(guess, (len(block.cells), 1)), 0.0)
        tried, crossed = max(1, first_false(self._judge(block.cells[:tried])[0] == 0)), 0
        for _ in range(_MOST_SAMPLINGS):
            if (sampled := block.sample(tried := crossed or tried)) is None:
                return 1, 0, np.empty(0)
            crossed = block.cross(sampled.table(), self.effort.tolerance)
            miss = sampled.miss(block.heights(crossed))
            if first_false(miss < self.effort.miss) >= min(crossed, 3):
                break
        assert sampled is not None
        last = max(first_false(miss < self.effort.miss), 1)
        recent = math.ceil(_MEMORY / abs(block.cells["length"][0]))
        self._guess = sampled.guess(np.s_[max(0, last - recent) : last])
        return tried, crossed, miss

    def _advance(self, end: float) -> tuple[np.ndarray, Stop | None]:
        """One block towards ``end``; and the length and number of the next one's cells."""
        effort, left = self.effort, end - self.time
        count = math.ceil(abs(left) / self._length)
        length = left / count if count <= 2 * self._count else math.copysign(self._length, left)
        arrives, count = count <= self._count, min(count, self._count)
        dice = (self._done + np.arange(count)) * _GOLDEN + effort.offset
        block = _Block(self.field, self.y, self.time, length, dice)
        if self.field.atmosphere is None:
            tried, crossed = count, block.cross(np.empty((count, 0)), effort.tolerance)
            miss = np.zeros(crossed)
        elif self.field.atmosphere.is_smooth and self._perigee(self.y) > effort.airless_above:
            tried, crossed = count, block.cross(block.no_air(count), effort.tolerance)
            heights = self._perigee(elements_at(block.cells[:crossed], 1.0))
            miss = np.where(heights > _LEAST_AIRLESS * effort.airless_above, 0.0, np.inf)
        else:
            tried, crossed, miss = self._through_air(block)
        verdicts, ends, falls = self._judge(block.cells[: first_false(miss < effort.miss)])
        kept = first_false(verdicts == 0)
        stop = list(Stop)[verdicts[kept]] if kept < len(verdicts) else None
        if stop in (Stop.RESONANCES, Stop.TILTED, Stop.LOST):
            kept += 1  # that cell itself holds
        if kept:
            self.time = end if arrives and kept == count else self.time + kept * length
            self.y, self._done = ends[kept - 1], self._done + kept
        if len(falls):
            self.fall_time = float(falls[min(kept - (stop is Stop.LOST), len(falls) - 1)])

        self._length = self._length if arrives and kept == count else abs(length)
        worst = float(block.cells["defect"][: min(crossed + 1, tried)].max())
        if stop in (Stop.FALLING, Stop.SURFACE) and abs(length) > 2 * self.period:
            stop = self._shorter(0.5, stop)
        elif stop is None and kept == crossed < tried:
            why = (
                Stop.FALLING
                if self.fall_time < 4 * _FEWEST_REVOLUTIONS * self.period
                else Stop.QUICK
            )
            stop = self._shorter(max(0.3, 0.9 * worst**-0.25) if worst > 1 else 0.3, why)
        elif stop is None and not kept:
            stop = self._shorter(0.7, Stop.FALLING)
        elif kept:
            growth = min(3.0, 0.9 * max(worst, 1e-9) ** -0.25)
            self._length = max(self._wanted(growth), self._shortest)
        reach = min(
            2.5 if self.field.atmosphere else 8.0,
            0.7 * effort.miss / (miss[:kept].max(initial=0) + 1e-9),
        )
        reach = max(reach, 1.0) if kept == tried else 0.9
        self._count = min(max(3, int(kept * abs(length) * reach / self._length) + 1), _MOST_CELLS)
        return block.cells[:kept], stop

    def _wanted(self, growth: float) -> float:
        effort, fall = self.effort, self.fall_time
        fewest, wanted = effort.cells_per_fall
        for_weather = max(fall / wanted, effort.finest) if self.field.atmosphere else math.inf
        return min(self._length * growth, _LONGEST_CELL, 0.4 * fall / fewest, for_weather)

    def _shorter(self, factor: float, stop: Stop) -> Stop | None:
        """Shorten the cells, or return the reason to stop if they are as short as they may be."""
        if self._length <= 1.05 * (shortest := self._shortest):
            return stop
        self._length = max(self._length * factor, shortest)
        return None

    def _judge(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each cell: the place in `Stop` of what is wrong, its end, and its time of fall.

        That is the time in which the air would take a scale height off the perigee, and the
        eccentricity off the orbit; or without air, in which the orbit would change by its size.
        """
        field, ends = self.field, elements_at(cells, 1.0)
        a, low = elements.semi_major_axis(ends), elements.periapsis(ends)
        room = np.where(field.has_drag & (low < field.surface + 2000), field.scale_height(low), low)
        change = np.abs(a - elements.semi_major_axis(cells["cubic"][:, 0])) + 1e-12
        cells_per_fall = (room + a - low) / change
        falls = cells_per_fall * np.abs(cells["length"])
        period = math.tau / elements.mean_motion(ends, field.mu)
        too_long = (cells_per_fall < self.effort.cells_per_fall[0]) & (
            np.abs(cells["length"]) > 2 * period
        )
        sinking = -np.abs(low - elements.periapsis(cells["cubic"][:, 0])) / 2  # from the middle
        later = cells["start"] + cells["length"]
        is_soon = falls < np.minimum(self.effort.ending * later, self._target - later)
        is_sure = (a - low < _ROUND) | (falls < _LAST_REVOLUTIONS * period)
        faults = {
            Stop.LOST: is_soon
            & is_sure
            & field.has_drag
            & (low < field.surface + _LOST_BELOW)
            & ~too_long,
            Stop.FALLING: too_long | (falls < _FEWEST_REVOLUTIONS * period),
            Stop.STRONG: ~(cells["swing"] < _LARGEST_SWING),
            Stop.SURFACE: np.minimum(low, cells["lowest"] + sinking)
            < field.surface * (1 + _CLEARANCE),
            Stop.TILTED: np.hypot(ends[:, 3], ends[:, 4]) > _STEEPEST,
            Stop.RESONANCES: ~field.holds(ends),
        }
        verdicts = np.zeros(len(cells), int)
        for stop, found in reversed(faults.items()):
            verdicts[found] = list(Stop).index(stop)
        return verdicts, ends, falls

"""States along one trajectory or many, dense enough to draw."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any, NamedTuple, TypeVar

import numpy as np

from orbitf._bodies.sun_and_moon import body_states
from orbitf._errors import InputError, one_line
from orbitf._events.common import kernel_of
from orbitf._events.fleet import fleet_of, name_of
from orbitf._events.search import subdivided
from orbitf._frames.frames import canonical_frame, check_frame, from_gcrf, is_turning
from orbitf._orbit.trajectory import Trajectory
from orbitf._plots.figures import date_axis, time_axis
from orbitf._runner import Runner
from orbitf._time.timescales import format_epochs, seconds_between, shift, time_of

Sources = Trajectory | Sequence[Trajectory]
Result = TypeVar("Result")

_PER_REVOLUTION = (16, 256)
_USUAL_MOST_POINTS = 200_000
_MOST_IN_A_LEGEND = 10  # Matplotlib has so many colours
_LEGEND_LETTERS = 24
_OF_DATE = ("TEME", "TOD", "MOD")


class Curve(NamedTuple):
    seconds: np.ndarray
    states: np.ndarray  # (n, 6), with a row of NaN in each gap


class Subjects:
    """What a picture shows. Its times count from the epoch of the first object."""

    def __init__(self, source: Sources) -> None:
        self.all = fleet_of(source)
        self.first = self.all[0]

    @property
    def center(self) -> str:
        if len(centers := {each.center for each in self.all}) > 1:
            raise InputError(
                f"The objects are about {' and '.join(sorted(centers))}. Draw each group by itself."
            )
        return self.first.center

    def frame(self, wanted: str | None) -> str:
        """By default the objects' own, if they share one with fixed axes, and otherwise GCRF."""
        if wanted is not None:
            return canonical_frame(wanted)
        own = self.first.frame
        fixed = not is_turning(own) and own not in _OF_DATE
        return own if fixed and all(each.frame == own for each in self.all) else "GCRF"

    def each(self, work: Callable[[Trajectory], Result]) -> list[Result]:
        """The work for every object, on every core."""
        chunks = [slice(place, place + 1) for place in range(len(self.all))]
        results = Runner(None, None, False).run(lambda _, one: work(one[0]), self.all, chunks, True)
        with closing(results) as done:
            return [result for _, result in done]

    def styles(self, line: dict[str, Any]) -> list[dict[str, Any]]:
        """Several objects are labelled by name, unless the caller gives them one label."""
        if len(self.all) == 1 or "label" in line:
            return [line] + [line | {"label": None}] * (len(self.all) - 1)
        # A legend leaves out a label that starts with an underscore.
        names = (
            one_line(name_of(each, place))[:_LEGEND_LETTERS] for place, each in enumerate(self.all)
        )
        return [line | {"label": " " * name.startswith("_") + name} for name in names]

    def times(
        self, ax: Any, seconds: Sequence[np.ndarray], dates: bool = False
    ) -> list[np.ndarray]:
        """Label the x axis, and return each object's times on it."""
        first = self.first
        ahead = (seconds_between(first.jd_tt, each.jd_tt)[0] for each in self.all)
        joined = np.concatenate([own + lead for own, lead in zip(seconds, ahead, strict=True)])
        if dates:
            joined = date_axis(ax, joined, time_of(first.jd_tt, first.scale))
        else:
            joined = time_axis(
                ax, joined, f"{format_epochs(first.jd_tt, first.scale)[0][:19]} {first.scale}"
            )
        return np.split(joined, np.cumsum([len(own) for own in seconds[:-1]], dtype=np.int64))

    def title(self, subject: str) -> str:
        count, name = len(self.all), self.first.name or self.first.object_id
        name = name if count == 1 else f"{count:,} objects"
        return f"{name}: {subject}" if name else subject[0].upper() + subject[1:]

    def legend(self, ax: Any) -> None:
        """Of several objects, as long as their colours differ."""
        if 1 < len(self.all) <= _MOST_IN_A_LEGEND:
            place = {"loc": "upper left", "bbox_to_anchor": (1.1 if ax.name == "3d" else 1, 1)}
            for text in ax.legend(frameon=False, fontsize="small", **place).get_texts():
                text.set_parse_math(False)


def plot_seconds(source: Trajectory, longest: float = np.inf) -> tuple[np.ndarray, np.ndarray]:
    """Times to draw, with at least one inside each gap, and which of them have a state."""
    revolutions = len(source.grid_s(4)) / 4
    seconds = source.grid_s(int(np.clip(_USUAL_MOST_POINTS / revolutions, *_PER_REVOLUTION)))
    if length := source.span_s[1] - source.span_s[0]:
        longest = min(length / _PER_REVOLUTION[1], max(longest, length / _USUAL_MOST_POINTS))
        seconds = subdivided(seconds, longest)
    return with_gaps(source, seconds)


def with_gaps(source: Trajectory, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    seconds = np.union1d(seconds, [sum(gap) / 2 for gap in source.gaps_s])
    return seconds, source.covers(seconds)


def curve_of(
    source: Trajectory, frame: str, longest: float = np.inf, center: str | None = None
) -> Curve:
    check_frame(frame, center := center or source.center)
    seconds, covered = plot_seconds(source, longest)
    states = np.full((len(seconds), 6), np.nan)
    if center == source.center:
        states[covered] = source.states_km(seconds[covered], frame=frame)
    else:
        tt = shift(source.jd_tt, seconds[covered])
        origin = body_states(source.center, center, tt, kernel_of(source))
        states[covered] = from_gcrf(frame, tt, source.states_km(seconds[covered]) + origin)
    return Curve(seconds, states)

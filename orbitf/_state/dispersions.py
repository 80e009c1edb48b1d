"""What may be uncertain about manoeuvres and the mass, and how each changes the time line."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orbitf._state.maneuvers import Impulse
from orbitf._state.state import State
from orbitf._state.timeline import Burn, mass_at, schedule

MASS = "spacecraft_mass"  # in kg, at the epoch
SIZE, TIME, DURATION = "maneuver", "maneuver_time", "maneuver_duration"
STEP = 1e-5  # of a factor. Only the rocket equation is differenced, which leaves ten digits.


def name_of(kind: str, index: int) -> str:
    return f"{kind}[{index}]"


def timing_names(burns: Sequence[Burn]) -> list[str]:
    """A delay of each manoeuvre, and a lengthening of each finite burn, in seconds."""
    finite = [name_of(DURATION, i) for i, burn in enumerate(burns) if burn.start != burn.stop]
    return [*(name_of(TIME, i) for i in range(len(burns))), *finite]


def scaled(start: State, burns: Sequence[Burn], index: int | None, factor: float) -> list[Burn]:
    """With a factor on one manoeuvre, or else on the mass, and the masses that follow."""
    maneuvers, mass = [burn.maneuver for burn in burns], start.mass_kg
    if index is None:
        return schedule(maneuvers, start.jd_tt, factor * (mass or 0.0))
    one = maneuvers[index]
    if one.isp is None:
        changed = burns[index]._replace(vector=tuple(factor * x for x in burns[index].vector))
        return [*burns[:index], changed, *burns[index + 1 :]]
    key = "dv" if isinstance(one, Impulse) else "acceleration" if one.thrust is None else "thrust"
    maneuvers[index] = replace(one, **{key: getattr(one, key) * factor})
    return schedule(maneuvers, start.jd_tt, mass)


def edge_shifts(burn: Burn, kind: str, direction: float) -> tuple[float, float]:
    """How the edge nearer the epoch and the other one move. One behind the epoch stays."""
    near, far = (float(kind == TIME), 1.0)[:: int(direction)]
    under_way = burn.start != burn.stop and burn.start <= 0 and not burn.past
    return 0.0 if under_way else near, far


def flown(burn: Burn, seconds: float) -> float:
    """How much of a finite burn lies between the epoch and ``seconds``, with the sign of those."""
    return float(np.diff(np.clip([0.0, seconds], burn.start, burn.stop))[0])


def mass_partials(
    start: State, burns: Sequence[Burn], seconds: float, names: Sequence[str]
) -> np.ndarray:
    """The derivative of the mass at ``seconds`` by each of ``names``."""

    def by_factor(index: int | None) -> float:
        more, less = (mass_at(scaled(start, burns, index, 1 + s), seconds) for s in (STEP, -STEP))
        return ((more or 0.0) - (less or 0.0)) / (2 * STEP)

    found = {MASS: 1.0}
    if start.mass_kg and mass_at(burns, seconds) is not None:
        found[MASS] = by_factor(None) / start.mass_kg if MASS in names else 0.0
        for i, burn in enumerate(burns):
            if burn.maneuver.isp is None or not any(name.endswith(f"[{i}]") for name in names):
                continue
            found[name_of(SIZE, i)] = by_size = by_factor(i)
            length, is_on = flown(burn, seconds), burn.start <= seconds < burn.stop
            for kind in (TIME, DURATION) if length or is_on else ():
                near, far = edge_shifts(burn, kind, -1 if seconds < 0 else 1)
                if is_on:
                    now, after = mass_at(burns, seconds) or 0.0, burn.maneuver._mass_after
                    found[name_of(kind, i)] = near * (after(now, -0.5) - after(now, 0.5))
                else:
                    found[name_of(kind, i)] = by_size * (far - near) / length
    return np.array([found.get(name, 0.0) for name in names])

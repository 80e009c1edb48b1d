"""Several element sets of one object in a file."""

from __future__ import annotations

from argparse import Namespace

from orbitf._cli.flags.declare import say_unused
from orbitf._cli.flags.values import date, is_date
from orbitf._errors import warn
from orbitf._orbit.orbit import Orbit
from orbitf._time.timescales import format_epochs, seconds_between


def one_per_object(args: Namespace, orbits: list[Orbit], usual: str) -> list[Orbit]:
    """The set that the span starts from stands for its object.

    Under SGP4 the others serve their own times, so they are kept in ``args.sets_of``.
    """
    objects: dict[object, list[Orbit]] = {}
    for place, orbit in enumerate(orbits):
        known = orbit.tle is not None and orbit.object_id
        objects.setdefault(known or place, []).append(orbit)
    repeated = {key: sets for key, sets in objects.items() if len(sets) > 1}
    if not repeated:
        say_unused(args, "No object has several element sets", "element_sets")
        return orbits
    sets = next(iter(repeated.values()))
    whose = f"{sets[0].name or sets[0].object_id} has {len(sets):,} element sets"
    whose = whose if len(repeated) == 1 else f"{len(repeated):,} objects have several element sets"
    which = args.element_sets or usual
    if which == "each":
        if args.element_sets is None:
            warn.assumed(f"{whose}, and each gets its own rows. --element-sets nearest joins them.")
        return orbits
    when = args.start if which == "nearest" and is_date(args.start or "") else None
    start = when and date(when, args.time_scale or "UTC", "--start")
    chosen = {key: _nearest(sets, start) for key, sets in objects.items()}
    day = format_epochs(chosen[next(iter(repeated))].jd_tt, "UTC")[0][:19]
    used = "the nearest to --start" if when else "the latest"
    used += f", of {day} UTC" if len(repeated) == 1 else ""
    if joined := which == "nearest" and vars(args).get("model") == "sgp4":
        args.sets_of = repeated
    if args.element_sets is None and joined:
        counts = "" if when else f" The span counts from {used}."
        warn.assumed(f"{whose}, and each time takes the nearest.{counts}")
    elif args.element_sets is None:
        warn.assumed(f"{whose}. The set that is used is {used}.")
    return list(chosen.values())


def _nearest(sets: list[Orbit], start: tuple[float, float] | None) -> Orbit:
    """Without a start, the latest. Of two with one epoch, the later in the file."""
    if start is None:
        return max(reversed(sets), key=lambda each: sum(each.jd_tt))
    return min(reversed(sets), key=lambda each: abs(seconds_between(start, each.jd_tt)[0]))

"""The times that --span, --start, --stop and --step ask for."""

from __future__ import annotations

from argparse import Namespace
from fractions import Fraction
from typing import Any

from orbitf._arguments import MAX_SPAN_SECONDS
from orbitf._cli.flags.declare import given, only_one
from orbitf._cli.flags.shared import SPAN
from orbitf._cli.flags.values import date, duration, exact_seconds, is_date, offset
from orbitf._cli.options.maneuvers import say_unreached
from orbitf._errors import InputError
from orbitf._formats.write.times import ClockGrid, Grid, grid_for
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.trajectory import Trajectory
from orbitf._time.timescales import UNEVEN_SCALES, later_on_clock


def span_from(args: Namespace, source: Orbit | Ephemeris) -> tuple[Fraction, Fraction]:
    """First and last time, in seconds from the epoch. A saved ephemeris has its own defaults."""
    orbit, saved = (source, None) if isinstance(source, Orbit) else (source.orbit, source.span_s)
    start, stop = span_about(args, orbit.jd_tt, args.time_scale or orbit.scale, saved)
    say_unreached(args, orbit, min(start, stop, Fraction(0)), max(start, stop, Fraction(0)))
    return start, stop


def span_about(
    args: Namespace,
    epoch: tuple[float, float],
    scale: str,
    saved: tuple[float, float] | None = None,
) -> tuple[Fraction, Fraction]:
    only_one(args, "span", "stop", why="both set the end")
    if args.start is not None:
        start = offset(args.start, epoch, scale, "--start")
    elif saved is None:
        start = Fraction(0)
    elif args.span is None:
        start = Fraction(saved[0])
    else:
        start = Fraction(min(max(0.0, saved[0]), saved[1]))
    if args.span is not None:
        stop = start + args.span
        if _counts_on_clock(args, scale) and abs(args.span) <= MAX_SPAN_SECONDS:
            first = date(args.start, scale, "--start")
            stop = exact_seconds(epoch, later_on_clock(first, float(args.span), scale))
    elif args.stop is not None:
        stop = offset(args.stop, epoch, scale, "--stop")
    elif saved is not None:
        stop = Fraction(saved[1])
    else:
        raise InputError("No span given. Add --span (such as --span 1d), or --stop with a date.")
    if (reach := max(abs(start), abs(stop))) > MAX_SPAN_SECONDS:
        year = duration("1y")
        raise InputError(
            f"The span reaches {float(reach) / year:.6g} years from the epoch, and the limit is "
            f"{MAX_SPAN_SECONDS / year:.6g} years. Check --span, --start, --stop and the epoch."
        )
    return start, stop


def _counts_on_clock(args: Namespace, scale: str) -> bool:
    """From a date in TDB or UT1, so that the rows fall on round dates of that scale."""
    return scale in UNEVEN_SCALES and is_date(args.start or "")


def grid_from(
    args: Namespace,
    span: tuple[Fraction, Fraction],
    step: Fraction,
    source: Orbit | Ephemeris,
    scale: str,
) -> Grid:
    """The times of the rows, whose dates are written in ``scale``."""
    if _counts_on_clock(args, scale):
        return ClockGrid(*span, step, source.jd_tt, scale)
    return grid_for(*span, step, source, scale)


def part_of(args: Namespace, whole: Trajectory) -> Any:
    """What --span, --start and --stop leave of it."""
    if not given(args, *SPAN.names):
        return whole
    ends = span_about(args, whole.jd_tt, args.time_scale or whole.scale, whole.span_s)
    return whole.between(*map(float, ends))

"""Flags that the subcommands share: what to start from, and over which span.

The heavy imports wait inside the functions, so that --help and a typing error answer at once.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING

from orbitf._cli.flags.covariance_options import (
    COVARIANCE_FLAGS,
    add_covariance_options,
    with_typed_covariance,
)
from orbitf._cli.flags.element_options import (
    ELEMENT_FLAGS,
    add_element_options,
    orbit_from_elements,
)
from orbitf._cli.flags.maneuver_options import TYPED_MANEUVERS, equipped, say_unreached
from orbitf._cli.flags.model_options import (
    PROPAGATION_FLAGS,
    add_model_options,
    fitted_if_asked,
    model_from,
    settings_from,
)
from orbitf._cli.flags.values import (
    BadValue,
    date,
    duration,
    exact_duration,
    exact_seconds,
    given,
    is_date,
    number,
    offset,
)
from orbitf._errors import InputError, warn

if TYPE_CHECKING:
    from orbitf._formats.write.times import Grid
    from orbitf._orbit.ephemeris import Ephemeris
    from orbitf._orbit.orbit import Orbit

__all__ = [
    "add_model_options",
    "add_source_options",
    "add_span_options",
    "duration",
    "ephemeris_from",
    "frame_name",
    "grid_from",
    "model_from",
    "one_orbit",
    "part_of",
    "settings_from",
    "source_from",
    "span_about",
    "span_from",
]

FRAME_NAMES = "GCRF, EME2000, TEME, TOD, MOD or ITRF"
_STATE_FLAGS = ("r", "v", *ELEMENT_FLAGS, "epoch", "center", "name")
_J2000 = (2451545.0, 0.0)


def frame_name(text: str) -> str:
    from orbitf._frames.frames import canonical_frame

    try:
        return canonical_frame(text)
    except InputError as error:
        raise BadValue(str(error)) from None


def _scale_name(text: str) -> str:
    from orbitf._time.timescales import canonical_scale

    try:
        return canonical_scale(text)
    except InputError as error:
        raise BadValue(str(error)) from None


def add_source_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("start: INPUT, or --r and --v").add_argument
    add(
        "input",
        nargs="?",
        metavar="INPUT",
        help="OPM, OEM, OMM, OCM, TLE, SP3, SPK, CPF, EOF, Horizons, STK, GMAT, Starlink, a table "
        "or a saved .orbitf, also compressed; - reads stdin",
    )
    add("--object", metavar="NAME", help="take the object of INPUT with this name or number")
    add("--r", nargs=3, type=number, metavar=("X", "Y", "Z"), help="position, km")
    add("--v", nargs=3, type=number, metavar=("VX", "VY", "VZ"), help="velocity, km/s")
    add("--epoch", metavar="ISO", help="date of --r and --v (default: J2000 TT)")
    add(
        "--time-scale",
        type=_scale_name,
        metavar="SCALE",
        help="of the dates given and written: UTC, TAI, TT, TDB, UT1 or GPS "
        "(default: that of INPUT; UTC with --epoch)",
    )
    add(
        "--input-frame",
        type=frame_name,
        metavar="FRAME",
        help=f"of --r and --v, or of a table that names none: {FRAME_NAMES} (default: GCRF)",
    )
    add_units_option(add)
    add("--center", metavar="BODY", help="EARTH (default), MOON, SUN, a planet or any name")
    add("--name", help="a name for the object of --r and --v")
    add_element_options(parser)
    add_covariance_options(parser)


def add_units_option(add: Callable[..., object]) -> None:
    add(
        "--input-units",
        metavar="UNITS",
        help="of a table that names none, such as m or km,m/s,min (default: km,km/s,deg,s)",
    )


def table_defaults(args: argparse.Namespace) -> dict[str, str | None]:
    """What the flags say of a table that does not say it itself, as the readers' keywords."""
    return {"frame": args.input_frame, "time_scale": args.time_scale, "units": args.input_units}


def add_span_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "span",
        "A duration is a number and ms, s, min, h, d, w or y. WHEN is an ISO date,\n"
        "or a duration from the epoch.",
    ).add_argument
    add("--span", type=exact_duration, metavar="DURATION", help="length; negative runs backwards")
    add("--start", metavar="WHEN", help="first time (default: the epoch)")
    add("--stop", metavar="WHEN", help="last time, in place of --span")


def source_from(args: argparse.Namespace) -> list[Orbit] | Ephemeris:
    """The orbits to start from, or the saved ephemeris that INPUT holds."""
    source = _source(args)
    if "covariance_axes" not in args and vars(args).get("kind") != "covariance":
        for flag in given(args, *COVARIANCE_FLAGS):
            warn.unused(f"This command shows no covariance or partials, so {flag} has no effect.")
    return with_typed_covariance(args, source) if isinstance(source, list) else source


def _source(args: argparse.Namespace) -> list[Orbit] | Ephemeris:
    if args.input is None:
        return fitted_if_asked(args, equipped(args, [_typed_orbit(args)]))
    if clash := given(args, *_STATE_FLAGS):
        raise InputError(
            f"{clash[0]} is for a typed state, but {args.input} was given as INPUT, and a file has "
            "its own states. Give one or the other."
        )

    from orbitf._formats.read import label_of, orbits_from_bytes, read_bytes
    from orbitf._orbit.orbit import Ephemeris, Orbit
    from orbitf._trajectory.saved import storage

    data, label = read_bytes(args.input), label_of(args.input)
    if data.startswith(storage.MAGIC):
        saved = storage.loads(data, label, Orbit, Ephemeris)
        if _continues_fit(args, saved):
            return equipped(args, [saved.orbit])
        if clash := given(args, "object", "input_frame", "input_units", *PROPAGATION_FLAGS):
            raise InputError(
                f"{clash[0]} cannot change {label}, which is a finished ephemeris. Remove the flag."
            )
        return saved
    orbits = orbits_from_bytes(data, label, object=args.object, **table_defaults(args))
    return fitted_if_asked(args, equipped(args, orbits))


def _continues_fit(args: argparse.Namespace, saved: Ephemeris) -> bool:
    """A saved fit is an orbit with its model, so it can be propagated beyond its arc."""
    orbit, (first, last) = saved.orbit, saved.span_s
    if saved.model != orbit.model or saved.maneuvers != orbit.maneuvers:
        return False
    if given(args, "object", "input_frame", "input_units", "fit_tle"):
        return False
    ends = span_about(args, orbit.jd_tt, args.time_scale or orbit.scale, saved.span_s)
    beyond = float(min(ends)) < first or float(max(ends)) > last
    return beyond or bool(given(args, *PROPAGATION_FLAGS))


def _typed_orbit(args: argparse.Namespace) -> Orbit:
    from_elements = given(args, *ELEMENT_FLAGS)
    if not from_elements and (args.r is None or args.v is None):
        lacking = "--v is missing" if args.r else "--r is missing" if args.v else "No state given"
        raise InputError(f"{lacking}. Give an INPUT file, or --r X Y Z --v VX VY VZ (km, km/s).")
    if args.input_units is not None:
        raise InputError("--input-units is for a table as INPUT. --r and --v are in km and km/s.")
    if args.object is not None:
        raise InputError("--object chooses from an INPUT file. Use --name to name a typed state.")

    import astropy.units as u

    from orbitf._orbit.orbit import Orbit
    from orbitf._time.timescales import time_of

    if args.epoch is None:
        tt, scale = _J2000, "TT"
        if _depends_on_date(args):
            warn.assumed(
                "The result depends on the date, and without --epoch it is 2000-01-01T12:00 TT."
            )
    else:
        scale = args.time_scale or "UTC"
        tt = date(args.epoch, scale, "--epoch")
    if from_elements:
        orbit = orbit_from_elements(args, time_of(tt))
    else:
        orbit = Orbit.from_vectors(
            args.r * u.km,
            args.v * u.km / u.s,
            frame=args.input_frame or "GCRF",
            name=args.name,
            center=args.center or "EARTH",
        )
    return Orbit.from_state_km(  # a Time has no GPS scale
        orbit.state_km, tt, scale, orbit.frame, name=orbit.name, center=orbit.center
    )


def _depends_on_date(args: argparse.Namespace) -> bool:
    flag = vars(args).get  # each subcommand has only some of these
    maneuvers = [words for name in TYPED_MANEUVERS for words in flag(name) or ()]
    times = [flag("start"), flag("stop"), *(maneuver[0] for maneuver in maneuvers)]
    frames = {flag("input_frame"), flag("frame"), flag("node_frame")}
    return bool(
        frames - {None, "GCRF", "EME2000"}
        or any(is_date(time or "") for time in times)
        or any(map(flag, ("eclipses", "umbra", "penumbra", "station", "sun_synchronous")))
        or "geodetic" in (flag("columns") or "").lower()
        or flag("model") in ("earth", "precise")
        or (isinstance(flag("pole"), str) and flag("pole") != "z")
        or ((flag("center") or "").upper() == "MOON" and flag("model") is None and not flag("j2"))
        or flag("kind") == "ground-track"
    )


def _some_names(orbits: list[Orbit], shown: int = 5) -> str:
    names = [" / ".join(filter(None, (o.name, o.object_id))) or "unnamed" for o in orbits[:shown]]
    return ", ".join(names) + (f" and {len(orbits) - shown:,} more" if len(orbits) > shown else "")


def one_orbit(orbits: list[Orbit], purpose: str = "This command") -> Orbit:
    if len(orbits) > 1:
        raise InputError(
            f"{purpose} takes one object, and the input has {len(orbits):,}: "
            f"{_some_names(orbits)}. Choose one with --object."
        )
    return orbits[0]


def span_from(args: argparse.Namespace, source: Orbit | Ephemeris) -> tuple[Fraction, Fraction]:
    """First and last time, in seconds from the epoch. A saved ephemeris has its own defaults."""
    from orbitf._orbit.orbit import Orbit

    orbit, saved = (source, None) if isinstance(source, Orbit) else (source.orbit, source.span_s)
    start, stop = span_about(args, orbit.jd_tt, args.time_scale or orbit.scale, saved)
    say_unreached(args, orbit, min(start, stop, Fraction(0)), max(start, stop, Fraction(0)))
    return start, stop


def span_about(
    args: argparse.Namespace,
    epoch: tuple[float, float],
    scale: str,
    saved: tuple[float, float] | None = None,
) -> tuple[Fraction, Fraction]:
    from orbitf._arguments import MAX_SPAN_SECONDS
    from orbitf._time.timescales import later_on_clock

    if args.span is not None and args.stop is not None:
        raise InputError("--span and --stop both set the end. Give one of them.")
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


def _counts_on_clock(args: argparse.Namespace, scale: str) -> bool:
    """From a date in TDB or UT1, so that the rows fall on round dates of that scale."""
    from orbitf._time.timescales import UNEVEN_SCALES

    return scale in UNEVEN_SCALES and is_date(args.start or "")


def grid_from(
    args: argparse.Namespace,
    span: tuple[Fraction, Fraction],
    step: Fraction,
    source: Orbit | Ephemeris,
    scale: str,
) -> Grid:
    """The times of the rows, whose dates are written in ``scale``."""
    from orbitf._formats.write.times import ClockGrid, grid_for

    if _counts_on_clock(args, scale):
        return ClockGrid(*span, step, source.jd_tt, scale)
    return grid_for(*span, step, source, scale)


def part_of(args: argparse.Namespace, saved: Ephemeris) -> Ephemeris:
    return saved.between(*map(float, span_from(args, saved)))


def ephemeris_from(args: argparse.Namespace) -> Ephemeris:
    """The closed form of one object over the span: propagated, or cut from a saved one."""
    import astropy.units as u

    source = source_from(args)
    if not isinstance(source, list):
        return part_of(args, source)
    orbit = one_orbit(source)
    start, stop = span_from(args, orbit)
    return orbit.ephemeris(
        float(stop) * u.s, float(start) * u.s, progress=True, **settings_from(args, orbit)
    )

"""orbitf events: apsides, nodes, altitudes, eclipses, passes and approaches, as CSV or JSON."""

from __future__ import annotations

import argparse
import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orbitf._cli.as_is import add_as_is_option, trajectory_from
from orbitf._cli.flags import options
from orbitf._cli.flags.maneuver_options import MANEUVER_FLAGS
from orbitf._cli.flags.model_options import PROPAGATION_FLAGS, fitted_if_asked
from orbitf._cli.flags.output_options import add_refraction_option, refraction_from
from orbitf._cli.flags.values import given, number
from orbitf._cli.notes import reword
from orbitf._errors import ImpactError, InputError, OrbitfError, warn
from orbitf._files import atomic_write, check_writable

if TYPE_CHECKING:
    from orbitf._orbit.orbit import Orbit
    from orbitf._orbit.trajectory import Trajectory
    from orbitf.events import Event

_OTHERS_FLAGS = tuple(flag for flag in PROPAGATION_FLAGS if flag not in MANEUVER_FLAGS)
_EPILOG = """\
Without a span, an ephemeris file is searched as it stands. With one, its first state is propagated,
unless --as-is is given.

examples:
  orbitf events --r 6778.137 0 0 --v 0 4.7635 6.01 --span 1d --apsides --eclipses
  orbitf events iss.tle --span 3d --station 43.31 -2.01 0.05 --min-elevation 10
  orbitf events mine.oem --as-is --span 1d --approach debris.tle --within 20
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EPILOG
    options.add_source_options(parser)
    add_as_is_option(parser)
    options.add_span_options(parser)
    add = parser.add_argument_group("events", "With none of these: apsides and nodes.").add_argument
    add("--apsides", "--apsis", action="store_true", help="periapsis and apoapsis")
    add("--nodes", "--node", action="store_true", help="ascending and descending node")
    add(
        "--node-frame",
        type=options.frame_name,
        metavar="FRAME",
        help="whose equator (TOD: the true one)",
    )
    add(
        "--altitude",
        type=number,
        action="append",
        metavar="KM",
        help="crossings of this; may repeat",
    )
    add("--geodetic", action="store_true", help="altitude above WGS 84, not the model's sphere")
    add("--eclipses", "--eclipse", action="store_true", help="entry and exit of umbra and penumbra")
    add("--umbra", action="store_true", help="those of the umbra alone")
    add("--penumbra", action="store_true", help="those of the penumbra alone")
    add(
        "--shadow-of",
        type=str.lower,
        choices=["earth", "moon", "both"],
        help="default: the Earth, and the Moon too if the model has its shadow",
    )
    add(
        "--station",
        nargs=3,
        type=number,
        action="append",
        metavar=("LAT", "LON", "KM"),
        help="rise, culmination and set: deg north, deg east, height (WGS 84); may repeat",
    )
    add("--min-elevation", type=number, metavar="DEG", help="of rise and set (default: 0)")
    add_refraction_option(add)
    add(
        "--approach",
        metavar="FILE",
        help="closest approaches to each object of this file; a TLE follows SGP4 unless --fit-tle "
        "is given, and any other single state the model flags",
    )
    add("--approach-object", metavar="NAME", help="take only this object of that file")
    add("--within", type=number, metavar="KM", help="list only the approaches closer than this")
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="FILE", help="a .csv or .json file (default: standard output)")
    add("--json", action="store_true", help="write JSON, not CSV")
    options.add_model_options(parser)


def run(args: argparse.Namespace) -> int:
    path = None if args.output == "-" else args.output
    suffix = Path(path or "").suffix.lower()
    if suffix not in (("", ".json") if args.json else ("", ".csv", ".json")):
        raise InputError(f"{path} does not suit the format. End it in .csv, or in .json for JSON.")
    if path is not None:
        check_writable(path)
    events = _events_from(args)
    impact = None
    try:
        ephemeris = trajectory_from(args, _OTHERS_FLAGS if args.as_is and args.approach else ())
    except ImpactError as error:
        if error.ephemeris is None:
            raise
        ephemeris, impact = error.ephemeris, error
    events += _approaches(args, ephemeris) if args.approach else []
    columns = _columns(ephemeris, events, args.time_scale or ephemeris.scale)
    text = _json(columns) if args.json or suffix == ".json" else _csv(columns)
    if path is None:
        sys.stdout.write(text)
    else:
        with atomic_write(path) as stream:
            stream.write(text.encode())
    if impact is not None:
        raise impact
    if not columns["t_s"]:
        warn.run("There is no such event in the span.")
    return 0


def _events_from(args: argparse.Namespace) -> list[Event]:
    import astropy.units as u

    from orbitf.events import Altitude, Apsis, Eclipse, Node, Pass

    if args.geodetic and not args.altitude:
        raise InputError(
            "--geodetic says how --altitude is measured. Add --altitude, or remove it."
        )
    if args.min_elevation is not None and not args.station:
        raise InputError("--min-elevation is for passes. Add --station LAT LON KM, or remove it.")
    if (refraction := refraction_from(args)) and not args.station:
        raise InputError("Refraction is for passes. Add --station LAT LON KM, or remove it.")
    if args.approach is None and (unused := given(args, "within", "approach_object")):
        raise InputError(f"{unused[0]} is for approaches. Add --approach FILE, or remove it.")
    events: list[Event] = [Apsis()] if args.apsides else []
    if args.nodes or args.node_frame:
        events.append(Node(frame=args.node_frame))
    for height in dict.fromkeys(args.altitude or ()):
        events.append(Altitude(height * u.km, geodetic=args.geodetic))
    kinds = [kind for kind in ("penumbra", "umbra") if args.eclipses or vars(args)[kind]]
    if kinds or args.shadow_of:
        events.append(Eclipse(kinds[0] if len(kinds) == 1 else None, body=args.shadow_of))
    lowest = (args.min_elevation or 0) * u.deg
    for north, east, height in dict.fromkeys(map(tuple, args.station or ())):
        place = north * u.deg, east * u.deg, height * u.km
        events.append(Pass(*place, min_elevation=lowest, refraction=refraction))
    return events if events or args.approach else [Apsis(), Node()]


def _approaches(args: argparse.Namespace, own: Trajectory) -> list[Event]:
    """Among several objects, one that cannot be followed is named and left out."""
    import astropy.units as u

    from orbitf._compare.sources import only, open_side
    from orbitf._events.approach import Approach, check_common_span
    from orbitf._orbit.orbit import Orbit

    reword("mean elements")  # these follow SGP4, or are fitted
    side = open_side(args.approach, "--approach")
    others = (side if args.approach_object is None else only(side, args.approach_object)).items
    if args.as_is and not any(isinstance(other, Orbit) for other in others):
        for flag in given(args, *_OTHERS_FLAGS):
            raise InputError(f"Both files are used as they stand, so {flag} has no use. Remove it.")
    within = None if args.within is None else args.within * u.km
    events: list[Event] = []
    for place, other in enumerate(others, 1):
        name = other.name or other.object_id or f"object {place}"
        if len(others) > 1 and own.object_id and other.object_id == own.object_id:
            continue
        try:
            moving = _propagated(args, other, own) if isinstance(other, Orbit) else other
            check_common_span(own, moving)
        except OrbitfError as error:
            if len(others) == 1:
                raise InputError(f"--approach: {error}") from None
            warn.unused(f"{name} is left out: {error}")
        else:
            events.append(Approach(moving, within=within, name=name))
    if not events:
        raise InputError(f"No object of {side.label} can be followed over the span.")
    return events


def _propagated(args: argparse.Namespace, orbit: Orbit, own: Trajectory) -> Trajectory:
    import astropy.units as u

    from orbitf._sgp4.motion import SGP4
    from orbitf._time.timescales import seconds_between

    ahead = float(seconds_between(orbit.jd_tt, own.jd_tt)[0])
    start, stop = ((end + ahead) * u.s for end in own.span_s)
    try:
        if orbit.tle is not None and not args.fit_tle:
            return orbit.ephemeris(stop, start, SGP4())
        (orbit,) = [orbit] if orbit.tle is None else fitted_if_asked(args, [orbit])
        return orbit.ephemeris(stop, start, options.model_from(args, orbit), args.tol)
    except ImpactError as impact:
        if impact.ephemeris is None:
            raise
        warn.run(f"{orbit.name or 'The other object'} is followed only to its end: {impact}")
        return impact.ephemeris


def _columns(ephemeris: Trajectory, events: list[Event], scale: str) -> dict[str, list[Any]]:
    """Units are in the names, and None stands where a column does not concern an event."""
    from orbitf._events.search import search
    from orbitf._time.timescales import format_epochs, shift

    found = search(ephemeris, events)
    columns: dict[str, list[Any]] = {
        f"epoch_{scale.lower()}": format_epochs(shift(ephemeris.jd_tt, found.seconds), scale),
        "t_s": found.seconds.tolist(),
        "event": found.names.tolist(),
    }
    for name, values in found.columns.items():
        if hasattr(values, "unit"):
            numbers = values.value.tolist()
            unit = str(values.unit).replace(" / ", "_")
            columns[f"{name}_{unit}"] = [None if math.isnan(x) else x for x in numbers]
        else:
            columns[name] = [text or None for text in values.tolist()]
    return columns


def _csv(columns: dict[str, list[Any]]) -> str:
    from orbitf._formats.write.text import csv_cell

    def cell(value: str | float | None) -> str:
        return csv_cell(value) if isinstance(value, str) else "" if value is None else str(value)

    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(",".join(map(cell, row)) + "\n" for row in rows)


def _json(columns: dict[str, list[Any]]) -> str:
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return json.dumps(rows, indent=1) + "\n"

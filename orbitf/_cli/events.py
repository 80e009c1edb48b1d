"""orbitf events: apsides, nodes, altitude crossings, eclipses and passes, as CSV or JSON."""

from __future__ import annotations

import argparse
import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orbitf._cli import options
from orbitf._cli.values import number
from orbitf._errors import ImpactError, InputError, warn
from orbitf._files import atomic_write

if TYPE_CHECKING:
    from orbitf._orbit.ephemeris import Ephemeris
    from orbitf.events import Event

_EPILOG = """\
examples:
  orbitf events --r 6778.137 0 0 --v 0 4.7635 6.01 --span 1d --apsides --eclipses
  orbitf events iss.tle --span 3d --station 43.31 -2.01 0.05 --min-elevation 10
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EPILOG
    options.add_source_options(parser)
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
        "--station",
        nargs=3,
        type=number,
        action="append",
        metavar=("LAT", "LON", "KM"),
        help="rise, culmination and set: deg north, deg east, height (WGS 84); may repeat",
    )
    add("--min-elevation", type=number, metavar="DEG", help="of rise and set (default: 0)")
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="FILE", help="a .csv or .json file (default: standard output)")
    add("--json", action="store_true", help="write JSON, not CSV")
    options.add_model_options(parser)


def run(args: argparse.Namespace) -> int:
    path = None if args.output == "-" else args.output
    suffix = Path(path or "").suffix.lower()
    if suffix not in (("", ".json") if args.json else ("", ".csv", ".json")):
        raise InputError(f"{path} does not suit the format. End it in .csv, or in .json for JSON.")
    events = _events_from(args)
    impact = None
    try:
        ephemeris = options.ephemeris_from(args)
    except ImpactError as error:
        if error.ephemeris is None:
            raise
        ephemeris, impact = error.ephemeris, error
    columns = _columns(ephemeris, events, args.time_scale or ephemeris.orbit.scale)
    text = _json(columns) if args.json or suffix == ".json" else _csv(columns)
    if path is None:
        sys.stdout.write(text)
    else:
        with atomic_write(path) as stream:
            stream.write(text.encode())
    if impact is not None:
        raise impact
    if not columns["t_s"]:
        warn("There is no such event in the span.")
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
    events: list[Event] = [Apsis()] if args.apsides else []
    if args.nodes or args.node_frame:
        events.append(Node(frame=args.node_frame))
    for height in dict.fromkeys(args.altitude or ()):
        events.append(Altitude(height * u.km, geodetic=args.geodetic))
    events += [Eclipse(kind) for kind in ("penumbra", "umbra") if args.eclipses or vars(args)[kind]]
    lowest = (args.min_elevation or 0) * u.deg
    for north, east, height in dict.fromkeys(map(tuple, args.station or ())):
        events.append(Pass(north * u.deg, east * u.deg, height * u.km, min_elevation=lowest))
    return events or [Apsis(), Node()]


def _columns(ephemeris: Ephemeris, events: list[Event], scale: str) -> dict[str, list[Any]]:
    """Units are in the names, and None stands where a column does not concern an event."""
    from orbitf._astro.timescales import format_epochs, shift
    from orbitf._events.search import search

    found = search(ephemeris, events)
    columns: dict[str, list[Any]] = {
        f"epoch_{scale.lower()}": format_epochs(shift(ephemeris.orbit.jd_tt, found.seconds), scale),
        "t_s": found.seconds.tolist(),
        "event": found.names.tolist(),
    }
    for name, values in found.columns.items():
        if hasattr(values, "unit"):
            numbers = values.value.tolist()
            columns[f"{name}_{values.unit}"] = [None if math.isnan(x) else x for x in numbers]
        else:
            columns[name] = [text or None for text in values.tolist()]
    return columns


def _csv(columns: dict[str, list[Any]]) -> str:
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(",".join("" if x is None else str(x) for x in row) + "\n" for row in rows)


def _json(columns: dict[str, list[Any]]) -> str:
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return json.dumps(rows, indent=1) + "\n"

"""orbitf events: apsides, nodes, altitudes, eclipses, passes and approaches, as CSV or JSON."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

import orbitf
from orbitf._cli import options
from orbitf._cli.flags import shared
from orbitf._cli.flags.declare import Flag, Group, declare, refuse
from orbitf._cli.flags.values import frame_name, number
from orbitf._cli.notes import reword
from orbitf._errors import ImpactError, InputError, OrbitfError, warn

if TYPE_CHECKING:
    from orbitf._cli.options.fleet import Member
    from orbitf.events import Event

Columns = dict[str, list[Any]]

_OTHERS_FLAGS = tuple(
    flag for flag in shared.PROPAGATION_FLAGS if flag not in shared.MANEUVERS.names
)
_EPILOG = """\
Without a span, an ephemeris file is searched as it stands. With one, its first
state is propagated, unless --as-is is given.

examples:
  orbitf events sat.opm --span 1d --apsides --eclipses
  orbitf events iss.tle --span 3d --station 43.31 -2.01 0.05 --min-elevation 10
  orbitf events fleet.tle --model sgp4 --span 7d --stations s.csv --intervals
  orbitf events mine.oem --as-is --span 1d --approach debris.tle --within 20
"""
_EVENTS = Group(
    "events (default: apsides and nodes)",
    Flag("--apsides --apsis", "periapsis and apoapsis", default=False),
    Flag("--nodes --node", "ascending and descending node", default=False),
    Flag("--altitude KM", "crossings of this; may repeat", number, action="append"),
    Flag("--eclipses --eclipse", "entry and exit of umbra and penumbra", default=False),
    Flag("--station LAT LON KM", "passes: deg N, deg E, height", number, action="append"),
    Flag("--stations FILE", "passes over each station of this file", action="append"),
    Flag("--min-elevation DEG", "of rise and set, if above a station's mask", number),
    Flag("--approach FILE", "closest approaches to each object of this file"),
    Flag("--within KM", "list only the approaches closer than this", number),
    rare=[
        shared.ABOUT,
        Flag("--node-frame FRAME", "whose equator (TOD: the true one)", frame_name),
        Flag("--geodetic", "altitude above WGS 84, not the model's sphere", default=False),
        Flag("--umbra", "entry and exit of the umbra alone", default=False),
        Flag("--penumbra", "those of the penumbra alone", default=False),
        Flag(
            "--shadow-of BODY",
            "%(choices)s (default: the Earth, and the Moon too if the model has its shadow)",
            choices=["earth", "moon", "both"],
        ),
        *shared.REFRACTION,
        Flag(
            "--approach-object NAME",
            "take only this object of --approach. There a TLE follows SGP4 unless --fit-tle is "
            "given, and any other single state follows the model",
        ),
    ],
)
_OUTPUT = Group(
    "output",
    Flag("--intervals", "a row for each pass or eclipse: start, stop, duration"),
    Flag("-o --output FILE", ".csv or .json (default: stdout)"),
    shared.JSON,
)


def configure(parser: ArgumentParser) -> None:
    parser.usage = shared.START_USAGE
    groups = (*shared.START, shared.AS_IS, shared.SPAN, _EVENTS, _OUTPUT, *shared.MODEL)
    declare(parser, _EPILOG, *groups, shared.AVERAGED.as_rare(), shared.FLEET)


def run(args: Namespace) -> int:
    path = None if args.output == "-" else args.output
    options.output.check_columns(path, as_json=args.json)
    options.output.check_outputs([args.input, args.approach, *(args.stations or ())], path)
    args.events = _events_from(args)
    others_flags = _OTHERS_FLAGS if args.as_is and args.approach else ()
    objects = options.trajectory.objects_from(args, others_flags)
    args.others = _others(args) if args.approach else []
    args.scale = args.time_scale or objects[0].scale
    fleet = options.fleet.Fleet(args, objects)
    tables = fleet.run(_search)
    columns = _joined(tables) if fleet.many else next(iter(tables.values()))
    options.output.write_columns(columns, path, args.json)
    if not (status := fleet.finish()) and not columns["event"]:
        warn.run("There is no such event in the span.")
    return status


def _search(args: Namespace, member: Member) -> tuple[Columns, ImpactError | None]:
    trajectory, impact = options.trajectory.trajectory_of(args, member)
    events = args.events + (_approaches(args, trajectory) if args.others else [])
    return _columns(args, trajectory, events), impact


def _joined(tables: dict[str, Columns]) -> Columns:
    """In order of time, which the first column has as ISO dates, and with a column of labels."""
    names = list(dict.fromkeys(name for table in tables.values() for name in table))
    rows = [
        {"object": label, **dict(zip(table, row, strict=True))}
        for label, table in tables.items()
        for row in zip(*table.values(), strict=True)
    ]
    rows.sort(key=lambda row: row[names[0]])
    return {name: [row.get(name) for row in rows] for name in ("object", *names)}


def _events_from(args: Namespace) -> list[Event]:
    import astropy.units as u

    from orbitf.events import Altitude, Apsis, Eclipse, Node, Pass

    if args.geodetic and not args.altitude:
        raise InputError(
            "--geodetic says how --altitude is measured. Add --altitude, or remove it."
        )
    refraction = options.output.refraction_from(args)
    if not (args.station or args.stations):
        advice = "is for passes. Add --station LAT LON KM or --stations FILE, or remove it."
        refuse(args, f"{{flag}} {advice}", "min_elevation")
        if refraction:
            raise InputError(f"Refraction {advice}")
    if args.approach is None:
        reason = "{flag} is for approaches. Add --approach FILE, or remove it."
        refuse(args, reason, "within", "approach_object")
    events: list[Event] = [Apsis()] if args.apsides else []
    if args.nodes or args.node_frame:
        events.append(Node(frame=args.node_frame))
    for height in dict.fromkeys(args.altitude or ()):
        events.append(Altitude(height * u.km, geodetic=args.geodetic))
    kinds = [kind for kind in ("penumbra", "umbra") if args.eclipses or vars(args)[kind]]
    if kinds or args.shadow_of:
        events.append(Eclipse(kinds[0] if len(kinds) == 1 else None, body=args.shadow_of))
    passes: dict[str, Any] = {"refraction": refraction}
    if args.min_elevation is not None:
        passes["min_elevation"] = args.min_elevation * u.deg
    for north, east, height in dict.fromkeys(map(tuple, args.station or ())):
        events.append(Pass(north * u.deg, east * u.deg, height * u.km, **passes))
    if args.stations:
        events.append(Pass(orbitf.read_stations(args.stations), **passes))
    if args.intervals and (args.apsides or args.nodes or not (events or args.approach)):
        raise InputError(
            "--intervals is for what lasts: --station, --stations, --eclipses, --altitude, or "
            "--approach with --within. Apsides and nodes are instants."
        )
    return events if events or args.approach else [Apsis(), Node()]


def _others(args: Namespace) -> list[Any]:
    from orbitf._compare.sources import only, open_side

    reword("mean elements")  # these follow SGP4, or are fitted
    side = open_side(args.approach, "--approach")
    others = (side if args.approach_object is None else only(side, args.approach_object)).items
    if args.as_is and not any(isinstance(other, orbitf.Orbit) for other in others):
        reason = "Both files are used as they stand, so {flag} has no use. Remove it."
        refuse(args, reason, *_OTHERS_FLAGS)
    return others


def _approaches(args: Namespace, own: orbitf.Trajectory) -> list[Event]:
    """Among several objects, one that cannot be followed is named and left out."""
    import astropy.units as u

    from orbitf._events.approach import Approach, check_common_span

    others = args.others
    within = None if args.within is None else args.within * u.km
    events: list[Event] = []
    for place, other in enumerate(others, 1):
        name = other.name or other.object_id or f"object {place}"
        if len(others) > 1 and own.object_id and other.object_id == own.object_id:
            continue
        try:
            moving = _propagated(args, other, own) if isinstance(other, orbitf.Orbit) else other
            moving = moving if moving.center == own.center else moving.about(own.center)
            check_common_span(own, moving)
        except OrbitfError as error:
            if len(others) == 1:
                raise InputError(f"--approach: {error}") from None
            warn.unused(f"{name} is left out: {error}")
        else:
            events.append(Approach(moving, within=within, name=name))
    if not events:
        raise InputError(f"No object of {args.approach} can be followed over the span.")
    return events


def _propagated(args: Namespace, orbit: orbitf.Orbit, own: orbitf.Trajectory) -> orbitf.Trajectory:
    from orbitf._time.timescales import seconds_between

    ahead = float(seconds_between(orbit.jd_tt, own.jd_tt)[0])
    settings: dict[str, Any] = {"model": orbitf.SGP4()}
    if orbit.tle is None or args.fit_tle:
        orbit = options.model.fitted_member(args, orbit)
        settings = {"model": options.model.model_from(args, orbit), "tol": args.tol}
    start, stop = (end + ahead for end in own.span_s)
    ephemeris, impact = options.trajectory.until_impact(orbit, start, stop, **settings)
    if impact is not None:
        warn.run(f"{orbit.name or 'The other object'} is followed only to its end: {impact}")
    return ephemeris


def _columns(args: Namespace, trajectory: orbitf.Trajectory, events: list[Event]) -> Columns:
    """Units are in the names, and None stands where a column does not concern an event."""
    from orbitf._events.intervals import search_intervals
    from orbitf._events.search import search
    from orbitf._time.timescales import format_epochs, shift

    found = (search_intervals if args.intervals else search)(trajectory, events)
    first = shift(trajectory.jd_tt, found.seconds)
    columns: Columns
    if args.intervals:
        seconds = found.columns.pop("duration").value
        ends = {"start": first, "stop": shift(first, seconds)}
        columns = {
            f"{k}_{args.scale.lower()}": format_epochs(tt, args.scale) for k, tt in ends.items()
        }
        columns["duration_s"] = seconds.tolist()
    else:
        columns = options.output.dated(first, args.scale, found.seconds)
    columns["event"] = found.names.tolist()
    for name, values in found.columns.items():
        if hasattr(values, "unit"):
            numbers = values.value.tolist()
            unit = str(values.unit).replace(" / ", "_")
            columns[f"{name}_{unit}"] = [None if math.isnan(x) else x for x in numbers]
        else:
            columns[name] = [None if x == "" else x for x in values.tolist()]
    return columns

"""orbitf screen: every close approach among the objects of some files."""

from __future__ import annotations

import re
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import orbitf
from orbitf._cli import options
from orbitf._cli.flags import shared
from orbitf._cli.flags.declare import Flag, Group, declare, given, say_unused
from orbitf._cli.flags.values import is_date, number, scale_name
from orbitf._cli.notes import reword, say
from orbitf._errors import InputError

if TYPE_CHECKING:
    from astropy.table import QTable

    from orbitf._conjunctions.screening.fleet import Member

_EPILOG = """\
Element sets run under SGP4, other states under the model, and ephemerides are
used as they stand. A duration in --start counts from the first ephemeris, or
else from the median epoch.

examples:
  orbitf screen catalogue.tle --start 2025-03-01 --span 1d -o approaches.csv
  orbitf screen catalogue.tle --primary mine.oem --within 10 --radius 10m
"""
_NAMED = 6
_KM_IN = {"km": 1.0, "m": 1e-3, "cm": 1e-5}


def length(unit: str, text: str) -> float:
    """Kilometres in a text such as ``10m``. A bare number is in ``unit``."""
    suffix = re.search(r"[kc]?m$", text := text.strip().lower())
    value = number(text[: suffix.start()] if suffix else text)
    if value <= 0:
        raise InputError(f"{text!r} is not a positive length.")
    return value * _KM_IN[suffix[0] if suffix else unit]


RADIUS = Flag(
    "--radius METRES", "the sum of both objects' radii", partial(length, "m"), dest="hard_body"
)
WITHIN = Flag("--within KM", "the greatest separation (default: 5)", partial(length, "km"))
# --radius is the objects' here, so a body's constants are left out. Element sets run under SGP4.
_LEFT_OUT = (shared.FIT_TLE, shared.ZONAL, shared.MANEUVERS, shared.ACCURACY)
MODEL = [group for group in shared.MODEL if group not in _LEFT_OUT]
MODEL_FLAGS = [name for group in MODEL for name in group.names]

_OBJECTS = Group(
    "what is screened",
    Flag("FILES...", "element sets, states or ephemerides, in any mixture"),
    Flag("--primary WHAT", "a file, or an object's name or number; may repeat", action="append"),
    WITHIN,
    shared.WORKERS,
    rare=[
        Flag("--scheduler ADDRESS", "run on the Dask cluster with this scheduler"),
        Flag("--time-scale SCALE", "of the dates (default: UTC)", scale_name),
    ],
)
_OUTPUT = Group(
    "output",
    Flag("-o --output FILE", "the approaches: .csv or .json (default: stdout)"),
    shared.JSON,
    RADIUS,
    Flag("--cdm FILE", "write a CDM for each approach: KVN, or .xml"),
    Flag("--left-out FILE", "list the decayed and other unscreened objects, as CSV"),
    Flag("--together FILE", "list the twins and the docked pairs, as CSV"),
)


def configure(parser: ArgumentParser) -> None:
    declare(parser, _EPILOG, _OBJECTS, shared.SPAN, shared.TABLE, _OUTPUT, *MODEL)
    leave_out_other_flags(parser)
    parser.usage = "%(prog)s FILES... [options]"


def leave_out_other_flags(parser: ArgumentParser) -> None:
    parser.set_defaults(**{name: None for group in _LEFT_OUT for name in group.names})


def objects_in(args: Namespace, path: str) -> list[Member]:
    """Each state that is no element set comes with the model that the flags give it."""
    from orbitf._compare.sources import open_side

    reword("mean elements")
    items = open_side(path, "FILE", **options.start.table_defaults(args)).items
    if not given(args, *MODEL_FLAGS):
        return items
    return [
        orbitf.Orbit._of(replace(each._state, model=options.model.model_from(args, each)))
        if needs_model(each)
        else each
        for each in items
    ]


def needs_model(member: Member) -> bool:
    return isinstance(member, orbitf.Orbit) and member.tle is None


def run(args: Namespace) -> int:
    import astropy.units as u

    from orbitf._cli.catalogue import _cluster
    from orbitf._conjunctions.report import counted
    from orbitf._conjunctions.screening.api import screen, without_own
    from orbitf._time.timescales import shift, time_of

    files = [name for name in args.primary or () if Path(name).exists()]
    outputs = args.output, args.cdm, args.left_out, args.together
    options.output.check_outputs([*args.files, *files], *outputs)
    options.output.check_columns(args.output, as_json=args.json)
    options.output.check_columns(args.left_out, args.together)
    own = [each for name in files for each in objects_in(args, name)]
    objects = [*own, *(each for name in args.files for each in objects_in(args, name))]
    names = [name for name in args.primary or () if name not in files]
    primaries = [*range(len(own)), *(k for name in names for k in _places_of(name, objects))]
    if not any(map(needs_model, objects)) and args.model != "sgp4":
        say_unused(args, "Every object is an element set or an ephemeris", *MODEL_FLAGS)

    scale = args.time_scale or "UTC"
    tt, covered = _epoch([objects[k] for k in primaries] or objects)
    start, stop = sorted(map(float, options.span.span_about(args, tt, scale, covered)))
    reword("left out")
    reword("together")
    with _cluster(args.scheduler) as client:
        table = screen(
            objects, time_of(shift(tt, start), scale), (stop - start) * u.s,
            (args.within or 5) * u.km, None, primaries or None, args.workers, client,
            progress=not args.quiet,
        )  # fmt: skip
    table = without_own(table, objects, range(len(own)))
    columns = columns_of(table, objects, scale)
    if args.hard_body is not None or args.cdm is not None:
        columns |= _assessed(args, table, objects)
    options.output.write_columns(columns, None if args.output == "-" else args.output, args.json)
    if args.quiet < 2:
        since = "" if is_date(args.start or "") else f" from {_date(shift(tt, start), scale)}"
        say(f"{counted(len(table))} among {len(objects):,} objects{since}.")
    report_apart(args, table, objects)
    return 0


def _date(tt: tuple[Any, Any], scale: str) -> str:
    from orbitf._time.timescales import format_epochs

    return f"{format_epochs(tt, scale)[0][:19]} {scale}"


def _places_of(name: str, objects: list[Member]) -> list[int]:
    from orbitf._conjunctions.screening.findings import numbers_of
    from orbitf._formats.read.reading import object_key

    known = ({*numbers_of(each), object_key(each.name or "")} for each in objects)
    key = object_key(name)
    places = [k for k, own in enumerate(known) if key in own]
    if not places:
        raise InputError(f"--primary {name} is neither a file nor the name or number of an object.")
    return places


def _epoch(objects: list[Member]) -> tuple[tuple[float, float], tuple[float, float] | None]:
    """From which durations count, and the span that the ephemerides cover."""
    from orbitf._time.timescales import seconds_between

    paths = [each for each in objects if not isinstance(each, orbitf.Orbit)]
    if not paths:
        return sorted((each.jd_tt for each in objects), key=sum)[len(objects) // 2], None
    tt = paths[0].jd_tt
    ends = [
        end + float(sum(seconds_between(tt, each.jd_tt))) for each in paths for end in each.span_s
    ]
    return tt, (min(ends), max(ends))


def columns_of(table: QTable, objects: list[Member], scale: str = "UTC") -> dict[str, Any]:
    from orbitf._time.timescales import tt_of

    columns = options.output.dated(tt_of(table["time"]), scale, table["t"].value.round(6))
    for side in ("first", "second"):
        columns |= _named(side, table[side].tolist(), objects)
    for name in ("separation", "relative_speed", "radial", "along_track", "cross_track"):
        columns[f"{name}_km{'_s' * ('speed' in name)}"] = table[name].value.round(9).tolist()
    return columns


def _named(side: str, places: list[int], objects: list[Member]) -> dict[str, Any]:
    return {
        side: places,
        f"{side}_id": [objects[k].object_id for k in places],
        f"{side}_name": [objects[k].name for k in places],
    }


def _assessed(args: Namespace, table: QTable, objects: list[Member]) -> dict[str, Any]:
    """The probabilities, and the CDMs. Between two element sets the miss alone gives the bound."""
    import astropy.units as u

    from orbitf._conjunctions.conjunction import Conjunction
    from orbitf._conjunctions.messages import write_messages
    from orbitf._conjunctions.probability.plane import greatest_of_any
    from orbitf._progress import Progress

    radius = None if args.hard_body is None else args.hard_body * u.km
    values, methods, messages = [], [], []
    rows = zip(table["first"], table["second"], table["separation"].value, strict=True)
    with Progress("Assessing", not args.quiet) as bar:
        for k, (i, j, km) in enumerate(rows):
            probability = None
            if args.cdm or any(getattr(objects[n], "tle", None) is None for n in (i, j)):
                conjunction = Conjunction(objects[i], objects[j], near=table["time"][k])
                probability = None if radius is None else conjunction.probability(radius)
                messages.append((conjunction, probability))
            if radius is not None:
                value = greatest_of_any(km, args.hard_body) if probability is None else probability
                values.append(float(f"{value:.6g}"))
                methods.append("maximum" if probability is None else probability.method)
            bar.update(k / len(table))
    if args.cdm and messages:
        write_messages(messages, args.cdm, radius)
    elif args.cdm:
        say(f"There is no approach, so {args.cdm} is not written.")
    return {} if radius is None else {"probability": values, "method": methods}


def report_apart(args: Namespace, table: QTable, objects: list[Member]) -> None:
    from orbitf._conjunctions.screening.findings import label_of
    from orbitf._formats.read.reading import listed

    def label(place: int) -> str:
        return label_of(objects[place]) or f"object {place}"

    left_out, together = table.meta["left_out"], table.meta["together"]
    if getattr(args, "left_out", None):
        keys = "index", "name", "reason", "screened_from", "screened_until"
        options.output.write_columns({k: [row[k] for row in left_out] for k in keys}, args.left_out)
    if getattr(args, "together", None):
        columns: dict[str, Any] = {}
        for side in ("first", "second"):
            columns |= _named(side, [row[side] for row in together], objects)
        columns["separation_km"] = [round(row["separation_km"], 9) for row in together]
        options.output.write_columns(columns, args.together)
    if args.quiet > 1:
        return
    for reason in dict.fromkeys(row["reason"] for row in left_out):
        names = [label(row["index"]) for row in left_out if row["reason"] == reason]
        say(f"Left out, for all or a part of the span, as {reason}: {listed(names, most=_NAMED)}.")
    if together:
        pairs = [f"{label(row['first'])} with {label(row['second'])}" for row in together]
        say(f"Listed apart, as twins or docked: {listed(pairs, most=_NAMED)}.")
    is_cut_short = len(left_out) > _NAMED or len(together) > _NAMED
    if is_cut_short and hasattr(args, "together") and not (args.left_out or args.together):
        say("--left-out FILE and --together FILE list them all.")

"""orbitf compare: the difference between two ephemerides."""

from __future__ import annotations

import json
from argparse import ArgumentParser, Namespace
from functools import partial
from typing import Any

import orbitf
from orbitf._cli import options
from orbitf._cli.flags import shared, values
from orbitf._cli.flags.declare import Flag, Group, declare, only_one, refuse
from orbitf._cli.flags.values import duration, number, scale_name
from orbitf._cli.notes import reword, say
from orbitf._errors import InputError

_EPILOG = """\
A and B are ephemerides (OEM, SP3, SPK, a table, ...) or single states (OPM,
OMM, TLE). A single state is propagated over the other side's times.

examples:
  orbitf compare mine.oem theirs.oem --plot difference.png
  orbitf compare day.sp3 day.sp3 --object G05 --propagate --model earth
  orbitf compare sat.tle sat.tle --span 3d --model-a sgp4 --model-b earth
"""
_EXIT_BEYOND_LIMIT = 1
_COLUMNS = ("radial_km", "along_track_km", "cross_track_km")


_SIDES = Group(
    "what is compared",
    Flag("A", "a file, or - for standard input"),
    Flag("B", "the reference: the result is A - B, in B's axes"),
    shared.OBJECT,
    Flag("--propagate", "take only the first state of A, and propagate it", default=False),
    Flag("--start WHEN", "of the window: a date, or a duration from the first time that both have"),
    Flag("--span DURATION", "its length; for two single states, from A's epoch", duration),
    Flag("--step DURATION", "where neither side has its own epochs", duration),
    rare=[
        Flag("--object-a NAME", "as --object, for A alone"),
        Flag("--object-b NAME", "as --object, for B alone"),
        Flag("--time-scale SCALE", "of --start, and of a table that names none", scale_name),
    ],
)
_OUTPUT = Group(
    "output",
    shared.JSON,
    Flag("--markdown", "print the report as Markdown"),
    Flag("--plot FILE", "draw the differences: .png, .svg or .pdf"),
    Flag("-o --output FILE", "write the differences at every epoch, as .csv"),
    Flag("--limit KM", "exit with status 1 if they are further apart", number),
)
_MODELS = Group(
    "force model",
    Flag("--model-a NAME|FILE", "in place of --model, for A", values.model),
    Flag("--model-b NAME|FILE", "the same for B", values.model),
)
_NOISE = Group(
    "covariance", rare=[flag for flag in shared.COVARIANCE.rare if flag.name in shared.NOISE_FLAGS]
)


def configure(parser: ArgumentParser) -> None:
    declare(parser, _EPILOG, _SIDES, shared.TABLE, _OUTPUT, *shared.MODEL, _MODELS, _NOISE)


def run(args: Namespace) -> int:
    _check(args)

    import astropy.units as u

    from orbitf._cli.options.covariance import with_typed_covariance
    from orbitf._compare.sources import choose, compare_sides, first_state, open_side

    def propagate(
        flags: Namespace, orbit: orbitf.Orbit, start: float, stop: float
    ) -> orbitf.Ephemeris:
        if orbit.tle is not None or not has_tle:
            (orbit,) = options.model.fitted_if_asked(flags, [orbit])
        (orbit,) = with_typed_covariance(args, [orbit])
        settings = options.model.settings_from(flags, orbit)
        vars(args).setdefault("used_model", settings["model"])
        return orbit.ephemeris(stop * u.s, start * u.s, **settings)

    if "sgp4" in (args.model_a, args.model_b):
        reword("mean elements")
    defaults = options.start.table_defaults(args)
    wanted = (args.object_a or args.object, args.object_b or args.object)
    a, b = open_side(args.a, "A", **defaults), open_side(args.b, "B", **defaults)
    a, b = choose(a, b, wanted, shared=args.object is not None)
    a = first_state(a) if args.propagate else a
    has_tle = any(getattr(side.items[0], "tle", None) for side in (a, b))
    if not any(isinstance(side.items[0], orbitf.Orbit) for side in (a, b)):
        reason = (
            "{flag} is for a single state, but both sides are ephemerides. Remove it, or add "
            "--propagate to start from the first state of A."
        )
        refuse(args, reason, *shared.PROPAGATION_FLAGS)
    for letter, side in (("a", a), ("b", b)):
        if not isinstance(side.items[0], orbitf.Orbit):
            reason = f"{{flag}} is for a single state, and {side.label} is an ephemeris. Remove it."
            refuse(args, reason, f"model_{letter}")
    run_a, run_b = (partial(propagate, flags) for flags in options.model.of_two_sides(args))
    start = _start(args, a.items[0].scale)
    comparison = compare_sides(a, b, (run_a, run_b), args.span, args.step, start)
    if args.plot is not None:
        options.output.finish_picture(orbitf.plots.error(comparison), args.plot)
    if args.output is not None:
        columns = options.output.dated(comparison.jd_tt, comparison.time_scale, comparison.t.value)
        columns |= zip(_COLUMNS, comparison.position.value.T, strict=True)
        columns["distance_km"] = comparison.distance.value
        if comparison.sigmas is not None:
            columns["sigmas"] = comparison.sigmas
        options.output.write_columns(columns, args.output)
    report = comparison.to_markdown() if args.markdown else comparison
    print(json.dumps(comparison.to_dict(), indent=2) if args.json else report)
    if args.limit is not None and (distance := comparison.max.total.value) > args.limit:
        say(f"{distance:.6g} km is beyond the limit of {args.limit:g} km.")
        return _EXIT_BEYOND_LIMIT
    return 0


def _start(args: Namespace, scale: str) -> Any:
    import astropy.units as u

    from orbitf._time.timescales import time_of

    if args.start is None:
        return None
    if values.is_date(args.start):
        return time_of(values.date(args.start, args.time_scale or scale, "--start"))
    return float(values.offset(args.start, (0.0, 0.0), scale, "--start")) * u.s


def _check(args: Namespace) -> None:
    if args.json:
        only_one(args, "json", "markdown")
    if args.model_a and args.model_b:
        refuse(args, "Each side has its own model, so {flag} has no use. Remove it.", "model")
    if args.a == args.b == "-":
        raise InputError("Only one side can come from standard input. Name a file for the other.")
    if args.object is not None:
        refuse(args, "--object is for both sides. Remove it, or {flag}.", "object_a", "object_b")
    if args.limit is not None and args.limit < 0:
        raise InputError(f"--limit is a distance, and cannot be {args.limit:g} km.")
    if args.output is not None and not args.output.lower().endswith(".csv"):
        raise InputError(f"-o writes CSV: end {args.output} in .csv. For a picture use --plot.")
    options.output.check_outputs([args.a, args.b], args.output, picture=args.plot)

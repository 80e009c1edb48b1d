"""orbitf conjunction: the risk of one close approach, and the burn that avoids it."""

from __future__ import annotations

import json
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

import orbitf
from orbitf._cli import options, screen
from orbitf._cli.flags import shared
from orbitf._cli.flags.declare import Flag, Group, declare, given, refuse, say_unused
from orbitf._cli.flags.values import (
    date,
    duration,
    is_date,
    number,
    offset,
    positive_integer,
    scale_name,
)
from orbitf._cli.notes import printable, reword, say
from orbitf._errors import InputError

if TYPE_CHECKING:
    from orbitf._conjunctions.conjunction import Conjunction

_EPILOG = """\
Give one CDM (KVN, XML or Space-Track's JSON), or two ephemerides or states.

examples:
  orbitf conjunction warning.cdm --radius 10m --plot plane.png
  orbitf conjunction mine.oem theirs.oem --radius 10m -o warning.cdm
  orbitf conjunction warning.cdm --avoid --limit 1e-5 --plot-burns burns.png
"""
_EXIT_BEYOND_LIMIT = 1

_INPUT = Group(
    "the conjunction",
    Flag("A", "a CDM, or the first object"),
    Flag("[B]", "the second object"),
    screen.RADIUS,
    Flag("--near DATE", "for A and B: take the approach nearest to this"),
    Flag(
        "--method NAME",
        "auto (default), 2d, 3d or monte-carlo",
        choices=["auto", "2d", "3d", "monte-carlo"],
    ),
    Flag("--limit P", "exit with status 1 if the probability stays higher", number),
    rare=[
        Flag("--message N", "take one message of a file, counted from 1", positive_integer),
        Flag("--samples N", "of Monte Carlo (default: until 2,500 hit)", positive_integer),
        Flag("--seed N", "of Monte Carlo (default: 0)", int),
        Flag("--time-scale SCALE", "of the dates, and of a table that names none", scale_name),
    ],
)
_AVOIDANCE = Group(
    "avoidance",
    Flag("--avoid", "find the least burn of A that meets --limit (or 1e-4)"),
    Flag("--before WHEN...", "when a burn is possible: dates, or such as 2h 6h"),
    Flag("--burns FILE", "the probability against time and size, as CSV"),
    Flag("--plot-burns FILE", "the same as a picture"),
    Flag("--screen FILE...", "screen the new path against these objects"),
    Flag("--new-orbit FILE", "the state just after the burn, such as an .opm"),
    rare=[
        Flag("--dv M_S...", "the sizes for --burns, in m/s", number),
        Flag(
            "--direction AXIS",
            "radial, along-track or cross-track (default: the best)",
            choices=["radial", "along-track", "cross-track"],
        ),
        Flag("--screen-span DURATION", "after the closest approach (default: 1d)", duration),
        screen.WITHIN,
    ],
)
_OUTPUT = Group(
    "output",
    shared.JSON,
    Flag("--plot FILE", "draw the encounter plane: .png, .svg or .pdf"),
    Flag("-o --output FILE", "write a CDM: KVN, or .xml"),
)


def configure(parser: ArgumentParser) -> None:
    groups = (group.as_rare() for group in screen.MODEL)
    declare(parser, _EPILOG, _INPUT, _AVOIDANCE, shared.TABLE, _OUTPUT, *groups)
    screen.leave_out_other_flags(parser)
    parser.usage = "%(prog)s A [B] [options]"


def run(args: Namespace) -> int:
    import astropy.units as u

    from orbitf._conjunctions.messages import write_messages
    from orbitf._conjunctions.report import summary_of, text_of

    _check(args)
    reword("doubt")  # they were said when the file was read
    conjunctions = _conjunctions(args)
    radius = None if args.hard_body is None else args.hard_body * u.km
    settings = {"samples": args.samples, "seed": args.seed or 0, "progress": not args.quiet}
    assessed = [(c, c.probability(radius, args.method or "auto", **settings)) for c in conjunctions]
    summaries = [summary_of(*each, radius) for each in assessed]
    left = max(probability for _, probability in assessed)
    if args.output is not None:
        write_messages(assessed, args.output, radius)
    if args.plot is not None:
        options.output.finish_picture(conjunctions[0].plot(radius), args.plot)
    if _wants_avoidance(args):
        summaries[0]["avoidance"] = _avoid(args, conjunctions[0], radius)
        left = summaries[0]["avoidance"]["probability"]
    if args.json:
        print(json.dumps(summaries if len(summaries) > 1 else summaries[0], indent=2))
    else:
        print(printable("\n\n".join(map(text_of, summaries))))
    if args.limit is not None and left > args.limit:
        say(f"The probability of {left:.3g} is beyond the limit of {args.limit:g}.")
        return _EXIT_BEYOND_LIMIT
    return 0


def _wants_avoidance(args: Namespace) -> bool:
    return bool(given(args, *_AVOIDANCE.names))


def _check(args: Namespace) -> None:
    from orbitf._formats.write.api import state_format

    if args.limit is not None and not 0 < args.limit < 1:
        raise InputError(f"--limit is a probability between 0 and 1, not {args.limit:g}.")
    if args.output == "-":
        raise InputError("The report takes standard output. Give -o the name of a file.")
    if args.b is None:
        reason = "{flag} is for two objects, and a CDM has its own states. Remove it."
        refuse(args, reason, "near", *["time_scale"] * (not args.before), *shared.TABLE.names)
        if not _wants_avoidance(args):
            refuse(args, "A CDM needs {flag} only with --avoid. Remove it.", *screen.MODEL_FLAGS)
    else:
        refuse(args, "{flag} is for a file of CDMs. Remove it.", "message")
    if args.method in ("2d", "3d"):
        refuse(args, "{flag} is for --method monte-carlo. Remove it.", "samples", "seed")
    if args.screen is None:
        refuse(args, "{flag} is for --screen. Add that, or remove it.", "screen_span", "within")
    if not (args.burns or args.plot_burns):
        refuse(args, "{flag} is for --burns or --plot-burns. Add one, or remove it.", "dv")
    options.output.check_columns(args.burns)
    if args.new_orbit is not None:
        state_format(args.new_orbit, None)
    inputs = [args.a, args.b, *(args.screen or ())]
    outputs = args.output, args.burns, args.new_orbit, args.plot
    if args.plot is not None:
        options.output.prepare_picture(args.plot)
    options.output.check_outputs(inputs, *outputs, picture=args.plot_burns)


def _conjunctions(args: Namespace) -> list[Conjunction]:
    from orbitf._conjunctions.conjunction import Conjunction
    from orbitf._conjunctions.messages import read_conjunctions
    from orbitf._time.timescales import time_of

    if args.b is None:
        found = read_conjunctions(args.a)
        if (args.message or 0) > len(found):
            raise InputError(f"--message is {args.message}, but {args.a} has only {len(found):,}.")
        if args.message is None and len(found) > 1 and (args.plot or _wants_avoidance(args)):
            raise InputError(f"{args.a} has {len(found):,} messages. Choose one with --message.")
        return found if args.message is None else [found[args.message - 1]]
    pair = []
    for path in (args.a, args.b):
        if len(items := screen.objects_in(args, path)) != 1:
            raise InputError(
                f"{path} holds {len(items):,} objects. Give one, or use orbitf screen."
            )
        pair += items
    if not (any(map(screen.needs_model, pair)) or _wants_avoidance(args)):
        say_unused(args, "Neither object is propagated by a model", *screen.MODEL_FLAGS)
    near = args.near and time_of(date(args.near, args.time_scale or "UTC", "--near"))
    args.first_has_model = screen.needs_model(pair[0])
    return [Conjunction(pair[0], pair[1], near=near)]


def _lead(args: Namespace, text: str, conjunction: Conjunction) -> float:
    """The seconds from a burn to the closest approach."""
    if not is_date(text):
        return duration(text)
    return -float(offset(text, conjunction.first.jd_tt, args.time_scale or "UTC", "--before"))


def _model(args: Namespace, conjunction: Conjunction) -> orbitf.Model | None:
    """That of the flags. A message gives Cd·A/m and Cr·A/m, which are the areas of a kilogram."""
    import astropy.units as u

    if not given(args, *screen.MODEL_FLAGS) or vars(args).get("first_has_model"):
        return None
    first, areas = conjunction.first, dict[str, Any]()
    for force, key in ("drag", "CD"), ("srp", "CR"):
        if (ratio := float(conjunction.keywords.get(f"OBJECT1.{key}_AREA_OVER_MASS", 0))) > 0:
            areas |= {f"{force}_area": ratio * u.m**2, f"{force}_coefficient": 1.0}
    if areas:
        first = first.replace(spacecraft=orbitf.Spacecraft(1 * u.kg, **areas))
    return options.model.model_from(args, first)


def _avoid(args: Namespace, conjunction: Conjunction, radius: Any) -> dict[str, Any]:
    import astropy.units as u

    from orbitf._conjunctions.probability.assessment import USUAL_LIMIT
    from orbitf._conjunctions.report import summary_of_avoidance

    avoidance = conjunction.avoidance(
        args.limit or USUAL_LIMIT,
        radius,
        before=args.before and [_lead(args, text, conjunction) for text in args.before] * u.s,
        dv=None if args.dv is None else args.dv * (u.m / u.s),
        direction=args.direction,
        model=_model(args, conjunction),
        method=args.method if args.method in ("2d", "3d") else "auto",
    )
    summary = summary_of_avoidance(avoidance)
    if args.burns is not None:
        names = "before_s", "dv_m_s", "separation_km", "probability", "method"
        values = (each.value.tolist() for each in avoidance.to_table().itercols())
        columns = dict(zip(names, values, strict=True))
        options.output.write_columns(columns, args.burns)
    if args.plot_burns is not None:
        options.output.finish_picture(avoidance.plot(), args.plot_burns)
    if args.new_orbit is not None:
        orbitf.write_orbit(avoidance.orbit, args.new_orbit)
    if args.screen is not None:
        objects = [each for path in args.screen for each in screen.objects_in(args, path)]
        reword("left out")
        reword("together")
        stop = conjunction.time + (args.screen_span or 86400) * u.s
        found = avoidance.screen(
            objects, stop, within=(args.within or 5) * u.km, progress=not args.quiet
        )
        objects.append(conjunction.first)
        screen.report_apart(args, found, objects)
        columns = screen.columns_of(found, objects)
        rows = zip(*columns.values(), strict=True)
        summary["approaches"] = [dict(zip(columns, row, strict=True)) for row in rows]
    return summary

"""orbitf convert: the states of a file in another format, frame, time scale or step."""

from __future__ import annotations

import argparse
from fractions import Fraction
from typing import TYPE_CHECKING

from orbitf._cli.as_is import part_of
from orbitf._cli.flags import options, output_options
from orbitf._cli.flags.values import exact_duration
from orbitf._cli.notes import reword
from orbitf._errors import InputError, warn

if TYPE_CHECKING:
    from orbitf._compare.sources import Side
    from orbitf._formats.write.layout import Layout
    from orbitf._orbit.orbit import Orbit
    from orbitf._orbit.trajectory import Trajectory

_CLOSED_FORM_STEP = Fraction(60)
_EPILOG = """\
Nothing is propagated. Without --step the rows keep their epochs, and nothing is interpolated.

examples:
  orbitf convert day.sp3 --object G05 --frame GCRF --time-scale UTC --step 60s -o g05.oem
  orbitf convert iss.oem -o iss.bsp
  orbitf convert iss.oem --step 10s --columns look --station 43.31 -2.01 0.05
  orbitf convert sat.opm --frame ITRF -o sat.opm.xml
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EPILOG
    add = parser.add_argument_group("input").add_argument
    add("input", metavar="INPUT", help="any file of states that orbitf reads; - reads stdin")
    add("target", nargs="?", metavar="OUTPUT", help="the same as -o")
    add("--object", metavar="NAME", help="take the object with this name or number")
    add(
        "--input-frame", type=options.frame_name, metavar="FRAME", help="of a table that names none"
    )
    add("--input-time-scale", type=str.upper, metavar="SCALE", help="the same")
    options.add_units_option(add)
    options.add_span_options(parser)
    add = parser.add_argument_group("output").add_argument
    add(
        "--step",
        type=exact_duration,
        metavar="DURATION",
        help="time between rows (default: the file's own rows; 60s for a closed form)",
    )
    add(
        "--time-scale",
        type=str.upper,
        metavar="SCALE",
        help="of the dates written, and of --start and --stop (default: that of INPUT)",
    )
    output_options.add_output_options(add, "that of INPUT")


def run(args: argparse.Namespace) -> int:
    from orbitf._compare.sources import lone
    from orbitf._formats.registry import outputs
    from orbitf._formats.write.api import own_frame, state_format
    from orbitf._orbit.orbit import Orbit

    if args.target is not None and args.output is not None:
        raise InputError(f"Both {args.target} and -o {args.output} name the output. Give one.")
    args.output = args.output or args.target
    target, format = output_options.target_from(args)
    holds = outputs()[format].holds
    if holds == "closed form":
        raise InputError("Only a propagation makes a closed form. Use orbitf propagate, or fit.")
    side = _read(args)
    states = [item for item in side.items if isinstance(item, Orbit)]
    if states and len(states) < len(side.items):
        warn.unused(f"{side.label}: its {len(states):,} single states are left out.")
        side, states = side._replace(items=[i for i in side.items if not isinstance(i, Orbit)]), []
    several = holds == "table" or (format == "tle" and states and all(o.tle for o in states))
    items = (side if several else lone(side)).items
    if states and holds != "table":
        format = state_format(target, args.format)
    frames = {own_frame(item, format, args.columns or "states") for item in items}
    layout = output_options.layout_from(
        args, items, format, frames.pop() if len(frames) == 1 else None
    )
    if states:
        _write_states(args, target, layout, items)
    else:
        _write_trajectories(args, target, layout, [part_of(args, item) for item in items])
    return 0


def _read(args: argparse.Namespace) -> Side:
    from orbitf._compare.sources import only, open_side

    stated = options.table_defaults(args) | {"time_scale": args.input_time_scale}
    reword("time scale", "{}; --input-time-scale names the scale")
    reword("mean elements", "A TLE or OMM holds mean elements. Its state is SGP4's at the epoch.")
    reword("maneuvers")  # nothing is propagated here
    reword("constant mass")
    side = open_side(args.input, "INPUT", **stated)
    return side if args.object is None else only(side, args.object)


def _write_states(
    args: argparse.Namespace, target: str | None, layout: Layout, orbits: list[Orbit]
) -> None:
    from orbitf._formats.write.origin import Origin
    from orbitf._formats.write.states import write_states

    reason = "INPUT holds single states, which convert does not propagate"
    output_options.say_unused(args, reason, "span", "start", "stop", "step")
    write_states(target, layout, orbits, Origin(None))


def _write_trajectories(
    args: argparse.Namespace, target: str | None, layout: Layout, trajectories: list[Trajectory]
) -> None:
    from orbitf._formats.write.api import WITHOUT_ROWS, write_span, write_tables
    from orbitf._formats.write.states import write_first_state
    from orbitf._orbit.sampled import SampledEphemeris

    first, step = trajectories[0], args.step
    if layout.holds == "state":
        output_options.say_unused(args, "An OPM holds one state", "step")
        if args.start is None:
            warn.output(
                "An OPM holds one state, so the first is written. Choose another with --start."
            )
        write_first_state(target, layout, first)
    elif len(trajectories) > 1:
        write_tables(target, layout, trajectories, step, not args.quiet)
    else:
        if step is None and layout.holds not in WITHOUT_ROWS:
            step = None if isinstance(first, SampledEphemeris) else _CLOSED_FORM_STEP
        write_span(target, layout, first, step, not args.quiet)

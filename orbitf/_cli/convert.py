"""orbitf convert: the states of a file in another format, frame, time scale or step."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

import orbitf
from orbitf._cli import options
from orbitf._cli.flags import shared
from orbitf._cli.flags.declare import Flag, Group, declare, say_unused
from orbitf._cli.flags.values import exact_duration, scale_name
from orbitf._cli.notes import reword
from orbitf._errors import InputError, warn

if TYPE_CHECKING:
    from orbitf._cli.options.fleet import Member
    from orbitf._formats.write.layout import Layout

_CLOSED_FORM_STEP = Fraction(60)
_EPILOG = """\
Nothing is propagated. The frame and time scale stay, unless a flag sets them.
Without --step the rows keep their epochs, and nothing is interpolated.

examples:
  orbitf convert day.sp3 --object G05 --frame GCRF --step 60s -o g05.oem
  orbitf convert iss.oem -o iss.bsp
  orbitf convert iss.oem --step 10s --columns look --station 43.31 -2.01 0.05
  orbitf convert sat.opm --frame ITRF -o sat.opm.xml
"""
_INPUT = Group(
    "input",
    Flag("INPUT", "any file of states that orbitf reads; - reads stdin"),
    Flag("[OUTPUT]", "the same as -o", name="target"),
    shared.OBJECT,
    rare=[
        Flag("--input-time-scale SCALE", "of a table that names none", scale_name),
        shared.ELEMENT_SETS,
    ],
)
_OUTPUT = Group(
    "output",
    Flag("--step DURATION", "between rows (default: the file's own rows)", exact_duration),
    Flag("--time-scale SCALE", "of the dates written, and of --start and --stop", scale_name),
)


def configure(parser: ArgumentParser) -> None:
    groups = (_INPUT, shared.TABLE, shared.SPAN, _OUTPUT, shared.OUTPUT, shared.FLEET)
    declare(parser, _EPILOG, *groups, shared.LABELS, shared.DELIVERY)


def run(args: Namespace) -> int:
    from orbitf._cli.options.element_sets import one_per_object
    from orbitf._formats.registry import outputs
    from orbitf._formats.write.api import state_format
    from orbitf._formats.write.many import gets_a_file_each

    if args.target is not None and args.output is not None:
        raise InputError(f"Both {args.target} and -o {args.output} name the output. Give one.")
    args.output = args.output or args.target
    target, format = options.output.target_from(args)
    holds = outputs()[format].holds
    if holds == "closed form":
        raise InputError("Only a propagation makes a closed form. Use orbitf propagate, or fit.")
    reword("time scale", "{}; --input-time-scale names the scale")
    reword("mean elements", "A TLE or OMM holds mean elements. Its state is SGP4's at the epoch.")
    reword("maneuvers")  # nothing is propagated here
    reword("constant mass")
    side = options.trajectory.open_file(args, args.input, time_scale=args.input_time_scale)
    side = options.trajectory.without_strays(side)
    states = [item for item in side.items if isinstance(item, orbitf.Orbit)]
    catalogue = format == "tle" and states and all(orbit.tle for orbit in states)
    if states and (args.element_sets or not (catalogue or holds == "table")):
        side = side._replace(items=one_per_object(args, states, "nearest"))
        if len(side.items) < len(states):
            args.start = None  # it has chosen the set
    elif not states:
        say_unused(args, "INPUT holds no element sets", "element_sets")
    if states and holds != "table":
        format = state_format(target, args.format)
    if not gets_a_file_each("table" if catalogue else holds, len(side.items), target):
        if holds != "paths":
            say_unused(args, "One file is written", "workers")
        _write(args, target, format, side.items)
        return 0
    fleet = options.fleet.Fleet(args, side.items)
    fleet.write_each(partial(_write_member, format), target, format)
    return fleet.finish()


def _write_member(format: str, args: Namespace, member: Member) -> tuple[bool, None]:
    _write(args, member.path, format, [member.source])
    return True, None


def _write(args: Namespace, target: str | None, format: str, items: list[Any]) -> None:
    from orbitf._formats.write.api import own_frame
    from orbitf._formats.write.origin import Origin
    from orbitf._formats.write.states import write_states
    from orbitf._formats.write.stream import own_times, write_rows

    if not isinstance(items[0], orbitf.Orbit):
        items = [options.span.part_of(args, item) for item in items]
    # About another body a table is one no more, but its rows keep their epochs.
    moved = len(items) == 1 and args.about and getattr(items[0], "_segments", None)
    table = items[0] if moved and args.step is None else None
    items = [options.trajectory.about(args, item) for item in items]
    frames = {own_frame(item, format, args.columns or "states") for item in items}
    frame = frames.pop() if len(frames) == 1 else None
    layout = options.output.layout_from(args, items, format, frame)
    if isinstance(items[0], orbitf.Orbit):
        reason = "INPUT holds single states, which convert does not propagate"
        say_unused(args, reason, *shared.SPAN.names, "step")
        write_states(target, layout, items, Origin(None))
    elif table is not None and layout.holds in ("table", "segments"):
        write_rows(target, layout, items[0], own_times(table), not args.quiet, both_sides=True)
    else:
        _write_trajectories(args, target, layout, items)


def _write_trajectories(
    args: Namespace, target: str | None, layout: Layout, trajectories: list[orbitf.Trajectory]
) -> None:
    from orbitf._formats.write.api import WITHOUT_ROWS, write_fleet, write_span
    from orbitf._formats.write.states import write_first_state
    from orbitf._runner import Runner

    first, step = trajectories[0], args.step
    if layout.holds == "state":
        say_unused(args, "An OPM holds one state", "step")
        if args.start is None:
            warn.output(
                "An OPM holds one state, so the first is written. Choose another with --start."
            )
        write_first_state(target, layout, first)
    elif len(trajectories) > 1:
        write_fleet(target, layout, trajectories, step, Runner(args.workers, None, not args.quiet))
    else:
        if step is None and layout.holds not in (*WITHOUT_ROWS, "paths"):
            step = None if first._segments else _CLOSED_FORM_STEP
        write_span(target, layout, first, step, not args.quiet)

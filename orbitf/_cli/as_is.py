"""The trajectory of events and plot: a file as it stands, or a propagation."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from orbitf._cli.flags import options
from orbitf._cli.flags.model_options import PROPAGATION_FLAGS
from orbitf._cli.flags.values import given
from orbitf._cli.notes import reword
from orbitf._errors import InputError

if TYPE_CHECKING:
    from orbitf._orbit.trajectory import Trajectory

_SPAN_FLAGS = ("span", "start", "stop")
_STATE_FLAGS = ("r", "v", "epoch", "center", "name")


def add_as_is_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--as-is",
        action="store_true",
        help="use the states of INPUT as they stand, and propagate nothing; a span then cuts them",
    )


def trajectory_from(args: argparse.Namespace, other_flags: tuple[str, ...] = ()) -> Trajectory:
    """With no flag that asks for a propagation, a file stands as it is without --as-is too.

    ``other_flags`` are flags of a propagation that something else takes, and so are no mistake.
    """
    typed = given(args, *_STATE_FLAGS, *(f for f in PROPAGATION_FLAGS if f not in other_flags))
    if args.as_is and args.input is None:
        raise InputError("--as-is uses the states of a file. Give one as INPUT, or remove it.")
    if args.as_is and typed:
        raise InputError(
            f"--as-is propagates nothing, so it has no use for {typed[0]}. Remove one."
        )
    if args.as_is or (args.input is not None and not typed and not given(args, *_SPAN_FLAGS)):
        return _as_it_stands(args)
    reword("first state", "{}, and propagated; to use the file as it stands, add --as-is")
    return options.ephemeris_from(args)


def part_of(args: argparse.Namespace, trajectory: Trajectory) -> Trajectory:
    """What --span, --start and --stop leave of it."""
    if not given(args, *_SPAN_FLAGS):
        return trajectory
    scale = args.time_scale or trajectory.scale
    ends = options.span_about(args, trajectory.jd_tt, scale, trajectory.span_s)
    return trajectory.between(*map(float, ends))


def _as_it_stands(args: argparse.Namespace) -> Trajectory:
    from orbitf._compare.sources import lone, only, open_side
    from orbitf._orbit.orbit import Orbit

    side = open_side(args.input, "INPUT", **options.table_defaults(args))
    (source,) = lone(side if args.object is None else only(side, args.object)).items
    if source.model is not None and (clash := given(args, "input_frame", "input_units")):
        raise InputError(f"{clash[0]} is for a table, and cannot change {side.label}. Remove it.")
    if not isinstance(source, Orbit):
        return part_of(args, source)
    if args.as_is:
        instead = "--model sgp4" if source.tle is not None else "a span, such as --span 1d"
        raise InputError(f"{side.label} holds a single state. In place of --as-is, give {instead}.")
    raise InputError(
        f"No span given, and {side.label} holds a single state. Add a span, such as --span 1d."
    )

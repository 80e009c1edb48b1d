"""orbitf plot: the orbit, ground track, elements, estimated error or covariance."""

from __future__ import annotations

from argparse import SUPPRESS, ArgumentParser, Namespace

import orbitf
from orbitf._cli import options
from orbitf._cli.flags import shared
from orbitf._cli.flags.declare import Flag, Group, declare, given
from orbitf._cli.flags.values import frame_name, number
from orbitf._errors import InputError

_KINDS = {
    "orbit": "the path around the central body",
    "ground-track": "the point below the satellite, on a map",
    "height": "the height against dates",
    "mean-elements": "mean elements against dates",
    "elements": "osculating elements against time",
    "error": "the estimated numerical error against time",
    "covariance": "the standard deviations of the position against time",
}
_ELEMENTS = ("a", "ecc", "inc", "raan", "argp", "nu")
_DPI_RANGE = (20, 1200)
_EPILOG = """\
Without a span, an ephemeris file is drawn as it stands. With one, its first
state is propagated, unless --as-is is given.

examples:
  orbitf plot ground-track sat.opm --span 6h -o track.png
  orbitf plot elements mine.oem -o elements.svg
"""
_PICTURE = Group(
    "picture",
    Flag("-o --output FILE", ".png, .svg or .pdf (default: open a window)"),
    Flag("--dpi N", "dots per inch (default: %(default)s)", int, default=shared.DPI),
    shared.ABOUT,
)
_FRAME = Flag("--frame FRAME", shared.FRAME_NAMES, frame_name)
_ELEMENT = Flag("--element NAME", "%(choices)s; may repeat", choices=_ELEMENTS, action="append")
_FLAGS_OF_KIND = {
    "orbit": [
        _FRAME,
        Flag("--view VIEW", "%(choices)s", choices=["3d", "xy", "xz", "yz"], default="3d"),
    ],
    "elements": [_FRAME, _ELEMENT, Flag("--dates", "dates on the axis, not the time elapsed")],
    "mean-elements": [_FRAME, _ELEMENT],
    "covariance": [
        Flag("--axes AXES", "RTN (default), TNW or a frame", default="RTN"),
        Flag("--sigmas N", "a multiple, such as 3", number, default=1.0),
    ],
}
_KEYWORDS = {"element": "names", "axes": "frame"}  # where they differ


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s KIND (INPUT | --r X Y Z --v VX VY VZ) [options]"
    declare(parser, f"'orbitf plot KIND --help' lists the flags.\n\n{_EPILOG}")
    kinds = parser.add_subparsers(
        title="pictures", metavar="KIND", dest="kind", required=True, prog=parser.prog
    )
    for kind, summary in _KINDS.items():
        command = kinds.add_parser(
            kind, help=summary, description=f"Draw {summary}.", usage=shared.START_USAGE
        )
        own = Group("picture", *_FLAGS_OF_KIND.get(kind, ()))
        groups = (*shared.START, shared.AS_IS, shared.SPAN, _PICTURE, own, *shared.MODEL)
        declare(command, _EPILOG, *groups, shared.AVERAGED, shared.FLEET)
        command._option_string_actions["-q"].default = SUPPRESS  # it may stand before KIND too


def run(args: Namespace) -> int:
    if not _DPI_RANGE[0] <= args.dpi <= _DPI_RANGE[1]:
        raise InputError(f"--dpi must be from {_DPI_RANGE[0]} to {_DPI_RANGE[1]}; got {args.dpi}.")
    options.output.prepare_picture(args.output)
    fleet = options.fleet.Fleet(args, options.trajectory.objects_from(args))
    trajectories = list(fleet.run(options.trajectory.trajectory_of).values())
    draw = getattr(orbitf.plots, args.kind.replace("-", "_"))
    names = [flag.name for flag in _FLAGS_OF_KIND.get(args.kind, ()) if given(args, flag.name)]
    keywords = {_KEYWORDS.get(name, name): getattr(args, name) for name in names}
    axes = draw(trajectories if fleet.many else trajectories[0], **keywords)
    options.output.finish_picture(axes, args.output, args.dpi)
    return fleet.finish()

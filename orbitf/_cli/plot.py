"""orbitf plot: the orbit, ground track, elements, estimated error or covariance."""

from __future__ import annotations

import argparse
from typing import Any

from orbitf._cli.as_is import add_as_is_option, trajectory_from
from orbitf._cli.flags import options
from orbitf._cli.flags.values import number
from orbitf._errors import ImpactError, InputError

_KINDS = {
    "orbit": "the path around the central body",
    "ground-track": "the point below the satellite, on a map",
    "elements": "osculating elements against time",
    "error": "the estimated numerical error against time",
    "covariance": "the standard deviations of the position against time",
}
_ELEMENTS = ("a", "ecc", "inc", "raan", "argp", "nu")
_DPI, _DPI_RANGE = 150, (20, 1200)
_FILE_BACKENDS = ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")
_EPILOG = """\
Without a span, an ephemeris file is drawn as it stands. With one, its first state is propagated,
unless --as-is is given.

examples:
  orbitf plot ground-track --r 6778.137 0 0 --v 0 4.7635 6.01 --span 6h -o track.png
  orbitf plot elements mine.oem -o elements.svg
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EPILOG
    kinds = parser.add_subparsers(title="pictures", metavar="KIND", dest="kind", required=True)
    for kind, summary in _KINDS.items():
        command = kinds.add_parser(
            kind, help=summary, description=f"Draw {summary}.", epilog=_EPILOG
        )
        options.add_source_options(command)
        add_as_is_option(command)
        options.add_span_options(command)
        add = command.add_argument_group("picture").add_argument
        add("-o", "--output", metavar="FILE", help=".png, .svg or .pdf (default: open a window)")
        add("--dpi", type=int, default=_DPI, metavar="N", help=f"dots per inch (default: {_DPI})")
        if kind in ("orbit", "elements"):
            add("--frame", type=options.frame_name, help=options.FRAME_NAMES)
        if kind == "covariance":
            add("--axes", default="RTN", help="RTN (default), TNW or a frame")
            add("--sigmas", type=number, default=1.0, metavar="N", help="a multiple, such as 3")
        if kind == "orbit":
            add("--view", type=str.lower, choices=["3d", "xy", "xz", "yz"], default="3d")
        if kind == "elements":
            add(
                "--element",
                choices=_ELEMENTS,
                action="append",
                help="may repeat (default: all but nu)",
            )
        options.add_model_options(command)


def run(args: argparse.Namespace) -> int:
    if not _DPI_RANGE[0] <= args.dpi <= _DPI_RANGE[1]:
        raise InputError(f"--dpi must be from {_DPI_RANGE[0]} to {_DPI_RANGE[1]}; got {args.dpi}.")
    prepare_picture(args.output)
    impact = None
    try:
        source = trajectory_from(args)
    except ImpactError as error:
        if error.ephemeris is None:
            raise
        source, impact = error.ephemeris, error
    finish_picture(_draw(args, source), args.output, args.dpi)
    if impact is not None:
        raise impact
    return 0


def prepare_picture(path: str | None) -> None:
    """Refuse before the work, if the picture could be neither written nor shown."""
    import matplotlib

    from orbitf._plots.figures import file_format

    if path is not None:
        file_format(path)
        matplotlib.use("agg")
    elif matplotlib.get_backend().lower() in _FILE_BACKENDS:
        raise InputError("No window can be opened here. Name a file, as in -o picture.png.")


def finish_picture(axes: Any, path: str | None, dpi: float = _DPI) -> None:
    from matplotlib import pyplot

    from orbitf._plots.figures import save

    try:
        if path is None:
            pyplot.show()
        else:
            save(axes, path, dpi)
    finally:
        pyplot.close()


def _draw(args: argparse.Namespace, source: Any) -> Any:
    from orbitf import plots

    if args.kind == "orbit":
        return plots.orbit(source, frame=args.frame, view=args.view)
    if args.kind == "elements":
        return plots.elements(source, args.element or _ELEMENTS[:-1], frame=args.frame)
    if args.kind == "covariance":
        return plots.covariance(source, frame=args.axes, sigmas=args.sigmas)
    return plots.error(source) if args.kind == "error" else plots.ground_track(source)

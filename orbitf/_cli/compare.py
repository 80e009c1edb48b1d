"""orbitf compare: the difference between two ephemerides."""

from __future__ import annotations

import argparse
import json
import sys
from typing import TYPE_CHECKING

from orbitf._cli.flags import options
from orbitf._cli.flags.model_options import PROPAGATION_FLAGS, fitted_if_asked
from orbitf._cli.flags.values import duration, given, number
from orbitf._cli.plot import finish_picture, prepare_picture
from orbitf._errors import InputError

if TYPE_CHECKING:
    from orbitf._compare.comparison import Comparison
    from orbitf._compare.sources import Side

_EPILOG = """\
A and B are ephemerides (OEM, SP3, SPK, STK, a table, a saved .orbitf, ...) or single states
(OPM, OMM, TLE). A single state is propagated over the other side's times, with the model flags.

examples:
  orbitf compare mine.oem theirs.oem --plot difference.png
  orbitf compare day.sp3 day.sp3 --object G05 --propagate --model earth
"""
_EXIT_BEYOND_LIMIT = 1


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EPILOG
    add = parser.add_argument
    add("a", metavar="A", help="a file, or - for standard input")
    add("b", metavar="B", help="the reference: the result is A - B, in the orbital axes of B")
    add = parser.add_argument_group("what is compared").add_argument
    add("--object", metavar="NAME", help="choose from a file of several objects")
    add("--object-a", metavar="NAME", help="the same, for A alone")
    add("--object-b", metavar="NAME", help="the same, for B alone")
    add("--propagate", action="store_true", help="take only the first state of A, and propagate it")
    add("--span", type=duration, metavar="DURATION", help="for two single states: from A's epoch")
    add("--step", type=duration, metavar="DURATION", help="where neither side has its own epochs")
    add("--input-frame", type=options.frame_name, metavar="FRAME", help="of a CSV that names none")
    add("--time-scale", type=str.upper, metavar="SCALE", help="of a CSV that names none")
    options.add_units_option(add)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the summary as JSON")
    add("--plot", metavar="FILE", help="draw the differences: .png, .svg or .pdf")
    add("-o", "--output", metavar="FILE", help="write the differences at every epoch, as .csv")
    add("--limit", type=number, metavar="KM", help="exit with status 1 if they are further apart")
    options.add_model_options(parser)


def run(args: argparse.Namespace) -> int:
    _check(args)

    import astropy.units as u

    from orbitf._compare.sources import compare_sides
    from orbitf._orbit.ephemeris import Ephemeris
    from orbitf._orbit.orbit import Orbit

    def propagate(orbit: Orbit, start: float, stop: float) -> Ephemeris:
        if orbit.tle is not None or not has_tle:
            (orbit,) = fitted_if_asked(args, [orbit])
        settings = options.settings_from(args, orbit)
        return orbit.ephemeris(stop * u.s, start * u.s, progress=True, **settings)

    a, b = _sides(args)
    has_tle = any(getattr(side.items[0], "tle", None) for side in (a, b))
    if (unused := given(args, *PROPAGATION_FLAGS)) and not any(
        isinstance(s.items[0], Orbit) for s in (a, b)
    ):
        raise InputError(
            f"{unused[0]} is for a single state, but both sides are ephemerides. Remove it, or add "
            "--propagate to start from the first state of A."
        )
    comparison = compare_sides(a, b, propagate, args.span, args.step)
    if args.plot is not None:
        from orbitf.plots import error

        finish_picture(error(comparison), args.plot)
    if args.output is not None:
        _write_rows(comparison, args.output)
    print(json.dumps(comparison.to_dict(), indent=2) if args.json else comparison)
    if args.limit is not None and (distance := comparison.max.total.value) > args.limit:
        print(
            f"orbitf: {distance:.6g} km is beyond the limit of {args.limit:g} km.", file=sys.stderr
        )
        return _EXIT_BEYOND_LIMIT
    return 0


def _check(args: argparse.Namespace) -> None:
    if args.a == args.b == "-":
        raise InputError("Only one side can come from standard input. Name a file for the other.")
    if args.object is not None and (clash := given(args, "object_a", "object_b")):
        raise InputError(f"--object chooses for both sides. Remove it, or {clash[0]}.")
    if args.limit is not None and args.limit < 0:
        raise InputError(f"--limit is a distance, and cannot be {args.limit:g} km.")
    if args.output is not None and not args.output.lower().endswith(".csv"):
        raise InputError(f"-o writes CSV: end {args.output} in .csv. For a picture use --plot.")
    if args.plot is not None:
        prepare_picture(args.plot)


def _sides(args: argparse.Namespace) -> tuple[Side, Side]:
    from orbitf._compare.sources import choose, first_state, open_side

    defaults = options.table_defaults(args)
    wanted = (args.object_a or args.object, args.object_b or args.object)
    a, b = open_side(args.a, "A", **defaults), open_side(args.b, "B", **defaults)
    a, b = choose(a, b, wanted, shared=args.object is not None)
    return first_state(a) if args.propagate else a, b


def _write_rows(comparison: Comparison, path: str) -> None:
    from orbitf._files import atomic_write
    from orbitf._time.timescales import format_epochs

    scale = comparison.time_scale
    header = f"epoch_{scale.lower()},t_s,radial_km,along_track_km,cross_track_km,distance_km\n"
    columns = (comparison.t.value, *comparison.position.value.T, comparison.distance.value)
    with atomic_write(path) as stream:
        stream.write(header.encode())
        for row in zip(format_epochs(comparison.jd_tt, scale), *columns, strict=True):
            stream.write(f"{','.join(map(str, row))}\n".encode())

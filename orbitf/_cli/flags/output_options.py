"""Flags that say what a file is to hold, for propagate and convert."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from orbitf._cli.flags.options import FRAME_NAMES, frame_name
from orbitf._cli.flags.values import given, number, positive_integer
from orbitf._errors import InputError, warn
from orbitf._files import check_writable, path_of

if TYPE_CHECKING:
    from orbitf._formats.write.layout import Layout, Subject


def add_output_options(add: Callable[..., object], default_frame: str) -> None:
    add(
        "-o",
        "--output",
        metavar="FILE",
        help=".csv, .ecsv, .parquet, .oem, .xml (OEM), .e (STK), .sp3, .bsp (SPK); .opm or "
        ".opm.xml (one state); .tle or .omm (fitted elements); .orbitf (a propagation's closed "
        "form); default: CSV on standard output",
    )
    add(
        "--format",
        help="in place of the suffix: csv, ecsv, parquet, oem, oem-xml, stk, sp3, spk, opm, "
        "opm-xml, tle, omm, omm-xml, orbitf",
    )
    add("--frame", type=frame_name, help=f"{FRAME_NAMES} (default: {default_frame})")
    add(
        "--columns",
        help="states (default), elements, mean (elements), geodetic, look, radec, sigma, "
        "covariance, stm or sensitivity; or several, joined by commas",
    )
    add(
        "--error-estimate",
        action="store_true",
        default=None,
        help="add error_km: the numerical position error, without that of the force model",
    )
    add(
        "--digits",
        type=positive_integer,
        metavar="N",
        help="significant digits (default: as many as read back exactly)",
    )
    add(
        "--station",
        nargs=3,
        type=number,
        metavar=("LAT", "LON", "KM"),
        help="add look angles from here: deg north, deg east, height (WGS 84)",
    )
    add("--light-time", action="store_true", help="look at where the satellite was, not is")
    add_refraction_option(add)
    add(
        "--covariance-axes",
        metavar="AXES",
        help="of the covariance that is written: RTN, TNW, the file's frame, or none",
    )
    add(
        "--spk-tolerance",
        type=number,
        metavar="KM",
        help="how far an SPK may lie from the trajectory (default: 1e-6)",
    )
    add("--naif-id", type=int, metavar="N", help="the object's code in an SPK")
    add("-q", "--quiet", action="store_true", help="show no progress")


def add_refraction_option(add: Callable[..., object]) -> None:
    add("--refraction", action="store_true", help="raise elevations as the air does")
    add(
        "--air",
        nargs=2,
        type=number,
        metavar=("HPA", "CELSIUS"),
        help="the same, for this air (default: 10 °C, and the usual pressure at that height)",
    )


def refraction_from(args: argparse.Namespace) -> bool | tuple:
    import astropy.units as u

    return args.refraction if args.air is None else (args.air[0] * u.hPa, args.air[1] * u.deg_C)


def target_from(args: argparse.Namespace) -> tuple[str | None, str]:
    """The output file, or None for standard output, and its format. Refusals come before work."""
    from orbitf._formats.write.layout import format_of

    target = None if args.output == "-" else args.output
    if target is not None:
        check_writable(target)
    format = format_of(target, args.format)
    if target is None and format in ("parquet", "spk", "orbitf"):
        raise InputError(f"The {format} format is not text. Name a file with -o.")
    if args.input is not None and target is not None:
        paths = [path_of(name) for name in (args.input, target)]
        if all(path.is_file() for path in paths) and paths[0].samefile(paths[1]):
            raise InputError(f"-o {target} would overwrite the input. Choose another name.")
    return target, format


def layout_from(
    args: argparse.Namespace, subjects: Sequence[Subject], format: str, frame: str | None = None
) -> Layout:
    """``frame`` stands in for --frame."""
    import astropy.units as u

    from orbitf._formats.write.layout import layout_for

    station = args.station and (*(args.station[:2] * u.deg), args.station[2] * u.km)
    return layout_for(
        subjects,
        format,
        args.frame or frame,
        args.time_scale,
        "states" if args.columns is None else args.columns,
        bool(args.error_estimate),
        args.digits,
        station=station,
        light_time=args.light_time,
        refraction=refraction_from(args),
        covariance_axes=args.covariance_axes,
        tolerance=None if args.spk_tolerance is None else args.spk_tolerance * u.km,
        naif_id=args.naif_id,
    )


def say_unused(args: argparse.Namespace, reason: str, *names: str) -> None:
    for flag in given(args, *names):
        warn.unused(f"{reason}, so {flag} has no effect.")

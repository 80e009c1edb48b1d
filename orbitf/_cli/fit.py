"""orbitf fit: from positions to an orbit, its coefficients and its uncertainty."""

from __future__ import annotations

import argparse
import json
import math
import os
import re
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orbitf._cli.flags import options
from orbitf._cli.flags.maneuver_options import MANEUVER_FLAGS, equipped, maneuvers_from
from orbitf._cli.flags.values import duration, given, number, offset, positive_integer
from orbitf._cli.plot import finish_picture, prepare_picture
from orbitf._errors import InputError, OrbitfError, warn

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from orbitf._estimation.result import FitResult
    from orbitf._orbit.orbit import Orbit
    from orbitf._orbit.trajectory import Trajectory

_EPILOG = """\
examples:
  orbitf fit fixes.csv --model precise --solve-for srp,drag -o fit.opm --plot residuals.png
  orbitf propagate fit.opm --span 2d -o prediction.oem     # with every fitted term
  orbitf fit day.sp3 --model precise --degree 12 --solve-for ecom9 -o fit.opm  # fit-G01.opm, ...

exit status: 0 done, 1 some of many objects failed, 2 bad input or no convergence
"""
_EXIT_SOME_FAILED = 1
_WORTH_PROCESSES = 24  # objects; a process takes about as long to start as a dozen short fits


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s INPUT [--model MODEL] [--solve-for NAMES] [-o FILE] [options]"
    parser.epilog = _EPILOG
    add = parser.add_argument_group(
        "positions", "WHEN is an ISO date, or a duration from the first position."
    ).add_argument
    add("input", metavar="INPUT", help="any file of positions, or a saved .orbitf; - reads stdin")
    add("--object", metavar="NAME", help="fit only this object of INPUT (default: all)")
    add("--start", metavar="WHEN", help="leave out earlier positions")
    add("--stop", metavar="WHEN", help="leave out later positions")
    add("--span", type=duration, metavar="DURATION", help="length, in place of --stop")
    add("--input-frame", type=options.frame_name, metavar="FRAME", help="of a table without one")
    options.add_units_option(add)
    add("--time-scale", type=str.upper, metavar="SCALE", help="of WHEN, and of such a table")
    add = parser.add_argument_group("fit").add_argument
    add(
        "--solve-for",
        action="append",
        metavar="NAMES",
        help="beside the state, joined by commas: srp, drag, along_track, once_per_rev, ecom5, "
        "ecom9, or single terms of --empirical and --ecom",
    )
    add("--drag-interval", type=duration, metavar="DURATION", help="a Cd*A/m for each such time")
    add(
        "--sigma",
        type=_sigmas,
        metavar="M",
        help="of a position in m, or R,T,N (default: as found)",
    )
    add("--sigma-v", type=_sigmas, metavar="M_S", help="of a velocity in m/s: fit velocities too")
    add(
        "--reject",
        type=number,
        nargs="?",
        const=True,
        metavar="SIGMAS",
        help="leave out outliers beyond this many standard deviations (default: 4)",
    )
    add("--workers", type=positive_integer, metavar="N", help="for many objects (default: cores)")
    add = parser.add_argument_group(
        "output", "For many objects, each FILE gets the object's name before its suffix."
    ).add_argument
    add(
        "-o",
        "--output",
        metavar="FILE",
        help=".opm, .opm.xml or .orbitf keep the state, covariance and model; other formats get "
        "the fitted states, or a TLE",
    )
    add("--format", help="in place of the suffix of -o")
    add("--plot", metavar="FILE", help="draw the residuals: .png, .svg or .pdf")
    add("--residuals", metavar="FILE", help="write the residuals, as CSV")
    add("--json", action="store_true", help="print the result as JSON")
    add("-q", "--quiet", action="store_true", help="show no progress")
    options.add_model_options(parser)


def _sigmas(text: str) -> list[float] | float:
    values = [number(part) for part in text.split(",")]
    return values if len(values) > 1 else values[0]


def run(args: argparse.Namespace) -> int:
    _check(args)
    tracks = _tracks(args)
    if len(tracks) > 1:
        return _run_many(args, tracks)

    from orbitf._estimation.api import fit

    (orbit,) = equipped(args, [_stand_in(tracks[0])])
    track = tracks[0] if orbit.spacecraft is tracks[0].spacecraft else _with_mass(tracks[0], orbit)
    result = fit(track, maneuvers=maneuvers_from(args, orbit), **_settings(args, orbit))
    _write(args, result, None)
    print(json.dumps(result.to_dict(), indent=2) if args.json else _printable(str(result)))
    return 0


def _check(args: argparse.Namespace) -> None:
    """Before the work, which may be long."""
    from orbitf._estimation.result import output_for

    if args.model == "sgp4":
        raise InputError(
            "To fit SGP4's elements, write them: orbitf convert INPUT -o FILE.tle (or .omm)."
        )
    if clash := given(args, "M", "d", "fit_tle", "no_maneuvers", "falling_mass"):
        raise InputError(f"{clash[0]} has no part in a fit. Remove it.")
    if args.span is not None and args.stop is not None:
        raise InputError("--span and --stop both set the end. Give one of them.")
    if args.output is not None:
        output_for(args.output, args.format)
    elif args.format is not None:
        raise InputError("--format is that of -o. Name a file, or use --json.")
    if args.plot is not None:
        prepare_picture(args.plot)
    names = [name for name in (args.output, args.plot, args.residuals) if name is not None]
    paths = [Path(name).expanduser().resolve() for name in (args.input, *names)]
    if len(set(paths)) < len(paths):
        raise InputError("An output would overwrite the input or another output. Rename it.")
    for name, path in zip(names, paths[1:], strict=True):
        if not path.parent.is_dir():
            raise InputError(f"Cannot write {name}: its folder does not exist.")


def _tracks(args: argparse.Namespace) -> list[Trajectory]:
    from orbitf._formats.read import contents_from_bytes, label_of, read_bytes, select
    from orbitf._orbit.orbit import Ephemeris, Orbit
    from orbitf._trajectory.saved import storage

    data, label = read_bytes(args.input), label_of(args.input)
    if data.startswith(storage.MAGIC):
        return [storage.loads(data, label, Orbit, Ephemeris)]
    contents = contents_from_bytes(data, label, **options.table_defaults(args))
    chosen = select(contents, args.object, label)
    tracks: list[Trajectory] = [item for item in chosen if not isinstance(item, Orbit)]
    if len(tracks) < len(chosen):
        if not tracks:
            raise InputError(
                f"{label} holds single states, and a fit needs positions at many times. For a "
                "TLE or an OMM, use orbitf propagate --fit-tle."
            )
        warn.unused(f"{label}: its {len(chosen) - len(tracks):,} single states are left out.")
    return tracks


def _stand_in(track: Trajectory) -> Orbit:
    """The flags of the model and the manoeuvres ask an orbit for its epoch, centre and craft."""
    from orbitf._orbit.orbit import Orbit

    return Orbit.from_state_km(
        [0.0] * 6, track.jd_tt, track.scale, center=track.center, spacecraft=track.spacecraft
    )


def _with_mass(track: Trajectory, orbit: Orbit) -> Trajectory:
    from dataclasses import replace

    from orbitf._orbit.sampled import SampledEphemeris

    if not isinstance(track, SampledEphemeris):
        raise InputError("--mass cannot change a saved ephemeris. Remove it.")
    return replace(track, spacecraft=orbit.spacecraft)


def _settings(args: argparse.Namespace, orbit: Orbit) -> dict[str, Any]:
    import astropy.units as u

    from orbitf._time.timescales import canonical_scale, shift, time_of

    scale = canonical_scale(args.time_scale or orbit.scale)
    start, stop = (
        None if text is None else float(offset(text, orbit.jd_tt, scale, flag))
        for text, flag in ((args.start, "--start"), (args.stop, "--stop"))
    )
    stop = stop if args.span is None else (start or 0.0) + args.span
    start, stop = (None if t is None else time_of(shift(orbit.jd_tt, t)) for t in (start, stop))
    return {
        "model": options.model_from(args, orbit),
        "solve_for": ",".join(args.solve_for or ()),
        "start": start,
        "stop": stop,
        "sigma": None if args.sigma is None else args.sigma * u.m,
        "sigma_v": None if args.sigma_v is None else args.sigma_v * u.m / u.s,
        "reject": False if args.reject is None else args.reject,
        "drag_interval": None if args.drag_interval is None else args.drag_interval * u.s,
        "tol": args.tol,
        "progress": not args.quiet,
    }


def _run_many(args: argparse.Namespace, tracks: list[Trajectory]) -> int:
    from orbitf._catalog.fits import fit_many, label_of

    if clash := given(args, *MANEUVER_FLAGS):
        raise InputError(f"{clash[0]} is for one object. Choose one with --object, or remove it.")
    earliest = min(tracks, key=lambda track: sum(track.jd_tt))
    orbit = _stand_in(earliest).replace(spacecraft=None)
    with _processes(args.workers, len(tracks)) as pool:
        results = fit_many(tracks, workers=args.workers, executor=pool, **_settings(args, orbit))
    labels = [label_of(track, index) for index, track in enumerate(tracks)]
    for result, tag in zip(results, _file_tags(labels), strict=True):
        if not isinstance(result, OrbitfError):
            _write(args, result, tag)
    if args.json:
        entries = [
            {"object": label, "failure": str(each)}
            if isinstance(each, OrbitfError)
            else each.to_dict()
            for label, each in zip(labels, results, strict=True)
        ]
        print(json.dumps(entries, indent=2))
    else:
        print(_printable(_table(labels, results)))
    failed = sum(isinstance(result, OrbitfError) for result in results)
    if failed == len(results):
        raise OrbitfError(f"No object could be fitted. {labels[0]}: {results[0]}")
    print(f"orbitf: {len(results) - failed:,} of {len(results):,} objects fitted.", file=sys.stderr)
    return _EXIT_SOME_FAILED if failed else 0


@contextmanager
def _processes(workers: int | None, objects: int) -> Iterator[Executor | None]:
    """None means threads, which start at once but share one interpreter."""
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    from orbitf._catalog.runner import usable_cores

    count = min(workers or usable_cores(), 2 * objects // _WORTH_PROCESSES)
    if count < 2:
        yield None
        return
    ignore_interrupts = signal.signal, (signal.SIGINT, signal.SIG_IGN)
    pool = ProcessPoolExecutor(count, get_context("spawn"), *ignore_interrupts)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _file_tags(labels: list[str]) -> list[str]:
    """A name from a file must neither leave the folder nor take another's place."""
    tags = [re.sub(r"[^A-Za-z0-9+-]+", "_", label)[:60] for label in labels]
    distinct = len({tag.lower() for tag in tags}) == len(tags)
    return tags if distinct else [f"{index}-{tag}" for index, tag in enumerate(tags)]


def _tagged(name: str, tag: str | None) -> str:
    if tag is None:
        return name
    folder, file = os.path.split(name)
    suffix = re.search(r"(\.o[pm]m)?\.\w+$|$", file, re.IGNORECASE)
    cut = suffix.start() if suffix else len(file)
    return str(Path(folder, f"{file[:cut]}-{tag}{file[cut:]}"))


def _write(args: argparse.Namespace, result: FitResult, tag: str | None) -> None:
    if args.output is not None:
        result.save(_tagged(args.output, tag), args.format)
    if args.residuals is not None:
        _write_residuals(result, _tagged(args.residuals, tag))
    if args.plot is not None:
        finish_picture(result.plot(), _tagged(args.plot, tag))


def _write_residuals(result: FitResult, path: str) -> None:
    from orbitf._files import atomic_write
    from orbitf._time.timescales import format_epochs, shift

    orbit = result.orbit
    dates = format_epochs(shift(orbit.jd_tt, result.seconds), orbit.scale)
    columns = (result.seconds, *result.residuals.to_value("m").T, result.rejected.astype(int))
    header = f"epoch_{orbit.scale.lower()},t_s,radial_m,along_track_m,cross_track_m,rejected\n"
    with atomic_write(path) as stream:
        stream.write(header.encode())
        for row in zip(dates, *columns, strict=True):
            stream.write(f"{','.join(map(str, row))}\n".encode())


def _table(labels: list[str], results: list[FitResult | OrbitfError]) -> str:
    fitted = [result for result in results if not isinstance(result, OrbitfError)]
    names = list(dict.fromkeys(name for result in fitted for name in result.parameters))
    width = max(map(len, ["object", *labels]))
    heads = ("positions", "rejected", "rms_m", *names)
    lines = [f"{'object':<{width}}" + "".join(f" {head:>11}" for head in heads)]
    for label, each in zip(labels, results, strict=True):
        if isinstance(each, OrbitfError):
            lines.append(f"{label:<{width}} failed: {each}")
            continue
        values = [each.rms.to_value("m"), *(each.parameters.get(n, math.nan) for n in names)]
        counts = f"{label:<{width}} {len(each.seconds):>11} {each.rejected.sum():>11}"
        lines.append(counts + "".join(f" {value:>11.4g}" for value in values))
    return "\n".join(lines)


def _printable(text: str) -> str:
    """Names come from files; their control characters must not reach the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)

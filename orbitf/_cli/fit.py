"""orbitf fit: from positions or tracking to an orbit, its coefficients and its uncertainty."""

from __future__ import annotations

import json
import math
from argparse import ArgumentParser, Namespace
from copy import copy
from itertools import chain
from typing import Any

import orbitf
from orbitf._cli import options
from orbitf._cli.flags import shared, tracking
from orbitf._cli.flags.declare import Flag, Group, declare, given, only_one, refuse
from orbitf._cli.flags.values import duration, number, offset, scale_name
from orbitf._cli.notes import printable, reword, say
from orbitf._errors import InputError, OrbitfError, warn

_EPILOG = """\
examples:
  orbitf fit fixes.csv --model precise --solve-for srp,drag -o fit.opm
  orbitf propagate fit.opm --span 2d -o prediction.oem  # with every fitted term
  orbitf fit day.sp3 --model precise --degree 12 --solve-for ecom9 -o fit.opm
  orbitf fit passes.tdm --stations sites.csv --solve-for range_bias --reject

For many objects, each FILE gets the object's name, as in fit-G01.opm.
exit status: 0 done, 1 some objects failed, 2 bad input or no convergence
"""
_EXIT_SOME_FAILED = 1
_LIKE_KM = (200, 5000)  # ratios of the residuals to --sigma that suggest it was meant in km
_WORTH_PROCESSES = 24  # objects; a process takes about as long to start as a dozen short fits


def _prior(text: str) -> list[tuple[str | None, Any]]:
    return [("state", True)] if text == "state" else tracking.named_amounts(text)


_DATA = Group(
    "data",
    Flag("INPUT", "positions, or with --stations tracking; - reads stdin"),
    Flag("[MORE...]", "more files of the same kind"),
    shared.OBJECT,
    Flag("--start WHEN", "an ISO date, or a duration from the first row"),
    Flag("--stop WHEN", "leave out later rows"),
    Flag("--span DURATION", "length, in place of --stop", duration),
    rare=[Flag("--time-scale SCALE", "of WHEN, and of a table that names none", scale_name)],
)
_FIT = Group(
    "fit",
    Flag(
        "--solve-for NAMES",
        "beside the state, joined by commas: srp, drag, along_track, once_per_rev, ecom5, ecom9, "
        "single terms, range_bias, angle_bias, clock_bias, range_bias_per_pass, ...",
        action="append",
    ),
    Flag(
        "--sigma METRES",
        "of a position, or R,T,N; for tracking with units, as 5m,0.01deg (default: as found)",
        tracking.amounts,
    ),
    Flag("--reject [SIGMAS]", "leave out outliers beyond this (default: 4)", number, const=True),
    Flag("--guess FILE", "a state, a TLE or an ephemeris to start from"),
    Flag("--epoch WHEN", "of the result: start, stop, or a time"),
    rare=[
        Flag(
            "--prior NAME=SIGMA",
            "of an unknown about its first value; state takes the covariance of --guess",
            _prior,
            action="extend",
        ),
        Flag(
            "--consider NAME=SIGMA",
            "of a parameter or bias that is not solved for: it widens the covariance",
            tracking.named_amounts,
            action="extend",
        ),
        Flag("--drag-interval DURATION", "a Cd*A/m for each such time", duration),
        Flag("--sigma-v M_S", "of a velocity in m/s: fit velocities too", tracking.amounts),
        shared.WORKERS,
    ],
)
_OUTPUT = Group(
    "output",
    Flag(
        "-o --output FILE",
        ".opm, .opm.xml or .orbitf keep the state, covariance and model; other formats get the "
        "fitted states, or a TLE",
    ),
    Flag("--plot FILE", "draw the residuals: .png, .svg or .pdf"),
    Flag("--residuals FILE", "write the residuals, as CSV"),
    shared.JSON,
    rare=[Flag("--format NAME", "in place of the suffix of -o")],
)


def configure(parser: ArgumentParser) -> None:
    groups = (
        tracking.STATIONS,
        tracking.CONVENTIONS,
        _FIT,
        _OUTPUT,
        shared.LABELS,
        shared.DELIVERY,
        *shared.MODEL,
    )
    declare(parser, _EPILOG, _DATA, shared.TABLE, *groups)


def run(args: Namespace) -> int:
    _check(args)
    data: Any
    if args.stations or args.site:
        data = _measurements(args)
    elif len(tracks := _tracks(args)) > 1:
        return _run_many(args, tracks)
    else:
        data = tracks[0]
    guess = None if args.guess is None else _guess(args)
    (orbit,) = options.maneuvers.equipped(args, [_stand_in(data, guess)])
    maneuvers = options.maneuvers.maneuvers_from(args, orbit)
    result = orbitf.fit(
        data, maneuvers=maneuvers, guess=guess, spacecraft=orbit.spacecraft,
        biases=dict(args.bias or ()), **_settings(args, orbit),
    )  # fmt: skip
    if labels := {name: x for name in shared.LABELS.names if (x := vars(args)[name]) is not None}:
        result = result._labelled(**labels)
    args.used_model = result.model
    _check_sigma(args, result)
    _write(args, result, args.output, args.residuals, args.plot)
    print(json.dumps(result.to_dict(), indent=2) if args.json else printable(result))
    return 0


def _measurements(args: Namespace) -> orbitf.Measurements:
    from orbitf._cli.options.tracking import measurements_from

    files = [args.input, *(args.more or ())]
    return measurements_from(
        args, files, args.object, frame=args.input_frame, time_scale=args.time_scale
    )


def _guess(args: Namespace) -> orbitf.Orbit | orbitf.Trajectory:
    """Of several element sets of one object, any will do."""
    from orbitf._compare.sources import only, open_side

    reword("mean elements")
    side = options.trajectory.without_strays(open_side(args.guess, "--guess"))
    if len({(each.name, each.object_id) for each in side.items}) > 1:
        if args.object is None:
            raise InputError(f"{side.label} has several objects. Choose one with --object.")
        side = only(side, args.object)
    return side.items[0]


def _check_sigma(args: Namespace, result: orbitf.FitResult) -> None:
    metres = [value for _, value in args.sigma or () if isinstance(value, float)]
    if metres and result.rms_kept.unit.is_equivalent("m"):
        ratio = result.rms_kept.to_value("m") / max(metres)
        if _LIKE_KM[0] < ratio < _LIKE_KM[1]:
            warn.suspect(
                f"--sigma is in metres here, and the residuals are {ratio:,.0f} times as large. If "
                f"you meant km, as propagate takes them, give --sigma {1000 * max(metres):g}."
            )


def _check(args: Namespace) -> None:
    """Before the work, which may be long."""
    from orbitf._estimation.result import output_for

    if args.model == "sgp4":
        raise InputError(
            "To fit SGP4's elements, write them: orbitf convert INPUT -o FILE.tle (or .omm)."
        )
    unused = ("M", "d", "fit_tle", "no_maneuvers", "falling_mass")
    refuse(args, "{flag} has no part in a fit. Remove it.", *unused)
    only_one(args, "span", "stop", why="both set the end")
    if args.residuals == "-":
        raise InputError("The report goes to standard output. Name a file for --residuals.")
    if args.output is not None:
        output_for(args.output, args.format)
    elif args.format is not None:
        raise InputError("--format is that of -o. Name a file, or use --json.")
    else:
        refuse(args, "{flag} is for the file of -o. Name one.", *shared.DELIVERY.names)
    inputs = [args.input, *(args.more or ()), *(args.stations or ()), args.guess]
    options.output.check_outputs(inputs, args.output, args.residuals, picture=args.plot)


def _tracks(args: Namespace) -> list[orbitf.Trajectory]:
    from orbitf._estimation.given import by_object

    reason = "{flag} is for tracking, which needs --stations FILE or --site."
    refuse(args, reason, *tracking.CONVENTIONS.names)
    files = []
    for path in (args.input, *(args.more or ())):
        items, label = options.trajectory.without_strays(options.trajectory.open_file(args, path))
        if isinstance(items[0], orbitf.Orbit):
            raise InputError(
                f"{label} holds single states, and a fit needs positions at many times. For a "
                "TLE or an OMM, use orbitf propagate --fit-tle."
            )
        files.append(items)
    return files[0] if len(files) == 1 else by_object(chain(*files))


def _stand_in(data: Any, guess: orbitf.Orbit | orbitf.Trajectory | None = None) -> orbitf.Orbit:
    """The flags of the model and the manoeuvres ask an orbit for its epoch, centre and craft."""
    if isinstance(data, orbitf.Measurements):
        start, center, craft = (
            (data._first_tt, data._scale),
            guess.center if guess else "EARTH",
            None,
        )
    else:
        start, center, craft = (data.jd_tt, data.scale), data.center, data.spacecraft
    orbit = orbitf.Orbit.from_state_km([0.0] * 6, *start, center=center, spacecraft=craft)
    if not isinstance(guess, orbitf.Orbit):
        return orbit
    craft = guess.spacecraft or craft
    return orbit.replace(spacecraft=craft, maneuvers=guess.maneuvers, model=guess.model)


def _sigma(typed: list[tuple[str | None, Any]] | None, unit: Any, of_tracking: bool) -> Any:
    """A plain number is in ``unit``."""
    import astropy.units as u

    if typed is None:
        return None
    names = [name for name, _ in typed]
    values = [value if hasattr(value, "unit") else value * unit for _, value in typed]
    if all(names) and of_tracking:
        return dict(zip(names, values, strict=True))
    if any(names) or not (of_tracking or all(x.unit.is_equivalent(unit) for x in values)):
        raise InputError("Give sigmas as 3 or 1,5,2; for tracking as 5m,0.01deg or range=5m.")
    return values if of_tracking else u.Quantity(values).squeeze()


def _model(args: Namespace, orbit: orbitf.Orbit) -> orbitf.Model:
    """Flags such as --weather need their force at once, though the fit would add it itself."""
    from orbitf._estimation.unknowns import USUAL_AREA_TO_MASS, words_of

    words = words_of(",".join(args.solve_for or ()).lower())
    words += [name or "" for name, _ in args.consider or ()]
    own = {name.partition("[")[0] for name in getattr(args.model or orbit.model, "parameters", ())}
    craft, flags = orbit.spacecraft or orbitf.Spacecraft(), copy(args)
    needs = ("drag", shared.AIR.names, craft.ballistic), ("srp", ("albedo",), craft.srp)
    for name, needing, known in needs:
        is_there = name in own or given(args, name, f"no_{name}")
        if name in words and given(args, *needing) and not is_there:
            setattr(flags, name, USUAL_AREA_TO_MASS if known is None else float(known.value))
    args.used_model = options.model.model_from(flags, orbit)
    return args.used_model


def _settings(args: Namespace, orbit: orbitf.Orbit) -> dict[str, Any]:
    import astropy.units as u

    from orbitf._time.timescales import shift, time_of

    scale = args.time_scale or orbit.scale
    start, stop = (
        None if text is None else float(offset(text, orbit.jd_tt, scale, flag))
        for text, flag in ((args.start, "--start"), (args.stop, "--stop"))
    )
    stop = stop if args.span is None else (start or 0.0) + args.span
    start, stop = (None if t is None else time_of(shift(orbit.jd_tt, t)) for t in (start, stop))
    epoch, of_tracking = args.epoch, bool(args.stations or args.site)
    if epoch not in (None, "start", "stop"):
        epoch = time_of(shift(orbit.jd_tt, float(offset(epoch, orbit.jd_tt, scale, "--epoch"))))
    return {
        "model": _model(args, orbit),
        "solve_for": ",".join(args.solve_for or ()),
        "start": start,
        "stop": stop,
        "sigma": _sigma(args.sigma, u.m, of_tracking),
        "sigma_v": _sigma(args.sigma_v, u.m / u.s, False),
        "epoch": epoch,
        "prior": dict(args.prior or ()),
        "consider": dict(args.consider or ()),
        "reject": False if args.reject is None else args.reject,
        "drag_interval": None if args.drag_interval is None else args.drag_interval * u.s,
        "tol": args.tol,
        "progress": not args.quiet,
    }


def _run_many(args: Namespace, tracks: list[orbitf.Trajectory]) -> int:
    from orbitf._catalog.fits import fit_many, label_of
    from orbitf._cli.options.processes import processes
    from orbitf._formats.write.many import paths_for

    refuse(args, shared.ONE_OBJECT, *shared.MANEUVERS.names, "guess", "bias")
    refuse(args, shared.ONE_OBJECT, *shared.LABELS.names, "catalog_number")
    earliest = min(tracks, key=lambda track: sum(track.jd_tt))
    orbit = _stand_in(earliest).replace(spacecraft=None)
    with processes(args.workers, 2 * len(tracks) // _WORTH_PROCESSES) as pool:
        results = fit_many(tracks, workers=args.workers, executor=pool, **_settings(args, orbit))
    labels = [label_of(track, index) for index, track in enumerate(tracks)]
    outputs = (args.output, args.residuals, args.plot)
    paths = [
        [None] * len(labels) if x is None else [*map(str, paths_for(labels, x))] for x in outputs
    ]
    for result, *own in zip(results, *paths, strict=True):
        if not isinstance(result, OrbitfError):
            _write(args, result, *own)
    if args.json:
        entries = [
            {"object": label, "failure": str(each)}
            if isinstance(each, OrbitfError)
            else each.to_dict()
            for label, each in zip(labels, results, strict=True)
        ]
        print(json.dumps(entries, indent=2))
    else:
        print(printable(_table(labels, results)))
    failed = sum(isinstance(result, OrbitfError) for result in results)
    if failed == len(results):
        raise OrbitfError(f"No object could be fitted. {labels[0]}: {results[0]}")
    say(f"{len(results) - failed:,} of {len(results):,} objects fitted.")
    return _EXIT_SOME_FAILED if failed else 0


def _write(args: Namespace, result: orbitf.FitResult, *paths: str | None) -> None:
    output, residuals, plot = paths
    if output is not None:
        result.save(
            output, args.format, catalog_number=args.catalog_number, originator=args.originator
        )
    if residuals is not None:
        _write_residuals(result, residuals)
    if plot is not None:
        options.output.finish_picture(result.plot(), plot)


def _write_residuals(result: orbitf.FitResult, path: str) -> None:
    from orbitf._time.timescales import shift

    if result._tracking is not None:
        from orbitf._cli.options.tracking import columns_of

        options.output.write_columns(columns_of(result.to_table()), path)
        return
    orbit, names = result.orbit, ("radial_m", "along_track_m", "cross_track_m")
    columns = options.output.dated(shift(orbit.jd_tt, result.seconds), orbit.scale, result.seconds)
    columns |= zip(names, result.residuals.to_value("m").T, strict=True)
    options.output.write_columns(columns | {"rejected": result.rejected.astype(int)}, path)


def _table(labels: list[str], results: list[orbitf.FitResult | OrbitfError]) -> str:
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

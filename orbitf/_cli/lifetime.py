"""orbitf lifetime: the date of re-entry with its band, and what would meet a rule."""

from __future__ import annotations

import json
from argparse import ArgumentParser, Namespace
from copy import copy
from typing import Any

import orbitf
from orbitf._cli import notes, options
from orbitf._cli.flags import shared
from orbitf._cli.flags.declare import Flag, Group, declare, given, only_one, refuse
from orbitf._cli.flags.values import duration, number
from orbitf._errors import InputError, OrbitfError

_SAMPLES, _CD, _CR = 100, 2.2, 1.3
_EXIT_SOME_FAILED = 1
_RUNS_WORTH_A_PROCESS = 40  # which takes about two seconds to start
_EPILOG = """\
The model is earth, in NRLMSISE-00. Without --drag or --area, the drag comes
from the input's fit, its area and mass, or its B*. --area also gives the push
of sunlight to an orbit that reaches above 2,000 km.

examples:
  orbitf lifetime mine.tle --plot decay.png
  orbitf lifetime mine.opm --area 0.03 --mass 4 --solve burn --within 5y
  orbitf lifetime catalogue.tle -o lifetimes.csv

exit status: 0 done, 1 some objects failed, 2 bad input
"""
_OWN = Group(
    "lifetime",
    Flag("--area M2", "facing the air, on average; with --mass KG", number),
    Flag(
        "--samples N",
        f"for the band (default: {_SAMPLES}; 0 for many objects, or far above the air)",
        int,
    ),
    Flag("--limit DURATION", "beyond this it stays up (default: 200y)", duration),
    Flag(
        "--solve WHAT",
        "the height, area or burn that meets a rule",
        choices=["height", "area", "burn"],
    ),
    Flag("--within DURATION", "that rule (default: 25y)", duration),
    Flag("--probability P", "with which to meet it, such as 0.9", number),
    shared.JSON,
    Flag("-o --output FILE", ".json; for many objects also .csv"),
    Flag("--plot FILE", "perigee and apogee: .png, .svg or .pdf"),
    rare=[
        Flag("--cd CD", f"the drag coefficient of --area (default: {_CD})", number),
        Flag("--cr CR", f"that of its sunlight, in any orbit (default: {_CR})", number),
        Flag("--seed N", "of the samples (default: 0)", int),
        Flag("--density-error SIGMA", "relative, in the samples (default: 0.15)", number),
        Flag("--ballistic-error SIGMA", "the same of Cd*A/m (default: 0.1; 0.25 from B*)", number),
        shared.WORKERS,
    ],
)


def configure(parser: ArgumentParser) -> None:
    parser.usage = shared.START_USAGE
    # The choice of a model is rare here, and its help names another default.
    choice, fit, *forces = (group for group in shared.MODEL if group is not shared.ACCURACY)
    declare(parser, _EPILOG, *shared.START, _OWN, choice.as_rare(), fit.as_rare(), *forces)
    parser.set_defaults(covariance_axes=None, **dict.fromkeys(shared.SPAN.names))


def run(args: Namespace) -> int:
    import astropy.units as u

    _check(args)
    mass = args.mass
    if (args.area is not None or args.solve == "area") and not given(args, "isp"):
        args.mass = None  # it is used here
    orbits = _orbits(args)
    if args.area is not None:
        mass = mass or (orbits[0]._state.mass_kg if len(orbits) == 1 else None)
        _take_area(args, orbits, mass)
    settings = {"seed": args.seed or 0, "progress": not args.quiet, **_model(args, orbits)}
    settings |= {name: getattr(args, name) for name in ("density_error", "ballistic_error")}
    if args.limit is not None:
        settings["limit"] = args.limit * u.s
    if len(orbits) > 1:
        return _many(args, orbits, settings)
    if args.output is not None and not args.output.lower().endswith(".json"):
        raise InputError(f"-o writes JSON: end {args.output} in .json. For a picture use --plot.")
    _one(args, orbits[0], settings, mass * u.kg if mass and args.solve == "area" else None)
    return 0


def _check(args: Namespace) -> None:
    options.output.check_outputs([args.input], args.output, picture=args.plot)
    only_one(args, "area", "drag", "no_drag")
    only_one(args, "cr", "srp", "no_srp")
    if args.area is None:
        refuse(args, "{flag} goes with --area. Or give --drag and --srp, in m^2/kg.", "cd", "cr")
    if args.solve is None:
        refuse(args, "{flag} is for --solve.", "within", "probability")
    else:
        refuse(args, "--solve takes its rule from --within, and no {flag}.", "limit")
        refuse(args, "--solve takes no {flag}. Start after it.", *shared.TYPED_MANEUVERS)
    refuse(args, "A lifetime takes a TLE as it is. Remove {flag}.", "fit_tle")
    reason = "A lifetime has samples, and no use for {flag}. See --density-error."
    refuse(args, reason, "partials", *shared.NOISE_FLAGS)


def _orbits(args: Namespace) -> list[orbitf.Orbit]:
    for topic in ("mean elements", "drag"):
        notes.reword(topic)
    flags = copy(args)
    if args.input is None:  # mean elements are those of the model
        flags.model = args.model or _usual_model((args.center or "EARTH").upper())
    else:  # they are for the life, so even a finished ephemeris takes them
        vars(flags).update(dict.fromkeys(("model", *shared.FORCES.names, *shared.AIR.names)))
    source = options.start.source_from(flags)
    if isinstance(source, list):
        return source
    return [source.orbit.replace(model=source.model, maneuvers=source.maneuvers)]


def _usual_model(center: str) -> str:
    return "earth" if center == "EARTH" else "body"


def _height_km(apsis: Any) -> float:
    """About the Earth."""
    from orbitf._constants import WGS84_RADIUS

    return float(apsis.to_value("km")) - WGS84_RADIUS


def _take_area(args: Namespace, orbits: list[orbitf.Orbit], mass: float | None) -> None:
    """Sunlight would treble the cost of a low orbit, and hardly changes its life."""
    from orbitf._lifetime.life import LOW_REGION

    if not mass:
        raise InputError("--area needs the satellite's mass, as in --mass 4.")
    cd, cr = _CD if args.cd is None else args.cd, _CR if args.cr is None else args.cr
    if not min(args.area, mass, cd, cr) > 0:
        raise InputError("--area, --mass, --cd and --cr must be above zero.")
    if is_in_air := orbits[0].center == "EARTH":
        args.drag = cd * args.area / mass
    is_lit = not is_in_air or args.cr or any(_height_km(o.apoapsis) > LOW_REGION for o in orbits)
    if is_lit and not given(args, "srp", "no_srp"):
        args.srp = cr * args.area / mass


def _model(args: Namespace, orbits: list[orbitf.Orbit]) -> dict[str, Any]:
    """Without a typed drag, the model gets one of 0, which stands for each orbit's own."""
    from orbitf._lifetime.own_model import own_model

    orbit, flags = orbits[0] if len(orbits) == 1 else None, copy(args)
    if args.model is None:
        flags.model = _usual_model(orbits[0].center)
        if orbit is not None and orbit.model is not None:
            flags.model = own_model(orbit._state) if orbit.model._force_list else flags.model
            orbit = orbit.replace(model=None)
    is_in_air = flags.model in shared.EARTH_MODELS and orbits[0].center == "EARTH"
    is_own = is_in_air and not args.no_drag and not isinstance(args.drag, float)
    if is_in_air and not args.no_drag:
        flags.atmosphere, flags.drag = args.atmosphere or "msis", 1e-3 if is_own else args.drag
    args.used_model = model = options.model.model_from(flags, orbit)
    if is_own or (args.model is None and model.parameters.get("drag") == 0 and args.drag is None):
        return {"model": model.with_parameters(drag=0.0), "parameters": "spacecraft"}
    return {"model": model}


def _usual_samples(args: Namespace, orbit: orbitf.Orbit, model: orbitf.Model) -> int:
    """Far above the air, all of them would be alike."""
    from orbitf._lifetime.life import LOW_REGION

    is_low = orbit.center != "EARTH" or _height_km(orbit.periapsis) < LOW_REGION
    is_in_air = is_low and "drag" in model.parameters
    is_asked = given(args, "probability", "density_error", "ballistic_error", "seed")
    return _SAMPLES * bool(is_in_air or is_asked or (is_low and orbit.uncertainty))


def _one(args: Namespace, orbit: orbitf.Orbit, settings: dict[str, Any], mass: Any) -> None:
    import astropy.units as u

    from orbitf._cli.options.processes import processes
    from orbitf._files import atomic_write

    samples = (
        _usual_samples(args, orbit, settings["model"]) if args.samples is None else args.samples
    )
    result: orbitf.Lifetime | orbitf.Disposal
    maneuvers = options.maneuvers.maneuvers_from(args, orbit)
    with processes(args.workers, samples // _RUNS_WORTH_A_PROCESS) as pool:
        settings |= {"samples": samples, "executor": pool, "workers": None if pool else 1}
        if args.solve is None:
            result = life = orbitf.lifetime(orbit, maneuvers=maneuvers, **settings)
        else:
            settings |= {"within": args.within * u.s} if args.within is not None else {}
            settings |= {"by": args.solve, "probability": args.probability, "mass": mass}
            result = orbitf.disposal(orbit.replace(maneuvers=maneuvers), **settings)
            life = result.lifetime
    args.used_model, text = life.model, json.dumps(result.describe(), indent=1)
    print(text if args.json else result, flush=True)
    if args.output is not None:
        with atomic_write(args.output) as stream:
            stream.write(f"{text}\n".encode())
    if args.plot is not None:
        options.output.finish_picture(life.plot(), args.plot)


def _many(args: Namespace, orbits: list[orbitf.Orbit], settings: dict[str, Any]) -> int:
    from orbitf._cli.options.processes import processes

    refuse(args, shared.ONE_OBJECT, "solve", "plot", *shared.TYPED_MANEUVERS)
    name, samples = (args.output or "-").lower(), args.samples or 0
    if not name.endswith((".csv", ".json", "-")):
        raise InputError(f"-o writes CSV or JSON: end {args.output} in .csv or .json.")
    if args.no_maneuvers:
        orbits = [orbit.replace(maneuvers=()) for orbit in orbits]
    with processes(args.workers, 4 * len(orbits) * (1 + samples) // _RUNS_WORTH_A_PROCESS) as pool:
        workers = None if pool else args.workers
        results = orbitf.lifetime_many(
            orbits, samples=samples, workers=workers, executor=pool, **settings
        )
    failures = [result for result in results if isinstance(result, OrbitfError)]
    if len(failures) == len(results):
        raise OrbitfError(f"No object has a lifetime. The first: {failures[0]}")
    rows = [_row(orbit, result) for orbit, result in zip(orbits, results, strict=True)]
    columns = {key: [row.get(key) for row in rows] for key in (*max(rows, key=len), "error")}
    path = None if name == "-" else args.output
    options.output.write_columns(columns, path, args.json or name.endswith(".json"))
    if failures:
        notes.say(f"{len(failures):,} of {len(results):,} objects failed. See the column error.")
    return _EXIT_SOME_FAILED if failures else 0


def _row(orbit: orbitf.Orbit, result: orbitf.Lifetime | OrbitfError) -> dict[str, Any]:
    """The cells of an orbit that stays up are empty."""
    row: dict[str, Any] = {"name": orbit.name, "object_id": orbit.object_id}
    if isinstance(result, OrbitfError):
        return row | {"error": str(result)}
    report = result.describe()
    row |= {key: report[key] for key in ("epoch", "time_scale")}
    row |= {"drag_m2_kg": result.model.parameters.get("drag"), "stays_up": result.time is None}
    row |= {"reentry": report["reentry"]["date"], "days": report["reentry"]["days"]}
    row |= {f"days_p{percent}": end["days"] for percent, end in report["percentiles"].items()}
    for rule, verdict in report["rules"].items():
        row[f"meets_{rule}"] = verdict["met"]
        if report["percentiles"]:
            row[f"probability_{rule}"] = verdict["probability"]
    return row | {key: report[key] for key in ("days_in_leo", "days_in_geo", "chaotic")}

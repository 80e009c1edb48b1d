"""orbitf plan: reach goals, keep station, or design an orbit, as a TOML file says."""

from __future__ import annotations

import json
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import orbitf
from orbitf._cli import notes, options
from orbitf._cli.flags import shared
from orbitf._cli.flags.declare import Flag, Group, declare, given, refuse
from orbitf._errors import InputError, collect_warnings, warn

_EXIT_NOT_REACHED = 1
_EPILOG = """\
PLAN has [goals] with a first guess, or [keep_station], or [walker]. In place
of a start it can design one, with [geostationary] or [repeating].

example, with these lines in raise.toml:
  goals = {a_km = 42164, ecc = 0, inc_deg = 0}
  hohmann = {radius_km = 42164, inc_deg = 0}

  orbitf plan raise.toml gto.opm --model earth -o planned.opm --plot plan.png

exit status: 0 done, 1 goals not reached, 2 bad input, 3 impact
"""
_COLUMNS = (
    "time",
    "t_s",
    "duration_s",
    "dv_m_s",
    "axes",
    "dv_1_m_s",
    "dv_2_m_s",
    "dv_3_m_s",
    "propellant_kg",
)
_OWN = Group(
    "output",
    Flag("-o --output FILE", "an OPM with the manoeuvres; for [walker] a .csv"),
    Flag("--table FILE", "a row for each manoeuvre: .csv"),
    Flag("--plot FILE", "the flight and its burns: .png, .svg or .pdf"),
    shared.JSON,
)


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s PLAN [INPUT | --r X Y Z --v VX VY VZ] [options]"
    parser.add_argument("plan", metavar="PLAN", help="a TOML file")
    declare(parser, _EPILOG, *shared.START, _OWN, *shared.MODEL)
    parser.set_defaults(covariance_axes=None, **dict.fromkeys(shared.SPAN.names))


def run(args: Namespace) -> int:
    import astropy.units as u

    from orbitf._cli.options import plan_file

    options.output.check_outputs(
        [args.plan, args.input], args.output, args.table, picture=args.plot
    )
    refuse(args, "A plan takes no {flag}. Use --tol.", "M", "d")
    if args.table is not None and not args.table.lower().endswith(".csv"):
        raise InputError(f"--table writes CSV: end {args.table} in .csv.")
    settings = plan_file.read(args.plan)
    # The plan's engine spends the mass, which the flags alone do not show.
    mass, args.mass = args.mass, args.mass if given(args, "isp", "falling_mass") else None
    orbit, model = _start(args, settings, plan_file.DESIGNS)
    if mass is not None:
        spacecraft = replace(orbit.spacecraft or orbitf.Spacecraft(), mass=mass * u.kg)
        orbit = orbit.replace(spacecraft=spacecraft)
    if not settings.keys() & {"goals", "meet"}:
        refuse(args, "{flag} is a first guess, which needs [goals].", *shared.TYPED_MANEUVERS)
    try:
        if "keep_station" in settings:
            plan = orbitf.keep_station(orbit, model=model, tol=args.tol, **settings["keep_station"])
        elif settings.keys() & {"goals", "meet"}:
            plan = _targeted(args, settings, orbit, model, plan_file.GUESSES)
        else:
            refuse(
                args,
                "{flag} is for manoeuvres, and this plan has none.",
                "plot",
                "table",
                *["json"] * args.json,
            )
            _designed(args, orbit, model, settings.get("walker"))
            return 0
    except orbitf.GoalError as error:
        if error.plan is not None and not args.json:
            print(error.plan)
        notes.say(f"error: {error}")
        return _EXIT_NOT_REACHED
    _show(args, plan)
    return 0


def _start(
    args: Namespace, settings: dict[str, Any], designs: tuple[str, ...]
) -> tuple[orbitf.Orbit, orbitf.Model]:
    for name in settings.keys() & {*designs}:
        if args.input is not None:
            raise InputError(f"[{name}] makes the start, so leave out {args.input}.")
        typed = [flag for flag in options.start.STATE_FLAGS if flag != "center"]
        refuse(args, f"[{name}] makes the start, so leave out {{flag}}.", *typed)
        blank = orbitf.Orbit._of(orbitf.Orbit._labelled(None, None, args.center or "EARTH"))
        model = None  # the design's own, unless a flag says otherwise
        forces = {*shared.PROPAGATION_FLAGS} - {*shared.MANEUVERS.names, "tol"}
        if given(args, "center", *forces):
            model = options.model.model_from(args, blank)
        orbit = getattr(orbitf.Orbit, name)(**settings[name], model=model)
        args.used_model = orbit.model
        return options.maneuvers.equipped(args, [orbit])[0], orbit.model
    source = options.start.source_from(args)
    if not isinstance(source, list):
        raise InputError(f"{args.input} is a finished ephemeris. Give a state, such as an OPM.")
    orbit = options.start.one_orbit(source, "A plan")
    return orbit, options.model.model_from(args, orbit)


def _targeted(
    args: Namespace, settings: dict[str, Any], orbit: orbitf.Orbit, model: orbitf.Model,
    guesses: tuple[str, ...],
) -> orbitf.ManeuverPlan:  # fmt: skip
    goals, at, other = settings.get("goals", {}), settings.get("at"), None
    if "meet" in settings:
        other = _to_meet(Path(args.plan).parent / settings["meet"], settings)
        at = settings["lambert"]["arrival"] if at is None and "lambert" in settings else at
        if at is None or isinstance(at, orbitf.Trigger):
            raise InputError("meet needs a date or a duration as at.")
        date = at if hasattr(at, "scale") else orbit.epoch.tt + at
        there = (
            other.propagate(date, model)
            if isinstance(other, orbitf.Orbit)
            else other.orbit_at(date)
        )
        there = there.about(orbit.center).to_frame(settings.get("frame", orbit._state.output_frame))
        goals = goals | {"r": there.r, "v": there.v}
    choices: dict[str, Any] = {key: settings.get(key, []) for key in ("vary", "hold")}
    guess: Any = options.maneuvers.maneuvers_from(args, orbit)
    if settings.keys() & {*guesses, "maneuver"}:
        refuse(args, "The plan has a first guess, so leave out {flag}.", *shared.TYPED_MANEUVERS)
    for name in settings.keys() & {*guesses}:
        own = settings[name]
        if name == "lambert" and (own := {"to": other} | own)["to"] is None:
            raise InputError("[lambert] needs to, to_km, or else meet at the top of the plan.")
        guess = getattr(orbitf, name)(orbit, model=model, **own)
    if listed := settings.get("maneuver"):
        from orbitf._planning.variables import in_order

        guess = in_order([row[0] for row in listed], orbit.jd_tt)
        for column, (key, common) in enumerate([*choices.items()], 1):
            choices[key] = {guess.index(row[0]): common + row[column] for row in listed}
    more: dict[str, Any] = {key: settings.get(key) for key in ("frame", "center", "within")}
    orbit = orbit.replace(maneuvers=()) if args.no_maneuvers else orbit
    return orbitf.target(orbit, guess, goals, at, model, tol=args.tol, **choices, **more)


def _to_meet(path: Path, settings: dict[str, Any]) -> orbitf.Orbit | orbitf.Trajectory:
    """An ephemeris as it stands, or a single state."""
    if settings.get("goals") or "center" in settings:
        raise InputError("meet sets the whole state, so it takes no [goals] and no center.")
    with collect_warnings() as notes:
        try:
            flown: orbitf.Trajectory | None = orbitf.read_ephemeris(path)
        except InputError:
            flown = None
    if flown is None or flown.span_s[0] == flown.span_s[1]:
        return options.start.one_orbit(orbitf.read_orbits(path), "meet")
    warn.again(notes)
    return flown


def _designed(
    args: Namespace, orbit: orbitf.Orbit, model: orbitf.Model, walker: dict[str, Any] | None
) -> None:
    from orbitf._formats.write import api

    if walker is None:
        print(orbit)
        if args.output is not None:
            orbitf.write_orbit(orbit, args.output)
        return
    orbits = orbitf.walker(orbit, model=model, **walker)
    if args.output is None:
        print(*orbits, sep="\n")
        return
    if not args.output.lower().endswith(".csv"):
        raise InputError(f"A constellation is written as a table: end {args.output} in .csv.")
    layout = api.layout_for(orbits, "csv", orbits[0].frame, None, "states")
    api.write_states(args.output, layout, orbits, api.Origin(None))


def _show(args: Namespace, plan: orbitf.ManeuverPlan) -> None:
    from orbitf._files import atomic_write

    rows = plan.describe()
    print(json.dumps(rows, indent=1) if args.json else plan, flush=True)
    if args.output is not None:
        plan.write(args.output)
    if args.table is not None:
        lines = [_COLUMNS, *([row[key] for key in _COLUMNS] for row in rows["maneuvers"])]
        text = "".join(",".join("" if x is None else str(x) for x in line) + "\n" for line in lines)
        with atomic_write(args.table) as stream:
            stream.write(text.encode())
    if args.plot is not None:
        options.output.finish_picture(plan.plot(), args.plot)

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
PLAN has a first guess with its [goals], or [keep_station], or [walker]. In
place of a start it can design one, with [geostationary] or [repeating].

examples, each with that one line in plan.toml:
  hohmann = {radius_km = 42164, inc_deg = 0}
  keep_station = {stop = "1y", altitude_km = [495, 505]}
  lambert = {to = "MOON", duration = "4d", periapsis_km = 1837}

  orbitf plan plan.toml sat.opm --model precise -o planned.opm --plot plan.png

exit status: 0 done, 1 goals not reached, 2 bad input, 3 impact
"""
_COLUMNS = "time t_s duration_s dv_m_s axes dv_1_m_s dv_2_m_s dv_3_m_s propellant_kg"
_OWN = Group(
    "output",
    Flag("-o --output FILE", "an OPM with the manoeuvres; for [walker] a .csv"),
    Flag("--new-orbit FILE", "the state at the plan's end, such as an .opm"),
    Flag("--table FILE", "a row for each manoeuvre: .csv or .json"),
    Flag("--plot FILE", "the flight and its burns: .png, .svg or .pdf"),
    shared.JSON,
)


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s PLAN [INPUT | --r X Y Z --v VX VY VZ] [options]"
    parser.add_argument("plan", metavar="PLAN", help="a TOML file")
    declare(parser, _EPILOG, *shared.START, _OWN, *shared.MODEL)
    parser.set_defaults(covariance_axes=None, **dict.fromkeys(shared.SPAN.names))


def run(args: Namespace) -> int:
    from orbitf._cli.options import plan_file
    from orbitf._formats.write.api import state_format
    from orbitf._planning.plan import check_opm

    settings = plan_file.read(args.plan, args.time_scale or "UTC")
    if "meet" in settings:
        settings["meet"] = str(Path(args.plan).parent / settings["meet"])
    inputs = [args.plan, args.input, settings.get("meet")]
    options.output.check_outputs(inputs, args.output, args.table, args.new_orbit, picture=args.plot)
    refuse(args, "A plan takes no {flag}. Use --tol.", "M", "d")
    options.output.check_columns(args.table)
    if not (has_goals := settings.keys() & {"goals", "meet"}):
        refuse(args, "{flag} is a first guess, which needs [goals].", *shared.TYPED_MANEUVERS)
    if not has_goals and "keep_station" not in settings:
        reason = "{flag} is for manoeuvres, and this plan has none."
        refuse(args, reason, "plot", "table", "new_orbit", *["json"] * args.json)
        _designed(args, *_start(args, settings, plan_file.DESIGNS), settings.get("walker"))
        return 0
    if args.output is not None:
        check_opm(args.output)
    if args.new_orbit is not None:
        state_format(args.new_orbit, None)
    notes.reword("mass")  # the plan's engine spends it, which the flags do not show
    notes.reword("maneuvers")  # the plan's take their place
    if settings.keys() & {*plan_file.GUESSES, "maneuver", "keep_station"}:
        notes.reword("constant mass")
    orbit, model = _start(args, settings, plan_file.DESIGNS)
    orbit = orbit.replace(maneuvers=()) if args.no_maneuvers else orbit
    try:
        if has_goals:
            plan = _targeted(args, settings, orbit, model, plan_file.GUESSES)
        else:
            plan = orbitf.keep_station(orbit, model=model, tol=args.tol, **settings["keep_station"])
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
        (own,) = options.start.labelled(args, options.maneuvers.equipped(args, [orbit]))
        return _in_scale(args, own), orbit.model
    source = options.start.source_from(args)
    if not isinstance(source, list):
        raise InputError(
            f"{args.input} is a finished ephemeris. Take a state from it: orbitf propagate "
            f"{args.input} --start WHEN --span 0s -o state.opm"
        )
    orbit = options.start.one_orbit(source, "A plan")
    return _in_scale(args, orbit), options.model.model_from(args, orbit)


def _in_scale(args: Namespace, orbit: orbitf.Orbit) -> orbitf.Orbit:
    scale = args.time_scale or orbit.scale
    return orbitf.Orbit._of(replace(orbit._state, scale=scale, cached_epoch=None))


def _targeted(
    args: Namespace, settings: dict[str, Any], orbit: orbitf.Orbit, model: orbitf.Model,
    guesses: tuple[str, ...],
) -> orbitf.ManeuverPlan:  # fmt: skip
    from orbitf._arguments import one_time
    from orbitf._planning.flyby import closest_approach
    from orbitf._planning.intercept import object_at
    from orbitf._planning.variables import in_order
    from orbitf._state.timeline import is_done

    goals, at, other = settings.get("goals", {}), settings.get("at"), None
    if "meet" in settings:
        other = _to_meet(settings["meet"], settings)
        if at is None or isinstance(at, orbitf.Trigger):
            raise InputError("meet needs a date or a duration as at.")
        there = object_at(other, orbit, one_time(orbit.jd_tt, at, "at")[0], model)
        there = there.to_frame(settings.get("frame", orbit._state.output_frame))
        goals = goals | {"r": there.r, "v": there.v}
    choices: dict[str, Any] = {key: settings.get(key, []) for key in ("vary", "hold")}
    typed = options.maneuvers.maneuvers_from(args, orbit)
    guess = [each for each in typed if not is_done(each, orbit.jd_tt)]
    if settings.keys() & {*guesses, "maneuver"}:
        refuse(args, "The plan has a first guess, so leave out {flag}.", *shared.TYPED_MANEUVERS)
    for name in settings.keys() & {*guesses}:
        own = settings[name]
        if name == "lambert" and (own := {"to": other} | own)["to"] is None:
            raise InputError("[lambert] needs to, to_km, or else meet at the top of the plan.")
        guess = getattr(orbitf, name)(orbit, model=model, **own)
        if at is None and isinstance(own.get("to"), str) and "apoapsis" not in own:
            at = closest_approach(own["to"], orbit.center, own.get("periapsis"), model)
    if listed := settings.get("maneuver"):
        guess = in_order([row[0] for row in listed], orbit.jd_tt)
        for column, (key, common) in enumerate([*choices.items()], 1):
            choices[key] = {guess.index(row[0]): common + row[column] for row in listed}
    more: dict[str, Any] = {key: settings.get(key) for key in ("frame", "center", "within")}
    return orbitf.target(orbit, guess, goals, at, model, tol=args.tol, **choices, **more)


def _to_meet(path: str, settings: dict[str, Any]) -> orbitf.Orbit | orbitf.Trajectory:
    """An ephemeris as it stands, or a single state."""
    if settings.get("goals") or "center" in settings:
        raise InputError("meet sets the whole state, so it takes no [goals] and no center.")
    with collect_warnings() as said:
        try:
            flown: orbitf.Trajectory | None = orbitf.read_ephemeris(path)
        except InputError:
            flown = None
    if flown is not None and flown.span_s[0] != flown.span_s[1]:
        warn.again(said)
        return flown
    with collect_warnings() as said:
        orbits = orbitf.read_orbits(path)
    warn.again(each for each in said if each._topic != "mean elements")  # they run under SGP4
    return options.start.one_orbit(orbits, "meet")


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
    rows = plan.describe()
    print(json.dumps(rows, indent=1) if args.json else plan, flush=True)
    if args.output is not None:
        plan.write(args.output)
    if args.new_orbit is not None:
        orbitf.write_orbit(plan.end, args.new_orbit)
    if args.table is not None:
        columns = {key: [row[key] for row in rows["maneuvers"]] for key in _COLUMNS.split()}
        options.output.write_columns(columns, args.table)
    if args.plot is not None:
        options.output.finish_picture(plan.plot(), args.plot)

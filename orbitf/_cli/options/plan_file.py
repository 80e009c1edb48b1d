"""A plan's TOML file, as the keywords of the calls that it stands for. Units are in the keys."""

from __future__ import annotations

import datetime
import re
import tomllib
from collections.abc import Callable, Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf
from orbitf import events
from orbitf._cli.flags.values import duration, is_date
from orbitf._errors import FormatError, InputError
from orbitf._files import path_of
from orbitf._models.model_file import _decoded, _suffix, _time, refuse_unknown
from orbitf._planning.goals import UNITS
from orbitf._time.timescales import SCALES, time_of, tt_of

# For each key, its keyword and what turns its value into an argument.
Schema = Mapping[str, tuple[str, Callable[[Any], Any]]]

DESIGNS = "geostationary", "repeating"
GUESSES = "hohmann", "plane_change", "phasing", "lambert"
_DATED = "epoch", "when", "at", "after", "departure", "arrival", "stop"
_LARGEST_FILE = 1 << 22


def _numbers(unit: u.UnitBase) -> Callable[[Any], Any]:
    def convert(value: Any) -> u.Quantity:
        items = value if isinstance(value, list) else [value]
        if not all(type(x) in (int, float) and abs(x) < 1e300 for x in items):
            raise InputError(f"{value!r:.60} must be a finite number, or a list of them.")
        return np.array(value, float) * unit

    return convert


def _in(unit: u.UnitBase, *names: str) -> Schema:
    return {name + _suffix(unit).lower(): (name, _numbers(unit)) for name in names}


def _of(kind: type, *names: str) -> Schema:
    def convert(value: Any) -> Any:
        if type(value) is not kind:
            word = {int: "a whole number", bool: "true or false", str: "text in quotes"}[kind]
            raise InputError(f"{value!r:.60} must be {word}.")
        return value

    return _by(convert, *names)


def _by(convert: Callable[[Any], Any], *names: str) -> Schema:
    return {name: (name, convert) for name in names}


def _duration(value: Any) -> u.Quantity:
    return duration(str(value)) * u.s


def _instant(value: Any) -> Any:
    dated = isinstance(value, datetime.date) or is_date(str(value))
    return _time(value) if dated else _duration(value)


def _epoch(value: Any) -> Time:
    """In the scale that it was written in, which the plan's dates then have."""
    scale = str(value).rpartition(" ")[2].upper()
    return time_of(tt_of(_time(value)), scale if scale in SCALES else "UTC")


def _moment(value: Any) -> Any:
    """A date, a time from the epoch, an event's name, or a table for an event."""
    if isinstance(value, str) and value[:1].isalpha():
        value = {"event": value}
    if not isinstance(value, dict):
        return _instant(value)
    settings = _keywords(value, _EVENT, "An event", "event")
    name, height, body = (settings.pop(key, None) for key in ("event", "altitude", "body"))
    kind, _, side = name.partition(" ")
    makers: dict[str, Callable[[], Any]] = {
        **dict.fromkeys(("periapsis", "apoapsis"), lambda: events.Apsis(name)),
        "node": events.Node,
        **dict.fromkeys(("ascending node", "descending node"), lambda: events.Node(kind)),
        **dict.fromkeys(
            ("altitude", "altitude ascending", "altitude descending"),
            lambda: events.Altitude(height, side or None),
        ),
        **dict.fromkeys(
            (f"{shadow} {edge}" for shadow in ("umbra", "penumbra") for edge in ("entry", "exit")),
            lambda: events.Eclipse(kind),
        ),
        "closest approach": lambda: events.Approach(
            orbitf.body(body, settings.pop("center", None)), within=settings.pop("distance", None)
        ),
    }
    refuse_unknown([name], makers, "A plan", "event")
    if (height is None) == (kind == "altitude") or (body is None) == (kind == "closest"):
        raise InputError(
            "An altitude needs altitude_km, a closest approach body, and no other does."
        )
    event = makers[name]()
    if settings.keys() & {"center", "distance"}:
        raise InputError("center and distance_km are only for a closest approach.")
    return orbitf.Trigger(event, **settings, name=name if "umbra" in kind else None)


def _names(value: Any) -> list[str]:
    items = value if isinstance(value, list) else [value]
    if not all(isinstance(item, str) for item in items):
        raise InputError(f"{value!r:.60} must be a name in quotes, or a list of them.")
    return items


def _table(schema: Schema, *needed: str) -> Callable[[Any], Any]:
    return lambda value: _keywords(value, schema, "This table", *needed)


def _keywords(table: Any, schema: Schema, owner: str, *needed: str) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(f"{table!r:.60} must be a table of keys.")
    for key in (table.keys() - schema.keys()) & {"at", "vary", "hold", "center", "meet", "goals"}:
        raise InputError(f"{key} is for the whole plan. Write it before the first [table].")
    refuse_unknown(table, schema, owner)
    for key in needed:
        if key not in table:
            raise InputError(f"{owner} needs the key {key}.")
    keywords = {}
    for key, value in table.items():
        name, convert = schema[key]
        if name in keywords:
            raise InputError(f"{owner} gives {name} twice.")
        try:
            keywords[name] = convert(value)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
    return keywords


def _maneuvers(tables: Any) -> list[tuple[Any, list[str], list[str]]]:
    """Each with what is to vary of it, and what is held."""
    found = []
    for table in tables if isinstance(tables, list) else [tables]:
        own = _keywords(table, _MANEUVER, "A manoeuvre", "when", "axes")
        vary, hold = own.pop("vary", []), own.pop("hold", [])
        finite = own.keys() & {"duration", "thrust", "acceleration", "centered"}
        if "duration" not in own if "dv" not in own else finite:
            raise InputError("Give dv_m_s, or else duration with thrust_n or acceleration_m_s2.")
        found.append(((orbitf.FiniteBurn if finite else orbitf.Impulse)(**own), vary, hold))
    return found


_EVENT = {
    **_of(str, "event", "body", "center"), **_of(int, "occurrence"),
    **_in(u.km, "altitude", "distance"), **_by(_duration, "delay", "within"),
}  # fmt: skip
_ENGINE = {**_in(u.N, "thrust"), **_in(u.s, "isp")}
_MANEUVER = {
    **_by(_moment, "when", "duration"), **_of(str, "axes"), **_in(u.m / u.s, "dv"), **_ENGINE,
    **_in(u.m / u.s**2, "acceleration"), **_of(bool, "centered"), **_by(_names, "vary", "hold"),
}  # fmt: skip
_GOALS = {
    key: entry
    for name, unit in UNITS.items()
    for key, entry in _in(u.deg if unit == u.rad else unit, name).items()
}
_GUESS = {**_ENGINE, **_by(_instant, "after")}
_TURN = {**_GUESS, **_in(u.deg, "inc"), **_of(int, "passes"), **_of(str, "frame")}
_DESIGN = {**_in(u.deg, "longitude"), **_by(_epoch, "epoch"), **_of(str, "name")}
_TABLES = {
    "goals": _table(_GOALS),
    "within": _table(_GOALS),
    "maneuver": _maneuvers,
    "hohmann": _table({**_TURN, **_in(u.km, "radius")}, "radius_km"),
    "plane_change": _table({**_TURN, **_in(u.deg, "raan")}),
    "phasing": _table(
        {**_GUESS, **_in(u.deg, "angle"), **_of(int, "revolutions")}, "angle_deg", "revolutions"
    ),
    "lambert": _table(
        {
            **_ENGINE, **_of(str, "to", "frame"), **_in(u.km, "to", "periapsis", "apoapsis"),
            **_by(_instant, "arrival", "departure"), **_by(_duration, "duration"),
            **_in(u.deg, "inc"), **_of(int, "revolutions"),
        },
    ),
    "keep_station": _table(
        {
            **_by(_instant, "stop"), **_in(u.deg, "longitude", "latitude"), **_in(u.km, "altitude"),
            **_in(u.one, "ecc"), **_by(_duration, "cycle"), **_in(u.s, "isp"),
        },
        "stop",
    ),
    "geostationary": _table(_DESIGN, "longitude_deg", "epoch"),
    "repeating": _table(
        {
            **_DESIGN, **_of(int, "revolutions", "days"), **_in(u.deg, "inc"),
            **_of(str, "local_time"), **_of(bool, "descending", "frozen"),
        },
        "revolutions", "days", "epoch",
    ),
    "walker": _table(
        {**_of(int, "total", "planes", "phasing"), **_of(bool, "star")}, "total", "planes"
    ),
}  # fmt: skip
_PLAN = {
    **_by(_moment, "at"), **_by(_names, "vary", "hold"), **_of(str, "frame", "center", "meet"),
    **{name: (name, convert) for name, convert in _TABLES.items()},
}  # fmt: skip


def _in_scale(value: Any, scale: str, key: str = "") -> Any:
    """With the scale after each date that names neither its own nor a zone."""
    if isinstance(value, dict):
        return {name: _in_scale(each, scale, name) for name, each in value.items()}
    if isinstance(value, list):
        return [_in_scale(each, scale, key) for each in value]
    is_bare = key in _DATED and re.fullmatch(r"\d{4}-[\d-]+([T ][\d:.]+)?", str(value))
    return f"{value} {scale}" if is_bare else value


def read(path: str, scale: str = "UTC") -> dict[str, Any]:
    try:
        with path_of(path).open("rb") as stream:
            table = tomllib.loads(_decoded(stream.read(_LARGEST_FILE)))
    except OSError as error:
        raise InputError(f"Cannot read the plan {path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise FormatError(f"{path} is not a plan's TOML file: {error}.") from None
    try:
        plan = _keywords(_in_scale(table, scale), _PLAN, "A plan")
        _complete(plan)
        _check(plan)
    except InputError as error:
        raise FormatError(f"{path}: {error}") from None
    return plan


def _complete(plan: dict[str, Any]) -> None:
    """What a guess says need not be said again: its frame, its body and its aims."""
    for name in plan.keys() & {"hohmann", "plane_change", "lambert"}:
        guess = plan[name]
        if frame := guess.get("frame", plan.get("frame")):
            guess["frame"], plan["frame"] = frame, plan.get("frame", frame)
        if name == "plane_change":  # the least Δv to a plane alone would change the orbit's shape
            continue
        aims = {key: guess[key] for key in ("periapsis", "apoapsis", "inc") if key in guess}
        if "radius" in guess:
            aims |= {"a": guess["radius"], "ecc": 0}
        if isinstance(to := guess.get("to"), u.Quantity):
            aims["r"] = to
        if aims and not plan.keys() & {"goals", "meet"}:
            plan["goals"] = aims
        if "goals" in plan and isinstance(to, str):
            plan.setdefault("center", to)
        elif "arrival" in guess and plan.keys() & {"goals", "meet"}:
            plan.setdefault("at", guess["arrival"])


def _check(plan: Mapping[str, Any]) -> None:
    """One job, and no key that it would leave unused."""
    aims = {"goals", "meet"} & plan.keys()
    jobs = [*sorted(aims)[:1], *sorted({"keep_station", "walker"} & plan.keys())]
    for names in (jobs, plan.keys() & {*DESIGNS}, plan.keys() & {*GUESSES, "maneuver"}):
        if len(names) > 1:
            raise InputError(
                f"A plan takes only one of {' and '.join(sorted(names))}. A second plan can start "
                "from the --new-orbit of the first."
            )
    if not aims and (unused := plan.keys() - {*jobs, *DESIGNS}):
        raise InputError(f"{min(unused)} needs [goals].")
    if not plan:
        raise InputError("The plan is empty. Give it [goals], [keep_station], or a design.")

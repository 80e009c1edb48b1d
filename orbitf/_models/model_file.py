"""A model as a TOML file. Its keys are the constructors' keywords, with their units appended."""

from __future__ import annotations

import dataclasses
import datetime
import difflib
import inspect
import json
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from decimal import Decimal, localcontext
from fractions import Fraction
from importlib import import_module
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import ScaleValueError, Time

from orbitf._bodies.sun_and_moon import PACKAGED_KERNEL
from orbitf._errors import FormatError, InputError, collect_warnings
from orbitf._files import atomic_write, path_of
from orbitf._models.air.solar_activity import SCENARIOS
from orbitf._models.force import Force, FunctionForce, UnsavedForce, force_class
from orbitf._time.timescales import SCALES, format_epochs, parse_epochs, time_of, tt_of

_MODELS = ("TwoBody", "J2", "Zonal", "EarthModel", "BodyModel", "SGP4")
_WEATHERS = ("ConstantWeather", "SolarActivity")
# The keys of paths, each with the words that are none.
_PATHS = {"field": (), "kernel": (PACKAGED_KERNEL, "de421"), "weather": SCENARIOS, "record": ()}
_DATES = ("field_epoch", "edges")
_LARGEST_FILE = 1 << 24


def save(model: Any, path: str | os.PathLike[str]) -> None:
    folder = path_of(path).absolute().parent
    lines = _lines({"model": type(model).__name__} | _table(model, folder))
    text = "\n".join(["# A force model of orbitf. The units are in the keys.", *lines, ""])
    try:
        with collect_warnings():
            is_same = _model(tomllib.loads(text), folder) == model
        data = text.encode()
    except (ValueError, TypeError) as error:
        raise InputError(f"The model cannot be saved, as it would not load: {error}") from None
    if not is_same:
        raise InputError(
            "The model cannot be saved, as it would load as another. A force's fields must be "
            "plain data, with tuples for lists, and its class must be the newest of its name."
        )
    with atomic_write(path) as stream:
        stream.write(data)


def load(path: str | os.PathLike[str]) -> Any:
    file = path_of(path)
    try:
        with file.open("rb") as stream:
            data = stream.read(_LARGEST_FILE)
    except OSError as error:
        raise InputError(f"Cannot read the model {path}: {error.strerror}.") from None
    try:
        table = tomllib.loads(_decoded(data))
    except (ValueError, RecursionError) as error:
        raise FormatError(f"{path} is not a model's TOML file: {error}.") from None
    try:
        return _model(table, file.absolute().parent)
    except InputError as error:
        raise FormatError(f"{path}: {error}") from None


def _decoded(data: bytes) -> str:
    is_wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = data.decode("utf-16" if is_wide else "utf-8-sig")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _keys(kind: Any) -> dict[str, tuple[str, u.UnitBase | None]]:
    """For each key of a class's table, the keyword and its unit."""
    units = {name: getattr(name, "unit", None) for name in _declared(kind)}
    units |= getattr(kind, "_UNITS", {})
    names = [*inspect.signature(kind).parameters, *getattr(kind, "_MORE_KEYWORDS", ())]
    keys = {name + _suffix(units.get(name)): (name, units.get(name)) for name in names}
    return keys | ({"pole_deg": ("pole", u.deg)} if "pole" in keys and _is_model(kind) else {})


def _declared(kind: Any) -> tuple[str, ...]:
    return kind.parameters if issubclass(kind, Force) else ()


def _is_model(kind: Any) -> bool:
    return hasattr(kind, "with_forces")


def _suffix(unit: u.UnitBase | None) -> str:
    """Such as _m2_kg for m²/kg."""
    parts = [] if unit is None else zip(unit.bases, unit.powers, strict=True)
    ordered = sorted(parts, key=lambda part: part[1] < 0)
    words = [f"_{base}{abs(power) if abs(power) != 1 else ''}" for base, power in ordered]
    return ("_per" if ordered and ordered[0][1] < 0 else "") + "".join(words)


def _table(thing: Any, folder: Path) -> dict[str, Any]:
    keywords = thing._keywords() if hasattr(thing, "_keywords") else dataclasses.asdict(thing)
    defaults, table = inspect.signature(type(thing)).parameters, {}
    ours = type(thing).__module__.startswith("orbitf.")
    for key, (name, unit) in _keys(type(thing)).items():
        value: Any = keywords.get(name)
        if name not in keywords or key == "pole_deg" or (name == "forces" and ours and not value):
            continue
        if value is None and (name not in defaults or defaults[name].default is None):
            continue
        if isinstance(value, u.Quantity):
            value = np.asarray(value.to_value(unit)).tolist()
        elif ours and name == "forces":
            value = [_force_table(force, folder) for force in value]
        elif isinstance(value, Force):
            value = _force_table(value, folder)
        elif ours and dataclasses.is_dataclass(value):
            value = _table(value, folder)
        elif ours and name in _PATHS and Path(value).is_relative_to(folder):
            value = Path(value).relative_to(folder).as_posix()
        table[key] = value
    return table


def _force_table(force: Any, folder: Path) -> dict[str, Any]:
    is_function = not isinstance(force, Force) or isinstance(force, FunctionForce | UnsavedForce)
    if is_function or (force._is_built_in() and force._has_users_code()):
        name = force._name if isinstance(force, Force) else getattr(force, "__name__", force)
        raise InputError(
            f"A model file holds no code, so it cannot hold {name}. Write that as a subclass of "
            "orbitf.Force, or leave it out and add it to the loaded model."
        )
    kind, table = type(force), _table(force, folder)
    name = kind.__name__ if kind._is_built_in() else f"{kind.__module__}.{kind.__name__}"
    return {"class" if "force" in table else "force": name} | table


def _lines(table: Mapping[str, Any]) -> list[str]:
    """Forces become sections, which TOML wants last."""
    lines, sections = [], []
    for key, value in table.items():
        if key == "drag" and isinstance(value, dict):
            sections += ["", "[drag]", *map(_pair, value.items())]
        elif key == "forces":
            for force in value:
                sections += ["", "[[forces]]", *map(_pair, force.items())]
        else:
            lines.append(_pair((key, value)))
    return lines + sections


def _pair(item: tuple[str, Any]) -> str:
    key, value = item
    return f"{key if re.fullmatch(r'[A-Za-z0-9_]+', key) else _text(key)} = {_text(value)}"


def _text(value: Any) -> str:
    if isinstance(value, Time):
        return _text([_date(t) for t in value] if value.shape else _date(value))
    if isinstance(value, Fraction):
        return _text(float(value) if float(value) == value else _digits(value))
    if isinstance(value, np.generic):
        return _text(value.item())
    if value is None or isinstance(value, dict):  # TOML has no None
        return "{" + ", ".join(map(_pair, (value or {}).items())) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_text, value)) + "]"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, int | float):
        return repr(value)
    raise InputError(f"A model file holds numbers, text and lists of those, not {value!r:.60}.")


def _digits(value: Fraction) -> str:
    with localcontext(prec=4 * len(str(value))):
        decimal = str(Decimal(value.numerator) / value.denominator)
    return decimal if Fraction(decimal) == value else str(value)


def _date(time: Time) -> str | list[float]:
    """As text if that gives every bit back, and else as a two-part Julian date in TT."""
    for scale in ("UTC", "TT"):
        with collect_warnings():
            text = f"{re.sub(r'[.]?0*$', '', format_epochs(tt_of(time), scale)[0])} {scale}"
            if tt_of(_time(text)) == tt_of(time):
                return text
    return list(tt_of(time))


def _time(value: Any) -> Time:
    if isinstance(value, list) and len(value) == 2 and all(type(x) is float for x in value):
        return time_of((value[0], value[1]))
    if not isinstance(value, str | datetime.date):
        raise InputError(f'{value!r:.60} is no date such as "2024-03-01T12:00:00 UTC".')
    date, _, scale = (text := str(value).strip()).rpartition(" ")
    date, scale = (date, scale.upper()) if scale.upper() in SCALES else (text, "UTC")
    whole, fraction = parse_epochs([date], scale)
    try:  # as a program would have made it, to the last bit
        return time_of(tt_of(Time(date, scale=scale.lower())))
    except (ValueError, ScaleValueError):  # Astropy has no GPS
        return time_of((whole[0], fraction[0]))


def _model(table: dict[str, Any], folder: Path) -> Any:
    if "model" not in table:
        refuse_unknown([key for key in table if _nearest(key, ["model"])], ["model"], "A model")
        raise InputError(f'The first line must be model = "...", one of {", ".join(_MODELS)}.')
    name = str(table["model"])
    known = {kind.lower(): kind for kind in _MODELS}.get(name.lower())
    refuse_unknown([known or name], _MODELS, "orbitf", "model")
    rest = {key: value for key, value in table.items() if key != "model"}
    return _made(getattr(import_module("orbitf"), known or name), rest, folder)


def _force(table: Any, folder: Path) -> Force:
    key = "class" if isinstance(table, dict) and "class" in table else "force"
    if not isinstance(table, dict) or not isinstance(table.get(key), str):
        raise InputError(
            "A force is a table that names its kind, as in [drag] or [[forces]], and then force = "
            '"MSISDrag".'
        )
    module, _, name = table[key].rpartition(".")
    if not module:
        package = import_module("orbitf")
        public = [n for n in package.__all__ if force_class(n) and n not in ("Force", "TimedForce")]
        refuse_unknown([name] if name != "SolarPressure" else [], public, "orbitf", "force")
    if (kind := force_class(name, module or None)) is None:
        raise InputError(
            f"The force {table[key]} is not defined. A file runs no code, so import {module} first."
        )
    return _made(kind, {k: value for k, value in table.items() if k != key}, folder)


def _weather(table: dict[str, Any], folder: Path) -> Any:
    package = import_module("orbitf")
    kinds = [getattr(package, name) for name in _WEATHERS]
    return _made(max(kinds, key=lambda kind: len(table.keys() & _keys(kind).keys())), table, folder)


def _made(kind: Any, table: Mapping[str, Any], folder: Path) -> Any:
    keys, keywords = _keys(kind), {}
    refuse_unknown(table, keys, kind.__name__)
    for key, value in table.items():
        name, unit = keys[key]
        if name in keywords:
            raise InputError(f"{name} is given twice.")
        ours = kind.__module__.startswith("orbitf.") and name not in _declared(kind)
        keywords[name] = _argument(key, value, unit, folder) if ours else _frozen(value)
    for key, (name, _) in keys.items():
        parameter = inspect.signature(kind).parameters.get(name)
        if parameter and parameter.default is parameter.empty and name not in keywords:
            raise InputError(f"{kind.__name__} needs the key {key}.")
    try:
        return kind._from_keywords(keywords) if hasattr(kind, "_keywords") else kind(**keywords)
    except InputError:
        raise
    except (TypeError, ValueError, ArithmeticError) as error:
        raise InputError(f"A value for {kind.__name__} cannot be used: {error}") from None


def _argument(key: str, value: Any, unit: u.UnitBase | None, folder: Path) -> Any:
    if key == "drag":
        return _force(value, folder)
    if key == "forces":
        return [_force(item, folder) for item in (value if isinstance(value, list) else [value])]
    if key == "weather" and isinstance(value, dict):
        return _weather(value, folder)
    if key in _DATES:
        many = key == "edges" and isinstance(value, list)
        dates = np.reshape([tt_of(_time(item)) for item in (value if many else [value])], (-1, 2))
        return time_of((dates[:, 0], dates[:, 1]) if key == "edges" else (dates[0, 0], dates[0, 1]))
    if key in _PATHS and isinstance(value, str) and value not in _PATHS[key]:
        return str(folder / os.path.expanduser(value))  # noqa: PTH111 (never raises)
    if isinstance(value, list) and key == "j":
        return [_exact(item) for item in value]
    if isinstance(value, str) and key in ("mu_km3_s2", "radius_km", "j2"):
        return _exact(value)
    if unit is None:
        return str(value) if isinstance(value, datetime.date) else value
    if not all(type(x) in (int, float) for x in (value if isinstance(value, list) else [value])):
        raise InputError(f"{key} must be a number, whose unit is in the key, not {value!r:.60}.")
    try:
        return np.array(value, float) * unit
    except OverflowError:
        raise InputError(f"{key} is too large.") from None


def _exact(value: Any) -> Any:
    is_ratio = isinstance(value, str) and re.fullmatch(r"-?\d{1,999}/[1-9]\d{0,999}", value)
    return Fraction(value) if is_ratio else value


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else None if value == {} else value


def _nearest(word: str, known: Iterable[str]) -> str | None:
    lower = {name.lower(): name for name in known}
    stem = word.lower().partition("_")[0]
    same_stem = [name for name in lower if name.partition("_")[0] == stem]
    found = difflib.get_close_matches(word.lower(), same_stem or lower, 1, 0 if same_stem else 0.6)
    return lower[found[0]] if found else None


def refuse_unknown(
    words: Iterable[str], known: Iterable[str], owner: str, what: str = "key"
) -> None:
    for word in words:
        if word not in known:
            near = _nearest(word, known)
            hint = f"Did you mean {near}?" if near else f"It has: {', '.join(known) or 'none'}."
            raise InputError(f"{owner} has no {what} {word[:60]!r}. {hint}")

"""What a command starts from: INPUT, or a typed state."""

from __future__ import annotations

from argparse import Namespace
from typing import TypeVar

import astropy.units as u

from orbitf._cli.flags import shared
from orbitf._cli.flags.declare import given, refuse, say_unused
from orbitf._cli.flags.values import date, is_date
from orbitf._cli.options.covariance import with_typed_covariance
from orbitf._cli.options.element_sets import one_per_object
from orbitf._cli.options.elements import orbit_from_elements
from orbitf._cli.options.maneuvers import equipped
from orbitf._cli.options.model import fitted_if_asked
from orbitf._cli.options.span import span_about
from orbitf._errors import InputError, warn
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.trajectory import Trajectory
from orbitf._state.state import J2000
from orbitf._time.timescales import time_of
from orbitf._trajectory.saved import storage

Subject = TypeVar("Subject", bound=Orbit | Trajectory)
STATE_FLAGS = (*shared.STATE.names, *shared.ELEMENTS.names)
_NAMES_SHOWN = 5


def table_defaults(args: Namespace) -> dict[str, str | None]:
    """What the flags say of a table that does not say it itself, as the readers' keywords."""
    stated = {name.removeprefix("input_"): getattr(args, name) for name in shared.TABLE.names}
    return stated | {"time_scale": args.time_scale}


def source_from(args: Namespace, element_sets: str = "nearest") -> list[Orbit] | Ephemeris:
    """The orbits to start from, or the saved ephemeris that INPUT holds.

    ``element_sets`` stands in for the flag of that name.
    """
    source = _source(args, element_sets)
    if not shows_covariance(args):
        say_unused(args, "This command shows no covariance or partials", *shared.COVARIANCE.names)
    return labelled(args, source) if isinstance(source, list) else source


def labelled(args: Namespace, source: list[Orbit]) -> list[Orbit]:
    """With the names and the covariance of the flags."""
    if len(source) > 1:
        refuse(args, shared.ONE_OBJECT, *shared.LABELS.names)
    elif labels := {n: vars(args)[n] for n in shared.LABELS.names if given(args, n)}:
        source = [source[0].replace(**labels)]
    return with_typed_covariance(args, source)


def shows_covariance(args: Namespace) -> bool:
    return "covariance_axes" in args or vars(args).get("kind") == "covariance"


def _source(args: Namespace, element_sets: str) -> list[Orbit] | Ephemeris:
    if args.input is None:
        return fitted_if_asked(args, equipped(args, [_typed_orbit(args)]))
    from orbitf._formats.read import label_of, orbits_from_bytes, read_bytes

    reason = "{flag} is for a typed state. INPUT has its own, or else takes"
    for name in ("epoch", "center") if not given(args, "r", "v", *shared.ELEMENTS.names) else ():
        refuse(args, f"{reason} --input-{name}.", name)
    reason = f"is for a typed state, but {args.input} was given as INPUT, and has its own states"
    refuse(args, f"{{flag}} {reason}. Give one or the other.", *STATE_FLAGS)

    data, label = read_bytes(args.input), label_of(args.input)
    if data.startswith(storage.MAGIC):
        saved = Ephemeris._from_bytes(data, label)
        if _continues_fit(args, saved):
            return equipped(args, [saved.orbit])
        reason = f"{{flag}} cannot change {label}, which is a finished ephemeris. Remove the flag."
        refuse(
            args, reason, "object", "element_sets", *shared.TABLE.names, *shared.PROPAGATION_FLAGS
        )
        return saved
    orbits = orbits_from_bytes(data, label, object=args.object, **table_defaults(args))
    return fitted_if_asked(args, equipped(args, one_per_object(args, orbits, element_sets)))


def _continues_fit(args: Namespace, saved: Ephemeris) -> bool:
    """A saved fit is an orbit with its model, so it can be propagated beyond its arc."""
    orbit, (first, last) = saved.orbit, saved.span_s
    if saved.model != orbit.model or saved.maneuvers != orbit.maneuvers:
        return False
    if given(args, "object", *shared.TABLE.names, "fit_tle"):
        return False
    ends = span_about(args, orbit.jd_tt, args.time_scale or orbit.scale, saved.span_s)
    beyond = float(min(ends)) < first or float(max(ends)) > last
    return beyond or bool(given(args, *shared.PROPAGATION_FLAGS))


def _typed_orbit(args: Namespace) -> Orbit:
    from_elements = given(args, *shared.ELEMENTS.names)
    if not from_elements and (args.r is None or args.v is None):
        lacking = "--v is missing" if args.r else "--r is missing" if args.v else "No state given"
        raise InputError(f"{lacking}. Give an INPUT file, or --r X Y Z --v VX VY VZ (km, km/s).")
    reason = "{flag} is for a table as INPUT. --r and --v are in km and km/s, at --epoch."
    refuse(args, reason, *shared.TABLE.names[1:])
    reason = "{flag} chooses from an INPUT file. Use --name to name a typed state."
    refuse(args, reason, "object", "element_sets")

    if args.epoch is None:
        tt, scale = J2000, "TT"
        if _depends_on_date(args):
            warn.assumed(
                "The result depends on the date, and without --epoch it is 2000-01-01T12:00 TT."
            )
    else:
        scale = args.time_scale or "UTC"
        tt = date(args.epoch, scale, "--epoch")
    if from_elements:
        orbit = orbit_from_elements(args, time_of(tt))
    else:
        r, v, frame = args.r * u.km, args.v * u.km / u.s, args.input_frame or "GCRF"
        orbit = Orbit.from_vectors(r, v, frame=frame, center=args.center or "EARTH")
    return Orbit.from_state_km(  # a Time has no GPS scale
        orbit.state_km, tt, scale, orbit.frame, center=orbit.center
    )


def _depends_on_date(args: Namespace) -> bool:
    flag = vars(args).get  # each subcommand has only some of these
    maneuvers = [words for name in shared.TYPED_MANEUVERS for words in flag(name) or ()]
    times = [flag("start"), flag("stop"), *(maneuver[0] for maneuver in maneuvers)]
    frames = {flag("input_frame"), flag("frame"), flag("node_frame")}
    return bool(
        any(not name.endswith(("GCRF", "2000", "_EQUATOR")) for name in frames if name)
        or any(is_date(time or "") for time in times)
        or any(
            map(flag, ("eclipses", "umbra", "penumbra", "station", "stations", "sun_synchronous"))
        )
        or "geodetic" in (flag("columns") or "").lower()
        or flag("model") in shared.FULL_MODELS
        or getattr(flag("model"), "_depends_on_date", False)
        or (isinstance(flag("pole"), str) and flag("pole") != "z")
        or ((flag("center") or "").upper() == "MOON" and flag("model") is None and not flag("j2"))
        or flag("about")
        or flag("kind") == "ground-track"
    )


def one_orbit(orbits: list[Subject], purpose: str = "This command") -> Subject:
    if len(orbits) > 1:
        names = [" / ".join(filter(None, (o.name, o.object_id))) or "unnamed" for o in orbits]
        more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
        advice = "Choose one with --object"
        if len(set(names)) == 1:
            advice = "They share a name, so keep one of them in the file"
        raise InputError(
            f"{purpose} takes one object, and the input has {len(orbits):,}: "
            f"{', '.join(names[:_NAMES_SHOWN])}{more}. {advice}."
        )
    return orbits[0]

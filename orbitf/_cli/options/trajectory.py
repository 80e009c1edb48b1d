"""Trajectories for the commands that use one: a file as it stands, or a propagation."""

from __future__ import annotations

from argparse import Namespace
from typing import Any, SupportsFloat

import astropy.units as u
import numpy as np

from orbitf._cli.flags.declare import given, refuse, say_unused
from orbitf._cli.flags.shared import ACCURACY, LABELS, PROPAGATION_FLAGS, SPAN, TABLE
from orbitf._cli.notes import reword
from orbitf._cli.options.fleet import Member
from orbitf._cli.options.model import fitted_member, settings_from
from orbitf._cli.options.span import part_of, span_from
from orbitf._cli.options.start import (
    STATE_FLAGS,
    one_orbit,
    shows_covariance,
    source_from,
    table_defaults,
)
from orbitf._compare.sources import Side, only, open_side
from orbitf._errors import ImpactError, InputError, warn
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.trajectory import Trajectory


def open_file(args: Namespace, path: str, **stated: str | None) -> Side:
    """The states and ephemerides of a file as they stand, or those of --object."""
    side = open_side(path, "INPUT", **table_defaults(args) | stated)
    return side if args.object is None else only(side, args.object)


def without_strays(side: Side) -> Side:
    """Where a file has ephemerides, its single states are left out."""
    tracks = [item for item in side.items if not isinstance(item, Orbit)]
    if tracks and (strays := len(side.items) - len(tracks)):
        warn.unused(f"{side.label}: its {strays:,} single states are left out.")
    return side._replace(items=tracks or side.items)


def objects_from(args: Namespace, other_flags: tuple[str, ...] = ()) -> list[Orbit | Trajectory]:
    """With no flag that asks for a propagation, a file stands as it is without --as-is too.

    ``other_flags`` are flags of a propagation that something else takes, and so are no mistake.
    """
    flags = [
        name
        for name in (*STATE_FLAGS, *PROPAGATION_FLAGS, "element_sets")
        if name not in other_flags
    ]
    if args.as_is:
        if args.input is None:
            raise InputError("--as-is uses the states of a file. Give one as INPUT, or remove it.")
        refuse(args, "--as-is propagates nothing, so it has no use for {flag}. Remove one.", *flags)
    if args.as_is or (args.input is not None and not given(args, *flags, *SPAN.names)):
        return _as_they_stand(args)
    reword("first state", "{}, and propagated; to use the file as it stands, add --as-is")
    source = source_from(args)
    return [*source] if isinstance(source, list) else [source]


def trajectory_of(args: Namespace, member: Member) -> tuple[Trajectory, ImpactError | None]:
    """One of those objects over the span, and the impact if one cuts it short."""
    if not isinstance(member.source, Orbit):
        return about(args, part_of(args, member.source)), None
    orbit = fitted_member(args, member.source)
    if not shows_covariance(args):
        orbit = orbit.replace(uncertainty=None)  # its partials would cost time for nothing
    if averaged := given(args, "averaged"):
        refuse(args, "{flag} is for a direct run. Remove it, or --averaged.", *ACCURACY.names)
    run = _averaged if averaged else until_impact
    ephemeris, impact = run(orbit, *span_from(args, orbit), **settings_from(args, orbit))
    return about(args, ephemeris), impact


def trajectory_from(args: Namespace) -> tuple[Trajectory, ImpactError | None]:
    """For a command that takes one object."""
    return trajectory_of(args, Member(one_orbit(objects_from(args)), ""))


def about(args: Namespace, subject: Any) -> Any:
    """An orbit or a trajectory, counted from the body of --about."""
    return subject.about(args.about) if given(args, "about") else subject


def until_impact(
    orbit: Orbit, start: SupportsFloat, stop: SupportsFloat, **settings: Any
) -> tuple[Ephemeris, ImpactError | None]:
    """The motion between two times in seconds, and the impact if one cuts it short."""
    try:
        return orbit.ephemeris(float(stop) * u.s, float(start) * u.s, **settings), None
    except ImpactError as impact:
        if impact.ephemeris is None:
            raise
        return impact.ephemeris, impact


def _averaged(
    orbit: Orbit, start: SupportsFloat, stop: SupportsFloat, **settings: Any
) -> tuple[Ephemeris, ImpactError | None]:
    """An averaged run starts at the epoch, and is then cut to the span."""
    first, last = float(start), float(stop)
    if first * last < 0:
        raise InputError("--averaged runs one way from the epoch. Keep the span on one side of it.")
    keywords = {name: settings[name] for name in ("model", "maneuvers", "progress")}
    try:
        whole = orbit.averaged(max(first, last, key=abs) * u.s, **keywords)
        return whole.between(first, last), None
    except ImpactError as impact:
        if impact.ephemeris is None or not impact.ephemeris.covers(np.array([first])).all():
            raise
        return impact.ephemeris.between(first, max(impact.ephemeris.span_s, key=abs)), impact


def _as_they_stand(args: Namespace) -> list[Orbit | Trajectory]:
    side = without_strays(open_file(args, args.input))
    source = side.items[0]
    say_unused(args, "The file stands as it is", *LABELS.names)
    if source.model is not None:
        reason = f"{{flag}} is for a table, and cannot change {side.label}. Remove it."
        refuse(args, reason, *TABLE.names)
    if not isinstance(source, Orbit):
        return side.items
    if args.as_is:
        instead = "--model sgp4" if source.tle is not None else "a span, such as --span 1d"
        raise InputError(f"{side.label} holds a single state. In place of --as-is, give {instead}.")
    raise InputError(
        f"No span given, and {side.label} holds a single state. Add a span, such as --span 1d."
    )

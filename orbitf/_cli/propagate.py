"""orbitf propagate: a state, a catalogue or a saved ephemeris, into a file."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections import deque
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

import orbitf
from orbitf._cli import options
from orbitf._cli.flags import shared
from orbitf._cli.flags.declare import Flag, Group, declare, given, refuse, say_unused
from orbitf._cli.flags.values import exact_duration
from orbitf._errors import ImpactError, InputError
from orbitf._progress import Progress

if TYPE_CHECKING:
    from orbitf._cli.options.fleet import Member
    from orbitf._formats.write.layout import Layout

    Source = orbitf.Orbit | orbitf.Ephemeris

_DEFAULT_STEP = Fraction(60)
_ONE_STEP = Fraction(10**11)  # longer than any span
_EPILOG = """\
examples:
  orbitf propagate --r 6778.137 0 0 --v 0 4.7635 6.01 --span 1d --step 60s
  orbitf propagate sat.opm --model earth --span 7d --frame ITRF -o sat.oem
  orbitf propagate sat.opm --span 1y -o sat.orbitf     # keep the closed form,
  orbitf propagate sat.orbitf --start 100d --span 1h   # and sample it later
  orbitf propagate active.tle --span 30d --step 1d -o active.parquet

limits: 200 years from the epoch; a step of 1 microsecond; 1e9 rows an object
exit status: 0 done, 2 bad input, 3 impact (the rows before it are written)
"""
_MORE = """\
The default --frame is EME2000 if the input is in it, and else GCRF.
A catalogue may have 1e7 times and 1e11 rows.
"""
_STEP = Flag("--step DURATION", "between rows (default: 60s); both ends get a row", exact_duration)
_MANY = Group(
    "many objects",
    rare=[
        shared.WORKERS,
        Flag("--scheduler ADDRESS", "run on the Dask cluster with this scheduler"),
        Flag("--restart", "discard an interrupted Parquet run, in place of resuming it"),
    ],
)


def configure(parser: ArgumentParser) -> None:
    parser.usage = shared.START_USAGE
    groups = (*shared.START, shared.SPAN, Group("span", _STEP), shared.OUTPUT, shared.DELIVERY)
    declare(parser, _EPILOG, *groups, *shared.MODEL, shared.AVERAGED, _MANY, more=_MORE)


def run(args: Namespace) -> int:
    from orbitf._formats.registry import outputs
    from orbitf._formats.write.api import write_fleet
    from orbitf._formats.write.layout import TABLES
    from orbitf._runner import Runner

    if args.save_model and not given(args, *shared.SPAN.names, "output"):
        return _only_the_model(args)
    target, format = options.output.target_from(args)
    source = options.start.source_from(args, "each" if format in TABLES else "nearest")
    if not isinstance(source, list):
        refuse(args, "{flag} has nothing to do for a saved ephemeris. Remove it.", "scheduler")
    elif format in TABLES and (len(source) > 1 or args.scheduler) and "{name}" not in str(target):
        from orbitf._cli.catalogue import write_many

        layout = options.output.layout_from(args, source, format)
        return write_many(args, source, target, layout, _step(args))
    refuse(args, "{flag} is for a table of many objects, such as .parquet. Remove it.", "scheduler")
    say_unused(args, "Only a table of many objects is resumed", "restart")
    if format != "orbitf":
        say_unused(args, "Only a .orbitf keeps partials (a table has --columns stm)", "partials")
    fleet = options.fleet.Fleet(args, source if isinstance(source, list) else [source])
    if outputs()[format].holds == "paths":
        trajectories = list(fleet.run(options.trajectory.trajectory_of).values())
        layout = options.output.layout_from(args, trajectories, format)
        write_fleet(
            target, layout, trajectories, args.step, Runner(args.workers, None, not args.quiet)
        )
    else:
        write = _write_whole if given(args, "about", "averaged") else _write
        fleet.write_each(partial(write, format), target, format)
    return fleet.finish()


def _only_the_model(args: Namespace) -> int:
    """Without a span, --save-model is all that there is to do, and it needs no state."""
    if given(args, "input", "r", "v", *shared.ELEMENTS.names):
        source = options.start.source_from(args)
        orbit = source[0] if isinstance(source, list) else source.orbit.replace(model=source.model)
    else:
        orbit = options.elements.blank_orbit(args)
    options.model.model_from(args, orbit)
    return 0


def _step(args: Namespace) -> Fraction:
    return _DEFAULT_STEP if args.step is None else args.step


def _write(format: str, args: Namespace, member: Member) -> tuple[bool, None]:
    source, target = member.source, member.path
    is_orbit = isinstance(source, orbitf.Orbit)
    layout = options.output.layout_from(args, [source if is_orbit else source.orbit], format)
    if is_orbit:
        source = _as_needed(options.model.fitted_member(args, source), layout)
    if format == "orbitf":
        _save(args, source, str(target))
    elif format.startswith("opm"):
        _write_last_state(args, source, target, layout)
    else:
        _write_rows(args, source, target, layout, _step(args))
    return True, None


def _write_whole(format: str, args: Namespace, member: Member) -> tuple[bool, ImpactError | None]:
    """For a trajectory that does not come in parts: about another body, or averaged."""
    import astropy.units as u

    from orbitf._formats.write.api import WITHOUT_ROWS, write_span
    from orbitf._formats.write.origin import Origin
    from orbitf._formats.write.states import write_states

    if format == "orbitf":
        reason = "A .orbitf holds a direct run about its own centre. Remove {flag}, or write rows."
        refuse(args, reason, "about", "averaged")
    trajectory, impact = options.trajectory.trajectory_of(args, member)
    layout = options.output.layout_from(args, [trajectory], format)
    if layout.holds != "state":
        step = args.step if layout.holds in WITHOUT_ROWS else _step(args)
        write_span(member.path, layout, trajectory, step, not args.quiet)
    elif impact is None:
        say_unused(args, "An OPM holds the last state only", "step")
        last = float(options.span.span_from(args, member.source)[1]) * u.s
        write_states(member.path, layout, [trajectory.orbit_at(last)], Origin.of(trajectory))
    return True, impact


def _as_needed(orbit: orbitf.Orbit, layout: Layout) -> orbitf.Orbit:
    """A covariance that is not written would cost its partials for nothing."""
    from orbitf._formats.write.covariance import check_covariance

    check_covariance(layout, orbit)
    return orbit if layout.keeps_covariance else orbit.replace(uncertainty=None)


def _write_rows(
    args: Namespace, source: Source, target: str | None, layout: Layout, step: Fraction
) -> None:
    import astropy.units as u
    import numpy as np

    from orbitf._formats.write.api import WITHOUT_ROWS
    from orbitf._formats.write.stream import Parts, write_rows

    span = options.span.span_from(args, source)
    if layout.holds in WITHOUT_ROWS:
        say_unused(args, f"The {layout.format} format has no rows", "step")
    grid = options.span.grid_from(args, span, step, source, layout.scale)
    if isinstance(source, orbitf.Orbit):
        settings = options.model.settings_from(args, source)
        if not {"stm", "sensitivity"}.isdisjoint(layout.groups):
            settings["partials"] = settings.get("partials") or True
        ends = grid[-1] * u.s, grid[0] * u.s
        parts: Parts = source.ephemeris_parts(*ends, **settings)
    else:
        parts = source
        source._check_span(np.array([grid[0], grid[-1]]))  # before any row is written
    write_rows(target, layout, parts, grid, not args.quiet)


def _write_last_state(args: Namespace, source: Source, target: str | None, layout: Layout) -> None:
    import astropy.units as u

    from orbitf._formats.write.origin import Origin
    from orbitf._formats.write.states import write_states
    from orbitf._formats.write.stream import reported

    say_unused(args, "An OPM holds the last state only", "step")
    span = options.span.span_from(args, source)
    stop = options.span.grid_from(args, span, _ONE_STEP, source, layout.scale)[-1]
    if isinstance(source, orbitf.Orbit):
        settings = options.model.settings_from(args, source)
        orbit = source.replace(maneuvers=settings.pop("maneuvers"))  # so that the OPM keeps them
        with Progress("Propagating", settings.pop("progress")) as bar:
            parts = reported(orbit.ephemeris_parts(stop * u.s, **settings), 0.0, stop, bar)
            (source,) = deque(parts, maxlen=1)
    write_states(target, layout, [source.orbit_at(stop * u.s)], Origin.of(source))


def _save(args: Namespace, source: Source, target: str) -> None:
    if not isinstance(source, orbitf.Orbit):
        raise InputError("INPUT is a saved ephemeris already. Choose a format with rows.")
    say_unused(args, "The closed form has no rows until it is sampled", "step", "frame", "digits")
    span = options.span.span_from(args, source)
    settings = options.model.settings_from(args, source) | {"partials": args.partials}
    ephemeris, impact = options.trajectory.until_impact(source, *span, **settings)
    ephemeris.save(target)
    if impact is not None:
        raise impact

"""orbitf propagate: a state, a catalogue or a saved ephemeris, into a file."""

from __future__ import annotations

import argparse
from collections import deque
from fractions import Fraction
from typing import TYPE_CHECKING

from orbitf._cli.flags import options
from orbitf._cli.flags.output_options import (
    add_output_options,
    layout_from,
    say_unused,
    target_from,
)
from orbitf._cli.flags.values import exact_duration, positive_integer
from orbitf._errors import ImpactError, InputError
from orbitf._progress import Progress

if TYPE_CHECKING:
    from orbitf._formats.write.layout import Layout
    from orbitf._orbit.ephemeris import Ephemeris
    from orbitf._orbit.orbit import Orbit

_DEFAULT_STEP = Fraction(60)
_ONE_STEP = Fraction(10**11)  # longer than any span
_EPILOG = """\
examples:
  orbitf propagate --r 6778.137 0 0 --v 0 4.7635 6.01 --span 1d --step 60s
  orbitf propagate sat.opm --model earth --span 7d --step 5min --frame ITRF -o sat.oem
  orbitf propagate sat.opm --span -2d --columns elements -o elements.ecsv
  orbitf propagate sat.opm --span 1y -o sat.orbitf     # keep the closed form,
  orbitf propagate sat.orbitf --start 100d --span 1h   # and sample it later
  orbitf propagate active.tle --span 30d --step 1d -o active.parquet

limits: 200 years from the epoch; a step of 1 microsecond; 1e9 rows for one object;
  1e7 times and 1e11 rows for a catalogue
exit status: 0 done, 2 bad input, 3 impact (the rows before it are written), 130 interrupted
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s (INPUT | --r X Y Z --v VX VY VZ) --span DURATION [options]"
    parser.epilog = _EPILOG
    options.add_source_options(parser)
    options.add_span_options(parser)
    add = parser.add_argument_group("output").add_argument
    add(
        "--step",
        type=exact_duration,
        metavar="DURATION",
        help="time between rows (default: 60s); both ends of the span get a row",
    )
    add_output_options(add, "EME2000 if the input is, else GCRF")
    options.add_model_options(parser)
    add = parser.add_argument_group("an INPUT of many objects").add_argument
    add("--workers", type=positive_integer, metavar="N", help="threads (default: every core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    add(
        "--restart",
        action="store_true",
        default=None,
        help="discard an interrupted Parquet run, which the same command would resume",
    )


def run(args: argparse.Namespace) -> int:
    target, format = target_from(args)
    source = options.source_from(args)
    layout = layout_from(args, source if isinstance(source, list) else [source.orbit], format)
    step = _DEFAULT_STEP if args.step is None else args.step
    if isinstance(source, list) and (len(source) > 1 or args.scheduler):
        from orbitf._cli.catalogue import write_many

        return write_many(args, source, target, layout, step)
    if args.scheduler:
        raise InputError("--scheduler has nothing to do for a saved ephemeris. Remove it.")
    say_unused(args, "There is only one object", "workers", "restart")

    one = _as_needed(source[0], layout) if isinstance(source, list) else source
    if format != "orbitf":
        say_unused(args, "Only a .orbitf keeps partials (a table has --columns stm)", "partials")
    if format == "orbitf":
        _save(args, one, args.output)
    elif format.startswith("opm"):
        _write_last_state(args, one, target, layout)
    else:
        _write_rows(args, one, target, layout, step)
    return 0


def _as_needed(orbit: Orbit, layout: Layout) -> Orbit:
    """A covariance that is not written would cost its partials for nothing."""
    from orbitf._formats.write.covariance import check_covariance

    check_covariance(layout, orbit)
    return orbit if layout.keeps_covariance else orbit.replace(uncertainty=None)


def _write_rows(
    args: argparse.Namespace,
    source: Orbit | Ephemeris,
    target: str | None,
    layout: Layout,
    step: Fraction,
) -> None:
    import astropy.units as u
    import numpy as np

    from orbitf._formats.write.api import WITHOUT_ROWS
    from orbitf._formats.write.stream import write_rows
    from orbitf._orbit.orbit import Orbit

    span = options.span_from(args, source)
    if layout.holds in WITHOUT_ROWS:
        say_unused(args, f"The {layout.format} format has no rows", "step")
    grid = options.grid_from(args, span, step, source, layout.scale)
    if isinstance(source, Orbit):
        settings = options.settings_from(args, source)
        if not {"stm", "sensitivity"}.isdisjoint(layout.groups):
            settings["partials"] = settings.get("partials") or True
        ends = grid[-1] * u.s, grid[0] * u.s
        parts = source.ephemeris_parts(*ends, progress=not args.quiet, **settings)
        write_rows(target, layout, parts, grid, not args.quiet)
    else:
        source.check_span(np.array([grid[0], grid[-1]]))  # before any row is written
        write_rows(target, layout, source, grid, not args.quiet)


def _write_last_state(
    args: argparse.Namespace, source: Orbit | Ephemeris, target: str | None, layout: Layout
) -> None:
    import astropy.units as u

    from orbitf._formats.write.origin import Origin
    from orbitf._formats.write.states import write_states
    from orbitf._formats.write.stream import reported
    from orbitf._orbit.orbit import Orbit

    say_unused(args, "An OPM holds the last state only", "step")
    span = options.span_from(args, source)
    stop = options.grid_from(args, span, _ONE_STEP, source, layout.scale)[-1]
    if isinstance(source, Orbit):
        settings = options.settings_from(args, source)
        orbit = source.replace(maneuvers=settings.pop("maneuvers"))  # so that the OPM keeps them
        with Progress("Propagating", not args.quiet) as bar:
            parts = reported(orbit.ephemeris_parts(stop * u.s, **settings), 0.0, stop, bar)
            (source,) = deque(parts, maxlen=1)
    write_states(target, layout, [source.orbit_at(stop * u.s)], Origin.of(source))


def _save(args: argparse.Namespace, source: Orbit | Ephemeris, target: str) -> None:
    import astropy.units as u

    from orbitf._orbit.orbit import Orbit

    if not isinstance(source, Orbit):
        raise InputError("INPUT is a saved ephemeris already. Choose a format with rows.")
    say_unused(args, "The closed form has no rows until it is sampled", "step", "frame", "digits")
    start, stop = (float(seconds) * u.s for seconds in options.span_from(args, source))
    settings = options.settings_from(args, source) | {"partials": args.partials}
    try:
        source.ephemeris(stop, start, progress=not args.quiet, **settings).save(target)
    except ImpactError as impact:
        if impact.ephemeris is not None:
            impact.ephemeris.save(target)
        raise

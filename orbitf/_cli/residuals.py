"""orbitf residuals: a trajectory against tracking, without a fit."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING

import orbitf
from orbitf._cli import options
from orbitf._cli.flags import shared, tracking
from orbitf._cli.flags.declare import Flag, Group, declare, refuse
from orbitf._cli.notes import printable, reword
from orbitf._errors import InputError

if TYPE_CHECKING:
    from astropy.table import QTable

_EPILOG = """\
An ephemeris is used as it stands. A single state is propagated over the
tracking, and a TLE runs under SGP4 unless --model says otherwise.

examples:
  orbitf residuals vendor.oem passes.np2 --center-of-mass 0.251 \\
      --stations slrf2020.snx ecc.snx --plot residuals.png
  orbitf residuals sat.tle night.tdm --stations sites.csv --aberration
"""
_MARGIN_S = 60.0  # for light time, counting intervals and clocks
_INPUTS = Group(
    "inputs",
    Flag("INPUT", "the trajectory: any ephemeris, state or TLE"),
    Flag("TRACKING...", "CRD, TDM, IOD lines, or tables"),
    shared.OBJECT,
    rare=[Flag("--tracked NAME", "the same, of the objects in TRACKING"), shared.TIME_SCALE],
)
_OUTPUT = Group(
    "output",
    Flag("--by GROUP", "the rows of the report: %(choices)s", choices=["pass", "station", "all"]),
    Flag("-o --output FILE", "write every residual, as CSV"),
    Flag("--plot FILE", "draw the residuals: .png, .svg or .pdf"),
    shared.JSON,
)


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s INPUT TRACKING... --stations FILE... [options]"
    groups = (tracking.STATIONS, tracking.CONVENTIONS, _OUTPUT, shared.TABLE, *shared.MODEL)
    declare(parser, _EPILOG, _INPUTS, *groups)


def run(args: Namespace) -> int:
    from orbitf._cli.options.tracking import aligned, columns_of, measurements_from
    from orbitf._measurements.residuals import residuals, statistics

    inputs = [args.input, *args.tracking, *(args.stations or ())]
    options.output.check_outputs(inputs, args.output, picture=args.plot)
    try:
        data = measurements_from(args, args.tracking, args.tracked)
    except InputError as error:  # here --object is for the trajectory
        error.args = (str(error).replace("object= (--object)", "--tracked"),)
        raise
    table = residuals(_trajectory(args, data), data, biases=dict(args.bias or ()))
    if args.output is not None:
        target = None if args.output == "-" else args.output
        options.output.write_columns(columns_of(table), target)
    if args.plot is not None:
        from orbitf._plots.residuals import residuals as draw

        options.output.finish_picture(draw(table), args.plot)
    report = columns_of(statistics(table, args.by or "pass"))
    if args.json:
        options.output.write_columns(report, None, as_json=True)
    elif args.output != "-":
        shown = {name: x for name, x in report.items() if not name.startswith("stop_")}
        print(printable(aligned(shown)), *_totals(table), sep="\n")
    return 0


def _totals(table: QTable) -> Iterator[str]:
    """A few bad points can make most of an RMS, so the bound on nearly all is given too."""
    import numpy as np

    from orbitf._estimation.result import size_text
    from orbitf._measurements.residuals import SUFFIX, components_of

    yield ""
    for name in components_of(table):
        values = table[name + SUFFIX][np.isfinite(table[name + SUFFIX])]
        mean, rms = values.mean(), np.sqrt((values**2).mean())
        yield (
            f"All {len(values):,} in {name.replace('_', ' ')}: mean {'-' * int(mean < 0)}"
            f"{size_text(abs(mean))}, RMS {size_text(rms)}, 95% within "
            f"{size_text(np.percentile(abs(values), 95))}"
        )


def _trajectory(args: Namespace, data: orbitf.Measurements) -> orbitf.Trajectory:
    import astropy.units as u

    if args.model is None:
        reword("mean elements")
    items, label = options.trajectory.without_strays(options.trajectory.open_file(args, args.input))
    if len(items) > 1:
        raise InputError(f"{label} has {len(items):,} objects or states. Choose with --object.")
    if not isinstance(orbit := items[0], orbitf.Orbit):
        reason = f"{label} is used as it stands, so it has no use for {{flag}}. Remove it."
        refuse(args, reason, *(name for group in shared.MODEL for name in group.names))
        return orbit
    if orbit.tle is not None and args.model is None and not args.fit_tle:
        args.model = "sgp4"
    (orbit,) = options.model.fitted_if_asked(args, options.maneuvers.equipped(args, [orbit]))
    first, last = data.times[[0, -1]] + [-_MARGIN_S, _MARGIN_S] * u.s
    return orbit.ephemeris(last, first, **options.model.settings_from(args, orbit))

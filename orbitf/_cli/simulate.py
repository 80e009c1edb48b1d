"""orbitf simulate: the tracking that stations would take, as a TDM."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from orbitf._cli import options
from orbitf._cli.flags import shared, tracking
from orbitf._cli.flags.declare import Flag, Group, declare
from orbitf._cli.flags.values import duration, number
from orbitf._cli.notes import say

_EPILOG = """\
Without a span, an ephemeris file is tracked as it stands.

example:
  orbitf simulate sat.opm --span 1d --stations sites.csv \\
      --noise range=2m,azel=0.01deg -o tracking.tdm
"""
_OWN = Group(
    "tracking",
    Flag(
        "--noise KIND=SIGMA",
        "what is measured, joined by commas: range, range_rate, azel, radec",
        tracking.named_amounts,
        action="extend",
        required=True,
    ),
    Flag("--step DURATION", "between measurements (default: 60s)", duration, default=60.0),
    Flag("--min-elevation DEG", "the least (default: 10)", number, default=10.0),
    Flag("-o --output FILE", "a TDM: .tdm, or .xml", required=True),
    rare=[Flag("--seed N", "of the noise (default: 0)", int, default=0)],
)


def configure(parser: ArgumentParser) -> None:
    parser.usage = shared.START_USAGE
    groups = (shared.AS_IS, shared.SPAN, tracking.STATIONS, _OWN, *shared.MODEL)
    declare(parser, _EPILOG, *shared.START, *groups)


def run(args: Namespace) -> int:
    import astropy.units as u

    from orbitf._cli.options.tracking import stations_from
    from orbitf._formats.tdm.writer import write_measurements
    from orbitf._formats.tracking.stations import read_stations
    from orbitf._measurements.simulation import simulate_measurements

    options.output.check_outputs([args.input, *(args.stations or ())], args.output)
    stations = read_stations(stations_from(args))
    trajectory, impact = options.trajectory.trajectory_from(args)
    data = simulate_measurements(
        trajectory, stations, dict(args.noise), step=args.step * u.s, seed=args.seed,
        min_elevation=args.min_elevation * u.deg, biases=dict(args.bias or ()),
    )  # fmt: skip
    write_measurements(data, args.output)
    passes = len(set(zip(data.station_names, data.passes, strict=True)))
    say(f"{len(data):,} measurements in {passes:,} pass{'es' * (passes > 1)}.")
    if impact is not None:
        raise impact
    return 0

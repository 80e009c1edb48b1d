"""orbitf propagate on a file of many objects."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from orbitf._catalog.files import check_size, write_job
from orbitf._catalog.job import Job, Schedule
from orbitf._catalog.objects import OF_SPACECRAFT, Objects, coefficients_of
from orbitf._cli import options
from orbitf._cli.flags import shared
from orbitf._cli.flags.declare import given, refuse
from orbitf._cli.flags.values import date, is_date
from orbitf._cli.options.zonal import ZONAL_FLAGS
from orbitf._errors import InputError, OrbitfError, warn
from orbitf._extras import install_command
from orbitf._formats.write.layout import Layout
from orbitf._formats.write.times import ClockGrid, Grid
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit
from orbitf._runner import Executor, Runner
from orbitf._time.timescales import UNEVEN_SCALES, shift

_CONNECT_SECONDS = 10


def write_many(
    args: Namespace, orbits: list[Orbit], target: str | None, layout: Layout, step: Fraction
) -> int:
    refuse(
        args,
        shared.ONE_OBJECT,
        *shared.TYPED_MANEUVERS,
        "error_estimate",
        "about",
        "averaged",
        "M",
        "d",
    )
    if "sets_of" in args:
        raise InputError(
            "One table of many objects cannot join their element sets. Choose one with --object, "
            "give each a file with {name} in -o, or use --element-sets latest."
        )
    if args.no_maneuvers:
        orbits = [orbit.replace(maneuvers=()) for orbit in orbits]
    schedule = _schedule(args, orbits, layout.scale, step)
    model, parameters = _model(args, orbits)
    args.used_model = model
    fit_tle = bool(args.fit_tle) and len(orbits) > 1  # a single one has been fitted already
    job = Job.checked(schedule, model, args.tol, fit_tle)
    objects = Objects([orbit._state for orbit in orbits], parameters)
    with _cluster(args.scheduler) as client:
        runner = Runner(args.workers, client, not args.quiet)
        failures = write_job(target, layout, objects, job, runner, bool(args.restart))
    named = [f"{_name_of(orbits[index], index)}: {failures[index]}" for index in sorted(failures)]
    options.fleet.summarise(len(orbits), "propagated", named, "failed, and have NaN rows")
    if len(failures) == len(orbits):
        raise OrbitfError("No object could be propagated, and every row is NaN.")
    return 0


def _name_of(orbit: Orbit, index: int) -> str:
    return " / ".join(filter(None, (orbit.name, orbit.object_id))) or f"object {index}"


def _schedule(args: Namespace, orbits: list[Orbit], scale: str, step: Fraction) -> Schedule:
    dated = args.start is not None and is_date(args.start)
    if args.stop is not None and is_date(args.stop) != dated:
        raise InputError(
            "Each object has its own epoch, so --start and --stop must both be dates (the same "
            "instants for all), or both be durations (from each epoch)."
        )
    origin = date(args.start, scale, "--start") if dated else orbits[0].jd_tt
    span = options.span.span_about(args, origin, scale)
    on_clock = dated and scale in UNEVEN_SCALES
    grid = ClockGrid(*span, step, origin, scale) if on_clock else Grid(*span, step)
    check_size(len(orbits), len(grid))
    seconds = grid.block(0, len(grid))
    first, second = shift(origin, *seconds) if dated else seconds
    return Schedule(first, second, dated)


def _model(args: Namespace, orbits: list[Orbit]) -> tuple[Model, dict[str, np.ndarray]]:
    """One model serves all. A bare --drag or --srp gives each object its own coefficient."""
    centers = {orbit.center for orbit in orbits}
    if len(centers) > 1 and given(args, "mu"):
        raise InputError(
            f"The objects circle different bodies ({', '.join(sorted(centers))}), and --mu fits "
            "only one. Choose an object with --object."
        )
    if len(centers) > 1 or len(orbits) == 1:
        return options.model.model_from(args, orbits[0] if len(orbits) == 1 else None), {}
    args, parameters, sample = copy(args), {}, orbits[0].replace(model=None)
    for name in OF_SPACECRAFT if args.model not in (None, *ZONAL_FLAGS, "sgp4") else ():
        known = {o.spacecraft._coefficient(name) if o.spacecraft else None for o in orbits}
        if len(known) == 1:
            continue
        if getattr(args, name) is shared.FROM_FILE and any(known):
            own = coefficients_of(orbits, name, 0.0)
            setattr(args, name, float(np.median(own[own > 0])))  # what the file's header names
            if not (name == "drag" and args.fit_tle):  # the fit finds each object's
                parameters[name] = own
        if sample.spacecraft is not None:
            unknown: dict[str, Any] = {f"{name}_coefficient": None}
            unknown |= {"bstar": None} if name == "drag" else {}
            sample = sample.replace(spacecraft=replace(sample.spacecraft, **unknown))
    return options.model.model_from(args, sample), parameters


@contextmanager
def _cluster(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(f"--scheduler needs Dask. Run {install_command('dask')}") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). "
            "Give the address that it printed, as tcp://HOST:PORT."
        ) from None
    with client:
        if not client.nthreads():
            warn.run("The cluster has no workers yet. The run starts when one joins.")
        yield client

"""Single states into a file."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import astropy.units as u
import numpy as np

from orbitf._bodies.central_bodies import EARTH_MU
from orbitf._errors import InputError, warn
from orbitf._formats.registry import writer_of
from orbitf._formats.table.output_columns import Block, labels_of, state_columns
from orbitf._formats.table.partial_columns import covariance_columns
from orbitf._formats.write.covariance import check_covariance
from orbitf._formats.write.layout import Layout
from orbitf._formats.write.origin import Origin
from orbitf._formats.write.stream import Target, open_target, write_table
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.trajectory import Trajectory
from orbitf._time.timescales import encoded_epochs


def write_states(target: Target, layout: Layout, orbits: Sequence[Orbit], origin: Origin) -> None:
    """One after another. Only a table and a file of TLEs hold more than one."""
    for orbit in orbits:
        check_covariance(layout, orbit)
    if layout.holds == "table":
        _write_rows(target, layout, orbits, origin)
        return
    mu = None if origin.model is None else origin.model.mu_km3_s2
    texts = [writer_of(layout.format).text_of(layout, orbit, origin, mu) for orbit in orbits]
    with open_target(target) as stream:
        stream.write("".join(texts).encode())


def write_first_state(target: Target, layout: Layout, trajectory: Trajectory) -> None:
    orbit = trajectory.orbit_at(trajectory.span_s[0] * u.s)
    write_states(target, layout, [orbit], Origin.of(trajectory))


def _write_rows(target: Target, layout: Layout, orbits: Sequence[Orbit], origin: Origin) -> None:
    """A table with a row for each state."""
    if layout.error_estimate or not {"stm", "sensitivity"}.isdisjoint(layout.groups):
        raise InputError("A single state has no error estimate and no partials. Propagate it.")
    if any(orbit.maneuvers or orbit.spacecraft or orbit.model for orbit in orbits):
        warn.output("A table holds no spacecraft, manoeuvres or model. An OPM keeps them.")
    with open_target(target) as stream:
        blocks = (state_block(layout, orbit, origin) for orbit in orbits)
        subdaily = any(origin.orientation(layout.frame, each) == "subdaily" for each in orbits)
        write_table(stream, layout, orbits, origin, blocks, subdaily)


def state_block(layout: Layout, orbit: Orbit, origin: Origin) -> Block:
    def states_in(frame: str) -> np.ndarray:
        return origin.state_of(orbit, frame)[None]

    def covariances_in(axes: str) -> np.ndarray:
        return np.array([orbit.covariance_in(axes)])

    look = layout.station.look(orbit.jd_tt, states_in("GCRF")) if layout.station else None
    mu = orbit.mu_km3_s2 or (EARTH_MU if orbit.center == "EARTH" else None)
    partials_of = partial(covariance_columns, layout, covariances_in=covariances_in)
    numbers = [
        np.zeros(1),
        *state_columns(layout, states_in, mu, look, partials_of, None, orbit.center),
    ]
    labels = labels_of(layout, [orbit], origin.orientation(layout.frame, orbit) == "subdaily")
    return Block(encoded_epochs(orbit.jd_tt, layout.scale), numbers, labels)

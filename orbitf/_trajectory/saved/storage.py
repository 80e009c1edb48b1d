"""An ephemeris as a header and named arrays, and back. `container` makes a file of those."""

from __future__ import annotations

import os
from collections.abc import Mapping
from types import NoneType
from typing import TYPE_CHECKING, Any

import numpy as np

from orbitf._bodies.central_bodies import body_named
from orbitf._errors import InputError
from orbitf._files import path_of
from orbitf._frames.frames import canonical_frame
from orbitf._models.model import Model
from orbitf._segments import portable
from orbitf._state.maneuvers import from_description
from orbitf._state.spacecraft import UNITS, Spacecraft
from orbitf._state.state import State
from orbitf._state.uncertainty import Uncertainty
from orbitf._time.timescales import canonical_scale
from orbitf._trajectory.saved import container
from orbitf._trajectory.saved.container import MAGIC
from orbitf._version import __version__

if TYPE_CHECKING:
    from orbitf._trajectory.closed_form import ClosedFormMotion

_JULIAN_DATES = (1721425.5, 5373484.5)  # the years 1 to 9999, which a date can be written for


def read_file(path: str | os.PathLike[str]) -> bytes:
    """Only the first bytes of a file of another kind."""
    try:
        with path_of(path).open("rb") as stream:
            data = stream.read(len(MAGIC))
            return data + stream.read() if data == MAGIC else data
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def contents_of(motion: ClosedFormMotion) -> container.Contents:
    orbit, form = motion.start, motion.with_growth()
    header: dict[str, Any] = {
        "writer": f"orbitf {__version__}",
        "orbit": _describe_orbit(orbit),
        "model": motion.model.describe(),
        "tol": motion.tol,
        "maneuvers": [maneuver.describe(orbit.jd_tt) for maneuver in motion.maneuvers],
        "axes": None if motion.axes is None else motion.axes.tolist(),
        "span_s": motion.span,
        "layout": portable.DESCRIPTION,
    }
    arrays, partials = portable.to_arrays(form), form.partials
    if partials is not None:
        header["partials"], arrays = partials.describe(), arrays | partials.arrays()
    if motion.links is not None:
        header["event_links"] = motion.links.tolist()
    return header, arrays


def fields_of(header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> tuple[Any, ...]:
    """Those of the motion that was saved, and last its links."""
    form = portable.from_arrays(arrays)
    if "partials" in header:
        from orbitf._segments.partials import Partials

        form = form._replace(partials=Partials.from_arrays(header["partials"], arrays, form.bounds))
    orbit = _orbit(_entry(header, "orbit", dict))
    columns, count = 6, len(orbit.uncertainty.noise) if orbit.uncertainty else 0
    if form.partials is not None:
        columns += len(form.partials.names)
        if form.partials.noise.shape[1:] != ((6 + count, 6 + 2 * count) if count else (0, 0)):
            raise ValueError("its process noise does not fit its covariance")
    maneuvers = _entry(header, "maneuvers", list)
    planned = maneuvers == header["orbit"]["maneuvers"]
    first, last = _numbers(header, "span_s", 2).tolist()
    if not form.bounds[0] <= first <= last <= form.bounds[-1]:
        raise ValueError("the segments do not cover the span")
    # Segments need not join: with a crude M or d they can miss each other by a tenth of the orbit.
    ends = [form.states(form.bounds.clip(first, last), None, before) for before in (True, False)]
    if not (np.abs(ends) < container.LARGEST).all():
        raise ValueError("the segments give no states")
    return (
        orbit,
        Model.from_description(_entry(header, "model", dict)),
        float(_numbers(header, "tol")),
        orbit.maneuvers if planned else tuple(map(from_description, maneuvers)),
        form,
        None if header["axes"] is None else _rotation(_numbers(header, "axes", 3, 3)),
        (first, last),
        _numbers(header, "event_links", columns, columns) if "event_links" in header else None,
    )


def _rotation(axes: np.ndarray) -> np.ndarray:
    if not (np.abs(axes).max() < 2 and np.allclose(axes @ axes.T, np.eye(3), 0, 1e-12)):
        raise ValueError("the axes are not orthonormal")
    return axes


def _describe_orbit(orbit: State) -> dict[str, Any]:
    return {
        "state_km_km_s": orbit.state_km.tolist(),
        "gcrf_km_km_s": orbit.gcrf_km.tolist(),
        "epoch_jd_tt": orbit.jd_tt,
        "time_scale": orbit.scale,
        "frame": orbit.frame,
        "name": orbit.name,
        "object_id": orbit.object_id,
        "center": orbit.center,
        "mu_km3_s2": orbit.mu_km3_s2,
        "spacecraft_kg_m2": None if orbit.spacecraft is None else orbit.spacecraft._numbers,
        "maneuvers": [maneuver.describe(orbit.jd_tt) for maneuver in orbit.maneuvers],
        "model": None if orbit.model is None else orbit.model.describe(),
        "covariance": None if orbit.uncertainty is None else orbit.uncertainty.describe(),
        "subdaily": orbit.subdaily,
    }


def _orbit(saved: Mapping[str, Any]) -> State:
    spacecraft = _entry(saved, "spacecraft_kg_m2", dict, NoneType)
    if spacecraft is not None:
        spacecraft = Spacecraft(**{key: n * UNITS.get(key, 1) for key, n in spacecraft.items()})
    day, fraction = _numbers(saved, "epoch_jd_tt", 2).tolist()
    if not _JULIAN_DATES[0] <= day + fraction <= _JULIAN_DATES[1]:
        raise ValueError("epoch_jd_tt is no Julian date")
    model, covariance = saved.get("model"), saved.get("covariance")  # version 1 has neither
    center = _entry(saved, "center", str)
    return State(
        _numbers(saved, "state_km_km_s", 6),
        (day, fraction),
        canonical_scale(_entry(saved, "time_scale", str)),
        canonical_frame(_entry(saved, "frame", str)),
        _entry(saved, "name", str, NoneType),
        _entry(saved, "object_id", str, NoneType),
        center,
        body_named(center).mu
        if saved["mu_km3_s2"] is None
        else float(_numbers(saved, "mu_km3_s2")),
        spacecraft,
        tuple(map(from_description, _entry(saved, "maneuvers", list))),
        None if model is None else Model.from_description(model),
        uncertainty=None if covariance is None else Uncertainty.from_description(covariance),
        cached_gcrf=_numbers(saved, "gcrf_km_km_s", 6),
        subdaily=None if saved.get("subdaily") is None else bool(saved["subdaily"]),
    )


def _entry(header: Mapping[str, Any], key: str, *types: type) -> Any:
    if not isinstance(header[key], types):
        raise TypeError(f"{key} has the wrong type")
    return header[key]


def _numbers(header: Mapping[str, Any], key: str, *shape: int) -> np.ndarray:
    numbers = np.array(header[key], object)
    if numbers.shape != shape or not all(type(n) in (int, float) for n in numbers.flat):
        raise TypeError(f"{key} has the wrong type")
    return numbers.astype(float)

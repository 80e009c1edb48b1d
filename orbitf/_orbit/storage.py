"""The closed form as a file.

Version 1, little-endian: MAGIC; the version and the header's length (two uint32); a JSON header;
the arrays of segments, growth, bounds and numbers; and the SHA-256 of all that. A change to the
layout of these arrays or to their meaning needs a new version, and a migration from this one.
"""

from __future__ import annotations

import hashlib
import json
import os
import struct
from typing import TYPE_CHECKING, Any

import numpy as np

from orbitf._astro.frames import canonical_frame
from orbitf._astro.timescales import canonical_scale
from orbitf._errors import FormatError, InputError
from orbitf._files import atomic_write, path_of
from orbitf._models import model as models
from orbitf._models.zonal import J2, TwoBody, Zonal
from orbitf._orbit.maneuvers import from_description
from orbitf._orbit.spacecraft import UNITS, Spacecraft
from orbitf._propagation.windows import window_size
from orbitf._segments.closed_form import ClosedForm
from orbitf._segments.error_budget import GROWTH
from orbitf._segments.records import ARC_ROWS, MAX_ARC_TERMS, MAX_NODES, SEGMENT
from orbitf._simd.lanes import aligned
from orbitf._solver.sweep import MAX_DEGREE
from orbitf._version import __version__

if TYPE_CHECKING:
    from orbitf._orbit.ephemeris import Ephemeris
    from orbitf._orbit.orbit import Orbit

MAGIC = b"\x89orbitf\n"
VERSION = 1
_PREFIX = struct.Struct(f"<{len(MAGIC)}sII")
_DIGEST_SIZE = hashlib.sha256().digest_size
_DTYPES = tuple(np.dtype(dtype).newbyteorder("<") for dtype in (SEGMENT, GROWTH, float, float))


def save(ephemeris: Ephemeris, path: str | os.PathLike[str]) -> None:
    header = json.dumps(_header(ephemeris), allow_nan=False).encode()
    parts: list[Any] = [_PREFIX.pack(MAGIC, VERSION, len(header)), header]
    parts += map(np.ascontiguousarray, ephemeris.closed_form, _DTYPES)
    digest = hashlib.sha256()
    with atomic_write(path) as stream:
        for part in parts:
            digest.update(part)
            stream.write(part)
        stream.write(digest.digest())


def load(
    path: str | os.PathLike[str], orbit_type: type[Orbit], ephemeris_type: type[Ephemeris]
) -> Ephemeris:
    try:
        with path_of(path).open("rb") as stream:
            data = stream.read(len(MAGIC))
            return loads(
                data + stream.read() if data == MAGIC else data,
                str(path),
                orbit_type,
                ephemeris_type,
            )
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def loads(
    data: bytes, label: str, orbit_type: type[Orbit], ephemeris_type: type[Ephemeris]
) -> Ephemeris:
    if not data.startswith(MAGIC):
        raise FormatError(
            f"{label} is not a saved ephemeris, or its start is damaged. For other formats use "
            "orbitf.read_orbits or orbitf.read_ephemeris."
        )
    damaged = f"{label} is damaged or cut short: {{}}. Copy it again, or save the ephemeris anew."
    if len(data) < _PREFIX.size + _DIGEST_SIZE:
        raise FormatError(damaged.replace("{}", "it ends early"))
    _, version, length = _PREFIX.unpack_from(data)
    if version > VERSION:
        raise FormatError(
            f"{label} has format version {version}, from a newer orbitf (or it is damaged). This "
            f"one ({__version__}) reads up to version {VERSION}: upgrade it."
        )
    body = memoryview(data)[:-_DIGEST_SIZE]
    if hashlib.sha256(body).digest() != data[-_DIGEST_SIZE:]:
        raise FormatError(damaged.replace("{}", "its checksum is wrong"))
    try:
        header = json.loads(bytes(body[_PREFIX.size :][:length]))
        return _ephemeris(
            header,
            _form(body[_PREFIX.size + length :], header["lengths"]),
            orbit_type,
            ephemeris_type,
        )
    except (ValueError, KeyError, TypeError, IndexError, AttributeError, OverflowError) as error:
        raise FormatError(damaged.replace("{}", f"its content is invalid ({error})")) from None


def _header(ephemeris: Ephemeris) -> dict[str, Any]:
    orbit = ephemeris.orbit
    return {
        "writer": f"orbitf {__version__}",
        "orbit": {
            "state_km_km_s": orbit.state_km.tolist(),
            "gcrf_km_km_s": orbit.gcrf_km.tolist(),
            "epoch_jd_tt": orbit.jd_tt,
            "time_scale": orbit.scale,
            "frame": orbit.frame,
            "name": orbit.name,
            "object_id": orbit.object_id,
            "center": orbit.center,
            "mu_km3_s2": orbit.mu_km3_s2,
            "spacecraft_kg_m2": None if orbit.spacecraft is None else orbit.spacecraft.numbers(),
            "maneuvers": [maneuver.describe(orbit.jd_tt) for maneuver in orbit.maneuvers],
        },
        "model": ephemeris.model.describe(),
        "tol": ephemeris.tol,
        "maneuvers": [maneuver.describe(orbit.jd_tt) for maneuver in ephemeris.maneuvers],
        "axes": None if ephemeris.field_axes is None else ephemeris.field_axes.tolist(),
        "span_s": ephemeris.span_s,
        "lengths": [len(array) for array in ephemeris.closed_form],
    }


def _model(description: dict[str, Any]) -> models.Model:
    if description["name"] == "EarthModel":
        from orbitf._models.earth_model import EarthModel

        return EarthModel._from_description(description)
    kinds = {kind.__name__: kind for kind in (TwoBody, J2, Zonal)}
    return kinds[description["name"]]._from_description(description)


def _ephemeris(
    header: dict[str, Any],
    form: ClosedForm,
    orbit_type: type[Orbit],
    ephemeris_type: type[Ephemeris],
) -> Ephemeris:
    saved, axes = header["orbit"], header["axes"]
    spacecraft = saved["spacecraft_kg_m2"]
    if spacecraft is not None:
        spacecraft = Spacecraft(**{key: n * UNITS.get(key, 1) for key, n in spacecraft.items()})
    orbit = orbit_type.from_state_km(
        np.reshape(saved["state_km_km_s"], 6),
        saved["epoch_jd_tt"],
        canonical_scale(saved["time_scale"]),
        canonical_frame(saved["frame"]),
        name=saved["name"],
        object_id=saved["object_id"],
        center=saved["center"],
        mu=saved["mu_km3_s2"],
        spacecraft=spacecraft,
        maneuvers=map(from_description, saved["maneuvers"]),
        gcrf_km=saved["gcrf_km_km_s"],
    )
    planned = header["maneuvers"] == saved["maneuvers"]
    first, last = map(float, header["span_s"])
    if not form.bounds[0] <= first <= last <= form.bounds[-1]:
        raise ValueError("the segments do not cover the span")
    return ephemeris_type.assemble(
        orbit,
        _model(header["model"]),
        float(header["tol"]),
        orbit.maneuvers if planned else tuple(map(from_description, header["maneuvers"])),
        form,
        None if axes is None else np.array(axes, float).reshape(3, 3),
        (first, last),
    )


def _form(data: memoryview, lengths: list[int]) -> ClosedForm:
    arrays = []
    for dtype, length in zip(_DTYPES, lengths, strict=True):
        arrays.append(np.frombuffer(data, dtype, length))
        data = data[arrays[-1].nbytes :]
    numbers = aligned(len(arrays[3]))
    numbers[:] = arrays[3]
    form = ClosedForm(
        arrays[0].astype(SEGMENT), arrays[1].astype(GROWTH), arrays[2].astype(float), numbers
    )
    if len(data) or not _is_sound(form):
        raise ValueError("the segments do not fit their numbers")
    return form


def _is_sound(form: ClosedForm) -> bool:
    """The kernels check no bounds, so every index that a segment holds is checked here."""
    segments = form.segments
    window, vectors, degree = segments["nodes"] != 0, segments["vectors"], segments["degree"]
    size = np.where(window, window_size(vectors, degree), ARC_ROWS * (degree + 1))
    return bool(
        0 < len(segments) == len(form.growth) == len(form.bounds) - 1
        and all(np.isfinite(segments[name]).all() for name in SEGMENT.names or ())
        and np.isfinite(form.numbers).all()
        and (np.diff(form.bounds) >= 0).all()
        and ((degree >= 1) & (degree <= np.where(window, MAX_DEGREE, MAX_ARC_TERMS - 1))).all()
        and (window | ((degree + 1) % 16 == 0)).all()
        and ((vectors >= window) & (vectors <= MAX_NODES // 2)).all()
        and ((segments["nodes"] >= 0) & (segments["nodes"] <= MAX_NODES)).all()
        and ((segments["period"] > 0) | ~window).all()
        and ((segments["offset"] >= 0) & (segments["offset"] <= len(form.numbers) - size)).all()
    )

"""The bytes of a saved ephemeris: a JSON header and named arrays, under one checksum.

In every version, little-endian: MAGIC; the version and the header's length (two uint32); the
header; the arrays; and the SHA-256 of all that. From version 2 on, the header's "arrays" gives the
name, type and shape of each array in turn.
"""

from __future__ import annotations

import hashlib
import json
import math
import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from orbitf._errors import FormatError
from orbitf._trajectory.saved import version_1
from orbitf._version import __version__

MAGIC = b"\x89orbitf\n"
VERSION = 2
Contents = tuple[dict[str, Any], dict[str, np.ndarray]]
LARGEST = 1e60  # beyond any orbit, and a product of five such numbers does not overflow
_PREFIX = struct.Struct(f"<{len(MAGIC)}sII")
_DIGEST_SIZE = hashlib.sha256().digest_size
_TYPES = {"float64": "<f8", "int64": "<i8"}


def write(stream: IO[bytes], header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    """The arrays hold float64 or int64."""
    table = [{"name": name, "type": a.dtype.name, "shape": a.shape} for name, a in arrays.items()]
    text = json.dumps({**header, "arrays": table}, allow_nan=False).encode()
    parts: list[Any] = [_PREFIX.pack(MAGIC, VERSION, len(text)), text]
    parts += (np.ascontiguousarray(a, _TYPES[a.dtype.name]).ravel() for a in arrays.values())
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
        stream.write(part)
    stream.write(digest.digest())


def read(data: bytes, label: str) -> Contents:
    """The header and the arrays, of any version as those of the newest. All numbers are finite."""
    if not data.startswith(MAGIC):
        raise FormatError(
            f"{label} is not a saved ephemeris, or its start is damaged. For other formats use "
            "orbitf.read_orbits or orbitf.read_ephemeris."
        )
    if len(data) < _PREFIX.size + _DIGEST_SIZE:
        raise _damaged(label, "it ends early")
    _, version, length = _PREFIX.unpack_from(data)
    if version > VERSION:
        raise FormatError(
            f"{label} has format version {version}, from a newer orbitf (or it is damaged). This "
            f"one ({__version__}) reads up to version {VERSION}: upgrade it."
        )
    body = memoryview(data)[:-_DIGEST_SIZE]
    if hashlib.sha256(body).digest() != data[-_DIGEST_SIZE:]:
        raise _damaged(label, "its checksum is wrong")
    text, rest = body[_PREFIX.size :][:length], body[_PREFIX.size + length :]
    with refusing_invalid_content(label):
        header = json.loads(bytes(text), parse_constant=_finite, parse_float=_finite)
        arrays = version_1.arrays(header, rest) if version == 1 else _arrays(header, rest)
        for name, array in arrays.items():
            if not -LARGEST < array.min(initial=0) <= array.max(initial=0) < LARGEST:
                raise ValueError(f"{name} is not finite, or far too large")
    return header, arrays


@contextmanager
def refusing_invalid_content(label: str) -> Iterator[None]:
    """A checksum shows only that a file is as it was written, perhaps by another program."""
    try:
        yield
    except KeyError as error:
        raise _damaged(label, f"{error} is missing or unknown") from None
    except (
        ValueError,
        TypeError,
        IndexError,
        AttributeError,
        ArithmeticError,
        RecursionError,
    ) as error:
        raise _damaged(label, f"its content is invalid ({error})") from None


def _damaged(label: str, cause: str) -> FormatError:
    return FormatError(
        f"{label} is damaged or cut short: {cause}. Copy it again, or save the ephemeris anew."
    )


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"its header holds {text[:20]}")
    return number


def _arrays(header: Mapping[str, Any], data: memoryview) -> dict[str, np.ndarray]:
    arrays = {}
    for entry in header["arrays"]:
        if not all(type(n) is int and n >= 0 for n in entry["shape"]):
            raise ValueError(f"{entry['name']} has the shape {entry['shape']}")
        array = np.frombuffer(data, _TYPES[entry["type"]], math.prod(entry["shape"]))
        arrays[entry["name"]], data = array.reshape(entry["shape"]), data[array.nbytes :]
    if len(data):
        raise ValueError("bytes are left over")
    return arrays

"""Bodies in a JPL planetary kernel: which segments give them, and their records."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebder

from orbitf._bodies.central_bodies import body_named
from orbitf._errors import FormatError, InputError
from orbitf._extras import install_command
from orbitf._files import stamp_of
from orbitf._time.chebyshev import DAY, J2000, polynomials_by_doubling

_ICRF = 1
_SERIES_OF_TYPE = {2: 3, 3: 6}  # Chebyshev series in a record: the position, or also the velocity
_WORD = 8  # bytes


class Segment(NamedTuple):
    """Records of equal length. Times are seconds of TDB from J2000."""

    first: float
    last: float
    start: float  # of the first record
    length: float
    records: int
    words: int  # in a record: its middle, its radius and its series
    terms: int
    offset: int  # in the file, in bytes
    dtype: str


Link = tuple[Segment, ...]  # one body from another; where segments overlap, the later one holds


class Route(NamedTuple):
    """The links, with their signs, that lead from one body to another."""

    links: list[tuple[int, Link]]
    span: tuple[float, float]  # the Julian dates between which both bodies are given


def route(path: str, body: str, center: str) -> Route:
    """It is read again only if the file has changed."""
    with _reading(path):
        stamp = stamp_of(path)
    return _route(path, body, center, stamp)


def positions(
    path: str, body: str, center: str, whole: np.ndarray, seconds: np.ndarray, derivatives: int = 0
) -> np.ndarray:
    """(n, 3) in km and more columns for each derivative, at ``whole + seconds`` of TDB from J2000.

    The last step of a propagation may look a little past an end, where the last record goes on.
    """
    links, position = route(path, body, center).links, np.zeros((len(whole), 3 + 3 * derivatives))
    with _reading(path), Path(path).open("rb") as file:
        for sign, link in links if len(whole) else ():
            position += sign * _along(file, link, whole, seconds, derivatives)
    if not np.isfinite(position).all():
        raise FormatError(f"the kernel {path} is damaged: fetch it again")
    return position


@contextmanager
def opened(path: str) -> Iterator[Any]:
    """The kernel as jplephem's SPK."""
    try:
        from jplephem.daf import DAF
        from jplephem.spk import SPK
    except ImportError:
        command = install_command("jpl")
        raise InputError(f"reading a JPL kernel needs jplephem: run `{command}`") from None
    with _reading(path), Path(path).open("rb") as file, SPK(DAF(file)) as kernel:
        yield kernel


@contextmanager
def _reading(path: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read the kernel {path}: {error.strerror}") from None
    except (ValueError, TypeError, OverflowError, struct.error) as error:
        raise FormatError(
            f"{path} is not a JPL kernel in SPK (.bsp) form, or it is damaged: {error}"
        ) from None


def _along(
    file: BinaryIO, link: Link, whole: np.ndarray, seconds: np.ndarray, derivatives: int
) -> np.ndarray:
    if len(link) == 1:
        return _position(file, link[0], whole, seconds, derivatives)
    times, position = whole + seconds, np.empty((len(whole), 3 + 3 * derivatives))
    outside = [np.maximum(np.maximum(s.first - times, times - s.last), 0) for s in link[::-1]]
    chosen = len(link) - 1 - np.argmin(outside, axis=0)
    for index in np.unique(chosen):
        rows = chosen == index
        position[rows] = _position(file, link[index], whole[rows], seconds[rows], derivatives)
    return position


def _position(
    file: BinaryIO, part: Segment, whole: np.ndarray, seconds: np.ndarray, derivatives: int
) -> np.ndarray:
    elapsed = whole - part.start
    index = np.minimum(np.maximum(np.floor((elapsed + seconds) / part.length), 0), part.records - 1)
    x = ((elapsed - index * part.length) + seconds) * (2 / part.length) - 1
    first, last = int(index.min()), int(index.max())
    file.seek(part.offset + _WORD * part.words * first)
    data = file.read(_WORD * part.words * (last + 1 - first))
    records = np.frombuffer(data, part.dtype).reshape(last + 1 - first, part.words)
    series = [records[:, 2 : 2 + 3 * part.terms].reshape(-1, 3, part.terms)]
    for _ in range(derivatives):
        slopes = chebder(np.pad(series[-1], ((0, 0), (0, 0), (0, 1))), scl=2 / part.length, axis=2)
        series.append(slopes)
    rows = np.concatenate(series, axis=1).take(index.astype(int) - first, axis=0)
    basis = np.ascontiguousarray(polynomials_by_doubling(x, part.terms).T)
    return np.einsum("nck,nk->nc", rows, basis)


@lru_cache(maxsize=64)
def _route(path: str, body: str, center: str, stamp: tuple[int, ...]) -> Route:
    with opened(path) as kernel:
        there, here = (
            [
                tuple(_segment(path, stamp[0], kernel.daf, segment) for segment in link)
                for link in _chain(path, kernel.segments, name)
            ]
            for name in (body, center)
        )
    spans = [(-np.inf, np.inf), *(_coverage(path, link) for link in there + here)]
    firsts, lasts = zip(*spans, strict=True)
    links = [(1, link) for link in there if link not in here]
    links += [(-1, link) for link in here if link not in there]
    return Route(links, (J2000 + max(firsts) / DAY, J2000 + min(lasts) / DAY))


def _chain(path: str, segments: list[Any], body: str) -> list[list[Any]]:
    """The segments of each link from ``body`` to the barycentre of the solar system."""
    links: list[list[Any]] = []
    target = body_named(body).kernel_code
    while target != 0:
        found = [segment for segment in segments if segment.target == target]
        if not found or len(links) > len(segments):
            raise FormatError(
                f"the kernel {path} does not give the position of {body_named(body).title}: "
                "use a planetary ephemeris such as de440s.bsp"
            )
        links.append(_usable(path, found, body))
        target = links[-1][-1].center
    return links


def _usable(path: str, found: list[Any], body: str) -> list[Any]:
    """SPICE prefers the later segment, so one that cannot be used must not hide one that can."""
    usable = [s for s in found if s.frame == _ICRF and s.data_type in _SERIES_OF_TYPE]
    usable = [s for s in usable if s.center == usable[-1].center]
    for index, other in enumerate(found):
        hides = any(
            s.start_second < other.end_second and other.start_second < s.end_second
            for s in found[:index]
            if s in usable
        )
        if other not in usable and (hides or not usable):
            raise FormatError(
                f"the kernel {path} places {body_named(body).title} by a segment that orbitf "
                f"cannot use (body {other.target} from {other.center}, type {other.data_type}, "
                f"frame {other.frame}). It reads types 2 and 3 in the frame J2000, from one "
                "centre: use a planetary ephemeris such as de440s.bsp"
            )
    return usable


def _segment(path: str, size: int, daf: Any, segment: Any) -> Segment:
    if _WORD * segment.end_i > size:
        raise FormatError(f"the kernel {path} is cut short: fetch it again")
    start, length, words, records = map(float, daf.read_array(segment.end_i - 3, segment.end_i))
    first, last = segment.start_second, segment.end_second
    terms = (words - 2) / _SERIES_OF_TYPE[segment.data_type]
    fits = records >= 1 and records * words == segment.end_i - segment.start_i - 3
    covers = start - 1 <= first <= last <= start + records * length + 1 < np.inf
    if not (fits and covers and length > 0 and terms >= 1 and terms.is_integer()):
        raise ValueError("a segment contradicts its own summary")
    sizes, offset = (int(records), int(words), int(terms)), _WORD * (segment.start_i - 1)
    return Segment(first, last, start, length, *sizes, offset, f"{daf.endian}f8")


def _coverage(path: str, link: Link) -> tuple[float, float]:
    (start, stop), *later = sorted((segment.first, segment.last) for segment in link)
    for first, last in later:
        if first > stop:
            raise FormatError(
                f"the kernel {path} has a gap of {first - stop:.0f} s after the Julian date "
                f"{J2000 + stop / DAY}: use one that covers a single span"
            )
        stop = max(stop, last)
    return start, stop

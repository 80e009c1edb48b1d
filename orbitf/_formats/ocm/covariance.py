"""The covariance blocks of an OCM (CCSDS 502.0-B-3, section 6.2.7)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from orbitf._formats.ccsds.keywords import STATE_UNITS
from orbitf._formats.ocm.blocks import Block
from orbitf._formats.read import numerals
from orbitf._formats.read.axes import OF_DATE, frame_named
from orbitf._formats.read.covariance import Listed, Stated
from orbitf._formats.read.epochs import Epochs
from orbitf._formats.read.reading import Flaw, quoted
from orbitf._formats.read.units import converted
from orbitf._state.uncertainty import local_axes

_SIZES = {"CARTPV": 6, "CARTPVA": 9}
_UNITS = tuple(STATE_UNITS.values())


def covariances_of(
    block: Block, dates_of: Callable[[list[str], Sequence[int]], Epochs]
) -> list[Listed]:
    times, lines = [row.text.split()[0] for row in block.data], [row.line for row in block.data]
    dates = cache(partial(dates_of, times, lines))
    return [Listed(line, partial(_stated, block, n, dates)) for n, line in enumerate(lines)]


def _stated(block: Block, row: int, dates: Callable[[], Epochs]) -> Stated:
    text, line, _ = block.data[row]
    kind, name = (block.text("COV_TYPE") or "CARTPV").upper(), block.text("COV_REF_FRAME") or "TNW"
    if kind not in _SIZES:
        raise Flaw(f"COV_TYPE {quoted(kind)} is not supported; {' and '.join(_SIZES)} are", line)
    axes = local_axes(name) or frame_named(name)
    if axes is None or (axes in OF_DATE and block.has("COV_FRAME_EPOCH")):
        raise Flaw(f"the axes {quoted(name)} are not supported for a covariance", line)
    terms = [numerals.number(word, "a term", line) for word in text.split()[1:]]
    matrix = _matrix(terms, _SIZES[kind], (block.text("COV_ORDERING") or "LTM").upper(), line)
    units = (block.text("COV_UNITS") or ",".join(_UNITS)).strip("[]").split(",")
    if len(units) < len(_UNITS):
        raise Flaw("COV_UNITS needs a unit for each element of the state", line)
    factors = [_factor(unit, target, line) for unit, target in zip(units, _UNITS, strict=False)]
    jd1, jd2 = dates()
    return Stated((jd1[row], jd2[row]), matrix[:6, :6] * np.outer(factors, factors), axes)


def _factor(unit: str, target: str, line: int) -> float:
    """The standard wants the units of the state, and some files give their squares."""
    try:
        return converted(1.0, unit, target, "COV_UNITS", line)
    except Flaw:
        square = "km**2" if target == "km" else "km**2/s**2"
        return math.sqrt(converted(1.0, unit, square, "COV_UNITS", line))


def _matrix(terms: list[float], size: int, ordering: str, line: int) -> np.ndarray:
    """An ordering "with correlation coefficients" has those in the other triangle."""
    if ordering not in ("LTM", "UTM", "FULL", "LTMWCC", "UTMWCC"):
        raise Flaw(f"COV_ORDERING {quoted(ordering)} is not known", line)
    places = np.triu_indices(size) if ordering.startswith("U") else np.tril_indices(size)
    count = len(places[0]) if ordering in ("LTM", "UTM") else size**2
    if len(terms) != count:
        raise Flaw(f"it has {len(terms)} terms, and needs {count}", line)
    matrix = np.resize(terms, (size, size))
    matrix[places] = matrix[places[::-1]] = matrix[places] if count == size**2 else terms
    return matrix

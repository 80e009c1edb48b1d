"""From the covariances that a file states to that of an orbit."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from orbitf._errors import FormatError, InputError, collect_warnings, warn
from orbitf._formats.ccsds.keywords import LOWER
from orbitf._formats.read import numerals
from orbitf._formats.read.checks.sizes import gravity_of
from orbitf._formats.read.epochs import Epoch, elapsed
from orbitf._formats.read.reading import Flaw, Reading
from orbitf._formats.read.text import decode, lines_of
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.sampled import SampledEphemeris
from orbitf._state.uncertainty import canonical_axes, check_size, checked
from orbitf._time.timescales import format_epochs
from orbitf._trajectory.table.covariances import SAME_TIME_S, StatedCovariances

TERMS = 21
_UPPER = np.triu_indices(6)


class Stated(NamedTuple):
    epoch: Epoch
    matrix: np.ndarray  # km and km/s
    axes: str


class Listed(NamedTuple):
    """It is read only when it is needed, so that its faults do not spoil the states."""

    line: int
    read: Callable[[], Stated]


def symmetric(triangle: Sequence[float], line: int, upper: bool = False) -> np.ndarray:
    """From the terms of the lower triangle, or the upper one, row by row."""
    if len(triangle) != TERMS:
        raise Flaw(f"it has {len(triangle)} terms, and needs {TERMS}", line)
    matrix, places = np.empty((6, 6)), _UPPER if upper else LOWER
    matrix[places] = matrix[places[::-1]] = triangle
    return matrix


def plain_matrix(data: bytes, label: str) -> np.ndarray:
    """A file of nothing but the 36 terms, or the 21 of the lower triangle. # starts a comment."""
    reading, rows = Reading(), []
    try:
        text = decode(data, reading)
        # Beside blanks or semicolons, a comma is a decimal mark.
        bare = re.sub(r"#.*|[\[\]\"]", " ", text)
        commas = ";" not in bare and not re.search(r"\d[ \t]+[-+.\d]", bare)
        cells = [re.findall(r"[^\s,]+" if commas else r"[^\s;]+", line) for line in lines_of(bare)]
        marks = numerals.Marks.of((cell for row in cells for cell in row), "," if commas else ";")
        for line, row in enumerate(cells, 1):
            rows += [[numerals.number(cell, "a term", line, marks) for cell in row]] * bool(row)
        terms, lengths = [term for row in rows for term in row], [*map(len, rows)]
        if lengths in ([6] * 6, [36]):
            return np.reshape(terms, (6, 6))
        if lengths not in ([1, 2, 3, 4, 5, 6], [TERMS]):
            raise Flaw(
                f"it has {len(terms)} numbers in {len(rows)} rows. Give 6 rows of 6, or the lower "
                "triangle in rows of 1 to 6"
            )
        return symmetric(terms, 1)
    except Flaw as flaw:
        raise FormatError(f"{label}{reading.located(flaw)}") from None


def stated_covariances(
    covariances: Sequence[Listed], table: SampledEphemeris, reading: Reading
) -> StatedCovariances | None:
    """All that are covariances, at times when the table has a state. A warning names the rest."""
    found, lines, causes = [], [], {}
    for line, read in covariances:
        try:
            epoch, matrix, axes = read()
            found.append(Stated(epoch, matrix, canonical_axes(axes)))
            lines.append(line)
        except InputError as error:
            causes[getattr(error, "line", None) or line] = str(error)
    matrices = np.reshape([each.matrix for each in found], (-1, 6, 6))
    jd1, jd2 = np.reshape([each.epoch for each in found], (-1, 2)).T
    seconds = elapsed(table.jd_tt, (jd1, jd2))
    nearby = (table.covers(seconds + off) for off in (0.0, -SAME_TIME_S, SAME_TIME_S))
    sound = np.any(list(nearby), axis=0)
    for n in np.flatnonzero(~sound):
        causes[lines[n]] = "the file has no usable state at its epoch"
    for n in np.flatnonzero(sound & ~_plainly_sound(matrices)):
        try:
            checked(matrices[n], "GCRF")
        except InputError as error:
            causes[lines[n]], sound[n] = str(error), False
    kept = np.flatnonzero(sound)[np.argsort(seconds[sound], kind="stable")]
    try:
        if len(kept):  # a slip of units is in all of them
            state = np.nan_to_num(table.segments[0].states[0])
            check_size(matrices[kept[0]], state, gravity_of(table.center).mu)
    except InputError as error:
        causes, kept = {lines[kept[0]]: str(error)}, kept[:0]
    if causes:
        count = f"{len(covariances) - len(kept):,} of the {len(covariances):,} covariances"
        cause = f"{reading.place} {min(causes)}: {causes[min(causes)]}"
        warn.unused(f"{count} in the file are not used: {cause}", topic="covariance")
    axes_of_each = np.array([found[n].axes for n in kept])
    return (
        StatedCovariances((jd1[kept], jd2[kept]), matrices[kept], axes_of_each)
        if len(kept)
        else None
    )


def _plainly_sound(matrices: np.ndarray) -> np.ndarray:
    """The others are checked one by one, which gives the cause."""
    sigmas = np.sqrt(np.diagonal(matrices, axis1=1, axis2=2))
    correlations = matrices / sigmas[:, :, None] / sigmas[:, None]
    finite = np.isfinite(correlations).all(axis=(1, 2))
    finite[finite] = np.linalg.eigvalsh(correlations[finite].clip(-2, 2))[:, 0] > -1e-7
    return finite


def with_listed_covariance(orbit: Orbit, covariances: Sequence[Listed], reading: Reading) -> Orbit:
    """With the one at its epoch. One that is no covariance is refused, and the state is kept."""
    causes: list[str] = []
    for line, read in covariances:
        try:
            epoch, matrix, axes = read()
            if abs(elapsed(orbit.jd_tt, epoch)) <= SAME_TIME_S:
                with collect_warnings() as messages:
                    uncertain = orbit.with_covariance(matrix, axes)
                warn.again(messages, f"on {reading.place} {line}: ")
                return uncertain
            if causes:
                continue
            date = format_epochs(epoch, orbit.scale)[0]
            causes.append(
                f"none is at the epoch of the first state; that on {reading.place} {line} is at "
                f"{date} {orbit.scale}"
            )
        except InputError as error:
            causes.insert(0, f"{reading.place} {getattr(error, 'line', None) or line}: {error}")
    if causes:
        warn.unused(f"the covariance in the file is not used: {causes[0]}", topic="covariance")
    return orbit

"""The covariance of an OPM, and those of an OEM (CCSDS 502.0-B-3)."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

from orbitf._errors import InputError
from orbitf._formats.ccsds.keywords import COVARIANCE_UNITS
from orbitf._formats.ccsds.section import Covariance, Section
from orbitf._formats.read import epochs, numerals
from orbitf._formats.read.axes import Axes, axes_named
from orbitf._formats.read.covariance import Listed, Stated, symmetric
from orbitf._formats.read.reading import Flaw
from orbitf._state.uncertainty import local_axes


def covariances_of(section: Section, axes: Axes) -> tuple[Listed, ...]:
    """``axes`` are those of the section's states."""
    dates = cache(partial(_dates, section))
    return tuple(
        Listed(c.line, partial(_stated, c, section, axes, dates)) for c in section.covariances
    )


def _dates(section: Section) -> dict[int, epochs.Epoch]:
    """By the identity of each covariance. All at once is far faster; a fault is left to each."""
    dated = [covariance for covariance in section.covariances if covariance.has("EPOCH")]
    try:
        texts = [covariance.fields["EPOCH"].text for covariance in dated]
        jd1, jd2 = epochs.dates(texts, section.scale(), [0] * len(texts))
    except InputError:
        return {}
    return {id(c): (day, part) for c, day, part in zip(dated, jd1, jd2, strict=True)}


def _stated(
    covariance: Covariance,
    section: Section,
    axes: Axes,
    dates: Callable[[], dict[int, epochs.Epoch]],
) -> Stated:
    if covariance.flaw is not None:
        raise covariance.flaw
    if section.kind == "OPM":
        epoch = section.epoch("EPOCH", section.scale())
    else:
        epoch = dates().get(id(covariance)) or covariance.epoch("EPOCH", section.scale())
    if unknown := covariance.fields.keys() - {"EPOCH", "COV_REF_FRAME", *COVARIANCE_UNITS}:
        raise Flaw(f"{min(unknown)} is no keyword of it", covariance.fields[min(unknown)].line)
    if covariance.rows:
        terms = [
            numerals.number(word, "a term", row.line)
            for row in covariance.rows
            for word in row.text.split()
        ]
    else:
        terms = [covariance.number(key, unit) for key, unit in COVARIANCE_UNITS.items()]
    matrix = symmetric(terms, covariance.line)
    if covariance.has("COV_REF_FRAME"):
        text, line, _ = covariance.need("COV_REF_FRAME")
        if local := local_axes(text):
            return Stated(epoch, matrix, local)
        if text.upper() != section.need("REF_FRAME").text.upper():
            axes = axes_named(text, section.center(), line)
    return Stated(epoch, axes.resolve(axes.resolve(matrix).T), axes.frame)

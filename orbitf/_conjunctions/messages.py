"""Conjunctions from and to Conjunction Data Messages."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import IO, Literal

import astropy.units as u

from orbitf._conjunctions.conjunction import Conjunction
from orbitf._conjunctions.probability.assessment import Probability
from orbitf._errors import FormatError, InputError, warn
from orbitf._formats.cdm import KIND
from orbitf._formats.cdm.message import Message
from orbitf._formats.cdm.writer import text_of
from orbitf._formats.read import label_of, read_records
from orbitf._formats.write.stream import open_target

# The first is its name in the CCSDS registry of methods.
_METHOD_NAMES = {"2d": "FOSTER-1992", "3d": "HALL-2021", "monte-carlo": "MONTE-CARLO"}


def read_conjunctions(source: str | os.PathLike[str] | IO[bytes] | IO[str]) -> list[Conjunction]:
    """Read every Conjunction Data Message of a file.

    A warning names a message whose summary contradicts its states, and a covariance that is not
    positive definite and so is repaired.

    Parameters
    ----------
    source : path or open file
        KVN, XML or the JSON of Space-Track, perhaps compressed.

    Returns
    -------
    list of Conjunction

    Raises
    ------
    FormatError
        If the file is damaged, or holds something else.
    """
    messages = read_records(source, KIND)
    try:
        return [Conjunction._of(message) for message in messages]
    except InputError as error:
        raise FormatError(f"{label_of(source)}: {error}") from None


def write_conjunctions(
    conjunctions: Conjunction | Iterable[Conjunction],
    path: str | os.PathLike[str] | None,
    *,
    radius: u.Quantity | None = None,
    format: Literal["kvn", "xml"] | None = None,
    frame: str = "EME2000",
) -> None:
    """Write Conjunction Data Messages of version 1.0.

    Where the radius and both covariances are known, each has the probability that
    `Conjunction.probability` gives. What a message that was read says of its objects is kept.

    Parameters
    ----------
    conjunctions : Conjunction or list of them
        Several go into one file.
    path : str, path-like or None
        None is standard output.
    radius : Quantity, optional
        The sum of both objects' radii. The default is each conjunction's own.
    format : str, optional
        "kvn" or "xml". The default is XML for a name that ends in .xml.
    frame : str, optional
        EME2000, GCRF or ITRF.

    Raises
    ------
    InputError
        If an argument cannot be used, or the file cannot be written.
    """
    items = list(conjunctions) if isinstance(conjunctions, Iterable) else [conjunctions]
    if not items or not all(isinstance(each, Conjunction) for each in items):
        raise InputError(f"Give a Conjunction or a list of them, not {conjunctions!r:.60}.")
    pairs = []
    for each in items:
        is_sized = radius is not None or each.radius is not None
        known = is_sized and each._encounter.is_known.all()
        pairs.append((each, each.probability(radius) if known else None))
    write_messages(pairs, path, radius, format, frame)


def write_messages(
    conjunctions: Iterable[tuple[Conjunction, Probability | None]],
    path: str | os.PathLike[str] | None,
    radius: u.Quantity | None,
    format: str | None = None,
    frame: str = "EME2000",
) -> None:
    if format not in (None, "kvn", "xml"):
        raise InputError(f'format must be "kvn" or "xml", not {format!r}.')
    as_xml = format == "xml" or (format is None and str(path).lower().endswith(".xml"))
    messages = [_message(*each, radius) for each in conjunctions]
    if not all(each.covariances.any(axis=(1, 2)).all() for each in messages):
        warn.output("A CDM must have covariances, so one that is not known is written as zeros.")
    text = text_of(messages, frame, as_xml)
    with open_target(path) as stream:
        stream.write(text.encode())


def _message(
    conjunction: Conjunction, probability: Probability | None, radius: u.Quantity | None
) -> Message:
    message = conjunction._message
    if radius is not None:
        message = replace(message, radius_km=radius.to_value(u.km), radius_is_of_screening=False)
    if probability is None or probability.method not in _METHOD_NAMES:
        return message
    stated: dict[str, str | float] = {
        "COLLISION_PROBABILITY": float(f"{probability:.6e}"),
        "COLLISION_PROBABILITY_METHOD": _METHOD_NAMES[probability.method],
    }
    return replace(message, header={**message.header, **stated})

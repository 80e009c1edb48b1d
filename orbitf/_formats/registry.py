"""The registry of file formats.

A format is a folder of this package. Its ``__init__.py`` declares a `Format` named ``FORMAT`` and
imports nothing else, so that a reader or a writer is loaded only when a file needs it.

- ``reader.py`` has ``read(content, reading)``, which returns a list of what the file holds (for
  `STATES`, orbits and tracks), or None if a closer look shows that it is of another format.
- ``writer.py`` writes each of the format's ``outputs``.
"""

from __future__ import annotations

import pkgutil
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Literal


class Evidence(IntEnum):
    """How surely a signature tells a format. The surest formats are tried first."""

    FIRST_BYTES = 0
    KEYWORD = 1
    SYNTAX = 2
    COLUMN_NAMES = 3
    SHAPE_OF_LINES = 4


@dataclass(frozen=True)
class Kind:
    """What the files of a format hold, and the call that reads them."""

    what: str
    call: str


STATES = Kind("states", "read_orbits or read_ephemeris")


@dataclass(frozen=True)
class Output:
    """One form in which a format is written.

    ``name`` is the value of ``format=``. ``holds`` is "table" for rows in any order with a choice
    of columns, "segments" for states in time order that are cut at each impulse, "state" for one
    state, "elements" for an element set, "even rows" for states at one interval, "polynomials" for
    a fit to a whole span, "paths" for the pictures of any number of objects, and "closed form".
    With ``covariance`` it keeps one unasked, and with ``single_states`` it can be a list of them.
    With ``originator`` it has a place for who made it.
    """

    name: str
    suffixes: tuple[str, ...]
    holds: Literal[
        "table", "segments", "state", "elements", "even rows", "polynomials", "paths", "closed form"
    ]
    covariance: bool = False
    single_states: bool = False
    is_text: bool = True
    originator: bool = False


@dataclass(frozen=True)
class Format:
    """What a format's folder declares.

    ``package`` is the folder's ``__name__``, and ``title`` what messages call the format.
    ``signature`` is a regular expression that is sought, in any letter case and line by line, near
    the start of the text; as bytes, it is matched at the start of the file. It is None for a
    format that is read only through another, as an OPM is through the CCSDS syntax. ``kind`` is
    None for a container of any other format. A file whose start matches ``opening`` is tried as
    this format first, whatever else it shows.
    """

    package: str
    title: str
    signature: str | bytes | None = None
    evidence: Evidence = Evidence.KEYWORD
    outputs: tuple[Output, ...] = ()
    kind: Kind | None = STATES
    opening: bytes | None = None

    @property
    def reader(self) -> ModuleType:
        return import_module(f"{self.package}.reader")

    @property
    def writer(self) -> ModuleType:
        return import_module(f"{self.package}.writer")


@cache
def formats() -> dict[str, Format]:
    """Every format by the name of its folder, in the order in which they are tried on a file."""
    folders = [
        each.name for each in pkgutil.iter_modules([str(Path(__file__).parent)]) if each.ispkg
    ]
    folders.remove("read")  # no format, and slow to import for a command that only writes
    packages = {name: import_module(f"{__package__}.{name}") for name in folders}
    found = {name: each.FORMAT for name, each in packages.items() if hasattr(each, "FORMAT")}
    return dict(sorted(found.items(), key=lambda item: (item[1].evidence, item[0])))


def outputs() -> dict[str, Output]:
    """Every form that can be written, by its name."""
    found = (output for each in formats().values() for output in each.outputs)
    return {output.name: output for output in sorted(found, key=lambda output: output.name)}


def output_of_file(name: str) -> Output | None:
    """The output with the longest suffix that ends this file name, so .opm.xml before .xml."""
    by_suffix = {suffix: output for output in outputs().values() for suffix in output.suffixes}
    endings = [suffix for suffix in by_suffix if name.lower().endswith(suffix)]
    return by_suffix[max(endings, key=len)] if endings else None


def writer_of(output: str) -> ModuleType:
    """The module that writes the output of this name."""
    return next(f for f in formats().values() if any(o.name == output for o in f.outputs)).writer

"""A file as the readers get it, and what they make of it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from orbitf._formats.read.reading import Reading
from orbitf._formats.read.text import decode
from orbitf._formats.read.tracks import Track
from orbitf._orbit.orbit import Orbit

# A file's single states as orbits, and its ephemerides as tracks
Contents = Sequence[Orbit | Track]

_HEAD_CHARACTERS = 2**17
_MANY_ROWS = re.compile(r"(?:\n[ \t]*+[-+]?\d.*+){100}")


@dataclass
class Content:
    """The unpacked bytes of a file. They are decoded only if a format asks for the text."""

    data: bytes
    reading: Reading

    @cached_property
    def text(self) -> str:
        return decode(self.data, self.reading)

    @cached_property
    def head(self) -> str:
        """The part of the text in which a format must show itself. A long table ends it."""
        rows = _MANY_ROWS.search(self.text, 0, _HEAD_CHARACTERS)
        return self.text[: rows.end() if rows else _HEAD_CHARACTERS]

    def shows(self, signature: str | bytes) -> bool:
        if isinstance(signature, bytes):
            return re.match(signature, self.data, re.DOTALL) is not None
        return re.search(signature, self.head, re.IGNORECASE | re.MULTILINE) is not None

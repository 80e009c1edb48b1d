"""CCSDS messages in XML, alone or inside <ndm>. No tree is built, so large files stay cheap."""

from __future__ import annotations

import re
from functools import lru_cache
from xml.parsers import expat

from orbitf._errors import warn
from orbitf._formats.ccsds.keywords import STATE_UNITS
from orbitf._formats.ccsds.section import KINDS, Field, Record, Section, check_version
from orbitf._formats.read.reading import Flaw, quoted
from orbitf._formats.read.syntax.xml_elements import CHUNK_CHARACTERS, malformed, refuse_doctype
from orbitf._formats.read.tracks import Rows

_OTHER_KINDS = ("ACM", "AEM", "APM", "CDM", "OCM", "RDM", "TDM")
_GROUPS = {
    "HEADER", "BODY", "SEGMENT", "METADATA", "DATA", "STATEVECTOR", "KEPLERIANELEMENTS",
    "MEANELEMENTS", "TLEPARAMETERS", "SPACECRAFTPARAMETERS", "MANEUVERPARAMETERS",
    "USERDEFINEDPARAMETERS",
}  # fmt: skip
_STATE_KEYS = ("EPOCH", *STATE_UNITS)
# A state as nearly every writer spells it
_PLAIN_STATE = re.compile(
    r"<stateVector>\s*<EPOCH>([-\d:.TZ]+)</EPOCH>\s*"
    + "".join(rf'<{k}(?: units="{u}")?>([-+.\deE]+)</{k}>\s*' for k, u in STATE_UNITS.items())
    + r"</stateVector>\s*",
    re.ASCII,
)


def read_sections(text: str) -> list[Section]:
    """Every OPM, OMM and OEM segment of the document."""
    start = text.index("<")
    handler = _Handler(text.count("\n", 0, start))
    try:
        while state := _PLAIN_STATE.search(text, start):
            handler.feed(text[start : state.start()])
            start = handler.take_states(text, state)
        handler.feed(text[start:])
        handler.parser.Parse("", True)
    except expat.ExpatError as error:
        raise malformed(error, handler.skipped) from None
    if not handler.sections:
        found = handler.foreign or handler.root
        raise Flaw(f"the XML holds no CCSDS OPM, OEM or OMM, but {quoted(f'<{found.lower()}>')}")
    return handler.sections


@lru_cache(maxsize=512)
def _key(tag: str) -> str:
    return tag.rpartition(":")[2].upper()


class _Handler:
    def __init__(self, skipped: int) -> None:
        self.skipped = skipped
        self.sections: list[Section] = []
        self.root = self.foreign = self.kind = self.unit = self.parameter = ""
        self.section: Section | None = None
        self.covariance: Record | None = None
        self.leaves: list[tuple[str, str, str]] = []
        self.state_line = 0
        self.segments: list[str] = []
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.CharacterDataHandler = self.segments.append
        self.parser.StartDoctypeDeclHandler = lambda name, *_: refuse_doctype(name, self.line)
        self._listen(in_state=False)

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber + self.skipped

    def feed(self, text: str) -> None:
        for start in range(0, len(text), CHUNK_CHARACTERS):
            self.parser.Parse(text[start : start + CHUNK_CHARACTERS], False)

    def take_states(self, text: str, first: re.Match[str]) -> int:
        """Take a run of plain states, and return where it ends.

        The parser, which is three times slower, sees only the first: that shows whether the run
        is an OEM's data, and not inside a comment, say.
        """
        rows = self.section.rows if self.section else Rows()
        count, end = len(rows), first.end()
        self.feed(first[0])
        if rows.times[count:] != [first[1]]:
            return end
        line = self.state_line + first[0].count("\n")
        while state := _PLAIN_STATE.match(text, end):
            rows.add(state[1], state.groups()[1:], line)
            line, end = line + state[0].count("\n"), state.end()
        self.skipped += text.count("\n", first.end(), end)
        return end

    def _listen(self, in_state: bool) -> None:
        self.parser.StartElementHandler = self._start_leaf if in_state else self._start
        self.parser.EndElementHandler = self._end_leaf if in_state else self._end

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        key = _key(tag)
        self.root = self.root or key
        self.segments.clear()
        attributes = {name.lower(): value for name, value in attributes.items()}
        self.unit, self.parameter = attributes.get("units", ""), attributes.get("parameter", "")
        if key in KINDS:
            self.kind = key
            check_version(key, attributes.get("version", "3.0"), self.line)
        elif key in _OTHER_KINDS:
            self.kind, self.foreign = "", key
            warn.unused(f"the {key} message in the file is not read")
        elif key == "SEGMENT" and self.kind:
            self.section = Section(self.kind, self.line)
            self.sections.append(self.section)
        elif key == "COVARIANCEMATRIX" and self.section:
            self.covariance = self.section.new_covariance(self.line)
        elif key == "STATEVECTOR" and self.section and self.kind == "OEM":
            self.state_line = self.line
            self._listen(in_state=True)

    def _end(self, tag: str) -> None:
        key = _key(tag)
        if key == "COVARIANCEMATRIX":
            self.covariance = None
        elif key == "SEGMENT":
            self.section = None
        elif self.section and key not in _GROUPS:
            key = f"{key}_{self.parameter.upper()}" if key == "USER_DEFINED" else key
            record = self.section if key == "COMMENT" else self.covariance or self.section
            record.put(key, Field("".join(self.segments).strip(), self.line, self.unit))
        self.segments.clear()

    def _start_leaf(self, tag: str, attributes: dict[str, str]) -> None:
        self.segments.clear()
        self.unit = next(iter(attributes.values())) if attributes else ""

    def _end_leaf(self, tag: str) -> None:
        key = _key(tag)
        if key != "STATEVECTOR":
            self.leaves.append((key, "".join(self.segments), self.unit))
        elif self.section:
            self._take_state(self.section)
            self.leaves.clear()
            self._listen(in_state=False)

    def _take_state(self, section: Section) -> None:
        keys, texts, units = zip(*self.leaves, strict=True) if self.leaves else ((), (), ())
        section.has_acceleration |= "X_DDOT" in keys
        if _is_regular(keys, units):
            section.rows.add(texts[0].strip(), texts[1:7], self.state_line)
            return
        state = Record("stateVector", self.state_line)
        for key, text, unit in self.leaves:
            if key != "COMMENT":
                state.put(key, Field(text.strip(), self.state_line, unit))
        values = [*map(repr, state.state().tolist())]
        section.rows.add(state.need("EPOCH").text, values, self.state_line)


@lru_cache(maxsize=16)
def _is_regular(keys: tuple[str, ...], units: tuple[str, ...]) -> bool:
    """Whether a state has the standard's order and units."""
    if keys[:7] != _STATE_KEYS or len(set(keys)) < len(keys):
        return False
    pairs = zip(units[1:7], STATE_UNITS.values(), strict=True)
    return all(unit in ("", own) for unit, own in pairs)

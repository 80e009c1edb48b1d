"""The two syntaxes of the CCSDS orbit data messages (502.0-B): keyword-value notation and XML."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from orbitf._formats.write.layout import Layout
from orbitf._formats.write.text import ascii_line, held, keyword_value, one_line

if TYPE_CHECKING:
    from orbitf._formats.write.layout import Subject

_COMMENT_WIDTH = 240  # a KVN line holds 254 characters

Entry = tuple[str, str] | tuple[str, str, str]  # keyword, value and perhaps a unit


def header_entries(comments: Iterable[str], originator: str | None = None) -> list[Entry]:
    lines = [line for text in comments for line in textwrap.wrap(ascii_line(text), _COMMENT_WIDTH)]
    return [
        *(("COMMENT", line) for line in lines),
        ("CREATION_DATE", f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}"),
        ("ORIGINATOR", held(originator or "ORBITF")),
    ]


def metadata_entries(orbit: Subject, layout: Layout) -> list[Entry]:
    name, object_id = layout.labels.of(orbit)
    return [
        ("OBJECT_NAME", held(name or "") or "UNKNOWN"),
        ("OBJECT_ID", held(object_id or "") or "UNKNOWN"),
        ("CENTER_NAME", orbit.center),
        ("REF_FRAME", frame_name(layout.frame, orbit.center)),
        ("TIME_SYSTEM", layout.scale),
    ]


def frame_name(frame: str, center: str) -> str:
    """The G of GCRF is the geocentre, and the registry of frames has no plain MOD."""
    if frame == "GCRF" and center != "EARTH":
        return "ICRF"
    return "MOD_EARTH" if frame == "MOD" else frame


def kvn(entries: Sequence[Entry]) -> str:
    return "".join(
        f"COMMENT {value}\n"
        if keyword == "COMMENT"
        else f"{keyword} = {keyword_value(value)}{''.join(f' [{name}]' for name in unit)}\n"
        for keyword, value, *unit in entries
    )


def element(entry: Entry) -> str:
    keyword, value, *unit = entry
    attribute = "".join(f' units="{name}"' for name in unit)
    return f"<{keyword}{attribute}>{html.escape(one_line(value), quote=False)}</{keyword}>"


def xml(tag: str, entries: Sequence[Entry], depth: int) -> str:
    lines = [f"<{tag}>", *(f"  {element(entry)}" for entry in entries), f"</{tag}>"]
    return "".join(f"{'  ' * depth}{line}\n" for line in lines)


def opening(
    message: str, version: str, comments: Iterable[str], as_xml: bool, originator: str | None = None
) -> str:
    """Everything ahead of the first segment. ``message`` is OEM or OPM."""
    header = header_entries(comments, originator)
    if not as_xml:
        return kvn([(f"CCSDS_{message}_VERS", version), *header])
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<{message.lower()} xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
        f'id="CCSDS_{message}_VERS" version="{version}">\n{xml("header", header, 1)}  <body>\n'
    )


def xml_segment(metadata: Sequence[Entry]) -> tuple[str, str]:
    """The text before and after a segment's data."""
    before = f"    <segment>\n{xml('metadata', metadata, 3)}      <data>\n"
    return before, "      </data>\n    </segment>\n"


def xml_closing(message: str) -> str:
    return f"  </body>\n</{message.lower()}>\n"

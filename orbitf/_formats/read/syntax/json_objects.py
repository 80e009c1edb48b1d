"""The objects of a JSON file, one at a time."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from orbitf._formats.read.content import Content
from orbitf._formats.read.reading import Flaw, quoted

_START = re.compile(r'\s*+(?://.*+\s*+)*+(?:\[\s*[{\]]|\{\s*["}])')
_BETWEEN_OBJECTS = re.compile(r"(?:[\s,\[\]]|//.*)*+")


def is_json(content: Content) -> bool:
    return _START.match(content.head) is not None


def json_objects(text: str) -> Iterator[tuple[dict[str, Any], int]]:
    """The objects of a JSON array or of JSON lines, each with its line. Numbers stay text."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
    start = counted = 0
    line = 1
    while (start := _BETWEEN_OBJECTS.match(text, start).end()) < len(text):  # type: ignore[union-attr]
        line, counted = line + text.count("\n", counted, start), start
        try:
            value, start = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise Flaw(
                f"the JSON is not valid: {error.msg}, column {error.colno}", error.lineno
            ) from None
        except RecursionError:
            raise Flaw("the JSON is nested too deeply", line) from None
        if not isinstance(value, dict):
            raise Flaw(f"expected a JSON object, not {quoted(str(value))}", line)
        yield value, line
    if text.lstrip().startswith("[") and not text.rstrip().endswith("]"):
        raise Flaw("the JSON is cut short: its closing bracket is missing", text.count("\n") + 1)

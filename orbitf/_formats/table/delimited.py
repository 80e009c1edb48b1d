"""Tables in text: finding the header and the delimiter, and reading the rows in chunks."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import chain, islice
from typing import Any

from orbitf._bodies.central_bodies import EARTH_MU
from orbitf._formats.ccsds.section import Field
from orbitf._formats.read.epochs import MJD_ZERO
from orbitf._formats.read.reading import Flaw, quoted
from orbitf._formats.read.syntax.cells import PlainRows, split_rows
from orbitf._formats.read.text import blocks_of, lines_of, start_of
from orbitf._formats.read.units import is_unit

# The cells of each column (texts, or an array of floats), and the line of each row
Chunk = tuple[list[Any], Sequence[int]]

# What programs write in place of a missing value
BLANKS = frozenset(
    spelt
    for word in ("", "NaN", "-nan", "NaT", "NA", "N/A", "#N/A", "<NA>", "Null", "None", "-", "--")
    for spelt in (word, word.lower(), word.upper())
)

_DELIMITERS = ",;\t| "
_LINES_ABOVE_HEADER = 1000
_LONGEST_HEADER = 20_000
_CHUNK_ROWS = 4096
_SETTING = re.compile(r"[#%\s\"]*([A-Za-z][A-Za-z _-]{0,30}?)\"?\s*[:=,;\t][\s,;\"]*(.*)")
_ASSIGNMENT = re.compile(r"[^,;\t]*[:=]")
_NUMBER = re.compile(r"(?:^|[\s,;|\"])[-+]?\.?\d")
_NO_ROW = re.compile(r"\s*(?:[#%]|[A-Za-z][\w ]*[:=])")  # a comment or a setting
_MAY_BE_HEADER = re.compile(r"[xy]|[^\d][ei][^\d+-]|lat", re.IGNORECASE)
_NAMES_AN_OBJECT = re.compile(r"object|name|sat|id\b", re.IGNORECASE)
_SPACE_BEFORE_UNIT = re.compile(r"(?<=\w) +(?=[(\[])")

_MONTH = re.compile(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)

_Row = tuple[list[str], int]


@dataclass(frozen=True)
class Conventions:
    """What the program that wrote a table means by its numbers, where the header cannot say it."""

    mjd_zero: Decimal = MJD_ZERO
    clock_ahead_s: float = 0.0  # of the time scale that the header names
    ecliptic: bool = False
    earth_mu: float = EARTH_MU
    even_days: bool = False  # a Julian day has 86,400 s, also with a leap second
    escapes_formulas: bool = True  # with an apostrophe, for the sake of spreadsheets


@dataclass
class Table:
    """``units`` has a text for each column, and ``meta`` what stands above the header.

    ``other_settings`` are those that ``meta`` does not hold: the ones given again, and, once the
    chunks have been read, the ones in comments among the rows. ``preamble`` is all the text
    above the header, and ``left_out`` names the file's columns that are blank in ``header``.
    """

    header: list[str]
    line: int
    units: list[str]
    chunks: Iterable[Chunk]
    meta: dict[str, Field] = field(default_factory=dict)
    delimiter: str = ","
    other_settings: list[tuple[str, Field]] = field(default_factory=list)
    preamble: str = ""
    left_out: list[str] = field(default_factory=list)
    conventions: Conventions = Conventions()


def find_table(text: str, is_header: Callable[[list[str]], bool]) -> Table | None:
    """The table under the line that ``is_header`` accepts with some delimiter.

    A title or a comment may name the columns too. So of the lines above the first numbers, one
    that is no comment wins, then one that is not split by spaces, then the last.
    """
    top: list[str] = []
    candidates: list[tuple[bool, bool, int, list[str], str]] = []
    for line in islice(lines_of(text), _LINES_ABOVE_HEADER):
        top.append(line)
        holds_numbers = len(_NUMBER.findall(line, 0, _LONGEST_HEADER)) >= 3
        if candidates and holds_numbers and not line.lstrip().startswith(("#", "%")):
            break
        if len(line) > _LONGEST_HEADER or not _MAY_BE_HEADER.search(line):
            continue
        for delimiter in _DELIMITERS:
            names = _SPACE_BEFORE_UNIT.sub("", line) if delimiter == " " else line
            header = split(names.lstrip(" #%"), delimiter)
            if len(header) > 2 and is_header(header):
                plain = not line.lstrip().startswith(("#", "%"))
                candidates.append((plain, delimiter != " ", len(top), header, delimiter))
                break
    if not candidates:
        return None
    _, _, number, header, delimiter = max(candidates)
    table = table_under(header, number, text, start_of(text, number), delimiter)
    return _with_preamble(table, top[: number - 1])


def table_named(text: str, header: list[str]) -> Table:
    """The table that starts at the first line of numbers, under the caller's names."""
    top: list[str] = []
    for line in islice(lines_of(text), _LINES_ABOVE_HEADER):
        if len(_NUMBER.findall(line, 0, _LONGEST_HEADER)) >= 3 and not _NO_ROW.match(line):
            counts = {mark: len(_cells(line, mark, len(header))) for mark in ";\t|, "}
            for delimiter in (mark for mark, count in counts.items() if count == len(header)):
                table = table_under(header, len(top), text, start_of(text, len(top)), delimiter)
                return _with_preamble(table, [each * bool(_NO_ROW.match(each)) for each in top])
            raise Flaw(
                f"{len(header)} columns are named, and this row has {max(counts.values())}: "
                f"{quoted(line)}; name each, also those that are not to be used",
                len(top) + 1,
            )
        top.append(line)
    raise Flaw("the file has no row of numbers for the columns that were named")


def _cells(line: str, delimiter: str, width: int) -> list[str]:
    cells = split(line, delimiter)
    while len(cells) > width and not cells[-1]:
        cells.pop()
    return _with_dates_joined(cells, len(cells) - width) if delimiter == " " else cells


def _with_preamble(table: Table, top: list[str]) -> Table:
    table.preamble = "\n".join(top)
    for above, line in enumerate(top, 1):
        if setting := _setting(line, above):
            key, value = setting
            if key in table.meta and _ASSIGNMENT.match(top[table.meta[key].line - 1]):
                table.other_settings.append((key, table.meta[key]))
            table.meta[key] = value
    return table


def _setting(line: str, number: int) -> tuple[str, Field] | None:
    match = _SETTING.match(line)
    return (setting_name(match[1]), Field(match[2].strip(' \t,;"'), number)) if match else None


def setting_name(text: str) -> str:
    return re.sub(r"[\s_-]+", "_", text.strip().lower())


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line; none if it is not CSV."""
    try:
        return [cell.strip() for cell in next(_reader([line], delimiter), [])]
    except csv.Error:
        return []


def table_under(header: list[str], line: int, text: str, start: int, delimiter: str) -> Table:
    """The table whose header is on ``line``, and whose rows are the text from ``start`` on."""
    while header and not header[-1]:
        header.pop()
    table = Table(header, line, [""] * len(header), [], delimiter=delimiter)
    for row, number in islice(_rows(table, line, lines_of(text, start)), 1):
        above = number - 1
        if _holds_units(row):
            table.units = [cell.strip(" ()[]") for cell in row]
            above = number + "".join(row).count("\n")
        blocks = blocks_of(text, start_of(text, above - line, start))
        # A copy, since a caller may add to the header before the rows are read.
        table.chunks = _chunks(replace(table), above, blocks)
    return table


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    # The line ends go back in, for a quoted cell that spans lines.
    return csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)


def _rows(table: Table, above: int, lines: Iterator[str]) -> Iterator[_Row]:
    header, delimiter = table.header, table.delimiter
    reader, width = _reader(lines, delimiter), len(header)
    hash_may_be_name = _NAMES_AN_OBJECT.match(header[0]) is not None
    number = above + 1
    try:
        for row in reader:
            first = row[0].strip() if row else ""
            comment = first.startswith("#") and not (hash_may_be_name and len(row) == width)
            if comment and _ASSIGNMENT.match(text := delimiter.join(row)):
                table.other_settings += filter(None, [_setting(text, number)])
            # Files that were joined repeat their header.
            repeated = first == header[0] and [cell.strip() for cell in row[:width]] == header
            ruled = first.startswith(("--", "==", "__")) and not "".join(row).strip("-=_ ")
            if not (comment or repeated or ruled) and (first or "".join(row).strip()):
                yield (row if len(row) == width else _fitted(row, width, delimiter, number)), number
            number = above + reader.line_num + 1
    except csv.Error:
        raise Flaw("a quotation mark is not closed, or a cell is too long", number) from None


def _fitted(row: list[str], width: int, delimiter: str, line: int) -> list[str]:
    if delimiter == " " and len(joined := _with_dates_joined(row, len(row) - width)) == width:
        return joined
    if len(row) > width and not "".join(row[width:]).strip():
        return row[:width]
    hint = "; decimal commas need semicolons" if delimiter == "," and len(row) > width + 2 else ""
    raise Flaw(
        f"the header has {width} columns and this row {len(row)}: "
        f"{quoted(delimiter.join(row))}{hint}",
        line,
    )


def _with_dates_joined(row: list[str], surplus: int) -> list[str]:
    """Spaces also part the words of "2024-03-01 12:00:00" and of "1 Mar 2024 12:00:00"."""
    cells: list[str] = []
    for cell in row:
        words = 3 if len(cells) >= 3 and _MONTH.fullmatch(cells[-2]) else 1
        if ":" in cell and cells and words <= surplus:
            cells[-words:], surplus = [" ".join([*cells[-words:], cell])], surplus - words
        else:
            cells.append(cell)
    return cells


def _holds_units(row: list[str]) -> bool:
    cells = [cell.strip(" ()[]") for cell in row]
    return any(map(is_unit, cells)) and not any(re.match(r"[-+.,]*\d(?!/)", cell) for cell in cells)


def _chunks(table: Table, above: int, blocks: Iterator[str]) -> Iterator[Chunk]:
    """A block of plain rows is split in one go, and the csv module takes any other."""
    for block in blocks:
        if plain := _plain_rows(table, above, block):
            yield plain.columns, plain.lines
            above = plain.last_line
            continue
        # A quoted cell may go on in the next block.
        texts = chain([block], blocks) if '"' in block else [block]
        rows = _rows(table, above, chain.from_iterable(map(lines_of, texts)))
        while some := list(islice(rows, _CHUNK_ROWS)):
            cells, places = zip(*some, strict=True)
            yield list(zip(*cells, strict=True)), places
        above += block.count("\n") + 1


def _plain_rows(table: Table, above: int, block: str) -> PlainRows | None:
    """None if a line may be a comment, the header again, a rule or a row of empty cells."""
    if (rows := split_rows(block, above, table.delimiter, len(table.header))) is None:
        return None
    firsts = rows.columns[0]
    if not re.match(r"[-+]?\d", table.header[0]):
        firsts = firsts[~firsts.start_like_numbers()]
    for text in map(str.strip, set(firsts)):
        if text == table.header[0] or text.startswith("#") or not text.strip("-=_ "):
            return None
    return rows

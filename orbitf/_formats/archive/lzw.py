"""Unix compress (.Z), in which older SP3 files come. The standard library has no reader for it."""

from __future__ import annotations

from collections.abc import Iterator

MAGIC = b"\x1f\x9d"
_CLEAR = 256
_FIRST_WIDTH, _WIDEST = 9, 16


def expanded(data: bytes) -> Iterator[bytes]:
    """The content, piece by piece. Raises ValueError for a code that cannot be."""
    if len(data) < 3 or not _FIRST_WIDTH <= (widest := data[2] & 0x1F) <= _WIDEST:
        raise ValueError("its header is invalid")
    may_clear = bool(data[2] & 0x80)
    literals = [bytes([byte]) for byte in range(256)] + [b""] * may_clear
    table, width, previous, start = literals.copy(), _FIRST_WIDTH, b"", 3
    # Codes come in groups of eight. A change of width abandons the rest of its group.
    while group := data[start : start + width]:
        start, bits, mask = start + width, int.from_bytes(group, "little"), (1 << width) - 1
        for shift in range(0, 8 * len(group) - width + 1, width):
            code = bits >> shift & mask
            if code == _CLEAR and may_clear:
                table, width, previous = literals.copy(), _FIRST_WIDTH, b""
                break
            if code > len(table) or (code == len(table) and not previous):
                raise ValueError("it has an invalid code")
            piece = table[code] if code < len(table) else previous + previous[:1]
            if previous and len(table) < 1 << widest:
                table.append(previous + piece[:1])
            previous = piece
            yield piece
            if len(table) > mask and width < widest:
                width += 1
                break

"""The bytes of a path, a stream or standard input, unpacked and within the size limit."""

from __future__ import annotations

import io
import os
import sys
import zlib
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import IO, TYPE_CHECKING, TypeAlias

from orbitf._errors import FormatError, InputError
from orbitf._formats.archive import lzw

if TYPE_CHECKING:
    from astropy.table import Table
    from pandas import DataFrame

MAX_BYTES = 2**30
_CHUNK_BYTES = 2**22
_PACKINGS = {b"\x1f\x8b": "gzip", b"BZh91AY&SY": "bz2", b"\xfd7zXZ\x00": "lzma"}

Source: TypeAlias = "str | os.PathLike[str] | IO[bytes] | IO[str] | Table | DataFrame"


def is_table(source: object) -> bool:
    """Whether it is a table of pandas or of Astropy, without importing either."""
    return hasattr(source, "columns") and (hasattr(source, "iloc") or hasattr(source, "colnames"))


def label_of(source: Source) -> str:
    """What messages call the source."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fsdecode(source)
    if is_table(source):
        return f"the {type(source).__name__}"
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else "the input"


def read_bytes(source: Source) -> bytes:
    """The whole content of a path, of an open file, or of standard input for ``"-"``."""
    if is_table(source):
        from orbitf._formats.table.in_memory import csv_of

        return csv_of(source)
    label = label_of(source)
    try:
        if isinstance(source, str) and source == "-":
            data = drain(getattr(sys.stdin, "buffer", sys.stdin), label)
        elif isinstance(source, str | os.PathLike):
            data = _read_path(Path(source), label)
        elif hasattr(source, "read"):
            data = drain(source, label)
        else:
            raise InputError(
                f"the source must be a path, '-' or an open file, or a DataFrame or Table, not "
                f"{type(source).__name__}; wrap a file's content in io.BytesIO"
            )
    except UnicodeError:
        raise FormatError(f"{label}: cannot decode the text; open the file with 'rb'") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:  # a closed file raises the second
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {label}: {cause}") from None
    return unpacked(data, label)


def unpacked(data: bytes, label: str) -> bytes:
    """The content of gzip, bzip2, xz or Unix compress data; anything else as it is."""
    if data.startswith(lzw.MAGIC):
        try:
            return _joined(lzw.expanded(data), label)
        except FormatError:
            raise
        except ValueError as error:
            raise FormatError(f"{label}: the compressed data is damaged ({error})") from None
    # The fourth byte of bzip2 is its block size.
    head = b"BZh9" + data[4:10] if data.startswith(b"BZh") else data[:10]
    for magic, name in _PACKINGS.items():
        if head.startswith(magic):
            module = import_module(name)
            try:
                with module.open(io.BytesIO(data)) as stream:
                    return drain(stream, label)
            except (OSError, EOFError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
                raise FormatError(f"{label}: the compressed data is damaged ({error})") from None
    return data


def _read_path(path: Path, label: str) -> bytes:
    if "\n" in label and not os.path.exists(label):  # noqa: PTH110 - Path raises on a long name
        raise InputError("the source is text, not a path; wrap a file's content in io.StringIO")
    if "\0" in label:
        raise InputError(f"cannot read {label!r}: a path cannot hold a NUL character")
    path = Path(os.path.expanduser(path))  # noqa: PTH111 - Path raises for an unknown user
    if path.is_dir():
        raise InputError(f"cannot read {label}: it is a folder; give a file in it")
    if (size := path.stat().st_size) > MAX_BYTES:
        raise too_large(label)
    with path.open("rb") as stream:
        return stream.read(size) + drain(stream, label)  # a pipe has no size


def drain(stream: IO[bytes] | IO[str], label: str) -> bytes:
    """What is left of an open file."""
    chunks = iter(lambda: stream.read(_CHUNK_BYTES) or None, None)
    return _joined((c.encode() if isinstance(c, str) else c for c in chunks), label)


def _joined(chunks: Iterable[bytes], label: str) -> bytes:
    buffer = io.BytesIO()
    for chunk in chunks:
        buffer.write(chunk)
        if buffer.tell() > MAX_BYTES:
            raise too_large(label)
    return buffer.getvalue()


def too_large(label: str) -> FormatError:
    return FormatError(
        f"{label} is larger than the size limit of {MAX_BYTES / 2**20:,.0f} MiB; "
        "split it, or write it with a longer step"
    )

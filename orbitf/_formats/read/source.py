"""The bytes of a path, a stream or standard input, unpacked and within the size limit."""

from __future__ import annotations

import io
import os
import sys
import zlib
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from orbitf._errors import FormatError, InputError

MAX_BYTES = 2**30
_CHUNK_BYTES = 2**22
_PACKINGS = {b"\x1f\x8b": "gzip", b"BZh91AY&SY": "bz2", b"\xfd7zXZ\x00": "lzma"}

Source = str | os.PathLike[str] | IO[bytes] | IO[str]


def label_of(source: Source) -> str:
    """What messages call the source."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fsdecode(source)
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else "the input"


def read_bytes(source: Source) -> bytes:
    """The whole content of a path, of an open file, or of standard input for ``"-"``."""
    label = label_of(source)
    try:
        if isinstance(source, str) and source == "-":
            data = _drain(getattr(sys.stdin, "buffer", sys.stdin), label)
        elif isinstance(source, str | os.PathLike):
            data = _read_path(Path(source), label)
        elif hasattr(source, "read"):
            data = _drain(source, label)
        else:
            raise InputError(
                f"the source must be a path, '-' or an open file, not {type(source).__name__}; "
                "wrap a file's content in io.BytesIO"
            )
    except UnicodeError:
        raise FormatError(f"{label}: cannot decode the text; open the file with 'rb'") from None
    except OSError as error:
        raise InputError(f"cannot read {label}: {error.strerror or error}") from None
    return unpacked(data, label)


def unpacked(data: bytes, label: str) -> bytes:
    """The content of gzip, bzip2 or xz data; anything else as it is."""
    # The fourth byte of bzip2 is its block size.
    head = b"BZh9" + data[4:10] if data.startswith(b"BZh") else data[:10]
    for magic, name in _PACKINGS.items():
        if head.startswith(magic):
            module = import_module(name)
            try:
                with module.open(io.BytesIO(data)) as stream:
                    return _drain(stream, label)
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
    if path.stat().st_size > MAX_BYTES:
        raise _too_large(label)
    with path.open("rb") as stream:
        return _drain(stream, label)


def _drain(stream: Any, label: str) -> bytes:
    buffer = io.BytesIO()
    while chunk := stream.read(_CHUNK_BYTES):
        buffer.write(chunk.encode() if isinstance(chunk, str) else chunk)
        if buffer.tell() > MAX_BYTES:
            raise _too_large(label)
    return buffer.getvalue()


def _too_large(label: str) -> FormatError:
    return FormatError(
        f"{label} is larger than the size limit of {MAX_BYTES / 2**20:,.0f} MiB; "
        "split it, or write it with a longer step"
    )

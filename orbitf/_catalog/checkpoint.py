"""The finished chunks of a Parquet run, kept in a folder beside the output until it is whole."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, Self

from orbitf._catalog.digests import USERS_VALUES
from orbitf._errors import InputError, warn
from orbitf._files import atomic_write
from orbitf._formats.parquet.writer import INDEX, arrow

# pyarrow skips names that start with _ or a dot, so the folder itself reads as a table.
_MANIFEST, _LOCK = "_run.json", "_run.lock"
_OWN_FILES = ("chunk-*.parquet", ".chunk-*.part", f".{_MANIFEST}.*.part", _MANIFEST)


class Checkpoint:
    def __init__(self, output: Path, inputs: dict[str, str], restart: bool) -> None:
        """``inputs`` names everything that decides the rows, each with a digest of it."""
        self.folder = output.with_name(f"{output.name}.chunks")
        try:
            self.folder.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot make {self.folder}, the folder for finished chunks: {error.strerror}. "
                "Choose a folder that exists and is writable."
            ) from None
        self._inputs, self._restart = inputs, restart

    def __enter__(self) -> Self:
        """One run at a time. The system lifts the lock of a run that was killed."""
        self._lock = (self.folder / _LOCK).open("ab")
        if not _locked(self._lock):
            self._lock.close()
            raise InputError(
                f"Another run is writing to {self.folder}. Wait for it, or choose another output."
            )
        try:
            if self._restart:
                self.discard()
            if not self.is_empty():
                self._check_same(self._inputs)
            else:
                with atomic_write(self.folder / _MANIFEST) as stream:
                    stream.write(json.dumps(self._inputs, indent=1).encode())
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.close()
        with suppress(OSError):
            (self.folder / _LOCK).unlink()
            self.folder.rmdir()  # if it is empty

    def _check_same(self, inputs: dict[str, str]) -> None:
        try:
            earlier = dict(json.loads((self.folder / _MANIFEST).read_bytes()))
        except (OSError, ValueError, TypeError):
            earlier = {}
        differing = [name for name, digest in inputs.items() if earlier.get(name) != digest]
        if differing == [USERS_VALUES] and USERS_VALUES not in earlier:
            warn.assumed(
                f"Release 0.2.0 began {self.folder} without recording what your own density or "
                "force gives. If you have changed that since, use --restart (restart=True)."
            )
        elif differing:
            raise InputError(
                f"{self.folder} holds an unfinished run that differs from this one in its "
                f"{', '.join(differing)}. Repeat that run to finish it, choose another output, "
                "or discard it with --restart (restart=True in Python)."
            )

    def _path(self, chunk: slice) -> Path:
        return self.folder / f"chunk-{chunk.start:010d}.parquet"

    def _table(self, chunk: slice) -> Any:
        """None if it is missing or damaged."""
        pa = arrow()
        try:
            with self._path(chunk).open("rb") as stream:  # pyarrow takes only UTF-8 names
                file = pa.parquet.ParquetFile(stream, page_checksum_verification=True)
                return file.read(use_threads=False)
        except (OSError, ValueError, pa.ArrowException):
            return None

    def holds(self, chunk: slice, rows: int, schema: Any) -> bool:
        """A damaged or misplaced chunk counts as missing, and so is made again."""
        table = self._table(chunk)
        is_whole = table is not None and table.num_rows == rows and table.schema.equals(schema)
        return is_whole and table[INDEX][0].as_py() == chunk.start

    def keep(self, chunk: slice, data: bytes) -> None:
        with atomic_write(self._path(chunk)) as stream:
            stream.write(data)

    def tables(self, chunks: Sequence[slice]) -> Iterator[tuple[slice, Any]]:
        for chunk in chunks:
            if (table := self._table(chunk)) is None:
                raise InputError(f"{self._path(chunk)} is damaged. Run again to make it anew.")
            yield chunk, table

    def is_empty(self) -> bool:
        return not any(self.folder.glob(_OWN_FILES[0]))

    def discard(self) -> None:
        for pattern in _OWN_FILES:
            for path in self.folder.glob(pattern):
                path.unlink(missing_ok=True)


def _locked(file: IO[bytes]) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:  # a file system without locks
        pass
    return True

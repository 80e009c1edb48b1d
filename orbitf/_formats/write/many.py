"""Many objects in a format that holds one: a file for each, written on every core."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

from orbitf._errors import InputError, OrbitfError, collect_warnings, warn
from orbitf._events.fleet import name_of
from orbitf._files import check_writable, is_stream, path_of
from orbitf._formats.registry import output_of_file
from orbitf._orbit.trajectory import Trajectory
from orbitf._runner import Runner

PLACEHOLDER = "{name}"
_LONGEST_NAME = 60
_WINDOWS_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|COM\d|LPT\d)", re.IGNORECASE)


def gets_a_file_each(holds: str, count: int, path: str | os.PathLike[str] | None) -> bool:
    named = path is not None and PLACEHOLDER in path_of(path).name
    return named or (count > 1 and holds not in ("table", "paths"))


def write_each(
    write: Callable[[Trajectory, Path], None],
    fleet: Sequence[Trajectory],
    path: str | os.PathLike[str],
    runner: Runner,
) -> list[Path]:
    """Every file that can be written is, and then the first failure is raised."""
    paths = paths_for([name_of(each, place) for place, each in enumerate(fleet)], path)
    for each in paths:
        check_writable(each)
    tasks = list(zip(fleet, paths, strict=True))
    chunks = [slice(place, place + 1) for place in range(len(tasks))]
    label = f"Writing {len(tasks):,} files"
    with closing(runner.run(partial(_written, write), tasks, chunks, True, label)) as results:
        failures = [failure for _, failure in results if failure]
    if failures:
        raise InputError(
            f"{len(failures):,} of {len(paths):,} files were not written. {failures[0]}"
        )
    return paths


def paths_for(names: Sequence[str], path: str | os.PathLike[str]) -> list[Path]:
    """Each name takes the place of {name} in the file's name, or is put before its suffix."""
    given = path_of(path)
    pattern = given.name
    if PLACEHOLDER not in pattern:
        if is_stream(given):
            raise InputError(f"This format holds one object, and {path} cannot be several files.")
        output = output_of_file(pattern)
        suffixes = (s for s in (output.suffixes if output else ()) if pattern.lower().endswith(s))
        stem = len(pattern) - len(max(suffixes, key=len, default=given.suffix))
        pattern = f"{pattern[:stem]}-{PLACEHOLDER}{pattern[stem:]}"
    paths, taken = [], set()
    for place, name in enumerate(names, 1):
        # A name from a file must not lead to another folder, or look like a flag.
        plain = re.sub(r"[^\w-]+", "_", name).strip("_-")[:_LONGEST_NAME] or f"object_{place}"
        while plain.casefold() in taken or _WINDOWS_DEVICE.fullmatch(plain):
            plain += f"_{place}"
        taken.add(plain.casefold())
        paths.append(given.with_name(pattern.replace(PLACEHOLDER, plain)))
    return paths


def _written(
    write: Callable[[Trajectory, Path], None], _: int, tasks: list[tuple[Trajectory, Path]]
) -> str | None:
    ((trajectory, path),) = tasks
    try:
        with collect_warnings() as messages:
            write(trajectory, path)
    except OrbitfError as error:
        return f"{path.name}: {error}"
    warn.again(messages, f"{path.name}: ")
    return None

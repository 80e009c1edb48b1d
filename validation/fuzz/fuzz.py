"""Fuzz one of our parsers with Atheris, guided by coverage.

Usage: python -m validation.fuzz.fuzz TARGET FOLDER [SECONDS]

TARGET is a key of ``targets.TARGETS``. FOLDER keeps the corpus, so a later run goes on from there.
Anything but a result or an OrbitfError is a fault: another exception, a RuntimeWarning, a state
that is not finite, a hang, or runaway memory. The first input for each fault goes to
FOLDER/TARGET/faults with its traceback, and the run goes on. FOLDER/TARGET/runs has the wall time,
the CPU time and the executions of each run.
"""

from __future__ import annotations

import importlib
import json
import os
import re
import signal
import sys
import time
import traceback
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

from validation.fuzz.targets import ROOT, TARGETS, seeds

# CPU time, since a fuzzer at low priority may wait long for its turn. A sound input takes 10 ms.
_HANG_CPU_S = 10
_MEMORY_MB = 2048
_PARSERS = re.compile(r"_formats(?!.*write)|storage|container|version_1|portable|icgem|iso_dates")


class Hang(BaseException):
    """An input has used up its time."""


def _raise_hang(*_: object) -> None:
    raise Hang


def import_parsers() -> None:
    """Only the parsers are instrumented: Numba cannot compile instrumented code."""
    paths = [path.relative_to(ROOT).with_suffix("") for path in ROOT.glob("orbitf/**/*.py")]
    modules = [".".join(path.parts) for path in paths if not path.name.startswith("__")]
    parsers = [name for name in modules if _PARSERS.search(name)]
    with atheris.instrument_imports(include=["orbitf"], exclude=set(modules) - set(parsers)):
        for name in parsers:
            importlib.import_module(name)
    atheris.enabled_hooks.add("str")


def treat_as_long_files() -> None:
    """Short inputs then come in several blocks, and their rows are split in bulk."""
    from orbitf._formats.read import text
    from orbitf._formats.read.syntax import cells

    text._BLOCK_CHARACTERS, cells._SHORTEST_RUN = 1024, 0


class Run:
    def __init__(self, name: str, folder: Path) -> None:
        self.parse, self.folder = TARGETS[name].run, folder
        self.record = folder / "runs" / f"{time.strftime('%Y%m%dT%H%M%S')}.json"
        self.wall, self.cpu, self.executions, self.recorded = (
            time.time(),
            time.process_time(),
            0,
            0.0,
        )

    def __call__(self, data: bytes) -> None:
        from orbitf import OrbitfError

        signal.setitimer(signal.ITIMER_VIRTUAL, _HANG_CPU_S)
        try:
            self.parse(data)
        except OrbitfError:
            pass
        except (Exception, Hang) as error:
            self.keep(data, error)
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        self.executions += 1
        # libFuzzer ends the process without returning, so the record is kept up as the run goes.
        if (wall := time.time() - self.wall) > self.recorded + 1:
            cpu, self.recorded = time.process_time() - self.cpu, wall
            figures = {"wall_s": round(wall), "cpu_s": round(cpu), "executions": self.executions}
            self.record.write_text(json.dumps(figures) + "\n")

    def keep(self, data: bytes, error: BaseException) -> None:
        frames = traceback.extract_tb(error.__traceback__)
        place = ([f for f in frames if f"{os.sep}orbitf{os.sep}" in f.filename] or frames)[-1]
        name = f"{type(error).__name__}-{Path(place.filename).stem}-{place.lineno}"
        if not (path := self.folder / "faults" / name).exists():
            path.write_bytes(data)
            path.with_suffix(".txt").write_text("".join(traceback.format_exception(error)))


def main() -> None:
    name, folder = sys.argv[1], Path(sys.argv[2]) / sys.argv[1]
    seconds = sys.argv[3] if len(sys.argv) > 3 else "600"
    for part in ("corpus", "faults", "runs"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    import_parsers()
    treat_as_long_files()
    warnings.simplefilter("ignore")
    for number, data in enumerate(seeds(name)):
        (folder / "corpus" / f"seed-{number}").write_bytes(data)
        with suppress(Exception):  # load the kernels before any input is timed
            TARGETS[name].run(data)
    warnings.simplefilter("error", RuntimeWarning)
    signal.signal(signal.SIGVTALRM, _raise_hang)
    options = [
        f"-max_total_time={seconds}",
        f"-rss_limit_mb={_MEMORY_MB}",
        f"-artifact_prefix={folder / 'faults'}{os.sep}",
        "-print_final_stats=1",
    ]
    atheris.Setup([sys.argv[0], str(folder / "corpus"), *options], Run(name, folder))
    atheris.Fuzz()


if __name__ == "__main__":
    main()

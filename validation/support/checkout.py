"""Timing the same calls in another checkout of orbitf, which runs in a process of its own."""

from __future__ import annotations

import json
import subprocess
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path

from validation.support.timing import best_times

_ROOT = Path(__file__).parents[2]
# orbitf comes from the other checkout, and then the scripts from this one.
_SERVE = """
import sys
sys.path[0] = sys.argv[1]
import orbitf
sys.path[0] = sys.argv[2]
from validation.support.checkout import serve
serve()
"""

Task = Callable[..., Callable[[], object]]  # prepares the call that is to be timed


class Checkout:
    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).resolve()
        if not (self.path / "orbitf" / "__init__.py").is_file():
            raise SystemExit(f"{path} is not a checkout of orbitf.")
        command = [sys.executable, "-c", _SERVE, str(self.path), str(_ROOT)]
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True)

    def seconds(self, task: Task, *arguments: object) -> float:
        """The time of one round of ``task(*arguments)`` over there."""
        module = sys.modules[task.__module__].__spec__.name  # also that of a running script
        request = json.dumps([module, task.__name__, *arguments])
        print(request, file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline())

    def close(self) -> None:
        self._process.communicate()


@cache
def prepared(task: Task, *arguments: object) -> Callable[[], object]:
    """The call, made once so that it has compiled."""
    call = task(*arguments)
    call()
    return call


def serve() -> None:
    for line in sys.stdin:
        module, name, *arguments = json.loads(line)
        call = prepared(getattr(import_module(module), name), *arguments)
        print(best_times(call, rounds=1)[0], flush=True)

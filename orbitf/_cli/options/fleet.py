"""One piece of work for each object of a file, on every core."""

from __future__ import annotations

import time
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from orbitf._cli.flags import shared
from orbitf._cli.flags.declare import refuse, say_unused
from orbitf._cli.flags.values import is_date
from orbitf._cli.notes import say
from orbitf._cli.options.output import check_outputs
from orbitf._cli.options.processes import processes
from orbitf._errors import (
    ImpactError,
    InputError,
    OrbitfError,
    OrbitfWarning,
    collect_warnings,
    warn,
)
from orbitf._files import is_stream
from orbitf._formats.write.many import PLACEHOLDER, paths_for
from orbitf._formats.write.text import one_line
from orbitf._runner import Runner, usable_cores

_EXIT_SOME_FAILED = 1
_MOST_SHOWN = 10  # failures, and warnings
_MOST_SHOWN_OF = {"drag": 2, "srp": 2}  # topics on which these stand for all
_WORTH_PROCESSES_S = 4.0  # of work; a process takes over a second to start
_CHUNK_S = 0.2


class Member(NamedTuple):
    """``path`` is its own file, where each object gets one."""

    source: Any
    label: str
    path: str | None = None


# A function of a module, so that another process can run it. An impact does not void its result.
Work = Callable[[Namespace, Member], tuple[Any, ImpactError | None]]
_Outcome = tuple[Any, str | None, list[OrbitfWarning]]


class Fleet:
    """A lone object's errors are the command's. Of many, one that fails is named at the end."""

    def __init__(self, args: Namespace, sources: Sequence[Any]) -> None:
        self._args, self.many = args, len(sources) > 1
        self._members = list(map(Member, sources, labels_of(sources)))
        self._failures: list[str] = []
        self._impact: ImpactError | None = None
        if self.many:
            refuse(args, shared.ONE_OBJECT, *shared.TYPED_MANEUVERS, *shared.LABELS.names)
            refuse(args, shared.ONE_OBJECT, "naif_id", "catalog_number")
            _say_own_epochs(args, sources)
        else:
            say_unused(args, "There is only one object", "workers")

    def write_each(self, work: Work, target: str | None, format: str) -> None:
        """In a format that holds one object. ``work`` writes to the member's path."""
        if self.many and (target is None or is_stream(target)):
            raise InputError(
                f"The {format} format holds one object, and the input has {len(self._members):,}. "
                "Choose one with --object, or name a file with -o to get one for each."
            )
        paths: list[Any] = [target]
        if target is not None and (self.many or PLACEHOLDER in target):
            paths = list(map(str, paths_for([member.label for member in self._members], target)))
            for path in paths:
                check_outputs([self._args.input], path)
            if PLACEHOLDER not in target:
                shown = ", ".join(paths if len(paths) == 2 else [*paths[:2], "..."])
                warn.output(f"Each object gets its own file ({shown}); --object picks one.")
        self._members = [m._replace(path=p) for m, p in zip(self._members, paths, strict=True)]
        self.run(work)

    def run(self, work: Work) -> dict[str, Any]:
        """The results by label, without those of the objects that failed."""
        if not self.many:
            result, self._impact = work(self._args, self._members[0])
            return {self._members[0].label: result}
        outcomes = dict(zip((m.label for m in self._members), self._outcomes(work), strict=True))
        _repeat_warnings({label: outcome[2] for label, outcome in outcomes.items()})
        self._failures = [f"{label}: {why}" for label, (_, why, _) in outcomes.items() if why]
        results = {label: each[0] for label, each in outcomes.items() if each[0] is not None}
        if not results:
            raise OrbitfError(f"Every object failed. {self._failures[0]}")
        return results

    def _outcomes(self, work: Work) -> list[_Outcome]:
        """The first object loads the kernels, and the second tells what the rest will cost."""
        args = Namespace(**vars(self._args) | {"quiet": 1})
        task = partial(_work_on, work, args)
        members, count = self._members, len(self._members)
        found = task(0, members[:1])
        if "used_model" in args:
            self._args.used_model = vars(args).pop("used_model")  # the first object's is saved
        start = time.perf_counter()
        found += task(1, members[1:2])
        seconds = time.perf_counter() - start
        workers = min(self._args.workers or usable_cores(), max(count - 2, 1))
        size = max(1, min(int(_CHUNK_S / seconds), count // (4 * workers)))
        chunks = [slice(first, min(first + size, count)) for first in range(2, count, size)]
        with processes(workers, count if seconds * count > _WORTH_PROCESSES_S else 1) as pool:
            runner = Runner(workers, pool, not self._args.quiet)
            for _, outcomes in runner.run(task, members, chunks, True, f"{count:,} objects"):
                found += outcomes
        return found

    def finish(self) -> int:
        """The exit status, once the results are written."""
        if self._impact is not None:
            raise self._impact
        if self.many:
            summarise(len(self._members), "done", self._failures, "failed, or ended early")
        return _EXIT_SOME_FAILED if self._failures else 0


def _say_own_epochs(args: Namespace, sources: Sequence[Any]) -> None:
    days = [sum(source.jd_tt) for source in sources]
    apart = 24 * (max(days) - min(days))
    if args.span is not None and not is_date(args.start or "") and apart > 0.1:
        warn.assumed(
            f"Each span counts from its object's epoch, and those lie up to {apart:,.1f} h apart. "
            "For the same times, give --start a date."
        )


def labels_of(sources: Sequence[Any]) -> list[str]:
    """A different one for each: its name, with its number or its place where that is needed."""
    names = [source.name or source.object_id for source in sources]
    counts = Counter(names)
    labels = [
        f"{name} {source.object_id}"
        if counts[name] > 1 and source.object_id not in (None, name)
        else name
        for name, source in zip(names, sources, strict=True)
    ]
    counts = Counter(labels)
    return [
        label if label and counts[label] == 1 else f"{label or 'object'} {place}"
        for place, label in enumerate(labels)
    ]


def _work_on(work: Work, args: Namespace, _: int, members: list[Member]) -> list[_Outcome]:
    outcomes: list[_Outcome] = []
    for member in members:
        error: OrbitfError | None
        with collect_warnings() as messages:
            try:
                result, error = work(args, member)
            except OrbitfError as failure:
                result, error = None, failure
        outcomes.append((result, None if error is None else str(error), messages))
    return outcomes


def _repeat_warnings(gathered: dict[str, list[OrbitfWarning]]) -> None:
    """One that a single object gave bears its name."""
    counts = Counter(text for messages in gathered.values() for text in set(map(str, messages)))
    first = {str(m): (label, m) for label, messages in gathered.items() for m in messages}
    shown: Counter[tuple[type[OrbitfWarning], str]] = Counter()
    for text, (label, message) in first.items():
        shown[kind := (type(message), message._topic)] += 1
        if shown[kind] <= _MOST_SHOWN_OF.get(message._topic, _MOST_SHOWN):
            warn.again([message], f"{label}: " if counts[text] == 1 else "")
    for (category, topic), count in shown.items():
        if count > (most := _MOST_SHOWN_OF.get(topic, _MOST_SHOWN)):
            more = category(f"{count - most:,} more such warnings are not shown.")
            more._topic = topic
            warn.again([more])


def summarise(count: int, done: str, failures: list[str], failed: str) -> None:
    lines = [f"{count - len(failures):,} of {count:,} objects {done}."]
    if failures:
        lines[0] += f" {len(failures):,} {failed}:"
    lines += [f"  {one_line(failure)}" for failure in failures[:_MOST_SHOWN]]
    if len(failures) > _MOST_SHOWN:
        lines.append(f"  and {len(failures) - _MOST_SHOWN:,} more.")
    say("\n".join(lines))

"""Flags as data, the two lengths of help, and checks of which flags were given."""

from __future__ import annotations

import argparse
import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from orbitf._errors import InputError, warn


class Flag:
    """``usage`` is the flag as help shows it, and says how many values it takes.

    Examples are ``"--json"``, ``"-o --output FILE"``, ``"--r X Y Z"``, ``"--srp [RATIO]"``,
    ``"--j JN..."`` and ``"INPUT"``. The keywords are argparse's. The default is None, so that a
    flag which was given can be told from one that was not.
    """

    def __init__(
        self, usage: str, help: str, type: Callable[[str], Any] | None = None, **keywords: Any
    ) -> None:
        values = [word for word in usage.split() if not word.startswith("-")]
        names = tuple(word.strip("[].") for word in values)
        self.spellings = [word for word in usage.split() if word not in values] or [
            keywords.pop("name", names[0].lower())
        ]
        longest = next((word for word in self.spellings if word[:2] == "--"), self.spellings[0])
        self.usage, self.name = usage, longest.lstrip("-").replace("-", "_")
        self.keywords: dict[str, Any] = {"help": help, "default": None}
        if not values:
            self.keywords["action"] = "store_true"
        elif len(values) > 1:
            self.keywords |= {"type": type, "metavar": names, "nargs": len(names)}
        else:
            count = {"[": "?", ".": "+", "[.": "*"}.get("".join(m for m in "[." if m in values[0]))
            type = type or (str.lower if "choices" in keywords else None)
            self.keywords |= {"type": type, "metavar": names[0], "nargs": count}
        self.keywords |= keywords


class Group:
    """Flags under one heading. --help shows the ``main`` ones, and --help-all the ``rare`` too."""

    def __init__(self, title: str, *main: Flag, rare: Sequence[Flag] = (), note: str = "") -> None:
        self.title, self.main, self.rare, self.note = title, main, rare, note
        self.names = tuple(flag.name for flag in (*main, *rare))

    def as_rare(self) -> Group:
        return Group(self.title, rare=(*self.main, *self.rare), note=self.note)


def declare(parser: argparse.ArgumentParser, epilog: str, *groups: Group, more: str = "") -> None:
    """Give a command its flags, with -q and --help-all. Groups of one title share a heading.

    Both kinds of help end with ``epilog``, and --help-all adds ``more``.
    """
    sections: dict[str, argparse._ArgumentGroup] = {}
    rare: list[argparse.Action] = []
    for group in groups:
        if group.title not in sections:
            note = textwrap.fill(group.note, 76) or None
            sections[group.title] = parser.add_argument_group(group.title, note)
        for flag in (*group.main, *group.rare):
            action = sections[group.title].add_argument(*flag.spellings, **flag.keywords)
            rare += [action] * (flag in group.rare)

    def shorten() -> None:
        hidden = [title for title, s in sections.items() if set(s._group_actions) <= set(rare)]
        for action in rare:
            action.help = argparse.SUPPRESS
        for title in hidden:
            sections[title].description = None
        if hidden:
            everything.help = f"list every flag, also those for {', '.join(hidden)}"
        parser.epilog = epilog

    parser._optionals.conflict_handler = "resolve"  # our --help takes the place of the usual one
    add = parser.add_argument
    add("-q", "--quiet", action="count", default=False, help="no progress; -qq: no notes either")
    add("-h", "--help", action=_Help, const=shorten, help="list the main flags")
    everything = add("--help-all", action=_Help, const=lambda: None, help="list every flag")
    parser._action_groups.append(parser._action_groups.pop(1))  # these three come last
    parser.epilog = f"{epilog}\n{more}"
    parser.formatter_class = partial(argparse.RawDescriptionHelpFormatter, max_help_position=26)
    inputs = [a.metavar for a in parser._actions if not a.option_strings and a.nargs is None]
    parser.usage = parser.usage or " ".join(["%(prog)s", *map(str, inputs), "[options]"])


class _Help(argparse.Action):
    """Prints the help, after ``const`` has adjusted it."""

    def __init__(self, option_strings: list[str], dest: str, **keywords: Any) -> None:
        super().__init__(option_strings, dest, nargs=0, default=argparse.SUPPRESS, **keywords)

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        self.const()
        parser.print_help()
        parser.exit()


def given(args: argparse.Namespace, *names: str) -> list[str]:
    """Those of the flags that were on the command line, spelt as they are there."""
    typed = ((name, getattr(args, name, None)) for name in names)
    return [f"--{'no-' * (v is False)}{n.replace('_', '-')}" for n, v in typed if v is not None]


def refuse(args: argparse.Namespace, reason: str, *names: str) -> None:
    """If one of the flags was given. It takes the place of ``{flag}`` in ``reason``."""
    for flag in given(args, *names):
        raise InputError(reason.replace("{flag}", flag))


def only_one(args: argparse.Namespace, *names: str, why: str = "contradict each other") -> None:
    if len(flags := given(args, *names)) > 1:
        raise InputError(f"{flags[0]} and {flags[1]} {why}. Give one of them.")


def say_unused(args: argparse.Namespace, reason: str, *names: str) -> None:
    for flag in given(args, *names):
        warn.unused(f"{reason}, so {flag} has no effect.")

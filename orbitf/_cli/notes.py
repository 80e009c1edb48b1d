"""What the command says on standard error: warnings, each once, and other messages."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from orbitf._cli.flags.declare import given
from orbitf._errors import OrbitfWarning, one_line

# The library cannot know the flags, so the command fits its warnings to them, by topic.
# "{}" stands for the library's text, and an empty text drops the warning.
_wording: dict[str, str] = {}
# Whoever gives one of these flags has dealt with the topic.
_SETTLED_BY = {
    "drag": ("drag", "no_drag"),
    "srp": ("srp", "no_srp"),
    "maneuvers": ("no_maneuvers",),
    "constant mass": ("no_maneuvers", "falling_mass"),
    "mean elements": ("fit_tle",),
}


def printable(text: object) -> str:
    return "\n".join(map(one_line, str(text).split("\n")))


def say(message: str) -> None:
    clear = "\r\x1b[K" if sys.stderr.isatty() else ""  # a progress line may be showing
    print(f"{clear}orbitf: {printable(message)}", file=sys.stderr, flush=True)


def reword(topic: str, text: str = "") -> None:
    """From now on, show the warnings on ``topic`` as ``text``, or not at all."""
    _wording[topic] = text


def drop_settled(args: argparse.Namespace) -> None:
    _wording.update({topic: "" for topic, flags in _SETTLED_BY.items() if given(args, *flags)})
    if vars(args).get("model") == "sgp4":
        reword("mean elements")
    elif not isinstance(vars(args).get("model") or "", str):
        for name in ("drag", "srp"):
            text = f"The model file sets {name}. A bare --{name} takes the input's numbers instead."
            _wording.setdefault(name, text)
    if args.quiet > 1:
        warnings.simplefilter("ignore", OrbitfWarning)


@contextmanager
def shown_once() -> Iterator[None]:
    """Print each distinct warning once, without Python's file name and source line."""
    seen = {""}

    def show(message: Warning | str, *_: object, **__: object) -> None:
        text = _wording.get(getattr(message, "_topic", ""), "{}").format(message)
        if text not in seen:
            seen.add(text)
            say(f"note: {text}")

    _wording.clear()
    with warnings.catch_warnings():
        warnings.simplefilter("always", OrbitfWarning)
        warnings.showwarning = show
        yield

"""The entry point: subcommands, messages, signals and exit statuses."""

from __future__ import annotations

import _thread
import argparse
import gc
import os
import re
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from importlib import import_module
from typing import Any, NoReturn

from orbitf._cli import options
from orbitf._cli.notes import drop_settled, say, shown_once
from orbitf._errors import ImpactError, InputError, OrbitfError
from orbitf._interpreter import with_room_for_frames
from orbitf._version import __version__

EXIT_BAD_INPUT = 2
EXIT_IMPACT = 3
_EXIT_SIGNAL = 128  # plus the signal's number, as shells report it
_EXIT_BROKEN_PIPE = 141
_Command = Callable[[argparse.Namespace], int]

# Each is a module of this package with configure(parser) and run(args), imported when used.
_COMMANDS = {
    "propagate": "turn a state, or a file of them, into an ephemeris",
    "validate": "check the installation, or an orbit, against an independent reference",
    "compare": "measure the difference between two ephemerides",
    "plot": "draw the orbit, ground track, height, elements, error or covariance",
    "events": "list apsides, nodes, altitude crossings, eclipses, passes and approaches",
    "lifetime": "find the date of re-entry with its band, or what would meet a rule",
    "weather": "list or draw the solar and geomagnetic indices, past and future",
    "screen": "find every close approach among a catalogue's objects",
    "conjunction": "report the risk of a close approach, and the burn that avoids it",
    "plan": "plan burns to reach goals or keep station; design an orbit",
    "fit": "fit an orbit and its coefficients to positions or tracking",
    "residuals": "hold a trajectory against ranges, Doppler or angles",
    "simulate": "make tracking of a trajectory, with noise",
    "convert": "change the format, frame, time scale or step of a file",
}
_EPILOG = """\
example:
  orbitf propagate --r 6778.137 0 0 --v 0 4.7635 6.01 --span 1d --step 60s -o leo.csv

exit status: 0 done, 1 failed check, 2 bad input, 3 impact, 130 interrupted
"""


class _Parser(argparse.ArgumentParser):
    """Takes -1e-3 and -2d for values, and refuses in one line."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(allow_abbrev=False, **keywords)
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf(inity)?$|nan$)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}{'' if message[-1] in '.?' else '.'} See '{self.prog} --help'.")

    def parse_known_args(self, *arguments: Any, **keywords: Any) -> Any:
        args, unknown = super().parse_known_args(*arguments, **keywords)
        if unknown:
            typed = next((word for word in unknown if word.startswith("--")), "").partition("=")[0]
            near = get_close_matches(typed.lower(), self._option_string_actions, 1, 0.75)
            advice = f". Did you mean {near[0]}?" if near else ""
            self.error(f"unrecognized arguments: {' '.join(unknown)}{advice}")
        return args, unknown

    def _match_argument(self, action: argparse.Action, pattern: str) -> int:
        if isinstance(action.metavar, tuple) and not pattern.startswith("A" * len(action.metavar)):
            self.error(
                f"{action.option_strings[0]} takes {action.nargs} arguments, "
                f"{' '.join(action.metavar)}, with spaces between and without commas or brackets"
            )
        return super()._match_argument(action, pattern)

    def _get_value(self, action: argparse.Action, text: str) -> Any:
        try:
            return super()._get_value(action, text)
        except argparse.ArgumentError as error:
            if isinstance(error.__context__, InputError):  # which argparse takes for a ValueError
                self.error(f"argument {error.argument_name}: {error.__context__}")
            raise


@with_room_for_frames
def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if argv is None:
        os.environ.pop("NUMBA_DISABLE_JIT", None)  # it is for debugging; kernels need compiling
        gc.disable()  # until the library is loaded
    signals: list[int] = []
    try:
        with _signals_raise(signals), shown_once():
            run, args = _parsed(list(sys.argv[1:] if argv is None else argv))
            if argv is None:
                _load_for_good()
            status = _saving_model(run, args)
            sys.stdout.flush()
    except BaseException as error:
        # Numba and Dask can wrap an interrupt in an error of their own.
        if signals or isinstance(error, KeyboardInterrupt):
            say("interrupted")
            status = _EXIT_SIGNAL + (signals[0] if signals else signal.SIGINT)
            if argv is None:
                os._exit(status)  # files are cleaned up; worker threads need not finish
        else:
            status = _report(error)
    if argv is None:
        gc.freeze()  # collecting the imported modules would only delay the exit
    return status


def _parsed(arguments: list[str]) -> tuple[_Command, argparse.Namespace]:
    parser = _Parser(
        prog="orbitf",
        description="Satellite ephemerides in closed form, by the Taylor-Fourier method.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"orbitf {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."
        )
        if arguments[:1] == [name]:
            module = import_module(f"orbitf._cli.{name}")
            module.configure(command)
            args = command.parse_args(arguments[1:])
            drop_settled(args)
            return module.run, args
    parser.parse_args(arguments)
    parser.error(f"Name a command: {', '.join(_COMMANDS)}")


def _load_for_good() -> None:
    """Import what every command needs, and spare the collector those 200,000 objects."""
    import_module("orbitf._orbit.orbit")
    gc.freeze()
    gc.enable()


def _saving_model(run: _Command, args: argparse.Namespace) -> int:
    """A refusal leaves an older file of --save-model as it was."""
    if (path := vars(args).get("save_model")) is None:
        return run(args)
    options.output.check_model_file(args)
    try:
        status = run(args)
    except ImpactError:
        options.model.save(args, path)
        raise
    options.model.save(args, path)
    return status


def _report(error: BaseException) -> int:
    """Say what went wrong. An error of any other kind is a bug, and keeps its traceback."""
    if isinstance(error, SystemExit):  # --help and --version
        return int(error.code or 0)
    if isinstance(error, BrokenPipeError):
        _abandon_stdout()
        return _EXIT_BROKEN_PIPE
    if isinstance(error, ImpactError):
        say(f"impact: {error}")
        return EXIT_IMPACT
    if isinstance(error, OrbitfError):
        say(f"error: {error}")
    elif isinstance(error, MemoryError):
        say("error: Out of memory. Ask for a shorter span or fewer objects.")
    elif isinstance(error, OSError):
        say(f"error: {error.filename or 'Input or output failed'}: {error.strerror or error}.")
        try:
            sys.stdout.flush()
        except OSError:
            _abandon_stdout()
    else:
        raise error
    return EXIT_BAD_INPUT


def _abandon_stdout() -> None:
    """Python flushes at exit, and would report the same failure again."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def _signals_raise(received: list[int]) -> Iterator[None]:
    """Make SIGTERM and SIGHUP unwind like Ctrl-C, so that no partial file is left."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def stop(number: int, _: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    def repeat_lost_interrupt(unraisable: Any) -> None:
        # Python drops an exception raised in a callback from C, and the compiler makes many.
        if unraisable.exc_type is KeyboardInterrupt and received:
            threading.Timer(0.02, _thread.interrupt_main, (received[0],)).start()
        else:
            old_hook(unraisable)

    numbers = [getattr(signal, name, None) for name in ("SIGINT", "SIGTERM", "SIGHUP")]
    old_handlers = {
        number: signal.signal(number, stop)
        for number in numbers
        if number is not None and signal.getsignal(number) not in (signal.SIG_IGN, None)
    }
    old_hook, sys.unraisablehook = sys.unraisablehook, repeat_lost_interrupt
    try:
        yield
    finally:
        sys.unraisablehook = old_hook
        for number, handler in old_handlers.items():
            signal.signal(number, handler)

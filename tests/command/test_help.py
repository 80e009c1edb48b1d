"""Every command has a short help and a full one, and shows each warning once."""

import argparse
import importlib

import pytest
from output_support import LEO

from orbitf._cli.main import _COMMANDS, main


def parsers():
    for name in _COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"orbitf._cli.{name}").configure(parser)
        yield name, parser
        for action in parser._actions:
            if action.nargs == argparse.PARSER:
                yield from ((f"{name} {kind}", own) for kind, own in action.choices.items())


@pytest.mark.parametrize("command", dict(parsers()))
def test_help_is_short_and_the_full_one_has_every_flag(command, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    flags = {flag for action in dict(parsers())[command]._actions for flag in action.option_strings}
    assert {"-q", "--quiet", "--help-all"} <= flags
    assert main([*command.split(), "--help"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) <= 70
    assert [line for line in lines if len(line) > 80] == []
    assert main([*command.split(), "--help-all"]) == 0
    assert flags <= set(capsys.readouterr().out.replace(",", " ").split())


def test_quiet_keeps_the_notes_unless_it_is_doubled(propagate):
    slip = f"{LEO} --span 2min --impulse 1min RTN 0 5 0"
    assert propagate(f"{slip} --impulse 90s RTN 0 5 0 -q").err.count("Is it in m/s?") == 1
    assert propagate(f"{slip} -qq").err == ""

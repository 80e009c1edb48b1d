"""Passes over a station, and eclipses, in 30 days of an ephemeris that is already there.

python -m validation.speed.events_speed [--against CHECKOUT]
"""

from __future__ import annotations

import argparse

from validation.support import event_tasks
from validation.support.checkout import Checkout, prepared
from validation.support.timing import best_times, duration, machine, row, table

ORBITS = ("iss", "sso", "gps", "molniya", "gto", "ecc", "geo")
CASES = [(orbit, model) for orbit in ORBITS for model in event_tasks.MODELS]
ROUNDS = 8


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--against", type=Checkout, metavar="CHECKOUT")
    other = parser.parse_args().against
    print(machine())
    table("Search", "Orbit", "Model", "Events", "Time", *["Times faster"] * bool(other))
    for event in event_tasks.EVENTS:
        for case in CASES:
            call, ours, theirs = prepared(event_tasks.search, event, *case), [], []
            for _ in range(ROUNDS):
                ours += best_times(call, rounds=3)
                theirs += [
                    other.seconds(event_tasks.search, event, *case) for _ in range(3) if other
                ]
            ratio = [f"{min(theirs) / min(ours):.1f}"] if other else []
            row(event, *case, len(call()), duration(min(ours)), *ratio)
    if other:
        other.close()


if __name__ == "__main__":
    main()

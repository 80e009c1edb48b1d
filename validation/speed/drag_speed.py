"""Real satellites with NRLMSISE-00: a week of the precise model with sunlight, and a month at 8×8.

    python -m validation.speed.drag_speed [--against CHECKOUT]

Times are medians over dates that no call has seen. The error is the median distance from a run at
the default tolerance.
"""

from __future__ import annotations

import argparse
import warnings

import numpy as np

from validation.support.checkout import Checkout, prepared
from validation.support.drag_tasks import JOBS, final_position
from validation.support.timing import duration, machine, once, row, table

CASES = (("iss", 2008), ("iss", 2013), ("sso", 2018), ("sso", 2023))  # the Sun quiet, and active
ROUNDS = 9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--against", type=Checkout, metavar="CHECKOUT")
    other = parser.parse_args().against
    warnings.simplefilter("ignore")
    print(machine("pymsis"))
    table("Job", "Orbit", "From", "Time", "Error", *["Times faster"] * bool(other))
    for job in JOBS:
        for case in CASES:
            call, ours, theirs = prepared(final_position, job, *case), [], []
            for _ in range(ROUNDS):
                ours.append(once(call))
                theirs += [other.seconds(final_position, job, *case)] if other else []
            times, positions = zip(*ours, strict=True)
            truth = prepared(final_position, job, *case, 1e-15)
            error = np.median([np.linalg.norm(r - truth()) for r in positions]) * 1e3
            ratio = [f"{np.median(np.divide(theirs, times)):.1f}"] if other else []
            row(job, *case, duration(np.median(times)), f"{error:.2g} m", *ratio)
    if other:
        other.close()


if __name__ == "__main__":
    main()

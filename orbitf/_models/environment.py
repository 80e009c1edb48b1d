"""What the forces of one model share: the Earth's orientation, and where the Sun and Moon are."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from orbitf._bodies.sun_and_moon import ErfaBodies, KernelBodies
from orbitf._errors import InputError
from orbitf._frames.frames import earth_x_and_z
from orbitf._time.input_tables import Input
from orbitf._time.timescales import TT, format_epochs, seconds_between, shift


@dataclass(frozen=True)
class Environment:
    """The inputs that a model offers to its forces, and the conventions that they share.

    Attributes
    ----------
    kernel : str or None
        The path of a JPL kernel for the Sun and the Moon, or ``"DE421"``.
    subdaily : bool
        Whether ITRF has the full Earth orientation.
    moon_shadow : bool
        Whether the Moon hides the Sun.
    zero_tide : bool
        Whether the gravity field holds the permanent tide.
    """

    kernel: str | None = None
    subdaily: bool = False
    moon_shadow: bool = False
    zero_tide: bool = False

    @cached_property
    def bodies(self) -> ErfaBodies | KernelBodies:
        """The source of the Sun and the Moon."""
        return KernelBodies(self.kernel) if self.kernel else ErfaBodies()

    @property
    def edges(self) -> tuple[float, ...]:
        """Julian dates across which no table may be fitted."""
        return self.bodies.edges

    @property
    def earth_axes(self) -> Input:
        """The x and then the z axis of ITRF, in GCRF."""
        return Input(6, partial(earth_x_and_z, subdaily=self.subdaily))

    @property
    def sun(self) -> Input:
        """Its geocentric position, in km."""
        return Input(3, self.bodies.sun)

    @property
    def moon(self) -> Input:
        """Its geocentric position, in km."""
        return Input(3, self.bodies.moon)

    def check_bodies(self, tt: TT, start: float, stop: float) -> None:
        """Refuse a span on which the Sun and the Moon are not given.

        Parameters
        ----------
        tt : tuple of float
            An epoch, as a two-part Julian date in TT.
        start, stop : float
            The ends of the span, in seconds from it.

        Raises
        ------
        InputError
            If part of the span is not covered.
        """
        seconds, span = np.array(sorted((start, stop)), float), (np.array(self.bodies.span), 0.0)
        first, last = seconds_between(tt, span)[0]
        # A kernel's ends are in TDB, which is within 2 ms of TT.
        if seconds[0] < first - 0.01 or seconds[1] > last + 0.01:
            raise InputError(
                f"The span {span_text(shift(tt, seconds))} goes beyond the Sun and Moon of "
                f"{self.bodies.name}, which cover {span_text(span)}. Shorten it, or give a JPL "
                "kernel that covers it as kernel= (--kernel)."
            )


def span_text(ends: TT) -> str:
    try:
        return " to ".join(text[:16] for text in format_epochs(ends, "TT")) + " TT"
    except InputError:  # before the year 0 or after 9999
        return "JD {:.1f} to {:.1f}".format(*(ends[0] + ends[1]))

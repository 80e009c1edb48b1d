"""Two objects at a close approach, and their risk of collision."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Literal, Self

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf._arguments import KM, KM_PER_S, Instant, positive, whole_number
from orbitf._conjunctions.avoidance import Avoidance, Direction
from orbitf._conjunctions.burns import Burns
from orbitf._conjunctions.meeting import Pair, encounter_of, meeting_of, with_states
from orbitf._conjunctions.probability import assessment
from orbitf._conjunctions.probability.assessment import USUAL_LIMIT, Probability
from orbitf._errors import InputError, warn
from orbitf._formats.cdm.message import Message
from orbitf._models.force import Force
from orbitf._models.model import Model
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.trajectory import Trajectory
from orbitf._state.maneuvers import Impulse
from orbitf._state.state import State
from orbitf._state.uncertainty import orbital_axes
from orbitf._time.timescales import format_epochs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Method = Literal["auto", "2d", "3d", "monte-carlo"]
_LARGEST_USUAL_RADIUS_KM = 0.5


class Conjunction:
    """Two objects at a closest approach. `read_conjunctions` makes one from a CDM.

    Parameters
    ----------
    first, second : Orbit or Trajectory
        With their covariances, if they have any. Two orbits are taken to the closest approach that
        is nearest to their epoch, and trajectories to the closest one in their common span.
    near : Time, optional
        Take the approach that is nearest to this time, such as one from `screen`.
    model : Model, optional
        The forces on an orbit that has to be propagated. An element set runs under SGP4.
    radius : Quantity, optional
        The sum of both objects' radii, for the calls that are given none.

    Attributes
    ----------
    first, second : Orbit
        The states at the closest approach, with their covariances.

    Raises
    ------
    InputError
        If the two orbit different bodies, or have no closest approach there.

    Examples
    --------
    >>> import astropy.units as u, numpy as np, orbitf
    >>> covariance = np.diag([0.02, 0.2, 0.02, 2e-4, 2e-5, 2e-5]) ** 2
    >>> first, second = (
    ...     orbitf.Orbit.from_vectors([x, 0, 0] * u.km, v * u.km / u.s).with_covariance(
    ...         covariance, "RTN"
    ...     )
    ...     for x, v in ((7000, [0, 7.5, 0]), (7000.05, [0, 0, 7.5]))
    ... )
    >>> probability = orbitf.Conjunction(first, second).probability(radius=10 * u.m)
    >>> print(f"{probability:.2e} by {probability.method}")
    1.90e-03 by 2d
    """

    def __init__(
        self,
        first: Orbit | Trajectory,
        second: Orbit | Trajectory,
        *,
        near: Instant | None = None,
        model: Model | None = None,
        radius: u.Quantity | None = None,
    ) -> None:
        pair = meeting_of(first, second, near, model)
        encounter = encounter_of(pair)
        message = Message(
            pair[0].jd_tt, encounter.states, encounter.covariances, pair[0].center,
            objects=(_keywords(first), _keywords(second)),
            radius_km=None if radius is None else _radius_km(radius),
        )  # fmt: skip
        self._set(pair, message, model or _model_of(first))

    def _set(self, pair: Pair, message: Message, model: Model | None) -> None:
        self.first, self.second = map(Orbit._of, pair)
        self._pair, self._message, self._model = pair, message, model
        self._encounter = encounter_of(pair, message.velocities_are_sound)

    @classmethod
    def _of(cls, message: Message) -> Self:
        one, two = (
            State(
                state, message.tt, name=_text(each.get("OBJECT_NAME")), center=message.center,
                object_id=_text(each.get("OBJECT_DESIGNATOR")),
            )
            for state, each in zip(message.states, message.objects, strict=True)
        )  # fmt: skip
        one.mu_km3_s2 = two.mu_km3_s2 = one.body.mu
        self = cls.__new__(cls)
        self._set(with_states((one, two), message.states, message.covariances), message, None)
        return self

    @property
    def time(self) -> Time:
        """The time of closest approach."""
        return self.first.epoch

    @property
    def separation(self) -> u.Quantity:
        """The distance between the two at that time."""
        return np.linalg.norm(self._encounter.relative[:3]) * KM

    @property
    def relative_speed(self) -> u.Quantity:
        """The speed at which they pass."""
        return self._encounter.speed * KM_PER_S

    @property
    def miss(self) -> u.Quantity:
        """The second's position in the first's axes: radial, along-track and cross-track."""
        return orbital_axes(self._encounter.states[0]) @ self._encounter.relative[:3] * KM

    @property
    def radius(self) -> u.Quantity | None:
        """The sum of both radii, if it was given or the message states it."""
        return None if self._message.radius_km is None else 1000 * self._message.radius_km * u.m

    @property
    def stated_probability(self) -> float | None:
        """The probability that the message states. Its sender may use another shape or radius."""
        stated = self._message.header.get("COLLISION_PROBABILITY")
        return None if stated is None else float(stated)

    @property
    def keywords(self) -> dict[str, str | float]:
        """The message's other keywords, such as "MESSAGE_ID" or "OBJECT2.OBJECT_TYPE"."""
        objects = enumerate(self._message.objects, 1)
        own = {f"OBJECT{n}.{key}": value for n, each in objects for key, value in each.items()}
        return {**self._message.header, **own}

    def __repr__(self) -> str:
        names = (each.name or each.object_id or "an object" for each in self._pair)
        return (
            f"<Conjunction of {' and '.join(names)} at "
            f"{format_epochs(self.first.jd_tt, 'UTC')[0][:23]} UTC: "
            f"{self.separation.to(u.m):.1f} at {self.relative_speed:.4g}>"
        )

    def _radius(self, radius: u.Quantity | None) -> float:
        """In km, after the warnings that hold for whatever is computed from it."""
        for doubt in self._message.doubts:
            warn.suspect(f"The probability is in doubt: {doubt}.", topic="doubt")
        if radius is not None:
            return _radius_km(radius)
        if self._message.radius_km is None:
            raise InputError(
                "The size of the objects is not known, and the probability grows with its square. "
                "Give the sum of both radii, as in radius=10 * u.m (--radius 10m)."
            )
        if self._message.radius_is_of_screening:
            warn.assumed(
                f"The radius is {self.radius:.6g}, from the message's exclusion volumes, which may "
                "be defaults and not sizes. If you know the sizes, give radius= (--radius)."
            )
        return self._message.radius_km

    def probability(
        self,
        radius: u.Quantity | None = None,
        method: Method = "auto",
        *,
        samples: int | None = None,
        seed: int = 0,
        progress: bool = False,
    ) -> Probability:
        """Return the probability that the two collide in this encounter.

        A warning says when the covariance is so wide that a low value means nothing.

        Parameters
        ----------
        radius : Quantity, optional
            The sum of both objects' radii. It is needed unless ``self.radius`` has it.
        method : str, optional
            "2d" integrates over the encounter plane, "3d" integrates the rate of collision along
            the curved motion, and "monte-carlo" follows samples. "auto" tests the plane and takes
            a method that holds; where an object has no covariance it gives `maximum_probability`.
        samples : int, optional
            For Monte Carlo. By default it goes on to 2,500 hits, or for a few seconds' work.
        seed : int, optional
            Of Monte Carlo's random numbers.
        progress : bool, optional
            Show the progress of Monte Carlo on standard error.

        Returns
        -------
        Probability
            A float, with the attributes ``method``, ``reason`` and ``interval``.

        Raises
        ------
        InputError
            If the radius is not known, or the method cannot be used on these objects.
        """
        km, seed = self._radius(radius), whole_number(seed, "seed", 0, 2**64)
        if samples is not None:
            samples = whole_number(samples, "samples", 1, 10**12)
            if method in ("2d", "3d"):
                raise InputError(f'samples is for method="monte-carlo", not for {method!r}.')
        result = assessment.probability_of(self._encounter, km, method, samples, seed, progress)
        assessment.warn_if_diluted(self._encounter, km, result)
        return result

    def maximum_probability(self, radius: u.Quantity | None = None) -> float:
        """Return the greatest probability in the encounter plane that this miss allows.

        With both covariances it is the greatest of any multiple of them. Where one is lacking, as
        for an element set, it is the greatest that any covariance in its place could give.

        Parameters
        ----------
        radius : Quantity, optional
            As for `probability`.

        Returns
        -------
        float
        """
        return assessment.greatest(self._encounter, self._radius(radius))[0]

    def after(self, burn: Impulse, model: Model | None = None) -> Conjunction:
        """Return the conjunction that is left if the first object makes a burn.

        Its covariance stays as it is in its own axes, so the burn is taken as exact.

        Parameters
        ----------
        burn : Impulse
            Before the closest approach. A duration counts from that, and so is negative.
        model : Model, optional
            The forces from the burn to the approach. They change only the burn's effect, so the
            default of J2 is enough.

        Returns
        -------
        Conjunction

        Raises
        ------
        InputError
            If it is no impulse, or comes too late.
        """
        burns = Burns(self._pair, self._encounter, model or self._model)
        return self._with(burns.pair_after(*burns.parts_of(burn)))

    def _with(self, pair: Pair) -> Conjunction:
        encounter, other = encounter_of(pair), Conjunction.__new__(Conjunction)
        header = {
            k: v for k, v in self._message.header.items() if k in ("MESSAGE_ID", "MESSAGE_FOR")
        }
        message = replace(
            self._message, tt=pair[0].jd_tt, states=encounter.states,
            covariances=encounter.covariances, header=header,
        )  # fmt: skip
        other._set(pair, message, self._model)
        return other

    def avoidance(
        self,
        limit: float = USUAL_LIMIT,
        radius: u.Quantity | None = None,
        *,
        before: u.Quantity | Time | None = None,
        dv: u.Quantity | None = None,
        direction: Direction | None = None,
        model: Model | None = None,
        method: Literal["auto", "2d", "3d"] = "auto",
    ) -> Avoidance:
        """Study the burns of the first object that would lower the probability.

        Parameters
        ----------
        limit : float, optional
            The probability to get under.
        radius : Quantity, optional
            As for `probability`.
        before : Quantity or Time, optional
            The times at which a burn is possible: dates, or durations before the closest approach.
            The default is each quarter of the last three revolutions.
        dv : Quantity, optional
            The sizes for the table, of either sign. The default spans the least burn.
        direction : str or three numbers, optional
            "radial", "along-track", "cross-track", or a vector in those axes. By default the
            least burn may point anywhere, and the table is along-track.
        model : Model, optional
            As for `after`. The new path is propagated with it too.
        method : str, optional
            As for `probability`.

        Returns
        -------
        Avoidance
            The least burn, the table, its picture, and a screening of the new path.

        Raises
        ------
        InputError
            If an argument cannot be used, or no burn of up to 1 km/s is enough.
        """
        burns = Burns(self._pair, self._encounter, model or self._model)
        return Avoidance()._solve(
            burns, self._with, self._radius(radius), limit, before, dv, direction, method
        )

    def plot(self, radius: u.Quantity | None = None, ax: Axes | None = None) -> Axes:
        """Draw the encounter plane: the objects' disc, the miss, and ellipses of 1 to 3 sigma.

        Parameters
        ----------
        radius : Quantity, optional
            As for `probability`.
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from orbitf._conjunctions.plots import encounter_plane

        return encounter_plane(self._pair, self._encounter, self._radius(radius), ax)


def _radius_km(radius: u.Quantity) -> float:
    if (km := positive(radius, KM, "radius")) > _LARGEST_USUAL_RADIUS_KM:
        warn.suspect(f"A radius of {km:g} km is larger than any satellite. Check its unit.")
    return km


def _model_of(member: Orbit | Trajectory) -> Model | None:
    """That of a propagation, if it can start anew at another epoch and fly a burn."""
    if not isinstance(member, Ephemeris) or member.model._theory:
        return None
    return member.model if all(isinstance(each, Force) for each in member.model.forces) else None


def _text(value: object) -> str | None:
    return None if value in (None, "UNKNOWN") else str(value)


def _keywords(member: Orbit | Trajectory) -> dict[str, str]:
    """What a CDM calls an object. ``object_id`` is a catalogue number or a designator."""
    tle = member.tle if isinstance(member, Orbit) else None
    given = member.object_id or ""
    found = {
        "OBJECT_NAME": member.name,
        "OBJECT_DESIGNATOR": tle.number if tle and tle.number is not None else given,
        "INTERNATIONAL_DESIGNATOR": tle.designator if tle else given * (given[4:5] == "-"),
    }
    return {key: str(value) for key, value in found.items() if value}

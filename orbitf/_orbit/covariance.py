"""What an orbit and an ephemeris say of their uncertainty and their partial derivatives."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Self, TypeAlias

import astropy.units as u
import numpy as np
from numpy.typing import ArrayLike

from orbitf._errors import InputError
from orbitf._state import uncertainty
from orbitf._state.uncertainty import Uncertainty

Covariance: TypeAlias = ArrayLike | u.Quantity
UncertainParameters = Iterable[str] | Mapping[str, float]


class Uncertain:
    """The covariance of an orbit."""

    __slots__ = ()
    _uncertainty: Uncertainty | None

    if TYPE_CHECKING:

        @property
        def frame(self) -> str: ...
        @property
        def jd_tt(self) -> tuple[float, float]: ...
        @property
        def gcrf_km(self) -> np.ndarray: ...
        @property
        def mu_km3_s2(self) -> float | None: ...

    @property
    def uncertainty(self) -> Uncertainty | None:
        """The joint covariance of the state and of parameters, if there is one.

        It has the attributes ``matrix``, ``frame`` and ``names``.
        """
        return self._uncertainty

    @property
    def covariance(self) -> np.ndarray | None:
        """The 6 by 6 covariance of the state in ``frame``, in km and km/s, if there is one."""
        return self.covariance_in(self.frame)

    def covariance_in(self, frame: str) -> np.ndarray | None:
        """Return the covariance of the state in other axes.

        Parameters
        ----------
        frame : str
            A frame, "RTN" or "TNW".

        Returns
        -------
        ndarray of shape (6, 6), or None
            Plain numbers in km and km/s. None if the orbit has no covariance.

        Raises
        ------
        InputError
            If the axes are unknown.
        """
        axes = uncertainty.canonical_axes(frame)
        if self._uncertainty is None:
            return None
        whole = uncertainty.converted(self._uncertainty, axes, self.jd_tt, self.gcrf_km)
        return whole.matrix[:6, :6].copy()

    def with_covariance(
        self,
        covariance: Covariance | None,
        frame: str | None = None,
        parameters: UncertainParameters = (),
    ) -> Self:
        """Return the same orbit with a covariance, which propagation then carries.

        Parameters
        ----------
        covariance : array_like or None
            Of x, y, z and their rates, as plain numbers in km and km/s. For metres, multiply the
            whole matrix by ``u.m**2``. None takes the covariance away.
        frame : str, optional
            Its axes: a frame, "RTN" or "TNW". The default is the orbit's frame. As in CCSDS
            messages, a velocity in RTN or TNW is the inertial one, resolved in those axes.
        parameters : dict of str to float, or sequence of str, optional
            Uncertain parameters, by the names and in the units of ``model.parameters``, or
            ``"maneuver[i]"`` for the relative size of a manoeuvre. A dict gives independent
            standard deviations. A sequence names the rows of ``covariance`` after the sixth.

        Returns
        -------
        Orbit

        Raises
        ------
        InputError
            If the matrix is not symmetric and positive semi-definite, or is so large that it must
            be in m². One that is only likely to be gives a warning.

        Examples
        --------
        >>> import astropy.units as u, numpy as np, orbitf
        >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
        >>> metres = np.diag([5, 20, 10, 0.02, 0.005, 0.01]) ** 2 * u.m**2
        >>> later = orbit.with_covariance(metres, "RTN").propagate(1 * u.day)
        >>> print(f"{np.sqrt(later.covariance_in('RTN')[1, 1]):.1f} km along the track")
        1.9 km along the track
        """
        given = None
        if covariance is None and (frame is not None or parameters):
            raise InputError(
                "The covariance's frame or parameters are given, but no covariance. For a state "
                "that is known exactly, give np.zeros((6, 6))."
            )
        if covariance is not None:
            axes = self.frame if frame is None else frame
            given = uncertainty.checked(covariance, axes, parameters)
            inertial = uncertainty.converted(given, "GCRF", self.jd_tt, self.gcrf_km)
            uncertainty.check_size(inertial.matrix, self.gcrf_km, self.mu_km3_s2)
        return self._with(uncertainty=given)

    def _with(self, **slots: object) -> Self:
        raise NotImplementedError

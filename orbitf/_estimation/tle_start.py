"""From mean elements to the state with which another model best follows SGP4."""

from __future__ import annotations

import math

import astropy.units as u
import numpy as np

from orbitf._arguments import SECOND, positive
from orbitf._errors import AccuracyError, ImpactError, InputError, warn
from orbitf._estimation.diagnosis import length_text, rms_of
from orbitf._estimation.iteration import Estimator, NoConvergence
from orbitf._estimation.observations import Observations
from orbitf._estimation.threads import one_blas_thread
from orbitf._estimation.trials import Trial, corrected
from orbitf._estimation.unknowns import Unknowns
from orbitf._measurements.collection import Measurements
from orbitf._measurements.positions import Position, Positions
from orbitf._models.model import Model
from orbitf._models.zonal import DEFAULT_MODEL
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.orbit import Orbit
from orbitf._sgp4.motion import SGP4
from orbitf._state.checks import check_model
from orbitf._state.spacecraft import BALLISTIC_PER_BSTAR

_ONE_DAY = 1 * u.day
_PER_REVOLUTION = 32
_FEWEST_POSITIONS = 25
_BEFORE_DECAY = 0.8  # of the time to it: in the last revolutions no two atmospheres agree
_POOR = 0.005  # of the orbit's size
_POWERS = (4, 4, 8, 8, 16, 16, 16)  # rising, so that each step starts near its minimum
_SHOWS_DRAG = 5.0  # standard deviations; SGP4's errors are no noise, so the formal ones are small


def fit_to_sgp4(
    orbit: Orbit,
    model: Model = DEFAULT_MODEL,
    span: u.Quantity = _ONE_DAY,
    drag: bool | None = None,
) -> Orbit:
    """Return the state at a TLE's epoch from which a model best follows SGP4.

    SGP4's own state at the epoch has a slightly wrong energy, so an orbit that is integrated from
    it drifts along the track: by kilometres a day, and by thousands on an eccentric orbit.

    Parameters
    ----------
    orbit : Orbit
        One that was read from a TLE or an OMM.
    model : Model, optional
        The forces that will propagate the result; by default J2.
    span : Quantity, optional
        How long after the epoch SGP4 is followed. It is cut short by a decay.
    drag : bool, optional
        Whether to set the model's Cd·A/m so that the orbit decays as B* says. By default that is
        done if the model has drag. Where the decay is too slight to fit, Cd·A/m is 12.74 m²/kg
        times B*, and never below zero.

    Returns
    -------
    Orbit
        In GCRF. Its ``model`` is the one to propagate it with.

    Raises
    ------
    InputError
        If the orbit has no mean elements, or ``drag`` is True and the model has none.
    AccuracyError
        If the model cannot follow SGP4.

    Examples
    --------
    >>> import io, astropy.units as u, orbitf
    >>> text = (
    ...     "1 90001U 24001A   24061.00000000  .00000000  00000-0  00000+0 0    02\\n"
    ...     "2 90001  63.4000   0.0000 7400000 270.0000   0.0000  2.00600000    03\\n"
    ... )
    >>> (orbit,) = orbitf.read_orbits(io.StringIO(text))
    >>> start = orbitf.fit_to_sgp4(orbit, orbitf.EarthModel())
    >>> ours = start.propagate(1 * u.day, start.model)
    >>> sgp4 = orbit.propagate(1 * u.day, orbitf.SGP4())
    >>> bool(sum((ours.r - sgp4.r) ** 2) < (7 * u.km) ** 2)
    True
    """
    if not isinstance(orbit, Orbit) or orbit.tle is None:
        raise InputError(
            "--fit-tle (fit_to_sgp4) is for the mean elements of a TLE or an OMM, and this is a "
            "state vector. Propagate it as it is."
        )
    check_model(model)
    if model._theory:
        raise InputError("--fit-tle (fit_to_sgp4) is for a model other than SGP4. Leave it out.")
    if drag and "drag" not in model.parameters:
        raise InputError("drag=True needs a model with one Cd*A/m. Give EarthModel a drag.")
    with_drag = "drag" in model.parameters and drag is not False
    theory = _theory(orbit, positive(span, SECOND, "span"))
    from_bstar = max(BALLISTIC_PER_BSTAR * orbit.tle.bstar, 0.0)
    if with_drag:
        model = model.with_parameters(drag=from_bstar)
    trial = _followed(theory, Unknowns(model, ("drag",) if with_drag and from_bstar else ()))
    if (rms := rms_of(trial.residuals)) > _POOR * np.linalg.norm(trial.values[:3]):
        remedy = "" if with_drag else " A model with drag, the Sun and the Moon may do better."
        warn.inaccurate(
            f"The best state of {orbit.name or orbit.object_id or 'the orbit'} still misses SGP4 "
            f"by {length_text(rms)} RMS over {theory.span_s[1] / 3600:.3g} h.{remedy}"
        )
    return Orbit.from_state_km(
        _levelled(trial), orbit.jd_tt, orbit.scale, name=orbit.name, object_id=orbit.object_id,
        maneuvers=orbit.maneuvers, spacecraft=orbit.spacecraft, model=trial.ephemeris.model,
    )  # fmt: skip


def _levelled(trial: Trial) -> np.ndarray:
    """The state with the least sum of a high power of the distances, by Newton's method.

    SGP4's errors are no noise, and what matters of them is the largest, which this lowers.
    """
    design, change = trial.design[..., :6], np.zeros(6)
    best, least = change, math.inf
    for power in (*_POWERS, None):
        misses = trial.misses - design @ change
        distances = np.maximum(np.linalg.norm(misses, axis=1, keepdims=True), 1e-12)
        if distances.max() < least:
            best, least = change, distances.max()
        if power is None:
            break
        weights = (distances / distances.max()) ** (power / 2 - 1)
        weighted = design * weights[..., None]
        along = math.sqrt(power - 2) * np.einsum("ni,nij->nj", misses / distances, weighted)
        rows, right = np.vstack([*weighted, along]), np.append(misses * weights, 0 * distances)
        change = change + np.linalg.lstsq(rows, right, rcond=None)[0]
    return corrected(trial.values[:6], best, trial.ephemeris.model.mu_km3_s2)


def _theory(orbit: Orbit, span: float) -> Ephemeris:
    bare = orbit.replace(maneuvers=(), spacecraft=None, uncertainty=None)
    try:
        return bare.ephemeris(span * SECOND, model=SGP4())
    except ImpactError as decay:
        if decay.ephemeris is None:
            raise
        return decay.ephemeris.between(0.0, _BEFORE_DECAY * decay.ephemeris.span_s[1])


def _followed(theory: Ephemeris, unknowns: Unknowns) -> Trial:
    seconds = theory.grid_s(_PER_REVOLUTION)
    if len(seconds) < _FEWEST_POSITIONS:
        seconds = np.union1d(seconds, np.linspace(0, seconds[-1], _FEWEST_POSITIONS))
    states = theory.states_km(seconds)
    guess = Orbit.from_state_km(states[0], theory.jd_tt, theory.scale)
    series = Position._of(Positions(theory.jd_tt, seconds, states), theory.scale, 1.0)
    observations = Observations.of(Measurements(series), theory.jd_tt)
    try:
        with one_blas_thread():
            solution = Estimator(guess, unknowns, observations).solve(from_whole_arc=True)
    except NoConvergence as error:
        raise AccuracyError(
            f"The model cannot follow SGP4 for this element set: {error}. Use SGP4 itself "
            "(--model sgp4), or another model."
        ) from None
    step, values = solution.correction, solution.trial.values
    if unknowns.names and not values[6] > _SHOWS_DRAG * math.sqrt(
        step.variance * step.inverse[6, 6]
    ):
        return _followed(theory, Unknowns(unknowns.model))
    return solution.trial

"""A force of one's own, as one class; and the harmonics kernel against the plain formula."""

from dataclasses import dataclass, field

import astropy.units as u
import numpy as np
import pytest
from force_support import dynamics_for
from scipy.integrate import solve_ivp

from orbitf import EarthModel, Ephemeris, ExponentialDrag, Force, Input, InputError, Orbit, TwoBody
from orbitf._formulas.geopotential import Harmonics, geopotential
from orbitf._frames.frames import rotation_matrix
from orbitf._models.force import restored
from orbitf._time.timescales import shift

START = np.array([6900.0, 0, 0, 0, 1.0, 7.55])
ORBIT = Orbit.from_vectors(START[:3] * u.km, START[3:] * u.km / u.s)
MU = TwoBody().mu_km3_s2


def seconds_of(jd):
    return ((jd[0] - 2451545.0) + jd[1]) * 86400


@dataclass(frozen=True)
class Pulse(Force):
    """Along the velocity, with a size that swings with ``period`` and doubles at ``jump``."""

    push: float
    period: float = 40_000.0
    jump: float = 1e9
    declares_jump: bool = True
    parameters = ("push",)

    def level(self, t):
        return np.cos(2 * np.pi * t / self.period) * np.where(t > self.jump, 2, 1)

    def inputs(self, environment):
        def kinks(first, last):
            return np.array([2451545.0]), np.array([self.jump / 86400])

        return {
            "level": Input(
                1, lambda jd: self.level(seconds_of(jd)), kinks if self.declares_jump else None
            )
        }

    def acceleration(self, at):
        return at.parameters["push"] * at.inputs["level"][0] * at.v


def by_scipy(acceleration, *times):
    def rates(t, y):
        t = np.clip(t, min(span) + 1e-9, max(span))  # past a jump at the start
        return np.r_[y[3:], -MU * y[:3] / np.linalg.norm(y[:3]) ** 3 + acceleration(t, y)]

    state = START
    for span in zip((0, *times), times, strict=False):
        state = solve_ivp(rates, span, state, "DOP853", rtol=3e-14, atol=1e-13).y[:, -1]
    return state[:3]


@pytest.mark.parametrize(
    ("force", "times"),
    [
        (Pulse(1e-7), [9000]),
        (Pulse(1e-7, period=900.0), [-9000]),
        (Pulse(1e-7, jump=4000.0), [4000, 9000]),
        (Pulse(1e-7, jump=4000.0, declares_jump=False), [4000, 9000]),
    ],
)
def test_it_propagates(force, times):
    expected = by_scipy(lambda t, y: force.push * force.level(t) * y[3:], *times)
    ephemeris = ORBIT.ephemeris(times[-1] * u.s, model=TwoBody(forces=[force]))
    miss = np.linalg.norm(ephemeris.rv(times[-1] * u.s)[0].value - expected)
    assert (
        miss
        < 5e-8 + ephemeris.error_estimate(times[-1] * u.s).value
        < (1e-7 if force.declares_jump else 1e-4)
    )


def test_it_is_described_and_saved(tmp_path):
    model = TwoBody(forces=[Pulse(1e-7)])
    (described,) = model.describe()["forces"]
    assert (described["name"], described["push"], described["period"]) == ("Pulse", 1e-7, 40_000)
    ORBIT.ephemeris(1 * u.h, model=model).save(tmp_path / "pulse.orbitf")
    loaded = Ephemeris.load(tmp_path / "pulse.orbitf").model
    assert loaded == model
    assert (ORBIT.propagate(2 * u.h, loaded).r == ORBIT.propagate(2 * u.h, model).r).all()


def test_a_force_whose_class_is_unknown_is_kept_but_does_not_run():
    described = {"name": "Pulse", "module": "elsewhere", "push": 1.0}
    model = TwoBody(forces=[restored(described)])
    assert model.describe()["forces"] == [described]
    with pytest.raises(InputError, match="'Pulse' is not stored"):
        ORBIT.propagate(1 * u.h, model)


def test_a_new_value_needs_no_new_trace():
    models = [EarthModel(4, srp=value * u.m**2 / u.kg) for value in (0.01, 0.02)]
    assert dynamics_for(models[0]).equations is dynamics_for(models[1]).equations
    assert models[0].with_parameters(srp=0.02) == models[1] != models[0]
    first, second = (ORBIT.propagate(1 * u.h, model).r for model in models)
    assert np.linalg.norm(first - second) > 1 * u.cm


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: TwoBody(forces=[Pulse]), "is a class"),
        (lambda: TwoBody(forces=[Pulse(np.nan)]), "finite number"),
        (lambda: TwoBody(forces=[Pulse(1.0), Pulse(2.0)]), "Two forces have the parameter 'push'"),
        (lambda: TwoBody(forces=[Pulse(1.0)]).with_parameters(drag=1), "only: push"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(InputError, match=message):
        make()


@dataclass(frozen=True)
class RandomField(Force):
    """A static field, and two waves of a lower degree and with other constants."""

    def weights(self, jd):
        phase = seconds_of(jd)[..., None] / 7000
        return np.cos(phase * [1, 2] + [0, 1])

    def inputs(self, environment):
        return {"waves": Input(2, self.weights)}

    def harmonics(self):
        random = np.random.default_rng(1)
        static = np.tril(random.normal(size=(2, 13, 10))) * 1e-6
        waves = np.tril(random.normal(size=(2, 2, 6, 6))) * 1e-6
        static[:, :2], waves[:, :, :2], static[0, 2, 0] = 0, 0, -4.8e-4
        return [Harmonics(MU, 6378.0, *static), Harmonics(1.1 * MU, 6000.0, *waves, "waves")]


def test_the_harmonics_kernel_follows_the_plain_formula():
    force = RandomField()
    static, waves = force.harmonics()

    def pull(t, y):
        jd = shift(ORBIT.jd_tt, np.array(t))
        axes, weights = rotation_matrix("ITRF", jd), force.weights(jd)
        c, s = (np.tensordot(weights, x, 1) for x in (waves.c, waves.s))
        r = (axes @ y[:3]).tolist()
        return axes.T @ np.add(geopotential(r, *static[:4]), geopotential(r, *waves[:2], c, s))

    found = ORBIT.propagate(2000 * u.s, TwoBody(forces=[force])).r.value
    assert np.linalg.norm(found - by_scipy(pull, 2000)) < 3e-9


@dataclass(frozen=True)
class Labelled(Force):
    """With fields that a description also has, and one that the constructor does not take."""

    name: str = "boom"
    module: str = "service"
    drag: float = 0.01
    size: float = field(default=1e-7, init=False)
    parameters = ("drag",)

    def acceleration(self, at):
        return -self.size * at.parameters["drag"] * at.v


class Doubled(ExponentialDrag):
    def acceleration(self, at):
        return [2 * part for part in super().acceleration(at)]


@pytest.mark.parametrize("drag", [Labelled(), Doubled(0.01 * u.m**2 / u.kg)])
def test_a_users_drag_stays_itself(drag):
    model = EarthModel(2, drag=drag)
    assert model.with_parameters(drag=0.01) == model
    assert EarthModel.from_description(model.describe()) == model
    assert model.replacing(model.drag, drag)._declared["drag"].per_mass

import pickle

import astropy.units as u
import numpy as np
import pytest
from output_support import orbit_of

from orbitf import EarthModel, ExponentialDrag, ImpactError, _progress
from orbitf._run import driver

LOW = [6558.137, 0, 0, 0, 4.8426, 6.1098]
MODEL = EarthModel(2, 0, False, False, drag=ExponentialDrag(0.02 * u.m**2 / u.kg))


def impact_of(call, *arguments, **keywords):
    with pytest.raises(ImpactError) as caught:
        call(*arguments, **keywords)
    return caught.value


def test_a_decay_too_long_for_an_ephemeris_ends_in_an_impact_with_progress(monkeypatch, capsys):
    monkeypatch.setattr(driver, "MAX_EPHEMERIS_BYTES", 100)
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 0.0)
    error = impact_of(orbit_of(LOW).propagate, 1 * u.yr, MODEL, progress=True)
    assert 1 * u.h < error.t < 1 * u.day
    assert "Propagating" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("state", "span", "model"),
    [(LOW, 2 * u.day, MODEL), ([6778, 0, 0, 0, 7, 0], -1 * u.day, EarthModel(2, 0, False, False))],
)
def test_the_motion_up_to_the_impact_is_there_when_asked_for(state, span, model):
    error = pickle.loads(pickle.dumps(impact_of(orbit_of(state).propagate, span, model)))
    whole = impact_of(orbit_of(state).ephemeris, span, model=model)
    assert str(error) == str(whole)
    assert error.ephemeris.span_s == whole.ephemeris.span_s
    radius = np.linalg.norm(error.ephemeris.rv(error.t)[0])
    assert radius.to_value(u.km) == pytest.approx(model.radius_km, abs=1e-6)

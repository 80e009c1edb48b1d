import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

import orbitf
from orbitf._models.forces.gravity import read_field

MAS = np.pi / 648e6


@pytest.mark.parametrize(
    ("years", "x_mas", "y_mas"),  # table 7.7 of the IERS Conventions (2010), by hand
    [(-10, 49.120, 318.629), (0, 55.974, 346.346), (8.5, 89.097, 353.248), (26, 221.480, 342.545)],
)
def test_the_axis_of_figure_follows_the_mean_pole(years, x_mas, y_mas):
    field = read_field(4, 4, None, None, time_variable=True)
    weights = [factor.at(2451545.0 + 365.25 * years) for factor in field.variation.factors]
    c = field.c + np.tensordot(weights, field.variation.c, 1)
    s = field.s + np.tensordot(weights, field.variation.s, 1)
    # The eigenvector of the quadrupole moment, which takes no small-angle formula.
    zonal = c[2, 0] / np.sqrt(3)
    moment = [
        [c[2, 2] - zonal, s[2, 2], c[2, 1]],
        [s[2, 2], -c[2, 2] - zonal, s[2, 1]],
        [c[2, 1], s[2, 1], 2 * zonal],
    ]
    axis = np.linalg.eigh(moment)[1][:, 0]
    assert axis[:2] / axis[2] / MAS == pytest.approx([x_mas, -y_mas], abs=2.5)
    assert c[2, 0] == pytest.approx(-0.48416531e-3 + 11.6e-12 * years, abs=1e-15)
    assert c[4, 0] == pytest.approx(0.5399659e-6 + 4.7e-12 * years, abs=1e-13)


@pytest.mark.parametrize(("degree", "order"), [(2, 0), (6, 6)])
def test_the_drift_is_saved_and_agrees_with_the_reference(degree, order):
    model = orbitf.EarthModel(degree, order, False, False, time_variable=True)
    assert orbitf.EarthModel.from_description(model.describe()) == model
    orbit = orbitf.Orbit.from_vectors(
        [7000, 0, 0] * u.km, [0, 5, 5.7] * u.km / u.s, Time("2024-03-01")
    )
    ephemeris = orbit.ephemeris(20 * u.min, model=model)
    still = orbit.propagate(20 * u.min, orbitf.EarthModel(degree, order, False, False))
    assert np.linalg.norm(ephemeris.rv(20 * u.min)[0] - still.r) > 0.5 * u.mm
    assert orbitf.validate(ephemeris, samples=5).checks[0].error.max() < 0.01 * u.mm

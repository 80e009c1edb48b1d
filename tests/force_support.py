"""A model's perturbing acceleration on plain numbers, without the compiled kernels."""

import numpy as np
from numpy.polynomial.chebyshev import chebval

from orbitf._formulas.geopotential import geopotential
from orbitf._models.equations import dynamics_of


def dynamics_for(model):
    return dynamics_of(model.zonal_field, model.force_list, model.environment)


def columns_at(equations, jd_tt):
    """The inputs of time, read from their tables."""
    columns = np.zeros(equations.column_count)
    tables = equations.inputs.of_time(jd_tt, 0.0, 0.0) if equations.inputs.of_time else []
    for first, (breaks, series, *_) in tables:
        i = np.searchsorted(breaks, 0.0, side="right") - 1
        values = chebval(-2 * breaks[i] / (breaks[i + 1] - breaks[i]) - 1, series[i].T)
        columns[first : first + len(values)] = values
    return columns


def acceleration_of(model, jd_tt, r, v=(0.0, 0.0, 0.0)):
    """In GCRF and km/s²."""
    equations, parameters = dynamics_for(model)
    columns = columns_at(equations, jd_tt)
    with np.errstate(invalid="ignore", divide="ignore"):  # in the branches not taken
        total = np.array(equations.formula(0.0, np.array(r), np.array(v), columns, parameters))
    for mu, radius, c, s, weights in equations.harmonics:
        axes = np.array([columns[:3], np.cross(columns[3:6], columns[:3]), columns[3:6]])
        if weights:
            c, s = (np.tensordot(columns[equations.inputs.columns[weights]], x, 1) for x in (c, s))
        total = total + axes.T @ geopotential(axes @ r, mu, radius, c, s)
    return total

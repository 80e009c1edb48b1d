import erfa
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orbitf import _constants as constants
from orbitf._formulas.drag import drag, ellipsoid_height, exponential_density
from orbitf._formulas.geopotential import geopotential
from orbitf._formulas.gravitation import third_body
from orbitf._formulas.radiation import radiation_pressure, sunlit_fraction
from orbitf._models.fields.gravity_field import egm2008

SUN = np.array([constants.AU, 0.0, 0.0])


def potential(field, x, y, z):
    """The textbook sum, with Legendre functions from their explicit polynomials."""
    r, longitude = mpmath.sqrt(x * x + y * y + z * z), mpmath.atan2(y, x)
    sin, cos, total = z / r, mpmath.hypot(x, y) / r, 0
    for n, m in zip(*np.nonzero(field.c), strict=True):
        n, m, f = int(n), int(m), mpmath.factorial
        legendre = sum(
            (-1) ** k
            * f(2 * n - 2 * k)
            / (f(k) * f(n - k) * f(n - m - 2 * k))
            * sin ** (n - m - 2 * k)
            for k in range((n - m) // 2 + 1)
        )
        norm = mpmath.sqrt((2 if m else 1) * (2 * n + 1) * f(n - m) / f(n + m)) / 2**n
        wave = field.c[n, m] * mpmath.cos(m * longitude) + field.s[n, m] * mpmath.sin(m * longitude)
        total += (field.radius / r) ** n * norm * cos**m * legendre * wave
    return field.mu / r * total


@pytest.mark.parametrize(
    ("degree", "order", "r"),
    [
        (36, 36, (3000.0, -4200.0, 4100.0)),
        (12, 12, (0.0, 0.0, -6700.0)),
        (12, 12, (1e-7, 0.0, 6700.0)),
        (9, 3, (-30000.0, 29000.0, 10.0)),
        (6, 0, (7000.0, 100.0, -900.0)),
        (2, 1, (7000.0, 100.0, -900.0)),
    ],
)
def test_geopotential_is_the_gradient_of_the_potential(degree, order, r):
    field = egm2008(degree, order)
    with mpmath.workdps(50):
        h, centre = mpmath.mpf(10) ** -12, mpmath.matrix(r)
        steps = [h * mpmath.eye(3)[:, i] for i in range(3)]
        truth = [
            float((potential(field, *(centre + e)) - potential(field, *(centre - e))) / (2 * h))
            for e in steps
        ]
    ours = geopotential(r, field.mu, field.radius, field.c, field.s)
    assert np.linalg.norm(np.subtract(ours, truth)) < 3e-15 * np.linalg.norm(truth)


@pytest.mark.parametrize(
    ("r", "body"),
    [
        ((6000.0, 2000.0, -2500.0), (1.2e8, -8e7, -3.5e7)),
        ((42000.0, 500.0, 0.0), (-3e5, 2e5, 9e4)),
        ((-298000.0, 200500.0, 9e4), (-3e5, 2e5, 9e4)),
    ],
)
def test_third_body_loses_no_digits(r, body):
    with mpmath.workdps(40):
        s, d = mpmath.matrix(body), mpmath.matrix(body) - mpmath.matrix(r)
        truth = [float(x) for x in 7 * (d / mpmath.norm(d) ** 3 - s / mpmath.norm(s) ** 3)]
    tolerance = 1e-15 if abs(r[0]) < 1e5 else 1e-13
    error = np.subtract(third_body(r, body, 7.0), truth)
    assert np.linalg.norm(error) < tolerance * np.linalg.norm(truth)


def test_radiation_pushes_away_from_the_sun():
    assert radiation_pressure([0.0, 0.0, 0.0], 2 * SUN, constants.AU**2) == pytest.approx(
        [-0.25, 0, 0]
    )


def share_of_rays_from_the_sun(r):
    """Cast rays at a grid on the Sun's disc, and count those that miss the Earth."""
    axis = (SUN - r) / np.linalg.norm(SUN - r)
    side, up = np.cross(axis, [0, 0, 1]), np.array([0, 0, 1])
    k = np.arange(200_000) + 0.5
    spiral = np.sqrt(k / len(k)) * np.exp(1j * k * np.pi * (3 - np.sqrt(5)))
    rays = (
        SUN - r + constants.SUN_RADIUS * (np.outer(spiral.real, side) + np.outer(spiral.imag, up))
    )
    rays /= np.linalg.norm(rays, axis=1)[:, None]
    return np.mean((np.linalg.norm(np.cross(rays, r), axis=1) > 6378.0) | (rays @ r > 0))


@pytest.mark.parametrize(
    ("x", "y"),
    [
        *[(-2500.0, y) for y in (6300.0, 6370.0, 6378.0, 6385.0, 6400.0)],
        *[(-42000.0, y) for y in (0.0, 6200.0, 6400.0, 6560.0, 6600.0)],
        *[(-2e6, y) for y in (0.0, 2000.0, 9000.0, 16000.0)],
        (7000.0, 0.0),
    ],
)
def test_shadow_agrees_with_ray_casting(x, y):
    r = np.array([x, y, 0.0])
    with np.errstate(all="ignore"):
        ours = sunlit_fraction(r, SUN, 6378.0, constants.SUN_RADIUS)
    # The formula takes the discs as flat, which bends the limb of a near Earth slightly.
    assert ours == pytest.approx(share_of_rays_from_the_sun(r), abs=4e-4)


@given(st.floats(6300, 3e6))
def test_shadow_is_continuous_and_never_nan(distance):
    a, b = constants.SUN_RADIUS / constants.AU, np.arcsin(min(6378 / distance, 1))
    angle = np.linspace(max(b - 3 * a, 0), b + 3 * a, 4001)
    r = [-distance * np.cos(angle), distance * np.sin(angle), 0 * angle]
    with np.errstate(all="ignore"):
        fraction = sunlit_fraction(r, SUN, 6378.0, constants.SUN_RADIUS)
    assert np.all((fraction > -1e-9) & (fraction < 1 + 1e-9))
    assert np.all((np.diff(fraction) > -1e-9) & (np.diff(fraction) < 2e-3))


@given(st.floats(-np.pi / 2, np.pi / 2), st.floats(-20, 40000))
def test_ellipsoid_height(latitude, height):
    shape = constants.WGS84_RADIUS, constants.WGS84_FLATTENING
    tilt = erfa.rx(0.4, np.eye(3))
    r = erfa.gd2gce(*shape, 1.0, latitude, height) @ tilt
    assert ellipsoid_height(r, tilt[2], *shape) == pytest.approx(height, abs=3e-11)


def density(height):
    return exponential_density(height, constants.DENSITY_TABLE, constants.TOP_SCALE_HEIGHT)


def test_density_passes_through_the_table_without_a_jump():
    heights, densities = np.transpose(constants.DENSITY_TABLE)
    for offset in (-1e-10, 1e-10):
        assert np.abs(density(heights + offset) / densities - 1).max() < 1e-10


def test_density_has_the_published_scale_heights():
    """They are printed beside the densities, so this also checks each row of the table."""
    published = [
        *(7.249, 6.349, 6.682, 7.554, 8.382, 7.714, 6.549, 5.799, 5.382, 5.877, 7.263, 9.473),
        *(12.636, 16.149, 22.523, 29.740, 37.105, 45.546, 53.628, 53.298, 58.515, 60.828),
        *(63.822, 71.835, 88.667, 124.64, 181.05, 268.00),
    ]
    heights = np.transpose(constants.DENSITY_TABLE)[0]
    scale_heights = 1 / np.log(density(heights + 1) / density(heights + 2))
    assert scale_heights == pytest.approx(published, rel=1e-3)


def test_drag_acts_on_the_velocity_through_the_air():
    r, spin = [7000.0, 0.0, 0.0], [0.0, 0.0, 1e-4]
    assert drag(r, [0.0, 0.7, 0.0], spin, 2.0, 3.0) == pytest.approx([0, 0, 0], abs=1e-20)
    assert drag(r, [0.0, 3.7, 4.0], spin, 2.0, 3.0) == pytest.approx([0, -45, -60])

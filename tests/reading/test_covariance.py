"""The covariance of an OPM, an OEM and Starlink's files."""

import io

import numpy as np
import pytest
from input_files import OEM, OEM_XML, OPM, OPM_XML, STARLINK

from orbitf import read_ephemeris, read_orbits
from orbitf._errors import collect_warnings

_ROOT = np.random.default_rng(1).normal(size=(6, 6)) * np.repeat([1e-2, 1e-5], 3)[:, None]
P = _ROOT @ _ROOT.T
NAMES = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
FIRST = "2024-03-01T12:00:00"


def terms(matrix):
    return {f"C{NAMES[i]}_{NAMES[j]}": matrix[i, j] for i in range(6) for j in range(i + 1)}


def keywords(matrix=P, axes=None):
    lines = [f"{key} = {value:.17g}\n" for key, value in terms(matrix).items()]
    return (f"COV_REF_FRAME = {axes}\n" if axes else "") + "".join(lines)


def block(*dated):
    text = ""
    for epoch, matrix, axes in dated:
        text += f"EPOCH = {epoch}\n" + (f"COV_REF_FRAME = {axes}\n" if axes else "")
        text += "".join(" ".join(map(str, row[: i + 1])) + "\n" for i, row in enumerate(matrix))
    return f"COVARIANCE_START\n{text}COVARIANCE_STOP\n"


def in_xml(text, head):
    body = "".join(f"<{key}>{value:.17g}</{key}>" for key, value in terms(P).items())
    return text.replace("</data>", f"<covarianceMatrix>{head}{body}</covarianceMatrix></data>")


def read(text):
    with collect_warnings() as messages:
        (orbit,) = read_orbits(io.StringIO(text))
    return orbit, [text for text in map(str, messages) if "covariance" in text]


@pytest.mark.parametrize(
    ("text", "axes"),
    [
        (OPM + keywords(), None),
        (OPM + keywords(axes="RSW"), "RTN"),
        (OPM + keywords(axes="ITRF2000"), "ITRF"),
        (OEM + block((FIRST, P, "TNW"), *[("2024-03-01T12:01:00", 2 * P, None)] * 3), "TNW"),
        (in_xml(OPM_XML, "<COMMENT>a</COMMENT><COV_REF_FRAME>TEME</COV_REF_FRAME>"), "TEME"),
        (in_xml(OEM_XML, f"<EPOCH>{FIRST}</EPOCH>"), None),
    ],
)
def test_it_is_read_in_its_axes(text, axes):
    orbit, messages = read(text)
    assert not messages
    np.testing.assert_allclose(orbit.covariance_in(axes or orbit.frame), P, rtol=1e-14)


def test_units_in_brackets_are_applied():
    units = {key: ("m**2", "m**2/s", "m**2/s**2")[key.count("DOT")] for key in terms(P)}
    text = "".join(f"{key} = {1e6 * value} [{units[key]}]\n" for key, value in terms(P).items())
    np.testing.assert_allclose(read(OPM + text)[0].covariance, P, rtol=1e-14)


def test_axes_that_stand_still_turn_it_with_the_state():
    text = OPM.replace("EME2000", "TOD\nREF_FRAME_EPOCH = 1990-01-01T00:00:00")
    state = read(OPM)[0].state_km * 1e-6
    orbit, _ = read(text + keywords(np.outer(state, state)))
    turned = orbit.state_km * 1e-6
    assert np.abs(turned - state).max() > 1e-6
    np.testing.assert_allclose(orbit.covariance, np.outer(turned, turned), rtol=1e-9)


def test_starlink_gives_it_in_rtn():
    variances = np.diag(read(STARLINK)[0].covariance_in("RTN"))
    assert variances.tolist() == [1e-6] * 3 + [1e-12] * 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (OPM + keywords(P - 2 * np.diag(np.diag(P))), "not positive semi-definite"),
        (OPM + keywords(1e10 * P), "m² taken for km²"),
        (OPM + keywords(axes="LVLH"), "'LVLH' is not supported"),
        (OPM + keywords().replace("CZ_Y", "COMMENT"), "has no CZ_Y"),
        (OPM + keywords() + "CX_X = 5\n", "another value"),
        (OEM + block((FIRST, P[:5], None)), "15 terms"),
        (OEM + block(("2024-03-01T12:01:00", P, None)), "is at 2024-03-01T12:01:00"),
    ],
)
def test_a_bad_one_is_left_out_with_its_cause(text, cause):
    orbit, (message,) = read(text)
    assert orbit.covariance is None and cause in message and "line" in message


def test_a_table_keeps_it():
    table = read_ephemeris(io.StringIO(OEM + block((FIRST, P, None))))
    np.testing.assert_allclose(table.covariance(table.start), P)

"""A field of another body, from ICGEM, SHADR and .cof files."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orbitf import BodyModel, EarthModel, FormatError, InputError, OrbitfWarning, ThirdBody
from orbitf._errors import collect_warnings
from orbitf._models.fields.gravity_field import shipped_field
from orbitf._models.fields.icgem import read_icgem

pytest.importorskip("skyfield_data")
MOON = shipped_field("MOON", 101, 101)
LABEL = 'PDS_VERSION_ID = "PDS3"\nTARGET_NAME = "MOON"\nEND\n'


def terms(degree, lowest=2):
    pairs = ((n, m) for n in range(lowest, degree + 1) for m in range(n + 1))
    return [(n, m, MOON.c[n, m], MOON.s[n, m]) for n, m in pairs]


def icgem(degree):
    head = f"gravity_constant {MOON.mu:.17}e9\nradius 1738000\nmax_degree {degree}\nend_of_head\n"
    return head + "".join(f"gfc {n} {m} {c:.16e} {s:.16e}\n" for n, m, c, s in terms(degree))


def shadr(degree, metres=False):
    radius, mu = ("1.738E+06", f"{MOON.mu:.17}E+09") if metres else ("0.1738E+04", f"{MOON.mu:.17}")
    head = f" {radius}, {mu}, 0.1E-03,{degree:5},{degree:5},    1, 0.0E+00, 0.0E+00{' ' * 99}\r\n"
    rows = (f"{n:5},{m:5},{c:23.16E},{s:23.16E}, 0.0, 0.0 \r\n" for n, m, c, s in terms(degree, 1))
    return head + "".join(rows)


def cof(degree):
    head = f"COMMENT   1\nCCCCC  made up\nPOTFIELD{degree:3}{degree:3}  1 {MOON.mu:.17}E+09 "
    rows = (
        f"RECOEF  {n:3}{m:3}   {c: .16E}" + f"{s: .16E}" * (m > 0) for n, m, c, s in terms(degree)
    )
    return head + "1.73800000000000E+06 1.00000000000000E+00\n" + "\n".join(rows) + "\nEND\n"


@pytest.mark.parametrize(
    ("write", "degree"),
    [(icgem, 4), (shadr, 4), (lambda n: LABEL + shadr(n, metres=True), 4), (cof, 101)],
)
def test_each_format_gives_the_same_field(tmp_path, write, degree):
    (path := tmp_path / "field").write_text(write(degree), newline="")
    assert BodyModel("MOON", degree, field=path) == BodyModel("MOON", degree)
    assert ThirdBody("MOON", 3, field=path)._digest == ThirdBody("MOON", 3)._digest


def test_a_header_with_mu_first(tmp_path):
    radius, mu, rest = shadr(3).split(",", 2)
    (path := tmp_path / "field").write_text(",".join([mu, radius, rest]))
    assert BodyModel("MOON", 3, field=path) == BodyModel("MOON", 3)


def test_a_table_that_is_not_normalised(tmp_path):
    rows = "2, 0, -2.0322e-4, 0, 0, 0\n2, 1, 0, 0, 0, 0\n2, 2, 2.2382e-5, 0, 0, 0\n"
    (path := tmp_path / "field.tab").write_text("1738.0, 4902.8, 0, 2, 2, 0, 0, 0\n" + rows)
    assert read_icgem(path, 2, 2, body="MOON").c[2] == pytest.approx(MOON.c[2, :3], abs=1e-8)
    path.write_text("1738.0, 4902.8, 0, 2, 2, 1, 0, 0\n" + rows)
    with pytest.raises(FormatError, match="line 2: C20 is not normalised"):
        BodyModel("MOON", 2, field=path)


@pytest.mark.parametrize("write", [icgem, shadr, cof])
def test_a_field_of_another_body_is_refused_by_name(tmp_path, write):
    (path := tmp_path / "field").write_text(write(3))
    with pytest.raises(FormatError, match="a field of the Moon, and not of Mars"):
        BodyModel("MARS", 3, field=path)
    with pytest.raises(FormatError, match="a field of the Moon, and not of the Earth"):
        EarthModel(3, field=path)
    with pytest.raises(InputError, match="degree 4 is beyond this field"):
        BodyModel("MOON", 4, field=path)


@pytest.mark.parametrize("write", [shadr, cof])
def test_a_file_that_is_cut_within_a_number_is_not_believed(tmp_path, write):
    text = write(3)
    (path := tmp_path / "field").write_text(text[: text.rindex("E-0")])
    with pytest.raises(FormatError, match="cut short"):
        BodyModel("MOON", 3, field=path)
    path.write_text("\n".join(text.removesuffix("END\n").splitlines()[:-1]))
    with pytest.warns(OrbitfWarning, match="absent"):
        BodyModel("MOON", 3, field=path)


@settings(max_examples=80, deadline=None, derandomize=True)
@given(
    st.sampled_from([shadr(3), cof(3)]), st.integers(0, 900), st.text(",. -+eE019\n", max_size=3)
)
def test_damage_gives_a_field_or_a_refusal(tmp_path_factory, text, place, slip):
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_text(text[:place] + slip + text[place + 1 :])
    with collect_warnings(), contextlib.suppress(InputError):
        assert np.abs(read_icgem(path, 3, 3, body="MOON").c).max() < 0.01

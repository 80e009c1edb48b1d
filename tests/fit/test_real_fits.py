import json
import runpy
from pathlib import Path

import astropy.units as u
import pytest

import orbitf


@pytest.mark.parametrize(
    ("name", "ceiling"),
    [("jason2", 1.5), ("lageos2-2016", 1.0), ("G09-2020", 1.05), ("G25-2020", 0.2)],
)
def test_as_near_to_real_orbits_as_orekit(samples, name, ceiling):
    script = runpy.run_path(str(Path(__file__).parents[2] / "validation/accuracy/real_orbits.py"))
    arc = json.loads((samples.parent / "reference/arcs.json").read_text())[name]
    unknowns = script["KINDS"][arc["kind"]][1]
    result = orbitf.fit(script["track_of"](arc), script["precise_model"](arc), unknowns)
    assert result.rms < ceiling * arc["orekit_rms_m"] * u.m
    assert not (result.likely_maneuvers or result.undetermined)
    assert result.propagations <= 6


@pytest.mark.parametrize("satellite", ["G05", "E11", "R09"])
def test_sunlight_on_a_sphere_follows_navigation_satellites(samples, satellite):
    track = orbitf.read_ephemeris(next((samples / "sp3").iterdir()), object=satellite)
    result = orbitf.fit(track, orbitf.EarthModel(), "srp")
    assert result.rms < 0.6 * u.m
    assert 0.015 < result.parameters["srp"] < 0.04

"""The orbits and models of bodies/references.json."""

import json
from pathlib import Path

import astropy.units as u
from astropy.time import Time

from orbitf import BodyModel, EarthModel, Orbit, ThirdBody

CASES = json.loads(Path(__file__).parent.joinpath("bodies", "references.json").read_text())["cases"]


def setting_of(name):
    case = CASES[name]
    epoch, degree = Time(case["epoch_tdb"], scale="tdb"), case["field_degree"]
    orbit = Orbit.from_vectors(
        case["r_km"] * u.km, case["v_km_s"] * u.km / u.s, epoch, center=case["center"]
    )
    if case["center"] == "earth":
        model = EarthModel(2 if degree else 0, 0, moon=False, forces=[ThirdBody("MOON", degree)])
    else:
        settings = {"third_bodies": case["third_bodies"], "relativity": "relativity" in name}
        model = BodyModel(case["center"], degree, tides=False, **settings)
    return orbit, model, epoch + case["seconds"] * u.s

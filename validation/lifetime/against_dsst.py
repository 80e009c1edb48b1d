"""A decay by Orekit's semi-analytical propagator DSST, by `lifetime`, and by the direct run.

    pip install orekit-jpype && python -m validation.lifetime.against_dsst

It needs Java. Orekit's data files are written here from orbitf's own. They lack the Sun and the
Moon, so all three runs have the zonal field to degree 8 and NRLMSISE-00 in the observed weather.
DSST stops at a height of 160 km, a few hours before the end. Its second run is timed.
"""

from __future__ import annotations

import tempfile
import time
from pathlib import Path
from typing import Any

import astropy.units as u
import erfa
import numpy as np

import orbitf
from orbitf._earth.space_weather import date_text, shipped_weather
from validation.lifetime import cases
from validation.support.timing import duration, row, table

BALLISTIC, EPOCH = 0.02, "2010-01-01"
MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL"]


def write_data(folder: Path, model: orbitf.Model) -> None:
    leaps = [
        f" {y} {MONTHS[m - 1]}  1 =JD {sum(erfa.cal2jd(y, m, 1)):.1f}  TAI-UTC= {ahead:5.1f}"
        "       S + (MJD - 41317.) X 0.0      S"
        for y, m, ahead in erfa.leap_seconds.get()
        if y >= 1972
    ]
    (folder / "tai-utc.dat").write_text("\n".join(leaps) + "\n")
    field = model._force_list[0].harmonics()[0]
    head = (
        f"product_type gravity_field\nearth_gravity_constant {field.mu * 1e9!r}\n"
        f"radius {field.radius * 1e3!r}\nmax_degree 8\nerrors no\nend_of_head"
    )
    terms = [
        f"gfc {n} {m} {(field.c[n, 0] if n else 1.0) * (m == 0):.15e} 0.0"
        for n in range(9)
        for m in range(n + 1)
    ]
    (folder / "zonal.gfc").write_text("\n".join([head, *terms]) + "\n")
    indices, lines = shipped_weather().indices, ["BEGIN OBSERVED"]
    for mjd in range(55100, 57400):
        ap, flux = (part[mjd - indices.first] for part in (indices.ap, indices.flux))
        day, both = date_text(mjd).replace("-", " "), f"{flux[1]:6.1f}" * 2
        lines.append(
            f"{day} 2400  1{' 10' * 8}  80{''.join(f'{x:4.0f}' for x in ap)} 0.5 1  50"
            f"{flux[0]:6.1f} 0{both}{flux[0]:6.1f}{both}"
        )
    lines[-4:-4] = "END OBSERVED", "BEGIN DAILY_PREDICTED"  # Orekit wants all three parts
    lines[-2:-2] = "END DAILY_PREDICTED", "BEGIN MONTHLY_PREDICTED"
    lines += "END MONTHLY_PREDICTED", "BEGIN MONTHLY_FIT", ""
    (folder / "SpaceWeather-All-v1.2.txt").write_text("\n".join(lines))


def dsst_days(orbit: orbitf.Orbit) -> float:
    from jpype import JPackage

    org: Any = JPackage("org")
    orekit, ode = org.orekit, org.hipparchus.ode.nonstiff
    vector, dsst = (
        org.hipparchus.geometry.euclidean.threed.Vector3D,
        orekit.propagation.semianalytical.dsst,
    )
    frames = orekit.frames.FramesFactory
    fixed = frames.getITRF(orekit.utils.IERSConventions.IERS_2010, True)
    earth = orekit.bodies.OneAxisEllipsoid(6378137.0, 1 / 298.257223563, fixed)
    field = orekit.forces.gravity.potential.GravityFieldFactory.getUnnormalizedProvider(8, 0)
    air = orekit.models.earth.atmosphere
    weather = air.data.CssiSpaceWeatherData("SpaceWeather-All-v1.2.txt")
    msis = air.NRLMSISE00(weather, orekit.bodies.AnalyticalSolarPositionProvider(), earth)
    date = orekit.time.AbsoluteDate(EPOCH, orekit.time.TimeScalesFactory.getUTC())
    state = orekit.utils.PVCoordinates(*(vector(*(x.value * 1e3)) for x in (orbit.r, orbit.v)))
    first = orekit.orbits.EquinoctialOrbit(state, frames.getGCRF(), date, field.getMu())
    kinds = orekit.propagation.PropagationType
    now, kind = orekit.propagation.SpacecraftState(first), kinds.OSCULATING
    for longest_step, lowest in (
        (4 * 86400.0, 290e3),
        (3600.0, 160e3),
    ):  # a long one ends underground
        tolerances = [100.0, *[1e-5] * 4, 1e3, 1.0], [0.0] * 7
        integrator = ode.DormandPrince54Integrator(60.0, longest_step, *tolerances)
        run = dsst.DSSTPropagator(integrator, kinds.MEAN)
        run.addForceModel(dsst.forces.DSSTZonal(fixed, field))
        run.addForceModel(
            dsst.forces.DSSTAtmosphericDrag(msis, 1.0, BALLISTIC * 1e3, field.getMu())
        )
        run.setInitialState(now, kind)
        run.addEventDetector(
            orekit.propagation.events.AltitudeDetector(3600.0, 60.0, lowest, earth)
        )
        now, kind = run.propagate(date.shiftedBy(5 * 365 * 86400.0)), kinds.MEAN
    return now.getDate().durationFrom(date) / 86400


def direct_days(orbit: orbitf.Orbit, model: orbitf.Model) -> float:
    try:
        orbit.propagate(5 * u.yr, model, tol=1e-8)
    except orbitf.ImpactError as impact:
        return float(impact.t.to_value(u.day))
    return np.inf


def main() -> None:
    import orekit_jpype

    orbit = cases.orbit_of(400, 410, [51.6, 30, 0, 0], EPOCH)
    model = cases.in_air(BALLISTIC, order=0, sun=False, moon=False)
    orekit_jpype.initVM()
    from orekit_jpype.pyhelpers import setup_orekit_data

    table("Method", "Days", "CPU time")
    with tempfile.TemporaryDirectory() as folder:
        write_data(Path(folder), model)
        setup_orekit_data(folder, from_pip_library=False)
        for name, run, rounds in [
            ("Orekit's DSST", lambda: dsst_days(orbit), 2),
            ("lifetime", lambda: orbitf.lifetime(orbit, model, progress=False).duration.value, 2),
            ("Direct", lambda: direct_days(orbit, model), 1),
        ]:
            for _ in range(rounds):
                began, days = time.thread_time(), run()
            row(name, f"{days:.1f}", duration(time.thread_time() - began))


if __name__ == "__main__":
    main()

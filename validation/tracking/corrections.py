"""Each correction of a measurement against Orekit, on random stations, dates and weather.

    python -m validation.tracking.corrections [FILE]

It needs Java and `pip install orekit-jpype`. It prints the largest differences, and writes the
inputs with Orekit's values to FILE, which tests/tracking/orekit.json is.
"""

from __future__ import annotations

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import astropy.units as u
import erfa
import numpy as np
from astropy.time import Time

import orbitf
from orbitf._earth import displacement
from orbitf._measurements import troposphere as air
from orbitf._measurements.ranges import shapiro_delay
from orbitf._time.earth_orientation import orientation
from orbitf._time.tidal_arguments import tidal_arguments
from orbitf._time.timescales import tt_of

CASES = 12
# Made up, as large as on an open coast: amplitudes in m and lags in degrees, up, west and south
BLQ = """$$ Ocean loading displacement
  COAST
$$ COAST,                     RADI TANG  lon/lat:   10.0000   20.0000     0.000
  .03100 .01020 .00650 .00280 .00900 .00620 .00290 .00130 .00080 .00040 .00030
  .00620 .00210 .00130 .00060 .00150 .00110 .00050 .00020 .00010 .00010 .00010
  .00430 .00140 .00090 .00040 .00210 .00140 .00070 .00030 .00010 .00010 .00010
   -62.0  -31.0  -80.0  -33.0  -58.0  -85.0  -60.0 -102.0    9.0    5.0    1.0
    84.0  118.0   63.0  116.0   95.0   62.0   92.0   41.0 -175.0 -170.0 -177.0
   -20.0   12.0  -41.0   10.0   40.0   18.0   38.0    5.0  178.0 -172.0 -177.0
$$ END TABLE
"""


def drawn(random: np.random.Generator) -> dict[str, Any]:
    limits = {
        "latitude_deg": (-70, 70), "longitude_deg": (-180, 180), "height_km": (0, 2.5),
        "elevation_deg": (5, 90), "hpa": (750, 1030), "kelvin": (255, 305), "percent": (10, 95),
        "microns": (0.4, 1.07), "mjd_tt": (54000, 60500), "distance_km": (1000, 40000),
    }  # fmt: skip
    return {name: round(random.uniform(*ends), 3) for name, ends in limits.items()}


def ours(case: dict[str, Any], blq: Path) -> dict[str, Any]:
    """Lengths in mm, and angles in arcseconds."""
    north, east, up = np.radians([case[f"{x}_deg"] for x in ("latitude", "longitude", "elevation")])
    height, elevation = case["height_km"], np.array([up])
    weather = np.array([[case["hpa"], case["kelvin"], case["percent"]]])
    place = orbitf.Station("COAST", north * u.rad, east * u.rad, height * u.km)
    (station,) = orbitf.read_stations([place, blq])
    r, tt = station._observer.position, tt_of(Time([case["mjd_tt"]], format="mjd", scale="tt"))
    arguments = tidal_arguments(tt, orientation(tt)[0])
    mapping = air.global_mapping(elevation, (north, east, height), np.array([case["mjd_tt"]]))
    optical = air.optical_delay(elevation, north, height, weather, np.array([case["microns"]]))
    radio = air.radio_delay(elevation, (north, east, height), weather, np.array([case["mjd_tt"]]))
    satellite = r + case["distance_km"] * erfa.s2c(1.0, up) @ station._observer.axes
    return {
        "optical_delay": 1e6 * optical[0],
        "radio_delay": 1e6 * radio[0],
        "mapping_of_2_m": 2000 * np.ravel(mapping),
        "radio_bending": 3600 * np.degrees(air.radio_bending(elevation, height)[0]),
        "shapiro_delay": 1e6 * shapiro_delay(r, satellite),
        "ocean_loading": 1e6 * displacement.ocean_loading(r, station._survey.loading, arguments)[0],
        "satellite_km": satellite,
    }


def orekit(case: dict[str, Any], blq: Path, satellite: np.ndarray) -> dict[str, Any]:
    from org.hipparchus.geometry.euclidean.threed import Vector3D
    from org.orekit.bodies import GeodeticPoint, OneAxisEllipsoid
    from org.orekit.data import DataSource
    from org.orekit.frames import FramesFactory
    from org.orekit.models.earth import ITURP834AtmosphericRefraction, displacement, troposphere
    from org.orekit.models.earth import weather as weathers
    from org.orekit.time import AbsoluteDate, TimeScalesFactory
    from org.orekit.utils import IERSConventions, TrackingCoordinates

    north, east, up = np.radians([case[f"{x}_deg"] for x in ("latitude", "longitude", "elevation")])
    height, tt, conventions = (
        1000 * case["height_km"],
        TimeScalesFactory.getTT(),
        IERSConventions.IERS_2010,
    )
    point, look = GeodeticPoint(north, east, height), TrackingCoordinates(1.0, up, 1e6)
    date = AbsoluteDate.J2000_EPOCH.shiftedBy((case["mjd_tt"] - 51544.5) * 86400)
    pascal, kelvin = 100.0 * case["hpa"], case["kelvin"]
    vapour = weathers.water.CIPM2007().waterVaporPressure(pascal, kelvin, case["percent"] / 100)
    state = weathers.PressureTemperatureHumidity(height, pascal, kelvin, vapour, np.nan, np.nan)
    provider = weathers.ConstantPressureTemperatureHumidityProvider(state)
    laser = troposphere.MendesPavlisModel(
        provider, case["microns"], troposphere.TroposphericModelUtils.MICRO_M
    )
    mapping = np.array(troposphere.GlobalMappingFunctionModel(tt).mappingFactors(look, point, date))
    zenith = troposphere.ModifiedSaastamoinenModel(provider).pathDelay(
        TrackingCoordinates(1.0, np.pi / 2, 1e6), point, [], date
    )
    # Orekit's hydrostatic delay lacks the denominator of equation 9.11, which is up to 0.3%.
    davis = troposphere.AskneNordiusModel(troposphere.GlobalMappingFunctionModel(tt), provider)
    hydrostatic = davis.pathDelay(look, point, [], date).getZh()
    hydrostatic /= 1 - 0.00266 * np.cos(2 * north) - 0.00000028 * height
    frame = FramesFactory.getGCRF()  # it stands for ITRF, so no Earth orientation is needed
    earth = OneAxisEllipsoid(6378137.0, 1 / 298.257223563, frame)
    r = earth.transform(point)
    (coefficients,) = displacement.OceanLoadingCoefficientsBlqParser().parse(DataSource(str(blq)))
    lag = float(orientation((2400000.5, case["mjd_tt"]))[0])
    arguments = conventions.getNutationArguments(tt).evaluateAll(date.shiftedBy(lag))
    loading = displacement.OceanLoading(earth, coefficients).displacement(arguments, frame, r)
    far = Vector3D(*(1000 * satellite).tolist())
    radii, distance = r.getNorm() + far.getNorm(), r.distance(far)
    return {
        "optical_delay": 1000 * laser.pathDelay(look, point, [], date).getDelay(),
        "radio_delay": 1000 * mapping @ [hydrostatic, zenith.getZw()],
        "mapping_of_2_m": 2000 * mapping,
        "radio_bending": 3600 * np.degrees(ITURP834AtmosphericRefraction(height).getRefraction(up)),
        "shapiro_delay": 8.870056 * np.log((radii + distance) / (radii - distance)),
        "ocean_loading": 1000 * np.array(loading.toArray()),
    }


def main(path: str | None = None) -> None:
    import orekit_jpype

    orekit_jpype.initVM()
    random, records, largest = np.random.default_rng(0), [], {}
    with tempfile.TemporaryDirectory() as folder:
        (blq := Path(folder, "coast.blq")).write_text(BLQ)
        for case in (drawn(random) for _ in range(CASES)):
            own = ours(case, blq)
            other = orekit(case, blq, own["satellite_km"])
            for name, value in other.items():
                largest[name] = max(largest.get(name, 0.0), np.abs(own[name] - value).max())
            records.append(case | {name: np.round(x, 4).tolist() for name, x in other.items()})
    for name, value in largest.items():
        print(f"{name}: {value:.4f} {'arcsec' if 'bending' in name else 'mm'}")
    if path is not None:
        Path(path).write_text(json.dumps({"blq": BLQ, "cases": records}, indent=1) + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])

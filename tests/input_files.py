"""Small input files of every format, with made-up numbers, and ways to read them."""

import io
import json
import warnings

import numpy as np
import pytest
from astropy import units as u

import orbitf

STATE = [6778.137, -120.5, 33.25, 0.125, 4.7635, 6.01]
LATER = [6769.25, 165.5, 393.5, -0.375, 4.765, 5.99]

OPM = """\
CCSDS_OPM_VERS = 2.0
CREATION_DATE = 2024-03-01T00:00:00
ORIGINATOR = TEST
OBJECT_NAME = DEMO 1
OBJECT_ID = 2024-900A
CENTER_NAME = EARTH
REF_FRAME = EME2000
TIME_SYSTEM = UTC
EPOCH = 2024-03-01T12:00:00.123456789
X = 6778.137 [km]
Y = -120.5 [km]
Z = 33.25 [km]
X_DOT = 0.125 [km/s]
Y_DOT = 4.7635 [km/s]
Z_DOT = 6.01 [km/s]
"""

SPACECRAFT = """\
MASS = 500 [kg]
SOLAR_RAD_AREA = 4 [m**2]
SOLAR_RAD_COEFF = 1.25
DRAG_AREA = 2 [m**2]
DRAG_COEFF = 2.2
"""

OEM = """\
CCSDS_OEM_VERS = 2.0
CREATION_DATE = 2024-03-01T00:00:00
ORIGINATOR = TEST
META_START
OBJECT_NAME = DEMO 1
OBJECT_ID = 2024-900A
CENTER_NAME = EARTH
REF_FRAME = EME2000
TIME_SYSTEM = UTC
START_TIME = 2024-03-01T12:00:00
STOP_TIME = 2024-03-01T12:01:00
INTERPOLATION_DEGREE = 5
META_STOP
2024-03-01T12:00:00 6778.137 -120.5 33.25 0.125 4.7635 6.01
2024-03-01T12:01:00 6769.25 165.5 393.5 -0.375 4.765 5.99
"""

_METADATA = """\
<metadata><OBJECT_NAME>DEMO 1</OBJECT_NAME><OBJECT_ID>2024-900A</OBJECT_ID>
<CENTER_NAME>EARTH</CENTER_NAME><REF_FRAME>EME2000</REF_FRAME><TIME_SYSTEM>UTC</TIME_SYSTEM>
</metadata>"""


def _state_vector(epoch, state):
    keys = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
    components = "".join(f"<{key}>{value}</{key}>" for key, value in zip(keys, state, strict=True))
    return f"<stateVector><EPOCH>{epoch}</EPOCH>{components}</stateVector>\n"


def xml_message(kind, data, metadata=_METADATA):
    return (
        f'<{kind} id="CCSDS_{kind.upper()}_VERS" version="3.0">\n<header/><body><segment>\n'
        f"{metadata}<data>\n{data}</data></segment></body></{kind}>\n"
    )


OPM_XML = xml_message("opm", _state_vector("2024-061T12:00:00.123456789Z", STATE))
OEM_XML = xml_message(
    "oem", _state_vector("2024-03-01T12:00:00", STATE) + _state_vector("2024-03-01T12:01:00", LATER)
)

CSV = """\
epoch_utc,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s,frame,object
2024-03-01T12:00:00,6778.137,-120.5,33.25,0.125,4.7635,6.01,EME2000,DEMO 1
2024-03-01T12:01:00,6769.25,165.5,393.5,-0.375,4.765,5.99,EME2000,DEMO 1
"""

ECSV = """\
# %ECSV 1.0
# ---
# datatype:
# - {name: epoch, datatype: string}
# - {name: x, unit: km, datatype: float64}
# - {name: y, unit: km, datatype: float64}
# - {name: z, unit: km, datatype: float64}
# - {name: vx, unit: km / s, datatype: float64}
# - {name: vy, unit: km / s, datatype: float64}
# - {name: vz, unit: km / s, datatype: float64}
# meta: {frame: EME2000, time_scale: UTC, object: DEMO 1}
epoch x y z vx vy vz
2024-03-01T12:00:00 6778.137 -120.5 33.25 0.125 4.7635 6.01
2024-03-01T12:01:00 6769.25 165.5 393.5 -0.375 4.765 5.99
"""

STK = """\
stk.v.11.0
BEGIN Ephemeris
NumberOfEphemerisPoints 2
ScenarioEpoch 1 Mar 2024 11:00:00.000
InterpolationSamplesM1 5
CentralBody Earth
CoordinateSystem J2000
EphemerisTimePosVel
3.6e+03 6778137 -120500 33250 125 4763.5 6010
3.66e+03 6769250 165500 393500 -375 4765 5990
END Ephemeris
"""

HORIZONS = """\
*******************************************************************************
Target body name: DEMO 1 (spacecraft) (-900)      {source: test}
Center body name: Earth (399)                     {source: DE441}
Center-site name: BODY CENTER
*******************************************************************************
Output units    : KM-S
Output type     : GEOMETRIC cartesian states
Output format   : 3 (position, velocity, LT, range, range-rate)
Reference frame : ICRF
*******************************************************************************
JDTDB
   X     Y     Z
   VX    VY    VZ
   LT    RG    RR
*******************************************************************************
$$SOE
2460371.000000000 = A.D. 2024-Mar-01 12:00:00.0000 TDB
 X = 6.778137000000000E+03 Y =-1.205000000000000E+02 Z = 3.325000000000000E+01
 VX= 1.250000000000000E-01 VY= 4.763500000000000E+00 VZ= 6.010000000000000E+00
 LT= 2.261327000000000E-02 RG= 6.779290000000000E+03 RR= 6.978600000000000E-02
2460371.000694444 = A.D. 2024-Mar-01 12:01:00.0000 TDB
 X = 6.769250000000000E+03 Y = 1.655000000000000E+02 Z = 3.935000000000000E+02
 VX=-3.750000000000000E-01 VY= 4.765000000000000E+00 VZ= 5.990000000000000E+00
 LT= 2.262464000000000E-02 RG= 6.782697000000000E+03 RR= 8.952300000000000E-02
$$EOE
"""

SP3 = """\
#dV2024  3  1 12  0  0.00000000       2 ORBIT IGS20 FIT TEST
## 2303 475200.00000000    60.00000000 60370 0.5000000000000
+    1   L01  0  0  0  0  0  0  0  0  0  0  0  0  0  0  0  0
%c L  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc
%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc
/* made-up numbers
*  2024  3  1 12  0  0.00000000
PL01   6778.137000   -120.500000     33.250000 999999.999999
VL01   1250.000000  47635.000000  60100.000000 999999.999999
*  2024  3  1 12  1  0.00000000
PL01   6769.250000    165.500000    393.500000 999999.999999
VL01  -3750.000000  47650.000000  59900.000000 999999.999999
EOF
"""


def checksummed(line):
    return line + str((sum(int(c) for c in line if c.isdigit()) + line.count("-")) % 10)


def tle(number="90001", motion="15.50000000", eccentricity="0005000", epoch="24061.50000001"):
    first = f"1 {number}U 24900A   {epoch}  .00001000  00000-0  20000-4 0  999"
    second = f"2 {number}  51.6400 120.0000 {eccentricity}  30.0000 330.0000 {motion}   10"
    return f"{checksummed(first)}\n{checksummed(second)}\n"


TLE = "DEMO 1\n" + tle() + "DEMO 2\n" + tle("90002", " 2.00560000", "7200000")

OMM_FIELDS = {
    "OBJECT_NAME": "DEMO 1",
    "OBJECT_ID": "2024-900A",
    "EPOCH": "2024-03-01T12:00:00.000864",
    "MEAN_MOTION": 15.5,
    "ECCENTRICITY": 0.0005,
    "INCLINATION": 51.64,
    "RA_OF_ASC_NODE": 120,
    "ARG_OF_PERICENTER": 30,
    "MEAN_ANOMALY": 330,
    "NORAD_CAT_ID": 90001,
    "BSTAR": 2e-5,
}
OMM = "CCSDS_OMM_VERS = 2.0\nMEAN_ELEMENT_THEORY = SGP4\nREF_FRAME = TEME\n" + "".join(
    f"{key} = {value}\n" for key, value in OMM_FIELDS.items()
)
OMM_XML = xml_message("omm", "".join(f"<{k}>{v}</{k}>\n" for k, v in OMM_FIELDS.items()), "")
OMM_JSON = json.dumps([OMM_FIELDS], indent=1) + "\n"
OMM_CSV = f"{','.join(OMM_FIELDS)}\n{','.join(map(str, OMM_FIELDS.values()))}\n"

GMAT = """\
Demo.UTCGregorian          Demo.EarthMJ2000Eq.X   Demo.EarthMJ2000Eq.Y   Demo.EarthMJ2000Eq.Z \
  Demo.EarthMJ2000Eq.VX   Demo.EarthMJ2000Eq.VY   Demo.EarthMJ2000Eq.VZ
01 Mar 2024 12:00:00.000   6778.137   -120.5   33.25   0.125   4.7635   6.01
01 Mar 2024 12:01:00.000   6769.25    165.5    393.5   -0.375  4.765    5.99
"""

STK_REPORT = """\
                                                         2 Mar 2024 09:00:00
Satellite-Demo:  J2000 Position & Velocity


      Time (UTCG)          x (km)    y (km)    z (km)    vx (km/sec)    vy (km/sec)    vz (km/sec)
-----------------------   --------   ------    ------    -----------    -----------    -----------
1 Mar 2024 12:00:00.000   6778.137   -120.5     33.25          0.125         4.7635           6.01
1 Mar 2024 12:01:00.000    6769.25    165.5     393.5         -0.375          4.765           5.99
"""

_COVARIANCE_LINES = "1e-6 0 1e-6 0 0 1e-6 0\n0 0 1e-12 0 0 0 0\n1e-12 0 0 0 0 0 1e-12\n"
STARLINK = f"""\
created:2024-03-01 11:00:00 UTC
ephemeris_start:2024-03-01 12:00:00 UTC ephemeris_stop:2024-03-01 12:01:00 UTC step_size:60
ephemeris_source:blend
UVW
2024061120000.000 6778.137 -120.5 33.25 0.125 4.7635 6.01
{_COVARIANCE_LINES}2024061120100.000 6769.25 165.5 393.5 -0.375 4.765 5.99
{_COVARIANCE_LINES}"""

CPF = """\
H1 CPF 2 TST 2024 3 1 10 61 1 demo made up
H2 2490001 9001 90001 2024 3 1 12 0 0 2024 3 1 12 1 0 60 1 1 2 0 0 1
H9
10 0 60370 43200.0 0 6778137.0 -120500.0 33250.0
20 0 125.0 4763.5 6010.0
10 0 60370 43260.0 0 6769250.0 165500.0 393500.0
20 0 -375.0 4765.0 5990.0
99
"""


def _orbit_state_vector(minute, state):
    keys, units = ("X", "Y", "Z", "VX", "VY", "VZ"), 3 * ["m"] + 3 * ["m/s"]
    parts = zip(keys, units, state, strict=True)
    return (
        f"<OSV><TAI>TAI=2024-03-01T12:0{minute}:37</TAI><UTC>UTC=2024-03-01T12:0{minute}:00</UTC>\n"
        + "".join(f'<{key} unit="{unit}">{1000 * x:+.3f}</{key}>' for key, unit, x in parts)
        + "<Quality>NOMINAL</Quality></OSV>\n"
    )


EOF = f"""\
<Earth_Explorer_File><Earth_Explorer_Header>
<Fixed_Header><Mission>Demo-1A</Mission><File_Type>AUX_POEORB</File_Type></Fixed_Header>
<Variable_Header><Ref_Frame>GEO_MEAN_2000</Ref_Frame><Time_Reference>UTC</Time_Reference>
</Variable_Header></Earth_Explorer_Header><Data_Block><List_of_OSVs count="2">
{_orbit_state_vector(0, STATE)}{_orbit_state_vector(1, LATER)}</List_of_OSVs></Data_Block>
</Earth_Explorer_File>
"""

OCM = """\
CCSDS_OCM_VERS = 3.0
ORIGINATOR = TEST
META_START
OBJECT_NAME = DEMO 1
TIME_SYSTEM = UTC
EPOCH_TZERO = 2024-03-01T11:00:00
META_STOP
TRAJ_START
CENTER_NAME = EARTH
TRAJ_REF_FRAME = EME2000
TRAJ_TYPE = CARTPV
3600.0 6778.137 -120.5 33.25 0.125 4.7635 6.01
3660.0 6769.25 165.5 393.5 -0.375 4.765 5.99
TRAJ_STOP
"""
OCM_XML = xml_message(
    "ocm",
    """<traj><CENTER_NAME>EARTH</CENTER_NAME><TRAJ_REF_FRAME>EME2000</TRAJ_REF_FRAME>
<trajLine>2024-03-01T12:00:00 6778.137 -120.5 33.25 0.125 4.7635 6.01</trajLine>
<trajLine>2024-03-01T12:01:00 6769.25 165.5 393.5 -0.375 4.765 5.99</trajLine></traj>
""",
    "<metadata><OBJECT_NAME>DEMO 1</OBJECT_NAME><TIME_SYSTEM>UTC</TIME_SYSTEM></metadata>",
)

HORIZONS_ELEMENTS = f"""\
{HORIZONS[: HORIZONS.index("Output units")]}Keplerian GM    : 3.986E+05 km^3/s^2
Output units    : KM-S, deg, Julian Day Number (Tp)
Output type     : GEOMETRIC osculating elements
Reference frame : ICRF
JDTDB
$$SOE
2460371.000000000 = A.D. 2024-Mar-01 12:00:00.0000 TDB
 EC= 1.0E-01 QR= 7.0E+03 IN= 9.0E+01
 OM= 9.0E+01 W = 0.0E+00 Tp=  2460371.0
 N = 5.3E-02 MA= 0.0E+00 TA= 0.0E+00
 A = 7.8E+03 AD= 8.6E+03 PR= 6.8E+03
$$EOE
"""

ALL = {
    "opm": OPM,
    "opm-xml": OPM_XML,
    "oem": OEM,
    "oem-xml": OEM_XML,
    "omm": OMM,
    "omm-xml": OMM_XML,
    "omm-json": OMM_JSON,
    "omm-csv": OMM_CSV,
    "tle": TLE,
    "csv": CSV,
    "ecsv": ECSV,
    "stk": STK,
    "horizons": HORIZONS,
    "sp3": SP3,
    "gmat": GMAT,
    "stk-report": STK_REPORT,
    "starlink": STARLINK,
    "cpf": CPF,
    "eof": EOF,
    "ocm": OCM,
    "ocm-xml": OCM_XML,
    "horizons-elements": HORIZONS_ELEMENTS,
}


def with_warnings(read, content, *args, **keywords):
    """The result of reading a text, bytes or a path, and the warnings_of as one line each."""
    if isinstance(content, str | bytes):
        content = io.BytesIO(content.encode() if isinstance(content, str) else content)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = read(content, *args, **keywords)
    assert [w.message for w in caught if w.category is RuntimeWarning] == []
    return result, [str(w.message) for w in caught if issubclass(w.category, orbitf.OrbitfWarning)]


def orbits(content, *args, **keywords):
    return with_warnings(orbitf.read_orbits, content, *args, **keywords)[0]


def warnings_of(content):
    return "\n".join(with_warnings(orbitf.read_orbits, content)[1])


def ephemeris(content, *args, **keywords):
    return with_warnings(orbitf.read_ephemeris, content, *args, **keywords)[0]


def refused(content, pattern):
    with pytest.raises(orbitf.FormatError, match=pattern):
        orbits(content)


def edited(text, *pairs):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def state(item):
    """km and km/s, of an orbit or a sampled ephemeris."""
    return np.concatenate([item.r.to_value(u.km), item.v.to_value(u.km / u.s)], axis=-1)


def seconds_apart(time, other):
    return np.abs((time.tai - other.tai).to_value(u.s)).max()

"""The flags that several commands take. Rare settings of a model get no flag."""

from __future__ import annotations

from argparse import BooleanOptionalAction

from orbitf._cli.flags import values
from orbitf._cli.flags.declare import Flag, Group
from orbitf._cli.flags.values import exact_duration, frame_name, number, positive_integer

FRAME_NAMES = (
    "GCRF, EME2000, TEME, TOD, MOD, ITRF, ECLIPJ2000, MOON_ME, IAU_MARS, MARS_EQUATOR, ..."
)
FROM_FILE = ...  # --srp or --drag without a value
EARTH_MODELS = ("earth", "precise")
FULL_MODELS = (*EARTH_MODELS, "body")

OBJECT = Flag("--object NAME", "take only the object with this name or number")
TIME_SCALE = Flag(
    "--time-scale SCALE",
    "of the dates given and written: UTC, TAI, TT, TDB, UT1 or GPS (default: that of the input; "
    "UTC with --epoch)",
    values.scale_name,
)
TABLE = Group(
    "tables",
    rare=[
        Flag("--input-frame FRAME", "of a table, or a typed state (default: GCRF)", frame_name),
        Flag("--input-units UNITS", "such as m or km,m/s,min (default: km,km/s,deg,s)"),
        Flag("--input-columns NAMES", "such as time,x,y,z, for a table without a usable header"),
        Flag("--input-epoch ISO", "the date from which its elapsed times count"),
        Flag("--input-center BODY", "its centre (default: EARTH)"),
    ],
    note="For an input that does not say these itself.",
)
STATE = Group(
    "start",
    Flag("--r X Y Z", "position, km", number),
    Flag("--v VX VY VZ", "velocity, km/s", number),
    Flag("--epoch ISO", "date of --r and --v (default: J2000 TT)"),
    rare=[Flag("--center BODY", "EARTH (default), MOON, SUN, a planet or any name")],
)
LABELS = Group(
    "labels",
    rare=[
        Flag("--name NAME", "the object's name, in place of the input's"),
        Flag("--object-id ID", "its COSPAR id, such as 2024-001A"),
    ],
)
DELIVERY = Group(
    "labels",
    rare=[
        Flag("--catalog-number N", "its number in a TLE, OMM or SPK", positive_integer),
        Flag("--originator NAME", "who made the file, in a CCSDS message"),
    ],
)
ELEMENTS = Group(
    "start",
    Flag("--elements A ECC INC RAAN ARGP M", "osculating, km and deg; M: mean anomaly", number),
    rare=[
        Flag("--mean-elements A ECC INC RAAN ARGP M", "those of the model's zonal terms", number),
        Flag(
            "--sun-synchronous ALTITUDE HH:MM",
            "circular, with this mean solar time at the ascending node; --frozen may be added",
        ),
        Flag("--frozen [NUMBER...]", "a perigee that stands still: ALTITUDE INC [RAAN]", number),
    ],
)
COVARIANCE = Group(
    "covariance",
    rare=[
        Flag("--sigma X Y Z VX VY VZ", "standard deviations of the start, km and km/s", number),
        Flag("--covariance FILE", "6 rows in km and km/s, their lower triangle, an OPM or an OEM"),
        Flag("--covariance-frame AXES", "of those: RTN, TNW or a frame (default: the state's)"),
        Flag(
            "--parameter-sigma NAME=VALUE",
            "standard deviation of a parameter, such as drag=0.002 (m^2/kg), or of a manoeuvre's "
            "relative size, such as 'maneuver[0]=0.02'; may repeat",
            values.named_number,
            action="append",
        ),
        Flag(
            "--drag-noise [SIGMA]",
            "process noise: the relative error of tomorrow's drag (without a value: %(const)s)",
            number,
            const=0.15,
        ),
        Flag("--acceleration-noise R T N", "process noise: standard deviations, m/s^2", number),
        Flag("--correlation-time DURATION", "of that noise (default: 1d)", values.duration),
        Flag("--partials", "keep the transition matrix and every sensitivity in a saved .orbitf"),
    ],
    note="A covariance in INPUT is carried without any flag.",
)
NOISE_FLAGS = ("drag_noise", "acceleration_noise", "correlation_time")
_INPUT = Flag("[INPUT]", "an OPM, OEM, TLE, SP3, SPK, table, ...; - reads stdin")
ELEMENT_SETS = Flag(
    "--element-sets WHICH",
    "of several TLEs of one object: nearest to each time (default), latest, or each as an object "
    "(the default for a table)",
    choices=["nearest", "latest", "each"],
)
START = (
    Group("start", _INPUT, OBJECT, rare=[TIME_SCALE, ELEMENT_SETS]),
    STATE,
    ELEMENTS,
    LABELS,
    TABLE,
    COVARIANCE,
)
AS_IS = Group("start", Flag("--as-is", "use the states of INPUT as they stand", default=False))

SPAN = Group(
    "span",
    Flag("--span DURATION", "such as 90min, 7d or 1y; negative runs backwards", exact_duration),
    Flag("--start WHEN", "an ISO date, or a duration from the epoch (default)"),
    Flag("--stop WHEN", "the same, in place of --span"),
)

ZONAL = Group(
    "constants",
    rare=[
        Flag("--mu KM3_S2", "gravitational parameter", number),
        Flag("--radius KM", "equatorial radius", number),
        Flag("--j2 J2", "of --model j2", number),
        Flag("--j JN...", "J2 J3 ... of --model zonal", number),
        Flag(
            "--pole POLE",
            "z of GCRF, epoch (the true pole then), a body such as MARS, RA,DEC in degrees, or "
            "X,Y,Z (default: z, or the pole of a --center whose constants are not all given)",
            values.pole,
        ),
    ],
    note="For the models twobody, j2 and zonal.",
)
SWITCHES = {
    "relativity": "Schwarzschild, Lense-Thirring and de Sitter (default: on for precise)",
    "planets": "Venus and Jupiter (default: on for precise)",
    "subdaily": "the full Earth orientation, also for ITRF in and out (default: on for precise)",
    "moon-shadow": "the Moon hides the Sun (default: on for precise)",
    "albedo": "the Earth's light and heat, on the area of --srp",
    "time-variable": "the field follows the date (default: on for precise with a --gravity-file)",
}
FORCES = Group(
    "force model",
    Flag("--degree N", "of the field (zonal: 6; earth: 8; precise: 70)", int),
    Flag("--drag [M2_PER_KG]", "Cd*A/m (default: the input's, or none)", number, const=FROM_FILE),
    Flag("--srp [M2_PER_KG]", "sunlight: Cr*A/m (default: the same)", number, const=FROM_FILE),
    rare=[
        Flag("--order N", "of the field (default: the degree)", int),
        Flag("--no-drag", "leave out the input's drag"),
        Flag("--no-srp", "leave out the input's radiation pressure"),
        Flag("--no-sun", "leave out the Sun's gravity"),
        Flag("--no-moon", "leave out the Moon's gravity"),
        Flag("--gravity-file FILE", "an ICGEM field in place of EGM2008"),
        Flag("--field-epoch DATE", "when its terms are taken (earth; default: the epoch)"),
        Flag("--kernel FILE", "a JPL .bsp kernel for the Sun and Moon, or DE421"),
        Flag(
            "--tides [KIND]",
            "none; solid; ocean adds the main ocean tides (precise, or no value); full, the minor",
            choices=["none", "solid", "ocean", "full"],
            const="ocean",
        ),
        *(Flag(f"--{name}", text, action=BooleanOptionalAction) for name, text in SWITCHES.items()),
        Flag("--empirical TERMS", "m/s^2 in RTN, such as along_track=-2e-9", values.settings),
        Flag("--ecom TERMS", "ECOM sunlight in m/s^2, such as d0=-1e-7,y0=5e-10", values.settings),
        Flag(
            "--force NAME:SETTINGS",
            f"such as OceanTides:degree=8; may repeat: {', '.join(values.FORCE_NAMES)}",
            values.named_force,
            action="append",
        ),
    ],
)
AIR = Group(
    "the atmosphere",
    rare=[
        Flag(
            "--atmosphere NAME",
            "%(choices)s. msis is NRLMSISE-00 (default: msis for precise or with a flag below, "
            "else exponential); MSIS 2 is for non-commercial use",
            choices=["exponential", "msis", "msis2.0", "msis2.1"],
        ),
        Flag("--weather FILE", "CelesTrak's file, a table date,f107,ap, or low, mean or high"),
        Flag("--f107 SFU", "a constant solar flux, with --ap", number),
        Flag("--ap AP", "a constant geomagnetic index, with --f107", number),
        Flag("--f107-mean SFU", "the flux's 81-day mean (default: --f107)", number),
        Flag(
            "--ap-mode MODE",
            "daily (default) or 3-hourly",
            choices=["daily", "3-hourly"],
        ),
    ],
)
MANEUVERS = Group(
    "manoeuvres",
    rare=[
        Flag("--impulse WHEN AXES DV1 DV2 DV3", "a change of velocity, km/s", action="append"),
        Flag("--burn WHEN DURATION AXES A1 A2 A3", "an acceleration, km/s^2", action="append"),
        Flag("--thrust WHEN DURATION AXES F1 F2 F3", "N; needs --isp and a mass", action="append"),
        Flag("--isp S", "specific impulse of these, so that the mass falls", number),
        Flag("--mass KG", "mass at the epoch (default: the OPM's)", number),
        Flag("--falling-mass", "the OPM's burns spend MAN_DELTA_MASS, at constant thrust"),
        Flag("--no-maneuvers", "ignore the manoeuvres in INPUT"),
    ],
    note="WHEN is a date, or a duration from the epoch. AXES is RTN, TNW or a frame. Repeat a flag "
    "for more. They add to those of an OPM.",
)
TYPED_MANEUVERS = MANEUVERS.names[:3]
ACCURACY = Group(
    "accuracy",
    rare=[
        Flag("--tol TOL", "relative position error per window (default: the model's)", number),
        Flag("-M --M N", "fix the nodes per revolution", positive_integer),
        Flag("-d --d N", "fix the Taylor degree", positive_integer),
    ],
)
_CHOICE = Group(
    "force model",
    Flag(
        "--model NAME|FILE",
        "twobody, j2 (default), zonal, earth, body (any other), precise, sgp4, or a .toml file "
        "that the flags amend",
        values.model,
    ),
    Flag("--save-model FILE", "write the model that was used, as .toml"),
)
FIT_TLE = Group(
    "force model", Flag("--fit-tle", "start a TLE from the state that best follows SGP4")
)
MODEL = (_CHOICE, FIT_TLE, FORCES, AIR, ZONAL, MANEUVERS, ACCURACY)
AVERAGED = Group("force model", Flag("--averaged", "run the slow motion, for years or decades"))
PROPAGATION_FLAGS = tuple(name for group in (*MODEL, COVARIANCE, AVERAGED) for name in group.names)

REFRACTION = [
    Flag("--refraction", "raise elevations as the air does", default=False),
    Flag("--air HPA CELSIUS", "the same, for this air (default: 10 °C, usual pressure)", number),
]
ABOUT = Flag("--about BODY", "count the states from this body (default: the orbit's centre)")
OUTPUT = Group(
    "output",
    Flag(
        "-o --output FILE",
        ".csv, .ecsv, .parquet, .oem, .xml (OEM), .e (STK), .sp3, .bsp (SPK); .opm (one state); "
        ".tle or .omm (fitted); .czml, .kml; .orbitf (closed form); default: CSV on stdout",
    ),
    Flag("--frame FRAME", FRAME_NAMES, frame_name),
    Flag(
        "--columns LIST",
        "states (default), elements, mean, geodetic, look, radec, sigma, covariance, stm, "
        "sensitivity",
    ),
    rare=[
        Flag(
            "--format NAME",
            "in place of the suffix: csv, ecsv, parquet, oem, oem-xml, stk, sp3, spk, opm, "
            "opm-xml, tle, omm, omm-xml, czml, kml, orbitf",
        ),
        ABOUT,
        Flag("--error-estimate", "add error_km: the numerical error, not that of the force model"),
        Flag("--digits N", "significant digits (default: enough to read back)", positive_integer),
        Flag("--station LAT LON KM", "add look angles: deg north, east, height (WGS 84)", number),
        Flag("--light-time", "look at where the satellite was, not is", default=False),
        *REFRACTION,
        Flag("--covariance-axes AXES", "of the covariance written: RTN, TNW, the frame, or none"),
        Flag("--covariance-step DURATION", "between an OEM's covariances", values.duration),
        Flag("--spk-tolerance KM", "of an SPK from the trajectory (default: 1e-6)", number),
        Flag("--naif-id N", "the object's code in an SPK", int),
    ],
)
JSON = Flag("--json", "print JSON", default=False)
WORKERS = Flag("--workers N", "for many objects (default: every core)", positive_integer)
FLEET = Group("many objects", rare=[WORKERS])
DPI = 150
ONE_OBJECT = "{flag} is for one object. Choose one with --object, or remove it."
START_USAGE = "%(prog)s (INPUT | --r X Y Z --v VX VY VZ) [options]"

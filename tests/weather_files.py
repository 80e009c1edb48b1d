"""Made-up space weather in CelesTrak's two layouts."""

from datetime import date, timedelta
from typing import NamedTuple

CSV_HEADER = (
    "DATE,BSRN,ND,KP1,KP2,KP3,KP4,KP5,KP6,KP7,KP8,KP_SUM,AP1,AP2,AP3,AP4,AP5,AP6,AP7,AP8,AP_AVG,"
    "CP,C9,ISN,F10.7_OBS,F10.7_ADJ,F10.7_DATA_TYPE,F10.7_OBS_CENTER81,F10.7_OBS_LAST81,"
    "F10.7_ADJ_CENTER81,F10.7_ADJ_LAST81"
)
_SECTIONS = {"OBS": "OBSERVED", "PRD": "DAILY_PREDICTED", "PRM": "MONTHLY_PREDICTED"}


class Day(NamedTuple):
    date: date
    kind: str
    ap: tuple[int, ...]  # eight values and their mean, or none
    flux: float
    mean_flux: float


def _day(n):
    ap = (*(10 * n + slot for slot in range(8)), 10 * n + 4)
    return Day(
        date(2024, 2, 25) + timedelta(n), "OBS" if n < 7 else "PRD", ap, 100 + 10 * n, 150 + n
    )


# Observed from 25 February to 2 March 2024, predicted to 5 March, and then by months
DAYS = [
    *map(_day, range(10)),
    Day(date(2024, 4, 1), "PRM", (), 120, 130),
    Day(date(2024, 5, 1), "PRM", (), 180, 160),
]


def as_csv(days=DAYS):
    """The adjusted fluxes and the trailing means, which MSIS must not get, are 66 to 69."""
    lines = [CSV_HEADER]
    for day in days:
        geomagnetic = [*[10] * 8, 80, *day.ap, 0.5, 2] if day.ap else [""] * 20
        fluxes = [day.flux, 66, day.kind, day.mean_flux, 67, 68, 69]
        lines.append(",".join(map(str, [day.date, 2599, 1, *geomagnetic, 99, *fluxes])))
    return "\n".join(lines) + "\n"


def as_text(days=DAYS):
    lines = ["DATATYPE CssiSpaceWeather", "VERSION 1.2", "# yy mm dd BSRN ND Kp ..."]
    for kind, section in _SECTIONS.items():
        lines.append(f"BEGIN {section}")
        for day in (day for day in days if day.kind == kind):
            ap = "".join(f"{value:4}" for value in day.ap)
            geomagnetic = f"{' 10' * 8}  80{ap} 0.5 2" if ap else " " * 70
            fluxes = "".join(f"{value:6.1f}" for value in (68, 69, day.flux, day.mean_flux, 67))
            qualifier = " 0" if kind == "OBS" else "  "
            lines.append(f"{day.date:%Y %m %d} 2599  1{geomagnetic}  99  66.0{qualifier}{fluxes}")
        lines.append(f"END {section}")
    return "\n".join(lines) + "\n"

"""Ocean loading coefficients in the BLQ format of the Onsala Space Observatory."""

from orbitf._formats.registry import Evidence, Format
from orbitf._formats.tracking import STATIONS

_ROW = r"[ \t]*(?:[-+]?\d{0,3}\.\d{1,9}[ \t]{0,9}){11}\n"
FORMAT = Format(
    __name__, "BLQ", rf"^\$\$ Ocean loading|^(?:{_ROW}){{3}}", Evidence.SYNTAX, kind=STATIONS
)

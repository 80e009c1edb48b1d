"""The Consolidated Laser Ranging Data format of the ILRS, versions 1 and 2."""

from orbitf._formats.registry import Format
from orbitf._formats.tracking import MEASUREMENTS

FORMAT = Format(__name__, "CRD", r"^[ \t]*h1[ \t]+crd[ \t]", kind=MEASUREMENTS)

"""The IOD lines of optical observers (G. D. Lewis, Interactive Orbit Determination, 1998)."""

from orbitf._formats.registry import Format
from orbitf._formats.tracking import MEASUREMENTS

LINE = r"^[ \t]{0,8}[\dA-Z]\d{4} .{9} \w{4} [A-Z ] (?:19|20)\d{6}"
FORMAT = Format(__name__, "IOD", LINE, kind=MEASUREMENTS)

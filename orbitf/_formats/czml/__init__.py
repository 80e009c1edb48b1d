"""CZML, the scenes of the Cesium viewer."""

from orbitf._formats.registry import Format, Output

FORMAT = Format(__name__, "CZML", outputs=(Output("czml", (".czml",), "paths"),))

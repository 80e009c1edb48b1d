"""KML, for Google Earth and other virtual globes."""

from orbitf._formats.registry import Format, Output

FORMAT = Format(__name__, "KML", outputs=(Output("kml", (".kml",), "paths"),))

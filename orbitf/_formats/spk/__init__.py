"""SPICE's ephemeris kernels (.bsp)."""

from orbitf._formats.registry import Evidence, Format, Output

FORMAT = Format(
    __name__,
    "SPK",
    rb"DAF/SPK|NAIF/DAF",
    Evidence.FIRST_BYTES,
    outputs=(Output("spk", (".bsp", ".spk"), "polynomials", is_text=False),),
)

"""A saved closed form, whose layout belongs to the module orbitf._trajectory.saved.storage."""

from orbitf._formats.registry import Format, Output

FORMAT = Format(
    __name__,
    "",
    outputs=(Output("orbitf", (".orbitf",), "closed form", covariance=True, is_text=False),),
)

"""From the shared flags to orbits, spans, models and files.

Each module loads when it is first used, so that --help and a typing error answer at once.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from orbitf._cli.options import (  # noqa: F401
        elements,
        fleet,
        maneuvers,
        model,
        output,
        span,
        start,
        trajectory,
    )
else:

    def __getattr__(name: str) -> object:
        if find_spec(f"{__name__}.{name}") is None:
            raise AttributeError(name)
        return import_module(f"{__name__}.{name}")

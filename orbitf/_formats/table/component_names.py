"""The names of the columns of a covariance, which the writer gives and the reader seeks."""

_SQUARES = (("km2", "km2"), ("km2_s", "km2 / s"), ("km2_s2", "km2 / s2"))


def components_of(axes: str) -> list[str]:
    letters = axes.lower() if axes in ("RTN", "TNW") else "xyz"
    return [*letters, *(f"v{letter}" for letter in letters)]


def covariance_units(axes: str) -> dict[str, str]:
    """The columns of the lower triangle, row by row, with their units."""
    names = components_of(axes)
    terms = [(i, j, *_SQUARES[i // 3 + j // 3]) for i in range(6) for j in range(i + 1)]
    return {f"cov_{names[i]}_{names[j]}_{ending}": unit for i, j, ending, unit in terms}

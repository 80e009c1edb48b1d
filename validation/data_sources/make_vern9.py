"""Make orbitf/_data/vern9.json from J. H. Verner's table, after checking every order condition.

    python -m validation.data_sources.make_vern9 [TABLE]

TABLE is the text of his "most efficient" 9(8) pair from https://www.sfu.ca/~jverner/, with entries
such as ``c[2] = .3462e-1``, ``a[3,1] = ...``, ``b[1] = ...`` and ``bh[1] = ...``. The stages of the
interpolants are left out. Without TABLE, the shipped file is checked.
"""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Iterator
from decimal import Decimal, localcontext
from functools import cache
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from orbitf._constants import DATA_FOLDER

TARGET = DATA_FOLDER / "vern9.json"
STAGES, DIGITS, LARGEST_DEFECT = 16, 60, 1e-57
_ENTRY = re.compile(r"\b(a|b|bh|c)\[([\d, ]+)\]\s*:?=\s*([-+]?\d*\.?\d+\.?(?:e[-+]?\d+)?)")
Tree = tuple["Tree", ...]  # a root, as the sorted trees that hang from it


def parsed(text: str) -> dict[str, Any]:
    """An entry that is given twice keeps its longer form, and one that is absent is zero."""
    entries = sorted(_ENTRY.findall(text), key=lambda entry: len(entry[2]))
    found = {(name, *map(int, index.split(","))): value for name, index, value in entries}

    def row(*key: Any, count: int = STAGES) -> list[str]:
        with localcontext(prec=DIGITS):
            return [f"{Decimal(found.get((*key, k + 1), 0)).normalize():f}" for k in range(count)]

    a = [row("a", stage + 1, count=stage) for stage in range(STAGES)]
    return {"c": row("c"), "a": a, "b": row("b"), "b_hat": row("bh")}


def grown(tree: Tree) -> Iterator[Tree]:
    """The trees with one more leaf."""
    yield tuple(sorted((*tree, ())))
    for place, branch in enumerate(tree):
        for longer in grown(branch):
            yield tuple(sorted((*tree[:place], longer, *tree[place + 1 :])))


def order(tree: Tree) -> int:
    return 1 + sum(map(order, tree))


def density(tree: Tree) -> int:
    return order(tree) * prod(map(density, tree))


def defects(table: dict[str, Any], name: str, highest: int) -> list[Decimal]:
    """Butcher's conditions, b·Φ(t) = 1/γ(t), for each rooted tree t up to an order."""
    a = np.array([[*map(Decimal, row), *[0] * (STAGES - len(row))] for row in table["a"]])
    b = np.array([*map(Decimal, table[name])])

    @cache
    def weights(tree: Tree) -> np.ndarray:
        return prod((a @ weights(branch) for branch in tree), start=np.ones(STAGES, object))

    trees: set[Tree] = {()}
    for _ in range(highest - 1):
        trees |= {larger for tree in trees for larger in grown(tree)}
    nodes = a.sum(axis=1) - [*map(Decimal, table["c"])]
    assert np.abs(nodes).max() < LARGEST_DEFECT, "the rows of a do not sum to c"
    return [abs(b @ weights(tree) - 1 / Decimal(density(tree))) for tree in trees]


def main() -> None:
    table = json.loads(TARGET.read_text())
    if sys.argv[1:]:
        table |= parsed(Path(sys.argv[1]).read_text())
    with localcontext(prec=2 * DIGITS):
        for name, highest in (("b", 9), ("b_hat", 8)):
            found = defects(table, name, highest)
            print(f"{name}: {len(found)} conditions hold to {max(found):.1e}")
            assert max(found) < LARGEST_DEFECT
    if sys.argv[1:]:
        TARGET.write_text(json.dumps(table, indent=1))


if __name__ == "__main__":
    main()

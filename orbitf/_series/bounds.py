"""Interval arithmetic on a traced formula, to find what varies faster than it was sampled.

A step sees a formula only at its nodes, and a pulse between two of them leaves no trace there. But
every narrow pulse is a steep function, such as tanh or exp, of an argument that is itself smooth.
So it is enough to bound those arguments between the nodes.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from orbitf._series.tracing import Graph, Node, Traced

Bounds = tuple[Any, Any]  # the lower and the upper ones, over each of some intervals

_SATURATES_AT = {"tanh": 20.0, "exp": 45.0, "expm1": 45.0, "sinh": 45.0, "cosh": 45.0}
_WIDEST_ARGUMENT = 4.0  # over an interval that four nodes of a step share
_WIDEST_RATIO = 8.0  # likewise, of a reciprocal's largest value to its smallest
_NEGLIGIBLE = 1e-17  # of the peak
_HIGH_POWER = 16
# Bounds are wider than the true values, and so can leave the domain of a function.
_DOMAINS = dict.fromkeys(("arcsin", "arccos", "arctanh"), (-1.0, 1.0))
_DOMAINS |= {"log": (0.0, np.inf), "log1p": (-1.0, np.inf), "arccosh": (1.0, np.inf)}


class SteepParts:
    """The steep functions in ``formula(t, state, columns, parameters)``.

    Reciprocals of mere distances and speeds, as in a unit vector, follow the orbit and need no
    watching.
    """

    def __init__(
        self, formula: Callable[..., Sequence[Any]], columns: int, parameters: int
    ) -> None:
        graph = Graph(kinks=True)
        self._inputs = [graph.node("series", detail=i) for i in range(7 + columns + parameters)]
        t, *values = (Traced(graph, node) for node in self._inputs)
        formula(t, values[:6], values[6 : 6 + columns], values[6 + columns :])
        state, tabulated = set(self._inputs[1:7]), set(self._inputs[7 : 7 + columns])
        leaves: dict[Node, set[Node]] = {}
        powers: dict[Node, int] = {}
        self._watched = []
        for node in graph.order:
            leaves[node] = set().union(*(leaves[x] for x in node.operands)) or {node}
            is_square = node.kind == "product" and node.operands[0] is node.operands[1]
            is_whole = node.kind == "product" and not is_square
            own = [powers[x] for x in node.operands]
            powers[node] = 2 * own[0] if is_square else max(own) if is_whole else 1
            if (argument := _steep_in(node, powers[node] * is_square)) is not None:
                is_size = leaves[argument] <= state | tabulated and node.detail not in _SATURATES_AT
                if not (argument.constant or (is_size and not is_square)):
                    self._watched.append((node, argument))
        needed = {argument for _, argument in self._watched}
        for node in reversed(graph.order):
            needed.update(node.operands if node in needed else ())
        self._nodes = [node for node in graph.order if node in needed and node.operands]
        self._one, self._first_parameter = graph.one, 7 + columns
        self.needs_state = bool(needed & state)
        self.columns = [node.detail - 7 for node in needed & tabulated]  # those that it needs

    def __bool__(self) -> bool:
        return bool(self._watched)

    def unresolved(
        self,
        time: Bounds,
        state: Sequence[Bounds],
        columns: Sequence[Bounds],
        parameters: np.ndarray,
        peaks: dict[Node, float],
    ) -> np.ndarray:
        """Where one of them changes too much. ``peaks`` keeps their largest values."""
        known = dict(zip(self._inputs, [time, *state], strict=False)) | {self._one: (1.0, 1.0)}
        known |= {self._inputs[7 + n]: x for n, x in zip(self.columns, columns, strict=True)}
        known |= {
            n: (x, x)
            for n, x in zip(self._inputs[self._first_parameter :], parameters, strict=False)
        }
        result = np.zeros(len(time[0]), bool)
        with np.errstate(all="ignore"):
            for node in self._nodes:
                known[node] = _bounds(node, [known[x] for x in node.operands])
            for node, argument in self._watched:
                low, high = known[argument]
                if limit := _SATURATES_AT.get(node.detail):
                    result |= np.minimum(high, limit) - np.maximum(low, -limit) > _WIDEST_ARGUMENT
                    continue
                least, most = _magnitude((low, high))
                if argument is not node:  # a reciprocal peaks where its argument is least
                    least, most = 1 / most, 1 / least
                peaks[node] = max(
                    peaks.get(node, 0.0), np.max(least, initial=0, where=least < np.inf)
                )
                floor = _NEGLIGIBLE * max(peaks[node], np.max(most, initial=0, where=most < np.inf))
                result |= most > _WIDEST_RATIO * np.maximum(least, floor)
        return result


def _steep_in(node: Node, power: int) -> Node | None:
    """The argument of a function that can be steep. The derivative of arctan is a reciprocal."""
    if node.kind == "divide":
        return node.operands[1]
    if node.detail in _SATURATES_AT or (node.kind == "power" and node.detail < 0):
        return node.operands[0]
    return (
        node
        if power >= _HIGH_POWER or (node.kind == "power" and node.detail >= _HIGH_POWER)
        else None
    )


def _magnitude(x: Bounds) -> Bounds:
    return np.maximum(np.maximum(x[0], -x[1]), 0), np.maximum(-x[0], x[1])


def _hull(*values: Any) -> Bounds:
    return reduce(np.fmin, values), reduce(np.fmax, values)


def _product(a: Bounds, b: Bounds) -> Bounds:
    return _hull(a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1])


def _power(x: Bounds, exponent: float) -> Bounds:
    """Only a whole exponent takes a negative base. Positive ones were traced as products."""
    if exponent % 2 == 1:
        return _quotient((1.0, 1.0), _hull(x[0] ** -exponent, x[1] ** -exponent))
    ends = (np.maximum(end, 0) for end in x) if exponent % 1 else _magnitude(x)
    return _hull(*(end**exponent for end in ends))


def _quotient(a: Bounds, b: Bounds) -> Bounds:
    low, high = _product(a, (np.divide(1, b[1]), np.divide(1, b[0])))
    spans_zero = b[0] * b[1] <= 0
    return np.where(spans_zero, -np.inf, low), np.where(spans_zero, np.inf, high)


def _cosine(x: Bounds) -> Bounds:
    first, last = np.floor(x[0] / np.pi), np.floor(x[1] / np.pi)
    low, high = _hull(np.cos(x[0]), np.cos(x[1]))
    both, one, even = ~(last - first < 2), last > first, last % 2 == 0
    return np.where(both | (one & ~even), -1.0, low), np.where(both | (one & even), 1.0, high)


def _bounds(node: Node, x: Sequence[Bounds]) -> Bounds:
    kind, name = node.kind, node.detail
    if kind == "sum":
        terms = [
            (w * a, w * b) if w > 0 else (w * b, w * a)
            for w, (a, b) in zip(node.weights, x, strict=True)
        ]
        return sum(term[0] for term in terms), sum(term[1] for term in terms)
    if kind == "product":
        return (
            _product(*x)
            if node.operands[0] is not node.operands[1]
            else _product(*[_magnitude(x[0])] * 2)
        )
    if kind == "divide":
        return _quotient(*x)
    if kind == "power":
        return _power(x[0], name)
    if kind == "select":
        positive, other = x[0][0] > 0, x[0][1] <= 0
        either = _hull(*x[1], *x[2])
        low, high = (
            np.where(positive, x[1][i], np.where(other, x[2][i], either[i])) for i in (0, 1)
        )
        return low, high
    if name in ("sin", "cos"):
        return _cosine((x[0][0] - np.pi / 2, x[0][1] - np.pi / 2) if name == "sin" else x[0])
    if name == "arctan2":
        corners = _hull(*(np.arctan2(y, across) for y in x[0] for across in x[2]))
        on_cut = (x[0][0] <= 0) & (x[0][1] >= 0) & (x[2][0] <= 0)
        return np.where(on_cut, -np.pi, corners[0]), np.where(on_cut, np.pi, corners[1])
    ends, domain = _magnitude(x[0]) if name == "cosh" else x[0], _DOMAINS.get(name)
    return _hull(*(getattr(np, name)(np.clip(end, *domain) if domain else end) for end in ends))

"""Running a right-hand side once, to record what it computes as a graph."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from orbitf._errors import SeriesError
from orbitf._series.expression import EXPONENTIALS, Condition, Expression, refuse_branch

# A larger factor is multiplied into its node. Otherwise (R / r)ⁿ would be held as Rⁿ, which
# overflows, times r⁻ⁿ, which underflows.
_LARGEST_FACTOR = 1e60


class ComplexValueError(SeriesError):
    """The tape holds real numbers only."""


class Node:
    """One operation. A constant node depends on no series, so it has only a coefficient of t⁰."""

    __slots__ = ("constant", "detail", "kind", "operands", "weights")

    def __init__(
        self,
        kind: str,
        operands: tuple[Node, ...] = (),
        weights: tuple[float, ...] = (),
        detail: Any = None,
    ) -> None:
        self.kind = kind
        self.operands = operands
        self.weights = weights
        self.detail = detail
        self.constant: bool = kind != "series" and all(node.constant for node in operands)


class Graph:
    """Nodes in the order of their making, each operation once."""

    def __init__(self, kinks: bool) -> None:
        self.kinks = kinks
        self.nodes: dict[tuple[Any, ...], Node] = {}
        self.order: dict[Node, int] = {}
        self.one = self.node("one")

    def node(
        self,
        kind: str,
        operands: tuple[Node, ...] = (),
        weights: tuple[float, ...] = (),
        detail: Any = None,
    ) -> Node:
        key = (kind, operands, weights, detail)
        if key not in self.nodes:
            node = self.nodes[key] = Node(kind, operands, weights, detail)
            self.order[node] = len(self.order)
        return self.nodes[key]


class Traced(Expression):
    """``factor`` times the value of a node. Numbers ride along until a sum takes them in."""

    __slots__ = ("factor", "graph", "node")

    def __init__(self, graph: Graph, node: Node, factor: float = 1.0) -> None:
        self.graph = graph
        self.node = node
        self.factor = factor

    def _lift(self, number: Any) -> Traced:
        if isinstance(number, Traced):
            return number
        return Traced(self.graph, self.graph.one, _real(number))

    def settled(self) -> Node:
        """The node that holds this very value."""
        if self.factor == 1:
            return self.node
        return self.graph.node("sum", (self.node,), (self.factor,))

    def _make(self, kind: str, operands: tuple[Node, ...], detail: Any = None) -> Traced:
        return Traced(self.graph, self.graph.node(kind, operands, detail=detail))

    def _add(self, other: Any) -> Traced:
        other = self._lift(other)
        if other.factor == 0 or self.factor == 0:
            return self if other.factor == 0 else other
        if other.node is self.node:
            return Traced(self.graph, self.node, self.factor + other.factor)
        operands, weights = (self.node, other.node), (self.factor, other.factor)
        return Traced(self.graph, self.graph.node("sum", operands, weights))

    def _multiply(self, other: Any) -> Traced:
        other, graph = self._lift(other), self.graph
        factor = self.factor * other.factor
        if factor == 0:
            return self._lift(0)
        if graph.one in (self.node, other.node):
            return Traced(graph, self.node if other.node is graph.one else other.node, factor)
        if not 1 / _LARGEST_FACTOR < abs(factor) < _LARGEST_FACTOR:
            return Traced(graph, self.settled()) * Traced(graph, other.settled())
        operands = sorted((self.node, other.node), key=graph.order.__getitem__)
        return Traced(graph, graph.node("product", tuple(operands)), factor)

    def _divide(self, other: Any) -> Traced:
        other, graph = self._lift(other), self.graph
        if other.factor == 0:
            raise SeriesError("The right-hand side divides by zero.")
        factor = self.factor / other.factor
        if other.node is graph.one:
            return Traced(graph, self.node, factor)
        if other.node.constant and not self.node.constant:
            return self * (1 / other)
        return self._make("divide", (self.node, other.node)) * factor

    def _real_power(self, exponent: Any) -> Traced:
        return self._make("power", (self.settled(),), _real(exponent))

    def _exponential(self, name: str) -> Traced:
        argument = (self.settled(),)
        self._make("exponential", argument, EXPONENTIALS[name][1])
        return self._make("exponential", argument, name)

    def _chain(self, name: str, partials: Sequence[tuple[Traced, Traced]]) -> Traced:
        return self._make("chain", tuple(x.settled() for pair in partials for x in pair), name)

    def _select(self, if_positive: Any, otherwise: Any, operation: str) -> Traced:
        if not self.graph.kinks:
            refuse_branch(operation)
        operands = (self, self._lift(if_positive), self._lift(otherwise))
        return self._make("select", tuple(x.settled() for x in operands))

    def _compare(self, operation: str) -> Condition:
        if not self.graph.kinks:
            refuse_branch(operation)
        return Condition(lambda yes, no: self._select(yes, no, operation))


def _real(number: Any) -> float:
    if hasattr(number, "unit"):
        raise SeriesError("A right-hand side works on plain numbers. Leave out the units.")
    if isinstance(number, Condition):
        raise SeriesError("A comparison is not a number. Use np.where(condition, a, b).")
    if getattr(number, "imag", 0) != 0:
        raise ComplexValueError(f"A real right-hand side cannot use the complex number {number}.")
    if not hasattr(number, "real"):
        raise SeriesError(f"A right-hand side computes with numbers, but it met {number!r}.")
    return float(number.real)

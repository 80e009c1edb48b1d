"""The tape: a traced right-hand side as a short list of operations on numbered slots."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from orbitf._series import kernel
from orbitf._series.expression import EXPONENTIALS
from orbitf._series.tracing import Graph, Node, Traced
from orbitf._simd.lanes import WIDTH, aligned

_Term = tuple[Node, Node, float]  # weight × a × b


class Tape(NamedTuple):
    """Slots are offsets into one degree's row of the work array, each WIDTH nodes wide.

    A row starts with the series inputs; the constant inputs follow, then the slot that holds 1.
    """

    instructions: np.ndarray  # (n, 7): operation, slot, then five bounds of ranges of terms
    operands: np.ndarray  # (terms, 2): slots
    weights: np.ndarray  # (terms,)
    outputs: np.ndarray  # slots
    switches: np.ndarray  # slots of the functions whose roots are kinks
    first_series_instruction: int  # those before it work on constants, at degree 0 only
    one: int
    row: int  # the length of a row


def trace(
    function: Callable[[list[Any], list[Any]], Sequence[Any]],
    n_series: int,
    n_constants: int,
    kinks: bool = False,
) -> Tape:
    """Record ``function(series, constants)``. Constants vary with the node, but not with t."""
    graph = Graph(kinks)
    series = [graph.node("series", detail=i) for i in range(n_series)]
    constants = [graph.node("constant", detail=i) for i in range(n_constants)]
    results = function([Traced(graph, n) for n in series], [Traced(graph, n) for n in constants])
    one = Traced(graph, graph.one)
    outputs = [one._lift(result).settled() for result in results]
    return _Assembler(graph, [*series, *constants, graph.one], outputs).tape()


def expand(tape: Tape, series: np.ndarray, constants: np.ndarray) -> np.ndarray:
    """Run a tape on series (n, d + 1, nodes) and constants (m, nodes): (outputs, d + 1, nodes)."""
    _, terms, nodes = series.shape
    result = np.empty((len(tape.outputs), terms, nodes))
    kernel.expand_at_nodes(
        tape,
        np.require(series, float, ["C", "W"]),
        np.require(constants, float, ["C", "W"]).reshape(-1, nodes),
        aligned(terms * tape.row),
        result,
    )
    return result


class _Assembler:
    """Drops what no output needs, and fuses sums of products into single instructions."""

    def __init__(self, graph: Graph, inputs: list[Node], outputs: list[Node]) -> None:
        self.graph = graph
        self.slots = {node: i * WIDTH for i, node in enumerate(inputs)}
        self.promoted: dict[Node, Node] = {}
        self.outputs = [self._as_series(node) for node in outputs]
        self.uses = self._count_uses()
        self.instructions: list[list[int]] = []
        self.operands: list[tuple[int, int]] = []
        self.weights: list[float] = []

    def _as_series(self, node: Node) -> Node:
        """A constant gets a slot whose higher coefficients are zero."""
        if not node.constant:
            return node
        if node not in self.promoted:
            self.promoted[node] = Node("sum", (node,), (1.0,))
            self.promoted[node].constant = False
            self.graph.order[self.promoted[node]] = self.graph.order[node]
        return self.promoted[node]

    def _derivative(self, node: Node) -> Node:
        return self.graph.node("exponential", node.operands, detail=EXPONENTIALS[node.detail][1])

    def _count_uses(self) -> Counter[Node]:
        uses: Counter[Node] = Counter()
        pending = self.outputs * 2  # twice, so that no output is fused away
        while pending:
            node = pending.pop()
            uses[node] += 1
            if uses[node] > 1:
                continue
            if node.kind in ("divide", "select", "chain") and not node.constant:
                node.operands = tuple(self._as_series(operand) for operand in node.operands)
            if node.kind == "exponential" and not node.constant:
                pending.append(self._derivative(node))
            pending.extend(node.operands)
        return uses

    def _terms(self, node: Node, fused: set[Node]) -> list[_Term]:
        """A sum or a product as weighted products, taking in the parts that only it uses."""
        terms, pending = [], [(node, 1.0)]
        while pending:
            part, weight = pending.pop()
            private = part is node or (self.uses[part] == 1 and part.constant == node.constant)
            # Distributing a weight over a difference would lose the digits that cancel.
            opens = part.kind == "sum" and (abs(weight) == 1 or len(part.operands) == 1)
            if private and opens:
                pending.extend(
                    (operand, weight * w)
                    for operand, w in zip(part.operands[::-1], part.weights[::-1], strict=True)
                )
            elif private and part.kind == "product":
                a, b = sorted(part.operands, key=lambda operand: operand.constant)
                terms.append((a, b, weight))
            else:
                terms.append((part, self.graph.one, weight))
                continue
            if part is not node:
                fused.add(part)
        return terms

    def tape(self) -> Tape:
        nodes = sorted(
            (node for node in self.uses if node not in self.slots),
            key=lambda node: (not node.constant, self.graph.order[node]),
        )
        fused: set[Node] = set()
        sums = {
            node: self._terms(node, fused)
            for node in reversed(nodes)
            if node.kind in ("sum", "product") and node not in fused
        }
        nodes = [node for node in nodes if node not in fused]
        for node in nodes:
            self.slots[node] = len(self.slots) * WIDTH
        for node in nodes:
            if node in sums:
                self._emit_sum(node, sums[node])
            else:
                self._emit_function(node)
        switches = {self.slots[node.operands[0]] for node in nodes if node.kind == "select"}
        return Tape(
            np.array(self.instructions, np.uint32).reshape(-1, 7),
            np.array(self.operands, np.uint32).reshape(-1, 2),
            np.array(self.weights, float),
            np.array([self.slots[node] for node in self.outputs], np.uint32),
            np.array(sorted(switches), np.uint32),
            sum(node.constant for node in nodes),
            self.slots[self.graph.one],
            (len(self.slots) | 1) * WIDTH,  # odd, so that rows spread over the cache's sets
        )

    def _append(self, terms: Sequence[_Term]) -> int:
        for a, b, weight in terms:
            self.operands.append((self.slots[a], self.slots[b]))
            self.weights.append(weight)
        return len(self.weights)

    def _emit_sum(self, node: Node, terms: list[_Term]) -> None:
        constant, scaled, products, squares = groups = [], [], [], []  # type: ignore[var-annotated]
        for a, b, weight in terms:
            varying = squares if a is b else products
            (constant if a.constant else scaled if b.constant else varying).append((a, b, weight))
        bounds = [len(self.weights), *(self._append(group) for group in groups)]
        self.instructions.append([kernel.SUM, self.slots[node], *bounds])

    def _emit_function(self, node: Node) -> None:
        x, function = node.operands, 0
        if node.kind == "divide":
            operation, terms = kernel.DIVIDE, [(x[0], x[1], 1.0)]
        elif node.kind == "power":
            operation, terms = kernel.POWER, [(x[0], x[0], node.detail)]
        elif node.kind == "select":
            operation, terms = kernel.SELECT, [(x[0], x[0], 1.0), (x[1], x[2], 1.0)]
        else:
            operation, function = kernel.CHAIN, kernel.FUNCTIONS.index(node.detail)
            if node.kind == "chain":
                terms = [(a, partial, 1.0) for a, partial in zip(x[::2], x[1::2], strict=True)]
            else:
                derivative = node if node.constant else self._derivative(node)
                terms = [(x[0], derivative, EXPONENTIALS[node.detail][0])]
        first, last = len(self.weights), self._append(terms)
        self.instructions.append([operation, self.slots[node], first, function, 0, 0, last])

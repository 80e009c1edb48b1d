"""A tape rearranged for its values alone, which is all that steps need.

What only a series reads is dropped. The switches come first, so that they can be run alone. A
branch that no lane selects is skipped. Instructions that do not wait for each other stand side by
side, and a slot is used again once its value is spent, which keeps a long tape in the cache.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

import numpy as np

from orbitf._series.kernel import CHAIN, GUARD, SELECT
from orbitf._series.tape import Tape
from orbitf._simd.lanes import WIDTH

_Sides = frozenset[tuple[int, float]]  # the slots of switches, each with its sign
_ALWAYS: _Sides = frozenset()


class ValueTape(NamedTuple):
    """The fields of a `Tape`. The inputs, outputs and switches keep their slots in a run."""

    instructions: np.ndarray
    operands: np.ndarray
    weights: np.ndarray
    outputs: np.ndarray
    switches: np.ndarray
    conditions: np.ndarray  # (switches, 2): the terms that say where each switch matters
    switch_instructions: int  # so many give all the switches
    one: int
    row: int

    def inputs_read(self, instructions: int | None = None) -> np.ndarray:
        """The numbers of the inputs that the first ``instructions`` read; by default, all do."""
        code = self.instructions[:instructions]
        slots = np.append(self.operands[: code[:, -1].max(initial=0)], self.switches)
        slots = np.unique(slots if instructions is not None else np.append(slots, self.outputs))
        return slots[slots < self.one].astype(np.int64) // WIDTH


class _Instruction(NamedTuple):
    operation: int
    function: int
    pairs: list[list[int]]  # of slots
    weights: list[float]

    @property
    def reads(self) -> list[int]:
        return [slot for pair in self.pairs for slot in pair]


def for_values(tape: Tape) -> ValueTape:
    code, outputs, switches = _by_result(tape), tape.outputs.tolist(), tape.switches.tolist()
    sides, of_switches = _sides_of_use(code, outputs, switches)
    early = _sides_of_use(code, [], switches)[0]
    order = _in_order({slot: code[slot] for slot in code if slot in sides}, sides, early)

    program: list[tuple[int, _Instruction]] = []
    switch_instructions = 0
    for (is_early, needed), run in groupby(order, lambda slot: (slot in early, sides[slot])):
        block = [(slot, code[slot]) for slot in run]
        if needed:
            program.append((tape.one, _guard(needed, len(program) + 1 + len(block))))
        program += block
        switch_instructions = len(program) if is_early else switch_instructions
    count = len(program)
    program += [(tape.one, _guard(of_switches.get(slot, _ALWAYS), 0)) for slot in switches]

    place = _places(program, {*outputs, *switches}, tape.one)
    ends = np.cumsum([0, *(len(step.weights) for _, step in program)]).tolist()
    rows = [
        [step.operation, place[slot], first, step.function, 0, 0, last]
        for (slot, step), first, last in zip(program, ends, ends[1:], strict=False)
    ]
    instructions = np.array(rows, np.uint32).reshape(-1, 7)

    def placed(slots: Iterable[int]) -> np.ndarray:
        return np.array([place[slot] for slot in slots], np.uint32)

    return ValueTape(
        instructions[:count],
        placed(slot for _, step in program for slot in step.reads).reshape(-1, 2),
        np.array([weight for _, step in program for weight in step.weights], float),
        placed(outputs),
        placed(switches),
        np.ascontiguousarray(instructions[count:, [2, -1]], np.int64),
        switch_instructions,
        tape.one,
        (max(place.values()) // WIDTH + 1 | 1) * WIDTH,
    )


def _by_result(tape: Tape) -> dict[int, _Instruction]:
    operands, weights, code = tape.operands.tolist(), tape.weights.tolist(), {}
    for operation, slot, first, function, *_, last in tape.instructions.tolist():
        pairs = operands[first:last]
        if operation == CHAIN:  # the second of each pair is a derivative
            pairs = [[argument, argument] for argument, _ in pairs]
        code[slot] = _Instruction(operation, function, pairs, weights[first:last])
    return code


def _guard(sides: _Sides, resume: int) -> _Instruction:
    ordered = sorted(sides)
    return _Instruction(GUARD, resume, [[s, s] for s, _ in ordered], [sign for _, sign in ordered])


def _sides_of_use(
    code: dict[int, _Instruction], outputs: list[int], switches: list[int]
) -> tuple[dict[int, _Sides], dict[int, _Sides]]:
    """For each slot that is needed, the sides of the earlier switches on which alone it is.

    A switch is always needed, since its roots are sought. Where these matter comes second.
    """
    sides = dict.fromkeys([*outputs, *switches], _ALWAYS)
    of_switches: dict[int, _Sides] = {}
    for slot in reversed(code):
        if slot not in sides:
            continue
        here = sides[slot] = sides[slot] and frozenset(s for s in sides[slot] if s[0] < slot)
        uses = [(operand, here) for operand in code[slot].reads]
        if code[slot].operation == SELECT:
            switch, _, yes, no = code[slot].reads
            uses = [(yes, here | {(switch, 1.0)}), (no, here | {(switch, -1.0)})]
            of_switches[switch] = of_switches.get(switch, here) & here
        for operand, where in uses:
            sides[operand] = sides.get(operand, where) & where
    return sides, of_switches


def _in_order(
    code: dict[int, _Instruction], sides: dict[int, _Sides], early: dict[int, _Sides]
) -> list[int]:
    """By branch, and within a branch by the length of the chain that leads to each."""
    phases: dict[int, int] = {}
    depths: dict[int, int] = {}
    for slot, step in code.items():
        before = [s for s in (*step.reads, *(switch for switch, _ in sides[slot])) if s in code]
        phases[slot] = max((phases[s] + (sides[s] != sides[slot]) for s in before), default=0)
        depths[slot] = max((depths[s] + 1 for s in before), default=0)
    return sorted(code, key=lambda s: (s not in early, phases[s], sorted(sides[s]), depths[s]))


def _places(program: list[tuple[int, _Instruction]], kept: set[int], one: int) -> dict[int, int]:
    """The new slot of each old one."""
    last_read = {slot: i for i, (_, step) in enumerate(program) for slot in step.reads}
    place = {slot: slot for slot in range(0, one + WIDTH, WIDTH)}
    free: list[int] = []
    highest = one
    for i, (result, step) in enumerate(program):
        spent = (s for s in dict.fromkeys(step.reads) if last_read[s] == i)
        free += [place[slot] for slot in spent if slot > one and slot not in kept]
        if result not in place:
            place[result] = free.pop() if free else (highest := highest + WIDTH)
    return place

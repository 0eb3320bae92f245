"""Allocates the memory of the kernels for constraints, and lays out the linear relaxation."""

import heapq
import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from infimum.interval.decimals import enclose
from infimum.interval.lanes import WIDTH, Floats, aligned_zeros
from infimum.interval.regularity import KINKED
from infimum.lp.program import make_program
from infimum.model.model import Constraint, Kind, Model, enclose_constant, record_tape
from infimum.operators.scalar import Interval
from infimum.operators.table import Op
from infimum.presolve.growth import Cap, confined
from infimum.search.contractors.table import Test
from infimum.search.nodes import constrained_state as state
from infimum.search.nodes.constrained_state import Constrained, Relaxation
from infimum.search.nodes.gate import within
from infimum.search.relaxations.cuts import LINE_ROWS
from infimum.tape.evaluation import enclose_slots
from infimum.tape.layout import Tape, make_registers

# The linear algebra is dense. Beyond these sizes one step of it would make limits and cancel late.
MOST_COLUMNS = 1_000
MOST_VARIABLES_FOR_JACOBIANS = 400
_MOST_JACOBIAN_ENTRIES = 200_000
_MOST_JACOBIAN_STEPS = 20_000_000
_MOST_FORM_STEPS = 200_000
_CUTS_PER_OPERATION = 24
_MOST_ENTRIES = 1_000_000


class ConstrainedLayout:
    """What all threads share."""

    def __init__(self, model: Model, equality_tolerance: float, relaxes: bool) -> None:
        bodies = [constraint.body for constraint in model.constraints]
        self.tape, self.constants, outputs = record_tape(model.graph, [model.cost, *bodies])
        self.outputs = np.array(outputs, np.int64)
        self.variables = n = len(model.bounds)
        rows, slots = len(outputs), len(self.tape.code)
        tolerance = Fraction(repr(equality_tolerance))
        movable = _depends_on_movable(self.tape, model)
        every_row = [Constraint("", 0, None, None), *model.constraints]
        self.limits = np.array(
            [
                (*row_limits(each, tolerance), movable[slot])
                for each, slot in zip(every_row, outputs, strict=True)
            ]
        )
        equalities = [each for each in model.constraints if each.is_equality]
        self._equalities = len(equalities)
        self.has_tolerance = any(bounds.kind == Kind.SLACK for bounds in model.bounds) or (
            tolerance > 0 and not all(each.is_exact for each in equalities)
        )
        self.has_jacobians = (
            n <= MOST_VARIABLES_FOR_JACOBIANS
            and rows * n <= _MOST_JACOBIAN_ENTRIES
            and rows * slots <= _MOST_JACOBIAN_STEPS
        )
        self.lanes = 32 if slots <= 1_000 and rows * n <= 5_000 else WIDTH
        self._forms = _Forms(self.tape, self.constants, outputs, relaxes)
        self.omitted = [  # for the model's size
            *["the linear relaxation"] * bool(relaxes and not self._forms.column_slots),
            *["the tests on the constraints' derivatives"] * (not self.has_jacobians),
        ]

    def bytes_per_thread(self, lanes: int) -> int:
        n, columns = self.variables, len(self._forms.column_slots)
        dense = (2 * lanes + 8) * len(self.outputs) * n + 8 * n * n if self.has_jacobians else 0
        return 8 * (12 * lanes * len(self.tape.code) + dense + columns**2 + 2 * self._forms.entries)

    def confine(self, box: Floats, cutoff: float) -> None:
        caps = [Cap(self.tape.output, 1, cutoff)]
        for slot, limits in zip(self.outputs[1:].tolist(), self.limits[1:].tolist(), strict=True):
            caps += (
                Cap(slot, 1, limits[state.OUTER_MOST]),
                Cap(slot, -1, -limits[state.OUTER_LEAST]),
            )
        box[:] = within(box, confined(self.tape, self.constants, caps, box), Test.GROWTH)

    def has_no_active_constraint(self, boxes: Floats) -> NDArray[np.bool_]:
        values, regularity = enclose_slots(self.tape, self.constants, boxes, self.outputs.tolist())
        least, most = self.limits[1:, state.INNER_LEAST], self.limits[1:, state.INNER_MOST]
        has_room = (values[:, 1:, 0] > least) & (values[:, 1:, 1] < most)
        return has_room.all(axis=1) & (regularity <= KINKED)

    def make_constrained(self, lanes: int) -> Constrained:
        n, tape = self.variables, self.tape
        rows = len(self.outputs) if self.has_jacobians else 0
        dense = n if self.has_jacobians else 0
        matrix_rows = max(dense + 2, self._equalities) if dense else 0
        schedule = np.zeros(1, state.SCHEDULE)[0]
        schedule["has_equalities"] = self._equalities > 0
        schedule["has_tolerance"] = self.has_tolerance
        return Constrained(
            tape,
            self.outputs,
            self.limits,
            schedule,
            make_registers(tape, self.constants, lanes),
            make_registers(tape, self.constants, lanes),
            aligned_zeros(n, 2, lanes),
            aligned_zeros(rows, n, 2, lanes),
            np.zeros((matrix_rows, 2, 2 * dense + 2 * WIDTH)),
            np.zeros(matrix_rows, np.int64),
            np.zeros(rows, np.int64),
            np.zeros((state.POINT_ROWS, n)),
            self._forms.make_relaxation(),
            make_program(len(self._forms.column_slots), self._forms.rows, self._forms.entries),
            make_program(2 * dense, rows, 2 * dense * rows),
        )


def row_limits(constraint: Constraint, tolerance: Fraction) -> tuple[float, ...]:
    lower, upper = constraint.lower, constraint.upper
    low = (-math.inf, -math.inf) if lower is None else enclose_constant(lower)
    high = (math.inf, math.inf) if upper is None else enclose_constant(upper)
    if not constraint.is_equality:
        return *low, *high, math.nan, math.nan
    if constraint.is_exact or not tolerance:
        return *low, *high, *low
    target, room = Interval(*low), Interval(*enclose(tolerance))
    least, most = target - room, target + room
    return least.lower, least.upper, most.lower, most.upper, *low


def _depends_on_movable(tape: Tape, model: Model) -> list[bool]:
    """By slot: whether a continuous variable that is not fixed has a part in it."""
    depends = [False] * tape.first_variable
    depends += [bounds.kind == Kind.CONTINUOUS and not bounds.fixed for bounds in model.bounds]
    for _, left, right, _ in tape.code[tape.first_operation :].tolist():
        depends.append(depends[left] or depends[right])
    return depends


class _Forms:
    """Slots as rounded sums of columns. There are no columns if the model is too large for that."""

    def __init__(self, tape: Tape, constants: Floats, outputs: list[int], relaxes: bool) -> None:
        self._tape, self._code = tape, tape.code.tolist() if relaxes else []
        middles = constants[:, 0] / 2 + constants[:, 1] / 2  # halving may round a subnormal to 0
        self._values = middles.clip(*constants.T).tolist()
        may_be_zero = ((constants[:, 0] <= 0) & (constants[:, 1] >= 0)).tolist()
        first = tape.first_variable
        self._is_linear = [
            slot >= tape.first_operation
            and (
                op in (Op.ADD, Op.SUB, Op.NEG)
                or (op == Op.MUL and min(left, right) < first)
                or (op == Op.DIV and right < first and not may_be_zero[right])
            )
            for slot, (op, left, right, _) in enumerate(self._code)
        ]
        self.column_slots = [
            slot for slot in range(first, len(self._code)) if not self._is_linear[slot]
        ]
        if len(self.column_slots) > MOST_COLUMNS:
            self.column_slots = []
        self._columns = {slot: column for column, slot in enumerate(self.column_slots)}
        operations = [
            self._code[slot][1:3] for slot in self.column_slots[tape.first_operation - first :]
        ]
        ranged = {*outputs[1:], *(slot for operands in operations for slot in operands)}
        self._steps, forms = 0, {}
        for slot in {*self.column_slots, *ranged, outputs[0]} if self.column_slots else ():
            forms[slot] = self._form_of(slot)
            if self._steps > _MOST_FORM_STEPS:
                self.column_slots, forms, operations = [], {}, []
                break

        slots = len(self._code) if forms else 0
        self._offsets, lengths = np.zeros(slots), np.zeros(slots + 1, np.int64)
        for slot, (offset, entries) in forms.items():
            self._offsets[slot], lengths[slot + 1] = offset, len(entries)
        self._starts = lengths.cumsum()
        pairs = [pair for slot in sorted(forms) for pair in forms[slot][1].items()]
        self._form_columns = np.array([column for column, _ in pairs], np.int64)
        self._form_entries = np.array([entry for _, entry in pairs], float)
        self._ranged = sorted(slot for slot in ranged if forms and len(forms[slot][1]) > 1)
        self.rows = len(self._ranged) + 1 + _CUTS_PER_OPERATION * len(operations)
        in_cuts = sum(1 + len(forms[left][1]) + len(forms[right][1]) for left, right in operations)
        self.entries = min(2 * len(pairs) + _CUTS_PER_OPERATION * in_cuts, _MOST_ENTRIES)

    def _form_of(self, start: int) -> tuple[float, dict[int, float]]:
        offset, entries, weights, pending = 0.0, {}, {start: 1.0}, [-start]
        while pending:
            slot = -heapq.heappop(pending)
            weight, (op, left, right, _) = weights[slot], self._code[slot]
            self._steps += 1
            if slot < self._tape.first_variable:
                offset += weight * self._values[slot]
            elif not self._is_linear[slot]:
                entries[self._columns[slot]] = weight
            else:
                for operand, factor in self._operands(op, left, right):
                    if operand not in weights:
                        heapq.heappush(pending, -operand)
                    weights[operand] = weights.get(operand, 0.0) + weight * factor
        return offset, entries

    def _operands(self, op: int, left: int, right: int) -> tuple[tuple[int, float], ...]:
        if op == Op.MUL:
            return ((max(left, right), self._values[min(left, right)]),)
        if op == Op.DIV:
            return ((left, 1 / self._values[right]),)
        if op == Op.NEG:
            return ((left, -1.0),)
        return (left, 1.0), (right, 1.0 if op == Op.ADD else -1.0)

    def make_relaxation(self) -> Relaxation:
        slots, columns = len(self._offsets), len(self.column_slots)
        return Relaxation(
            np.array(self.column_slots, np.int64),
            np.array(self._is_linear, bool),
            self._starts,
            self._form_columns,
            self._form_entries,
            self._offsets,
            np.array(self._ranged, np.int64),
            np.zeros((state.RELAXATION_ROWS, columns)),
            np.zeros((slots, 2)),
            np.full(slots, math.nan),
            np.zeros((self.rows + columns + 3, 3), np.int64),
            np.zeros((self.rows + columns + 3, state.CUT_SCALE + 1)),
            aligned_zeros(slots, 2, WIDTH),
            aligned_zeros(LINE_ROWS, WIDTH),
        )

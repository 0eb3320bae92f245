"""The tape at one point: values, gradients and Hessian products, each linear in its length."""

import math

import numpy as np

from infimum.interval.codes import Op
from infimum.interval.lanes import Floats
from infimum.methods.alspg.kernels.state import (
    ADJOINT,
    BY_BOTH,
    BY_LEFT,
    BY_RIGHT,
    RESULT,
    TANGENT,
    TANGENT_ADJOINT,
    TWICE_LEFT,
    TWICE_RIGHT,
    Formulas,
    Sparsity,
)
from infimum.runtime.compilation import compiled, inlined

# Where a derivative is infinite at the edge of its domain, it is taken this far inside.
_INSIDE = 1e-16
_LN10 = math.log(10)


@compiled
def _function(op: int, a: float, b: float, exponent: int) -> float:
    if op == Op.INTEGER_POWER:
        return a ** float(exponent)
    if op == Op.POWER:
        return a**b if a > 0.0 or (a == 0.0 and b > 0.0) else math.nan
    if op == Op.SIGNED_POWER:
        return a**b
    if op == Op.MIN or op == Op.MAX:
        return min(a, b) if op == Op.MIN else max(a, b)
    if op == Op.EXP:
        return np.exp(a)
    if op == Op.LOG or op == Op.LOG10:
        return np.log(a) if op == Op.LOG else np.log10(a)
    if op == Op.XLOGX:
        return a * np.log(a)
    if op == Op.SQRT or op == Op.ABS:
        return np.sqrt(a) if op == Op.SQRT else abs(a)
    if op == Op.SIN or op == Op.COS:
        return np.sin(a) if op == Op.SIN else np.cos(a)
    if op == Op.TAN or op == Op.ATAN:
        return np.tan(a) if op == Op.TAN else np.arctan(a)
    if op == Op.ASIN or op == Op.ACOS:
        return np.arcsin(a) if op == Op.ASIN else np.arccos(a)
    if op == Op.SINH or op == Op.COSH:
        return np.sinh(a) if op == Op.SINH else np.cosh(a)
    return np.tanh(a)


@compiled
def evaluate(model: Formulas, point: Floats, values: Floats) -> bool:
    """Returns whether every operation was defined and finite."""
    results = model.by_slot[RESULT]
    for variable in range(len(point)):
        results[model.first_variable + variable] = point[variable]
    for slot in range(model.first_operation, len(results)):
        step = model.code[slot]
        a, b = results[step.left], results[step.right]
        if step.op == Op.ADD or step.op == Op.SUB:
            value = a + b if step.op == Op.ADD else a - b
        elif step.op == Op.MUL or step.op == Op.SQUARE:
            value = a * (b if step.op == Op.MUL else a)
        elif step.op == Op.DIV or step.op == Op.NEG:
            value = a / b if step.op == Op.DIV else -a
        else:
            value = _function(step.op, a, b, step.exponent)
        if not abs(value) < math.inf:
            return False
        results[slot] = value
    for row in range(len(values)):
        values[row] = results[model.outputs[row]]
    return True


@compiled
def _unary_derivatives(op: int, a: float, value: float, exponent: int) -> tuple[float, float]:
    if op == Op.INTEGER_POWER:
        n = float(exponent)
        return (n * a ** (n - 1.0), n * (n - 1.0) * a ** (n - 2.0)) if exponent else (0.0, 0.0)
    if op == Op.EXP:
        return value, value
    if op == Op.LOG or op == Op.LOG10:
        slope = 1.0 / (a if op == Op.LOG else a * _LN10)
        return slope, -slope / a
    if op == Op.XLOGX:
        return 1.0 + np.log(a), 1.0 / a
    if op == Op.SQRT:
        slope = 0.5 / (value if value > 0.0 else math.sqrt(_INSIDE))
        return slope, -2.0 * slope * slope * slope
    if op == Op.SIN or op == Op.COS:
        return np.cos(a) if op == Op.SIN else -np.sin(a), -value
    if op == Op.SINH or op == Op.COSH:
        return np.cosh(a) if op == Op.SINH else np.sinh(a), value
    if op == Op.TAN or op == Op.TANH:
        sign = 1.0 if op == Op.TAN else -1.0
        slope = 1.0 + sign * value * value
        return slope, 2.0 * sign * value * slope
    if op == Op.ASIN or op == Op.ACOS:
        slope = (1.0 if op == Op.ASIN else -1.0) / np.sqrt(max(1.0 - a * a, _INSIDE))
        return slope, a * slope * slope * slope
    if op == Op.ATAN:
        slope = 1.0 / (1.0 + a * a)
        return slope, -2.0 * a * slope * slope
    return np.sign(a), 0.0


@compiled
def differentiate(model: Formulas) -> None:
    """After `evaluate`: each operation's own first and second derivatives."""
    table = model.by_slot
    for slot in range(model.first_operation, table.shape[1]):
        step = model.code[slot]
        op, value = step.op, table[RESULT, slot]
        a, b = table[RESULT, step.left], table[RESULT, step.right]
        right = twice_left = both = twice_right = 0.0
        if op == Op.ADD or op == Op.SUB:
            left, right = 1.0, 1.0 if op == Op.ADD else -1.0
        elif op == Op.MUL:
            left, right, both = b, a, 1.0
        elif op == Op.SQUARE or op == Op.NEG:
            left, twice_left = (2.0 * a, 2.0) if op == Op.SQUARE else (-1.0, 0.0)
        elif op == Op.DIV:
            left, right = 1.0 / b, -value / b
            both, twice_right = -left * left, -2.0 * right * left
        elif op == Op.MIN or op == Op.MAX:
            left, right = (1.0, 0.0) if value == a else (0.0, 1.0)
        elif op == Op.SIGNED_POWER and a <= 0.0 and b == np.floor(b):
            left = b * a ** (b - 1.0) if b else 0.0
            twice_left = b * (b - 1.0) * a ** (b - 2.0) if b and b != 1.0 else 0.0
        elif op == Op.POWER or op == Op.SIGNED_POWER:
            a = a if a > 0.0 else _INSIDE
            lowered, log_a = a ** (b - 1.0), np.log(a)
            left, right, both = b * lowered, value * log_a, lowered * (1.0 + b * log_a)
            twice_left, twice_right = left * (b - 1.0) / a, right * log_a
        else:
            left, twice_left = _unary_derivatives(op, a, value, step.exponent)
        table[BY_LEFT, slot], table[BY_RIGHT, slot] = left, right
        table[TWICE_LEFT, slot], table[BY_BOTH, slot] = twice_left, both
        table[TWICE_RIGHT, slot] = twice_right


@inlined
def _pull_back(model: Formulas, row: int, slot: int) -> None:
    table, step = model.by_slot, model.code[slot]
    adjoint = table[row, slot]
    table[row, step.left] += adjoint * table[BY_LEFT, slot]
    table[row, step.right] += adjoint * table[BY_RIGHT, slot]


@compiled
def weighted_gradient(model: Formulas, weights: Floats, result: Floats) -> None:
    """After `differentiate`: the gradient of the rows' weighted sum, in one reverse sweep."""
    adjoints = model.by_slot[ADJOINT]
    adjoints[:] = 0.0
    for row in range(len(weights)):
        adjoints[model.outputs[row]] += weights[row]
    for slot in range(len(adjoints) - 1, model.first_operation - 1, -1):
        _pull_back(model, ADJOINT, slot)
    for variable in range(len(result)):
        result[variable] = adjoints[model.first_variable + variable]


@compiled
def hessian_product(model: Formulas, bends: Floats, vector: Floats, result: Floats) -> None:
    """After `weighted_gradient`: (that sum's Hessian + J' diag(bends) J) times `vector`."""
    table = model.by_slot
    tangents, sums = table[TANGENT], table[TANGENT_ADJOINT]
    for variable in range(len(vector)):
        tangents[model.first_variable + variable] = vector[variable]
    for slot in range(model.first_operation, len(tangents)):
        step = model.code[slot]
        from_left = table[BY_LEFT, slot] * tangents[step.left]
        tangents[slot] = from_left + table[BY_RIGHT, slot] * tangents[step.right]
    sums[:] = 0.0
    for row in range(len(bends)):
        sums[model.outputs[row]] += bends[row] * tangents[model.outputs[row]]
    for slot in range(len(tangents) - 1, model.first_operation - 1, -1):
        step = model.code[slot]
        _pull_back(model, TANGENT_ADJOINT, slot)
        a = table[ADJOINT, slot] * tangents[step.left]
        b = table[ADJOINT, slot] * tangents[step.right]
        sums[step.left] += table[TWICE_LEFT, slot] * a + table[BY_BOTH, slot] * b
        sums[step.right] += table[BY_BOTH, slot] * a + table[TWICE_RIGHT, slot] * b
    for variable in range(len(result)):
        result[variable] = sums[model.first_variable + variable]


@compiled
def jacobian(model: Formulas, sparsity: Sparsity, entries: Floats) -> None:
    """After `differentiate`: each row's gradient, by a sweep over that row's own slots."""
    sums = model.by_slot[TANGENT_ADJOINT]
    for row in range(len(model.outputs)):
        slots = sparsity.row_slots[sparsity.row_starts[row] : sparsity.row_starts[row + 1]]
        for slot in slots:
            sums[slot] = 0.0
        sums[model.outputs[row]] = 1.0
        entry = sparsity.entry_starts[row]
        for slot in slots:
            if slot >= model.first_operation:
                _pull_back(model, TANGENT_ADJOINT, slot)
            else:
                entries[entry], entry = sums[slot], entry + 1

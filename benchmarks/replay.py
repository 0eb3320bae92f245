"""Runs our tape of a problem on a peer's own kind of value, so that all get the same formula."""

import operator
from collections.abc import Callable
from typing import Any

from infimum.model.model import Model
from infimum.operators.table import Op

_OPERATORS = {
    Op.ADD: operator.add,
    Op.SUB: operator.sub,
    Op.MUL: operator.mul,
    Op.DIV: operator.truediv,
    Op.NEG: operator.neg,
}


def replay(
    model: Model,
    variables: list[Any],
    constant: Callable[[float], Any],
    function: Callable[[str], Callable[..., Any]],
) -> Any:
    """`function` gives each of the language's by name, and `pow` for a whole exponent."""
    tape, constants = model.program
    values = [*(constant(lower) for lower, _ in constants.tolist()), *variables]
    for op, left, right, exponent in tape.code[tape.first_operation :].tolist():
        a, b = values[left], values[right]
        if op in (Op.SQUARE, Op.INTEGER_POWER):
            values.append(function("pow")(a, exponent or 2))
        elif op == Op.POWER:
            values.append(function("exp")(b * function("log")(a)))
        else:
            apply = _OPERATORS.get(op) or function(Op(op).name.lower())
            values.append(apply(a, b) if Op(op).is_binary else apply(a))
    return values[tape.output]

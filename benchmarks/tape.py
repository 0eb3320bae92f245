"""The compiled tape against the same tape in NumPy, on 32 boxes"""

import numpy as np

from benchmarks.measuring import best_time, header, row
from benchmarks.problems import load
from infimum import Problem
from infimum.interval.lanes import Floats, aligned_zeros
from infimum.language.builder import build_model
from infimum.operators.table import Op
from infimum.tape.evaluation import run_forward
from infimum.tape.layout import Tape, make_registers

BOXES = 32
REPEATS = 2000


def numpy_forward(tape: Tape, constants: Floats, boxes: Floats) -> tuple[Floats, Floats]:
    """The usual way: each operation on all boxes at once, widened by one step."""
    values = [*constants, *boxes]
    for op, left, right, _ in tape.code[tape.first_operation :].tolist():
        (a, b), (c, d) = values[left], values[right]
        if op == Op.ADD:
            lower, upper = a + c, b + d
        elif op == Op.SUB:
            lower, upper = a - d, b - c
        elif op == Op.SQUARE:
            lower, upper = np.maximum(np.maximum(a, -b), 0) ** 2, np.maximum(-a, b) ** 2
        else:
            assert op == Op.MUL
            p, q, r, s = a * c, a * d, b * c, b * d
            lower = np.minimum(np.minimum(p, q), np.minimum(r, s))
            upper = np.maximum(np.maximum(p, q), np.maximum(r, s))
        values.append((np.nextafter(lower, -np.inf), np.nextafter(upper, np.inf)))
    return values[tape.output]


def compare(name: str, problem: Problem) -> None:
    model = build_model(problem)
    tape, constants = model.program
    boxes = aligned_zeros(len(model.names), 2, BOXES)
    boxes[:] = np.sort(np.random.default_rng(0).uniform(-1, 1, boxes.shape), axis=1)
    registers = make_registers(tape, constants, BOXES)
    run_forward(tape, registers, boxes, BOXES, 1)

    ours, _ = best_time(lambda: run_forward(tape, registers, boxes, BOXES, REPEATS), 20)
    theirs, ends = best_time(lambda: numpy_forward(tape, constants, boxes), 500)
    np.testing.assert_allclose(registers.values[tape.output], ends, rtol=1e-9, atol=1e-9)
    operations = len(tape.code) - tape.first_operation
    nanoseconds = 1e9 / (operations * BOXES)
    ours /= REPEATS
    row(name, operations, ours * nanoseconds, theirs * nanoseconds, theirs / ours)


def main() -> None:
    header("Tape", "Operations", "Compiled, ns", "NumPy, ns", "Ratio")
    variables = {"x": {"lower": -1, "upper": 1, "size": 11}}
    products = (
        "1 + sum(x[i]*x[j] for i in 1..5 for j in 6..11)"
        " + sum(i/7*x[j] for i in 1..2 for j in 1..10)"
    )
    compare("sums and products", Problem(variables=variables, minimize=products))
    for name in ("goldstein_price", "rosenbrock10"):
        compare(name, Problem(**load("multivariate")[name]["problem"]))

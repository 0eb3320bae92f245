"""An interval value and gradient, against floating-point ones on the same batched tape"""

import re
import statistics
from typing import Any

import numba
import numpy as np

from benchmarks.measuring import best_time, header, row
from benchmarks.plain_tape import run_plainly
from benchmarks.problems import load
from infimum import Problem
from infimum.interval.lanes import Floats, aligned_zeros
from infimum.language.builder import build_model
from infimum.model.model import bounds_table
from infimum.tape.forward import forward
from infimum.tape.gradient import gradient
from infimum.tape.layout import Registers, Tape, make_registers

BOXES, REPEATS = 64, 200
NAMES = "goldstein_price", "rosenbrock10", "kowalik", "shekel10", "hartman6", "levy3", "eggholder5"


@numba.njit(error_model="numpy", _nrt=False)
def run_intervals(
    tape: Tape, registers: Registers, boxes: Floats, out: Floats, repeats: int
) -> None:
    for _ in range(repeats):
        gradient(forward(tape, registers, boxes, BOXES), out)


def compare(name: str, problem: dict[str, Any]) -> float:
    model = build_model(Problem(**problem))
    tape, constants = model.program
    lower, upper = bounds_table(model.bounds).T[[0, 3], :, None, None]
    shares = np.random.default_rng(0).uniform(0.1, 0.9, (len(lower), 1, BOXES))
    boxes, ours, theirs = aligned_zeros(3, len(lower), 2, BOXES)
    registers = make_registers(tape, constants, BOXES)

    def nanoseconds(run: Any, result: Floats) -> float:
        run(tape, registers, boxes, result, 1)
        seconds = best_time(lambda: run(tape, registers, boxes, result, REPEATS), 30, 0.5)[0]
        return 1e9 * seconds / (REPEATS * BOXES * (len(tape.code) - tape.first_operation))

    boxes[:] = lower + (upper - lower) * (shares + np.array([[0], [1e-3]]))
    plain, rigorous = nanoseconds(run_plainly, theirs), nanoseconds(run_intervals, ours)
    slack = 1e-9 * (1 + abs(theirs[:, 0]))
    assert ((ours[:, 0] - slack <= theirs[:, 0]) & (theirs[:, 0] <= ours[:, 1] + slack)).all()
    boxes[:, 0] = 0.0
    at_zero = nanoseconds(run_intervals, ours)
    boxes[:, 0] = 1e-310
    subnormal = nanoseconds(run_intervals, ours)
    row(name, plain, rigorous, rigorous / plain, at_zero / rigorous, subnormal / rigorous)
    return rigorous / plain


def main() -> None:
    cases = load("multivariate", "rugged")
    slowdowns = "Slowdown if ends are 0", "If they are subnormal"
    header("Tape", "Floating point, ns", "Intervals, ns", "Ratio", *slowdowns)
    ratios = [compare(name, cases[name]["problem"]) for name in NAMES]
    row("geometric mean", "", "", statistics.geometric_mean(ratios), "", "")
    (assembly,) = run_intervals.inspect_asm().values()
    kinds = re.findall(r"\bv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)([ps])d\b", assembly)
    print(f"\nx86 arithmetic in the kernel: {kinds.count('p'):,} vector instructions", end="")
    print(f" and {kinds.count('s'):,} scalar ones")

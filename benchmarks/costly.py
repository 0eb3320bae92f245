"""pALSPG on a function that takes milliseconds of processor time: two cores against one"""

import hashlib

import numpy as np

import infimum
from benchmarks.measuring import best_time, header, row


def simulation(x: np.ndarray) -> float:
    hashlib.pbkdf2_hmac("sha256", b"", b"", 20_000)  # real work, which releases the GIL
    return float(np.sum((x[1:] - x[:-1] ** 2) ** 2) + np.sum((1 - x) ** 2))


def main() -> None:
    budget = {"type": "ineq", "fun": lambda x: 6 - x @ x}

    def solve(threads: int) -> infimum.Result:
        return infimum.minimize(simulation, [(-2, 2)] * 10, budget, method="alspg", threads=threads)

    header("Threads", "Seconds", "Evaluations", "Iterations", "Speed-up")
    runs = [best_time(lambda threads=threads: solve(threads), 3, 10) for threads in (1, 2)]
    for threads, (seconds, result) in enumerate(runs, 1):
        assert result.status == "locally_optimal"
        row(
            threads,
            seconds,
            result.metrics.function_evaluations,
            result.local.iterations,
            runs[0][0] / seconds,
        )

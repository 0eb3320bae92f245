"""Time and memory at ten times the model's size, and at ten times the list's length"""

import multiprocessing
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import psutil

import infimum
from benchmarks.measuring import best_time, header, row
from benchmarks.memory import hidden_constant

Run = tuple[dict[str, Any], dict[str, Any]]


def chain(size: int) -> Run:
    terms = f"sum(sin(3*x[i]*x[i+1]) + (x[i] - i/{size})^2 for i in 1..{size - 1})"
    problem = {"variables": {"x": {"lower": -2, "upper": 3, "size": size}}, "minimize": terms}
    return problem, {"node_limit": 1000, "find": "value", "rules": {"local_search": "none"}}


def long_list(boxes: int) -> Run:
    return hidden_constant(4), {"node_limit": 2 * boxes, "find": "value"}


def _measure(problem: dict[str, Any], settings: dict[str, Any]) -> tuple[float, float]:
    before = psutil.Process().memory_info().rss
    seconds, _ = best_time(lambda: infimum.solve(problem, settings | {"threads": 1}), 3, 10)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, (peak * (1 if sys.platform == "darwin" else 1024) - before) / 2**20


def compare(name: str, make: Callable[[int], Run], size: int) -> None:
    """Each size runs in a new process, whose peak memory is its own."""
    figures = []
    for each in (size, 10 * size):
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as process:
            figures.append(process.submit(_measure, *make(each)).result())
    (seconds, memory), (more_seconds, more_memory) = figures
    row(name, size, seconds, memory, more_seconds / seconds, more_memory / memory)


def main() -> None:
    header("What grows", "From", "Seconds", "MiB", "Time, at ten times", "Memory, at ten times")
    compare("variables, with 1,000 nodes", chain, 1000)
    compare("boxes in the list", long_list, 400_000)

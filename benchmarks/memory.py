"""Bytes for each stored box, and the time from a cancel to the result, with 1 GiB of boxes"""

import time
from typing import Any

import psutil

import infimum
from benchmarks.measuring import header, row

GROWTH = 2**30


def hidden_constant(size: int) -> dict[str, Any]:
    """The objective is constant, but intervals cannot tell, so no box is ever removed."""
    return {
        "variables": {"x": {"lower": -9, "upper": 10, "size": size}},
        "definitions": {"s": f"sum(x[i] for i in 1..{size})"},
        "minimize": "1e9*(s*(s + 1)*(s + 2) - s^3 - 3*s^2 - 2*s)",
    }


def measure(size: int) -> None:
    process = psutil.Process()
    before = process.memory_info().rss
    grown, asked_at = 0, 0.0

    def is_full() -> bool:
        nonlocal grown, asked_at
        grown, asked_at = process.memory_info().rss - before, time.perf_counter()
        return grown >= GROWTH

    boxes = infimum.solve(hidden_constant(size), cancelled=is_full).metrics.longest_list
    row(size, boxes, grown / boxes, 16 * size, time.perf_counter() - asked_at)


def main() -> None:
    header("Variables", "Boxes", "Bytes for each", "Of which its ends", "Seconds to stop")
    for size in (2, 10, 50):
        measure(size)

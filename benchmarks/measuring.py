"""Timing, means and tables."""

import statistics
import time
from collections.abc import Callable, Iterable
from typing import TypeVar

Value = TypeVar("Value")


def best_time(
    call: Callable[[], Value], repeats: int = 5, patience: float = 2.0
) -> tuple[float, Value]:
    """The least wall time of some calls, fewer once `patience` is spent, and that call's value."""
    runs: list[tuple[float, Value]] = []
    while len(runs) < repeats and sum(seconds for seconds, _ in runs) < patience:
        began = time.perf_counter()
        value = call()
        runs.append((time.perf_counter() - began, value))
    return min(runs, key=lambda run: run[0])


def shifted_mean(seconds: Iterable[float], shift: float = 1e-3) -> float:
    return statistics.geometric_mean([value + shift for value in seconds]) - shift


def header(*titles: str) -> None:
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(_text, cells)) + " |", flush=True)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:,.0f}" if cell >= 100 else f"{cell:.3g}"
    return f"{cell:,}" if isinstance(cell, int) else str(cell)

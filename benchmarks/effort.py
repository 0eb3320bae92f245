"""Effort of the published algorithms on one thread, beside the published effort"""

from typing import Any

import infimum
from benchmarks.measuring import header, row
from benchmarks.problems import holds_optimum, load, lost_minimizers


def effort(case: dict[str, Any], algorithm: str, width: float) -> int:
    settings = {"algorithm": algorithm, "x_tolerance": width, "threads": 1}
    result = infimum.solve(case["problem"], settings)
    assert result.boxes_resolved
    assert holds_optimum(result, case["reference"])
    assert not lost_minimizers(result, case["reference"])
    return result.metrics.effort


def table(collection: str, algorithms: tuple[str, ...]) -> None:
    """A star marks a problem that is off by more than a factor of two."""
    header("Problem", *(title for name in algorithms for title in (name.upper(), "published")))
    totals = [0] * (2 * len(algorithms))
    for name, case in load(collection).items():
        if published := case["reference"].get("published_effort"):
            pairs = [
                (effort(case, key, published["x_tolerance"]), published[key]) for key in algorithms
            ]
            numbers = [number for pair in pairs for number in pair]
            totals = [total + number for total, number in zip(totals, numbers, strict=True)]
            stars = [star for a, b in pairs for star in ("" if b / 2 <= a <= 2 * b else " *", "")]
            row(name, *(f"{number:,}{star}" for number, star in zip(numbers, stars, strict=True)))
    row("total", *totals)
    ratios = (ours / theirs for ours, theirs in zip(totals[::2], totals[1::2], strict=True))
    row("ratio", *(cell for ratio in ratios for cell in (ratio, "")))


def main() -> None:
    table("univariate", ("tiam", "iag"))
    print()
    table("multivariate", ("mtiam", "migo", "miag", "amigo"))

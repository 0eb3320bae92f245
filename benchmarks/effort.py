"""Effort of the published algorithms on one thread, beside the published effort"""

from collections.abc import Iterable
from typing import Any

import numpy as np

import infimum
from benchmarks.measuring import header, row
from benchmarks.problems import holds_optimum, load, lost_minimizers

# The thesis cannot have run this function as it is stated: the page on benchmarks says why.
NOT_AS_PUBLISHED = "neumaier2"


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
    efforts = {}
    for name, case in load(collection).items():
        if published := case["reference"].get("published_effort"):
            width = published["x_tolerance"]
            efforts[name] = [(effort(case, key, width), published[key]) for key in algorithms]
            row(name, *(cell for pair in efforts[name] for cell in (_starred(*pair), pair[1])))
    _total("total", efforts.values())
    if efforts.pop(NOT_AS_PUBLISHED, None):
        _total(f"total without {NOT_AS_PUBLISHED}", efforts.values())


def _starred(ours: int, published: int) -> str:
    return f"{ours:,}" + ("" if published / 2 <= ours <= 2 * published else " *")


def _total(title: str, efforts: Iterable[list[tuple[int, int]]]) -> None:
    sums = np.sum(list(efforts), axis=0).tolist()
    row(
        title,
        *(cell for ours, theirs in sums for cell in (f"{ours:,} ({ours / theirs:.2f})", theirs)),
    )


def main() -> None:
    table("univariate", ("tiam", "iag"))
    print()
    table("multivariate", ("mtiam", "migo", "miag", "amigo"))

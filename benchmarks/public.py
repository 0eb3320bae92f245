"""Public collections of models. They are read from `../shared/public`, where that exists."""

import csv
from pathlib import Path
from typing import Any

from infimum import Result

FOLDER = Path(__file__).parents[2] / "shared" / "public"
ABSENT = "This needs the public test data in ../shared/public."


def instances(collection: str) -> list[dict[str, Any]]:
    with (FOLDER / collection / "instances.tsv").open() as table:
        rows = csv.DictReader(table, delimiter="\t")
        return [row | {"path": FOLDER / collection / row["file"]} for row in rows]


def allowance(reference: float) -> float:
    """References come from floating-point solvers that allow some infeasibility."""
    return 1e-4 * max(1, abs(reference))


def agrees(result: Result, reference: str, dual_bound: str = "") -> bool:
    """With a `dual_bound`, the optimum lies somewhere between that and the reference."""
    if reference == "infeasible" or result.objective is None:
        return reference == "infeasible" and result.point is None
    least, most = sorted(map(float, (reference, dual_bound or reference)))
    lower, upper = result.objective.ends()
    return lower <= most + allowance(most) and upper >= least - allowance(least)

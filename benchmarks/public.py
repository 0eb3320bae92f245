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


def agrees(result: Result, reference: str) -> bool:
    if reference == "infeasible" or result.objective is None:
        return reference == "infeasible" and result.point is None
    value, lower, upper = float(reference), result.objective.lower, result.objective.upper
    return (lower is None or lower <= value + allowance(value)) and (
        upper is None or upper >= value - allowance(value)
    )

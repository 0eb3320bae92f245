"""The longest model chain that is proved in a minute, and Lavor's chain, which separates"""

import itertools

import infimum
from benchmarks.measuring import best_time, header, row

TIME_LIMIT = 60


def lavor(size: int) -> dict[str, object]:
    term = "1 + cos(3*x[i]) + (-1)^i/sqrt(10.60099896 - 4.141720682*cos(x[i]))"
    return {
        "variables": {"x": {"lower": 0, "upper": 5, "size": size}},
        "minimize": f"sum({term} for i in 1..{size})",
    }


def main() -> None:
    header("Atoms", "Torsions", "Status", "Nodes", "Seconds", "Energy")
    for atoms in itertools.count(6):
        result = infimum.conform({"chain": atoms, "settings": {"time_limit": TIME_LIMIT}})
        metrics = result.metrics
        row(atoms, atoms - 3, result.status, metrics.nodes, metrics.seconds, result.energy)
        if result.status != "optimal":
            break
    print()
    header("Lavor's chain, variables", "Status", "Milliseconds")
    for size in (100, 1000):
        seconds, proof = best_time(lambda size=size: infimum.solve(lavor(size)))
        row(size, proof.status, 1e3 * seconds)

"""The multipliers of a solved program, from which its users work out their safe bounds."""

from infimum.lp.program import PIVOT, Program
from infimum.runtime.compilation import inlined


@inlined
def multiplier_of(p: Program, k: int, unit: float, is_ray: bool) -> tuple[int, float]:
    """The k-th row that the proof uses, and its multiplier, which is positive at its lower end.

    There is one for each column. A ray, which shows infeasibility, also has one at k = -1. `unit`
    is what a cost of 1 in the program stands for.
    """
    if k < 0:
        return p.sizes.ray_row, float(p.sizes.ray_side)
    if is_ray:
        return p.active[k], -p.sizes.ray_side * p.by_column[PIVOT, k]
    return p.active[k], unit * p.edges[p.sizes.columns, k]

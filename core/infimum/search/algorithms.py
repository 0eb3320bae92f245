"""From settings to the rules that the kernels read."""

import numpy as np

from infimum.search.kernels.rules import RULES, Direction, LocalSearch
from infimum.settings import Settings


def make_rules(settings: Settings, has_hessians: bool) -> np.void:
    rules: np.void = np.zeros(1, RULES)[0]
    for name in ("x_tolerance", "abs_tolerance", "rel_tolerance"):
        rules[name] = getattr(settings, name)
    rules["direction"], rules["parts"], rules["local_search"] = Direction.C, 2, LocalSearch.BFGS
    for name in ("midpoint", "cutoff", "monotonicity", "taylor1", "contraction"):
        rules[name] = True
    for name in ("natural", "centred", "uses_gradients", "adaptive"):
        rules[name] = True
    for name in ("concavity", "newton", "uses_hessians"):
        rules[name] = has_hessians
    rules["value_only"] = settings.find == "value"
    return rules

"""Each algorithm as a choice of rules, and from settings to the rules that the kernels read."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from infimum.model.errors import InputError
from infimum.model.model import Model
from infimum.search.contractors.table import SWITCHES, Use, switches_for
from infimum.search.nodes.rules import RULES, Direction, LocalSearch, Selection, Stop
from infimum.search.tree.workspace import MOST_VARIABLES_FOR_HESSIANS, affords_hessians
from infimum.settings import Settings


@dataclass(frozen=True)
class Algorithm:
    tests: frozenset[str]
    bounds: frozenset[str] = frozenset({"natural"})
    selection: tuple[str, ...] = ("best_first",)
    direction: str = "A"
    parts: int = 2
    local_search: str = "none"
    stop: str = "width"
    probes_late: bool = False
    adaptive: bool = False
    constrained: bool = False


_SECOND_ORDER = switches_for(Use.WITH_HESSIANS)
_FOR_CONSTRAINTS = switches_for(Use.WITH_CONSTRAINTS)
_ON_GRADIENTS = frozenset(name for name, entry in SWITCHES.items() if entry.needs_gradient)
_CENTRED = frozenset({"natural", "centred"})
_TIAM = Algorithm(frozenset({"midpoint", "cutoff", "monotonicity"}))
_MIAG = Algorithm(_TIAM.tests | {"gradient"}, _CENTRED, direction="miag")

ALGORITHMS = {
    "tiam": _TIAM,
    "iag": Algorithm(_MIAG.tests, probes_late=True),
    "mtiam": _TIAM,
    "migo": replace(_TIAM, bounds=_CENTRED),
    "miag": _MIAG,
    "amigo": replace(_MIAG, direction="amigo"),
    "auto": Algorithm(
        switches_for(Use.USUALLY) | _SECOND_ORDER,
        _CENTRED,
        selection=("hybrid",),
        direction="C",
        local_search="bfgs",
        stop="gap",
        adaptive=True,
    ),
}


def choose_algorithm(model: Model, settings: Settings) -> Algorithm:
    """The named algorithm under the user's overrides. Raises InputError if they cannot be met."""
    algorithm, rules = ALGORITHMS[settings.algorithm], settings.rules
    has_hessians = affords_hessians(model.program[0])
    if not has_hessians:
        algorithm = replace(algorithm, tests=algorithm.tests - _SECOND_ORDER)
    if algorithm.adaptive and (model.constraints or model.integers):
        algorithm = replace(algorithm, tests=algorithm.tests | _FOR_CONSTRAINTS)
    if rules is not None:
        selection = [rules.selection] if isinstance(rules.selection, str) else rules.selection
        algorithm = replace(
            algorithm,
            tests=_switched(algorithm.tests, rules.tests),
            bounds=_switched(algorithm.bounds, rules.bounds),
            selection=tuple(selection or algorithm.selection),
            **rules.model_dump(
                include={"direction", "parts", "local_search", "stop"}, exclude_none=True
            ),
        )
    if conflict := _conflict(algorithm, settings.parallel, has_hessians):
        raise InputError.at(*conflict)
    kinds = [bounds.kind for bounds in model.bounds]
    reasons = model.constraints, algorithm.tests & _FOR_CONSTRAINTS, any(kinds)
    return replace(algorithm, constrained=True) if any(reasons) else algorithm


def _switched(names: frozenset[str], choice: Any) -> frozenset[str]:
    if isinstance(choice, dict):
        return frozenset(name for name in names | choice.keys() if choice.get(name, True))
    return names if choice is None else frozenset(choice)


def _conflict(algorithm: Algorithm, parallel: str, has_hessians: bool) -> tuple[str, str] | None:
    if not algorithm.bounds:
        return "rules.bounds", "a search needs at least one way to bound a box"
    if algorithm.direction in ("miag", "amigo") and "gradient" not in algorithm.tests:
        return "rules.direction", (
            f"{algorithm.direction!r} chooses the split that suits the gradient test; switch that "
            "test on, or choose one of the directions A to E"
        )
    if len(set(algorithm.selection)) > 1 and parallel != "local":
        return "rules.selection", (
            f"with parallel {parallel!r} there is one list, which has one order; threads can "
            "differ only with parallel 'local'"
        )
    if algorithm.probes_late and parallel == "tests":
        return "parallel", (
            "'iag' tests a box partly before a split and partly after, so its tests cannot run "
            "side by side; 'miag' can"
        )
    if not has_hessians and (algorithm.tests & _SECOND_ORDER or algorithm.direction == "E"):
        return "rules.direction" if algorithm.direction == "E" else "rules.tests", (
            "concavity, taylor2, newton and direction E need Hessians, which would take too long "
            f"on this model; they allow at most {MOST_VARIABLES_FOR_HESSIANS} variables, and "
            "fewer if the formula is very long"
        )
    return None


def encode(algorithm: Algorithm, settings: Settings, thread: int = 0) -> np.void:
    encoded = _encode_algorithm(algorithm, thread % len(algorithm.selection))
    rules: np.void = np.ndarray(1, RULES, bytearray(encoded))[0]
    rules["x_tolerance"], rules["x_floor"] = settings.box_widths()
    rules["abs_tolerance"], rules["rel_tolerance"] = settings.absolute_gap(), settings.rel_tolerance
    rules["scales_gap"], rules["value_only"] = (
        settings.abs_tolerance is None,
        settings.find == "value",
    )
    return rules


@functools.lru_cache(64)
def _encode_algorithm(algorithm: Algorithm, selection: int) -> bytes:
    """As bytes, since NumPy copies a record field by field."""
    rules: np.void = np.zeros(1, RULES)[0]
    for name in algorithm.tests | algorithm.bounds:
        rules[name] = True
    rules["selection"] = Selection[algorithm.selection[selection].upper()]
    rules["direction"] = Direction[algorithm.direction.upper()]
    if algorithm.constrained:
        rules["constrained"], rules["seeks_locally"] = True, algorithm.local_search != "none"
    else:
        rules["local_search"] = LocalSearch[algorithm.local_search.upper()]
    rules["stop"], rules["parts"] = Stop[algorithm.stop.upper()], algorithm.parts
    rules["probes_late"], rules["adaptive"] = algorithm.probes_late, algorithm.adaptive
    rules["runs_bound"] = rules["runs_probe"] = True
    rules["uses_hessians"] = bool(algorithm.tests & _SECOND_ORDER) or algorithm.direction == "E"
    rules["uses_gradients"] = (
        bool(algorithm.tests & _ON_GRADIENTS)
        or "centred" in algorithm.bounds
        or algorithm.direction not in ("A", "D")
    )
    return rules.tobytes()


def divide_tests(whole: np.void, threads: int) -> list[np.void]:
    """Rules for a leader and its helpers, which together apply every rule of `whole` once.

    The leader keeps what uses the gradient, since that also plans the splits. There are at most
    three tasks for helpers: the natural bound with contraction, the Hessian's tests, and slopes.
    """
    tasks = [task for task in ("runs_bound", "uses_hessians", "slopes") if whole[task]]
    helpers = min(threads - 1, len(tasks))
    team = [whole.copy() for _ in range(helpers + 1)]
    for number, rules in enumerate(team if helpers else ()):
        own = tasks[number - 1 :: helpers] if number else []
        for task in tasks:
            rules[task] = task in own
        if number:
            for name in ("uses_gradients", "centred", *_ON_GRADIENTS):
                rules[name] = False
            rules["helper"], rules["local_search"] = number, LocalSearch.NONE
            rules["runs_probe"] = own != ["runs_bound"]
    return team

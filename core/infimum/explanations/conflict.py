"""A small set of constraints and bounds that cannot all hold, by a deletion filter (Chinneck 2008).

A member is dropped only once the rest are proved infeasible, so the set is a proof at every step.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from infimum.formulation.lifting import Lifter
from infimum.jobs.engine import Plan, run
from infimum.lp.highs import Highs, LinearProgram
from infimum.methods.race import make_search
from infimum.model.exact import as_interval
from infimum.model.graph import Node, Term, nodes_under
from infimum.model.model import Bounds, Model
from infimum.model.summands import Copy
from infimum.settings import Settings

_SECONDS_FOR_A_CONFLICT = 2.0
_LEAST_NODES_TO_TRY = 500
_OBJECTIVE, _CONSTRAINT, _LOWER_SIDE, _UPPER_SIDE = range(4)


class _Member(NamedTuple):
    kind: int
    place: int


def find_conflict(model: Model, settings: Settings, nodes: int) -> tuple[list[str], bool]:
    """Of a model that is proved infeasible. Also returns whether each member was tried."""
    search = _Filter(model, settings, nodes)
    members = [_Member(_CONSTRAINT, row) for row in range(len(model.constraints))]
    if isinstance(model.objective, Node) and not model.objective.total:
        members.append(_Member(_OBJECTIVE, 0))
    if model.constraints:
        guess = [_Member(_CONSTRAINT, row) for row in _linear_conflict(model)]
        if 0 < len(guess) < len(members) and search.is_infeasible(guess + search.bounds_of(guess)):
            members = guess
        members = search.thinned(members, None)
    bounds = search.bounds_of(members)
    members += search.thinned(bounds, members) if model.constraints else bounds
    return list(dict.fromkeys(_name_of(model, each) for each in members)), search.seconds_left() > 0


def _name_of(model: Model, member: _Member) -> str:
    if member.kind == _OBJECTIVE:
        return "the objective must be defined"
    if member.kind == _CONSTRAINT:
        return model.constraints[member.place].name
    bounds, is_lower = model.bounds[member.place], member.kind == _LOWER_SIDE
    end = bounds.inner_lower if is_lower else bounds.inner_upper
    return f"{model.names[member.place]} {'>=' if is_lower else '<='} {end:.12g}"


class _Filter:
    def __init__(self, model: Model, settings: Settings, nodes: int) -> None:
        self._model, self._deadline = model, time.monotonic() + _SECONDS_FOR_A_CONFLICT
        self._settings = Settings(
            threads=1,
            find="value",
            node_limit=2 * nodes + _LEAST_NODES_TO_TRY,
            memory_limit_mb=settings.memory_limit_mb,
            equality_tolerance=settings.equality_tolerance,
        )
        self._places = {node: place for place, node in enumerate(model.graph.variables)}

    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def _nodes_of(self, members: list[_Member]) -> tuple[list[Node], list[Node]]:
        """Their variables, and their operations."""
        model = self._model
        terms: list[Term] = [
            model.constraints[i].body for kind, i in members if kind == _CONSTRAINT
        ]
        terms += [model.objective] * (_Member(_OBJECTIVE, 0) in members)
        operations = nodes_under(terms, lambda node: True)
        terms += [each for node in operations for each in (node.left, node.right)]
        variables = {each for each in terms if isinstance(each, Node) and each in self._places}
        return sorted(variables, key=lambda node: node.order), operations

    def bounds_of(self, members: list[_Member]) -> list[_Member]:
        places = [self._places[node] for node in self._nodes_of(members)[0]]
        ends = ((place, self._model.bounds[place]) for place in places)
        return [
            _Member(kind, place)
            for place, bounds in ends
            for kind, end in ((_LOWER_SIDE, bounds.outer_lower), (_UPPER_SIDE, bounds.outer_upper))
            if math.isfinite(end)
        ]

    def thinned(self, members: list[_Member], others: list[_Member] | None) -> list[_Member]:
        """Drops ever shorter runs of them. With no `others`, they come with their bounds."""
        length = len(members) if others else len(members) // 2
        while length:
            start = 0
            while start < len(members) and self.seconds_left() > 0:
                rest = members[:start] + members[start + length :]
                if (rest or others) and self.is_infeasible(rest + (others or self.bounds_of(rest))):
                    members = rest
                else:
                    start += length
            length = min((length + 1) // 2, len(members)) * (length > 1)
        return members

    def is_infeasible(self, members: list[_Member]) -> bool:
        model, (variables, operations), kept = self._model, self._nodes_of(members), set(members)
        variables = variables or model.graph.variables[:1]
        places = [self._places[node] for node in variables]
        domains = [model.objective] * (_Member(_OBJECTIVE, 0) in kept)
        part = Copy(variables + operations).model(
            [model.names[place] for place in places],
            [_loosened(model.bounds[place], place, kept) for place in places],
            {each: 0 for each in domains if isinstance(each, Node)},
            [model.constraints[row] for kind, row in members if kind == _CONSTRAINT],
        )
        seconds = max(self.seconds_left() / 3, 0.01)
        plan = Plan(lambda: make_search(part, self._settings), seconds, self._settings.node_limit)
        return run(plan).status == "infeasible"


def _loosened(bounds: Bounds, place: int, kept: set[_Member]) -> Bounds:
    if _Member(_LOWER_SIDE, place) not in kept:
        bounds = bounds._replace(
            outer_lower=-math.inf, inner_lower=-math.inf, exact_lower=None, fixed=False
        )
    if _Member(_UPPER_SIDE, place) not in kept:
        bounds = bounds._replace(
            outer_upper=math.inf, inner_upper=math.inf, exact_upper=None, fixed=False
        )
    return bounds


def _linear_conflict(model: Model) -> list[int]:
    """A guess: the rows that an LP cannot meet, where each nonlinear term only has its range."""
    lifter = Lifter(model)
    sums = [lifter.sum_of(each.body) for each in model.constraints]
    count, rows = len(lifter.columns.ranges), len(sums)
    sides = np.array([each.nearest_range() for each in model.constraints])
    sides -= np.array([[as_interval(offset).midpoint] for _, offset in sums])
    bounds = [(each.lower, each.upper) for each in lifter.columns.ranges] + [
        (0, math.inf)
    ] * 2 * rows
    elastic = [
        terms | {count + 2 * row: 1, count + 2 * row + 1: -1} for row, (terms, _) in enumerate(sums)
    ]
    program = LinearProgram(
        np.repeat([0.0, 1.0], [count, 2 * rows]),
        np.array(bounds),
        np.cumsum([0, *map(len, elastic)]),
        np.array([column for terms in elastic for column in terms]),
        np.array([as_interval(weight).midpoint for terms in elastic for weight in terms.values()]),
        sides,
    )
    highs = Highs()
    found = highs.solve(_SECONDS_FOR_A_CONFLICT / 4) if highs.load(program) else None
    if found is None or not found[count:].sum() > 1e-7:
        return []
    return list(np.flatnonzero(abs(highs.duals()) > 1e-9).tolist())

"""Simplifies a constrained model into one with the same optimum and, mapped back, the same points.

A variable that an equality defines is replaced by its definition. Its place goes to that equality's
slack, which ranges over the tolerance. So this is a change of variables, and nothing is relaxed.
"""

import functools
import math
import operator
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from infimum.model.graph import Node, Term, variables_of_nodes
from infimum.model.model import (
    Constraint,
    Kind,
    Model,
    make_bounds,
)
from infimum.model.numbers import Exact, whole_if_possible
from infimum.operators.table import Op
from infimum.presolve.rewriting import Form, Rewriter, added, scaled

_MOST_NODES = 10_000  # beyond this it would make limits and cancel late
_MOST_NODES_IN_ALL = 10_000
_MOST_FILL = 200


@dataclass
class Presolved:
    model: Model
    originals: dict[int, Term]  # each replaced variable, by its index


class _Definition(NamedTuple):
    """`weight * variable + rest` is the slack."""

    variable: int
    weight: Exact
    rest: Term
    tolerance: Exact


def presolve(model: Model, equality_tolerance: float) -> Presolved:
    state = Presolved(model, {})
    if len(model.graph.nodes) > _MOST_NODES:
        return state
    tolerance, spent = Fraction(repr(equality_tolerance)), 0
    definitions: dict[int, _Definition] = {}
    while True:
        spent += len(state.model.graph.nodes)
        try:
            step = _Pass(state, definitions, tolerance)
        except ValueError:  # constants have met in a way that the language refuses, or overflowed
            return state
        state = step.result
        definitions = step.choose_definitions() if spent < _MOST_NODES_IN_ALL else {}
        if not definitions:
            return state


class _Pass:
    """Rewrites the model under some definitions, which are keyed by the constraints they use up."""

    def __init__(
        self, before: Presolved, definitions: dict[int, _Definition], tolerance: Exact
    ) -> None:
        model, self.tolerance = before.model, tolerance
        kept = [each for row, each in enumerate(model.constraints) if row not in definitions]
        terms = [model.objective, *before.originals.values()]
        terms += [term for each in kept for term in each[1:4] if term is not None]
        terms += [model.graph.variables[each.variable] for each in definitions.values()] * 2
        self.rewriter = rewriter = Rewriter(
            model.graph, terms + [each.rest for each in definitions.values()]
        )
        self.graph, self.bounds = rewriter.graph, list(model.bounds)
        self._indices: dict[Node | None, int] = {
            node: index for index, node in enumerate(self.graph.variables)
        }
        self.rows: list[tuple[Constraint, Form]] = []
        self._inequalities: dict[tuple[tuple[Node | None, Fraction], ...], tuple[int, Exact]] = {}

        replaced = {each.variable: self._define(model, each) for each in definitions.values()}
        originals = {index: self._copy(term) for index, term in before.originals.items()}
        for each in kept:
            lower = None if each.lower is None else self._copy(each.lower)
            upper = (
                lower
                if each.is_equality
                else None
                if each.upper is None
                else self._copy(each.upper)
            )
            self._add(each._replace(lower=lower, upper=upper), rewriter.form_of(each.body))
        self.objective = rewriter.form_of(model.objective)
        reduced = replace(
            model,
            graph=self.graph,
            simplex=None,
            bounds=self.bounds,
            objective=rewriter.term_of(self.objective),
            constraints=[each._replace(body=rewriter.term_of(form)) for each, form in self.rows],
        )
        for constraint in reduced.constraints:
            constraint.nearest_range()  # raises ValueError for an end that has overflowed
        self.result = Presolved(reduced, originals | replaced)

    def _copy(self, term: Term) -> Term:
        return self.rewriter.term_of(self.rewriter.form_of(term))

    def _define(self, model: Model, definition: _Definition) -> Term:
        index, weight, rest, tolerance = definition
        slack: Form = {self.graph.variables[index]: 1} if tolerance else {}
        form = added(slack, scaled(self.rewriter.form_of(rest), -1))
        form = scaled(form, whole_if_possible(1 / Fraction(weight)))
        self.rewriter.substitute(model.graph.variables[index], form)
        lower, upper = self.bounds[index].ends(self.graph)
        kind = Kind.SLACK if tolerance else Kind.CONTINUOUS
        self.bounds[index] = make_bounds(-tolerance, tolerance, 0)._replace(kind=kind)
        # Even with no bounds, the definition must stay defined.
        self._add(Constraint(model.names[index], 0, lower, upper, is_exact=True), dict(form))
        return self.rewriter.term_of(form)

    def _add(self, constraint: Constraint, form: Form) -> None:
        shift = form.pop(None, 0)
        lower = (
            None if constraint.lower is None else self.graph.apply(Op.SUB, constraint.lower, shift)
        )
        upper = (
            None if constraint.upper is None else self.graph.apply(Op.SUB, constraint.upper, shift)
        )
        constraint = constraint._replace(lower=lower, upper=upper)
        is_exact = not isinstance(lower, Node) and not isinstance(upper, Node)
        if lower is None and upper is None and all(atom and atom.total for atom in form):
            return
        if not form and not isinstance(lower, Node) and not isinstance(upper, Node):
            room = self.tolerance if constraint.is_equality and not constraint.is_exact else 0
            if (lower is not None and lower > room) or (upper is not None and upper < -room):
                self.rows.append((Constraint(constraint.name, 0, 1, None), {}))
        elif constraint.is_equality or not (
            self._became_bounds(constraint, form) or (is_exact and self._merged(constraint, form))
        ):
            self.rows.append((constraint, form))

    def _became_bounds(self, constraint: Constraint, form: Form) -> bool:
        if len(form) != 1:
            return False
        ((atom, weight),) = form.items()
        if atom not in self._indices:
            return False
        old = self.bounds[self._indices[atom]]
        ends = [
            None if end is None else self.graph.apply(Op.DIV, end, weight)
            for end in (constraint.lower, constraint.upper)
        ]
        lower, upper = ends if weight > 0 else ends[::-1]
        if old.kind == Kind.INTEGER:
            if isinstance(lower, Node) or isinstance(upper, Node):
                return False
            lower, upper = lower and math.ceil(lower), upper and math.floor(upper)
        new = old.within(lower, upper)
        if old.kind == Kind.SLACK:
            return False
        if new.exact_lower is not None and new.exact_lower == new.exact_upper:
            new = make_bounds(new.exact_lower, new.exact_lower)._replace(kind=old.kind)
        elif new.inner_lower > new.inner_upper:
            return False
        self.bounds[self._indices[atom]] = new
        return True

    def _merged(self, constraint: Constraint, form: Form) -> bool:
        """Two inequalities on one body are a range, or even an equality with no tolerance."""
        atoms = sorted(filter(None, form), key=lambda atom: atom.order)
        lead = Fraction(form[atoms[0]])
        if not lead:
            return False
        key = tuple((atom, form[atom] / lead) for atom in atoms)
        row, first_lead = self._inequalities.setdefault(key, (len(self.rows), lead))
        if row == len(self.rows):
            return False
        first, ratio = self.rows[row][0], first_lead / lead
        ends = [None if end is None else end * ratio for end in constraint[2:4]]  # type: ignore[operator]
        lowers, uppers = zip(first[2:4], ends if ratio > 0 else ends[::-1], strict=True)
        lower = max((whole_if_possible(end) for end in lowers if end is not None), default=None)  # type: ignore[arg-type]
        upper = min((whole_if_possible(end) for end in uppers if end is not None), default=None)  # type: ignore[arg-type]
        if lower is not None and upper is not None and lower > upper:
            self.rows.append((Constraint(constraint.name, 0, 1, None), {}))
        else:
            self.rows[row] = (
                first._replace(lower=lower, upper=upper, is_exact=True),
                self.rows[row][1],
            )
        return True

    def choose_definitions(self) -> dict[int, _Definition]:
        """None of them holds a variable that another defines.

        A variable inside a nonlinear term stays if it has bounds, since relaxations must split it.
        """
        if not any(each.is_equality for each, _ in self.rows):
            return {}
        holds = variables_of_nodes(self.graph)
        forms = [self.objective, *(form for _, form in self.rows)]
        uses = Counter(atom for form in forms for atom in form)
        nonlinear = _union(holds[atom.order] for atom in uses if atom and atom.op is not None)
        definitions: dict[int, _Definition] = {}
        defined = mentioned = 0
        for row, (constraint, form) in enumerate(self.rows):
            atoms = list(filter(None, form))
            every = _union(holds[atom.order] for atom in atoms)
            if not constraint.is_equality or every & defined:
                continue
            barred = mentioned | _union(holds[atom.order] for atom in atoms if atom.op is not None)
            choices = []
            for atom in atoms:
                index = self._indices.get(atom)
                if index is None or barred >> index & 1:
                    continue
                bounds = self.bounds[index]
                ends = math.isfinite(bounds.outer_lower) + math.isfinite(bounds.outer_upper)
                is_cheap = (uses[atom] - 2) * len(form) <= _MOST_FILL
                is_plain = bounds.kind == Kind.CONTINUOUS and not bounds.fixed
                if is_plain and is_cheap and not (ends and nonlinear >> index & 1):
                    choices.append((nonlinear >> index & 1, ends, uses[atom], index))
            if choices:
                index = min(choices)[-1]
                others, variable = dict(form), self.graph.variables[index]
                weight = others.pop(variable)
                assert constraint.lower is not None
                rest = self.graph.apply(Op.SUB, self.rewriter.term_of(others), constraint.lower)
                definitions[row] = _Definition(
                    index, weight, rest, 0 if constraint.is_exact else self.tolerance
                )
                defined, mentioned = defined | 1 << index, mentioned | every
        return definitions


def _union(sets: Iterable[int]) -> int:
    return functools.reduce(operator.or_, sets, 0)

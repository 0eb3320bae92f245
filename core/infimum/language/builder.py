"""Checks a problem's names, bounds and expressions, and builds its model."""

import graphlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from infimum.language.expansion import Expander, Value
from infimum.language.parser import KEYWORDS, Parser
from infimum.language.syntax import Expression, ExpressionError
from infimum.language.tokens import NAME, canonical_name, column_of
from infimum.model.domain import confine_to
from infimum.model.errors import Fault, InputError, quoted
from infimum.model.graph import Graph, Node, Term
from infimum.model.limits import MAX_NAME_LENGTH, MAX_VARIABLES, MAX_VERTICES
from infimum.model.model import (
    Bounds,
    Constraint,
    Model,
    Simplex,
    binary_bounds,
    constraints_between,
    integer_bounds,
    make_bounds,
)
from infimum.model.numbers import to_exact
from infimum.model.problem import Domain, Problem, Variable
from infimum.model.schema import printable_key
from infimum.runtime.watch import heed, heeding, note_variables


def build_model(problem: Problem) -> Model:
    """Raises InputError at the first fault."""
    return _Builder(problem).build()


@contextmanager
def _reading(field: str, text: str) -> Iterator[None]:
    try:
        yield
    except ExpressionError as error:
        raise InputError.at(field, str(error), column=column_of(text, error.position)) from None
    except RecursionError:
        raise InputError.at(field, "the expression nests too deep") from None


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list):
        for item in value:
            yield from _texts(item)


class _Builder:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.graph = Graph()
        self.expander = Expander(self.graph)
        self.fields: dict[str, str] = {}  # where each name was declared
        self.parsed: dict[str, tuple[Parser, Expression]] = {}
        self.names: list[str] = []
        self.bounds: list[Bounds] = []
        self.warnings: list[str] = []
        self.constraints: list[Constraint] = []
        self.unsure_bounds: list[Constraint] = []

    def build(self) -> Model:
        problem = self.problem
        for section in ("variables", "parameters", "definitions"):
            for name in getattr(problem, section):
                self._declare(section, name)

        self._define(problem.parameters, constant=True)
        for name, declared in problem.variables.items():
            self._add_variable(name, declared)
        if len(set(self.names)) < len(self.names):
            repeated = Counter(self.names).most_common(1)[0][0]
            raise InputError.at("variables", f"two variables have the label {quoted(repeated)}")
        note_variables(self.names, self.bounds)
        self._define(problem.definitions, constant=False)
        maximizing = problem.maximize is not None
        field = "maximize" if maximizing else "minimize"
        objective = 0 if problem.evaluator else self._expression(field, getattr(problem, field))
        for index, text in enumerate(problem.constraints):
            field = f"constraints[{index}]"
            labels = problem.constraint_labels
            self._add_constraints(field, labels[index] if labels else field, text)
        simplex = self._simplex(problem.domain) if problem.domain else None
        try:
            confining = confine_to(simplex, self.graph, self.bounds) if simplex else []
        except ValueError as error:
            raise InputError.at("domain.vertices", str(error)) from None
        return Model(
            self.names,
            self.bounds,
            self.graph,
            objective,
            maximizing,
            self.warnings,
            self.constraints + self.unsure_bounds + confining,
            problem.evaluator,
            simplex and simplex._replace(rows=len(confining)),
        )

    def _simplex(self, domain: Domain) -> Simplex:
        places, indices = {node: index for index, node in enumerate(self.graph.variables)}, []
        for place, text in enumerate(domain.simplex):
            field = f"domain.simplex[{place}]"
            value = self.expander.scope.get(canonical_name(text))
            for term in value if isinstance(value, list) else [self._expression(field, text)]:
                if not isinstance(term, Node) or term not in places:
                    raise InputError.at(field, f"{quoted(text)} is not a variable, or is repeated")
                indices.append(places.pop(term))
        if domain.vertices is None:
            return Simplex(indices, None)
        if len(indices) > MAX_VERTICES:
            raise InputError.at(
                "domain.simplex", f"with vertices, it may have at most {MAX_VERTICES} variables"
            )
        vertices = []
        for place, vertex in enumerate(domain.vertices):
            field = f"domain.vertices[{place}]"
            if (
                not isinstance(vertex, list)
                or len(vertex) != len(indices)
                or any(isinstance(x, list) for x in vertex)
            ):
                raise InputError.at(field, f"expected a list of {len(indices)} coordinates")
            vertices.append([self._constant(field, x) for x in vertex])
        return Simplex(indices, vertices)

    def _add_constraints(self, field: str, label: str, text: str) -> None:
        expander = self.expander
        with _reading(field, text):
            parser = Parser(text)
            comparison = parser.whole_constraint()
            expander.charge(parser)
            for _ in expander.iterate(comparison.ranges):
                indices = (
                    f" {span.name}={expander.scope[span.name]}" for span in comparison.ranges
                )
                name, sides = label + "".join(indices), list(map(expander.expand, comparison.sides))
                try:
                    self.constraints += constraints_between(
                        self.graph, name, sides, comparison.sign
                    )
                except ValueError as error:
                    raise InputError.at(field, str(error)) from None
        self._note_undefined(field, text)

    def _declare(self, section: str, name: str) -> None:
        canonical = canonical_name(name)
        if len(name) > MAX_NAME_LENGTH:
            fault = f"a name may have at most {MAX_NAME_LENGTH} characters"
        elif not NAME.fullmatch(name) or name in KEYWORDS:
            fault = "a name is letters, digits and '_', not led by a digit, and not 'for' or 'in'"
        elif canonical in self.fields:
            fault = f"{quoted(name)} is already declared as {self.fields[canonical]}"
        else:
            self.fields[canonical] = f"{section}.{name}"
            self.expander.scope.pop(canonical, None)  # a declared name hides a constant
            return
        raise InputError.at(f"{section}.{printable_key(name)}", fault)

    def _define(self, section: dict[str, Any], constant: bool) -> None:
        """Puts parameters or definitions in scope, each after those that it uses."""
        if not section:
            return
        written = {canonical_name(name): value for name, value in section.items()}
        uses = {
            name: {
                used
                for text in _texts(value)
                for used in self._parse(self.fields[name], text)[0].free_names
                if used in written
            }
            for name, value in written.items()
        }
        try:
            order = list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            path = " -> ".join(cycle[:10])
            raise InputError.at(self.fields[cycle[0]], f"defined by itself: {path}") from None
        evaluate = self._constants if constant else self._expression
        for name in order:
            self.expander.define(name, partial(evaluate, self.fields[name], written[name]))

    def _parse(self, field: str, text: str) -> tuple[Parser, Expression]:
        if text not in self.parsed:
            with _reading(field, text):
                parser = Parser(text)
                self.parsed[text] = parser, parser.whole_expression()
        return self.parsed[text]

    def _expression(self, field: str, text: str) -> Term:
        parser, expression = self._parse(field, text)
        with _reading(field, text):
            self.expander.charge(parser)
            term = self.expander.expand(expression)
        self._note_undefined(field, text)
        return term

    def _note_undefined(self, field: str, text: str) -> None:
        for position, name in self.expander.undefined[:1]:
            message = f"this {name} of constants is, or may be, undefined"
            fault = Fault(field=field, message=message, column=column_of(text, position))
            self.warnings.append(str(fault))
        self.expander.undefined.clear()

    def _constant(self, field: str, written: Any) -> Term:
        if not isinstance(written, str):
            return to_exact(written)
        for name in self._parse(field, written)[0].free_names:
            if not self.fields.get(name, "parameters").startswith("parameters"):
                raise InputError.at(field, f"must be constant, but uses {self.fields[name]}")
        term = self._expression(field, written)
        if isinstance(term, Node) and term.enclosure is None:
            raise InputError.at(field, f"{quoted(written)} is undefined")
        return term

    def _constants(self, field: str, written: Any) -> Value:
        if isinstance(written, list):
            return [self._constants(field, item) for item in heeding(written)]
        return self._constant(field, written)

    def _add_variable(self, name: str, declared: list[Any] | Variable) -> None:
        field = f"variables.{name}"
        if isinstance(declared, list):
            size, given = None, {"lower": declared[0], "upper": declared[1]}
        else:
            size = self._size(f"{field}.size", declared.size)
            given = {"lower": declared.lower, "upper": declared.upper, "start": declared.start}
        if len(self.names) + (size or 1) > MAX_VARIABLES:
            raise InputError.at(field, f"the model has more than {MAX_VARIABLES:,} variables")

        columns = [self._for_each(f"{field}.{key}", value, size) for key, value in given.items()]
        kind, label = (
            ("continuous", name)
            if isinstance(declared, list)
            else (declared.type, declared.label or name)
        )
        names = [label] if size is None else [f"{label}[{index + 1}]" for index in range(size)]
        kinds = [kind] * len(names)
        for element in () if isinstance(declared, list) else declared.integer_elements:
            if element > (size or 0) or kind == "binary":
                fault = "a binary variable needs none" if size else "it needs a 'size'"
                fault = f"there is no element {element}" if 0 < (size or 0) < element else fault
                raise InputError.at(f"{field}.integer_elements", fault)
            kinds[element - 1] = "integer"
        nodes: list[Value] = []
        for element_name, kind, *ends in zip(names, kinds, *columns, strict=True):
            heed()
            nodes.append(node := self.graph.add_variable(kind != "continuous"))
            try:
                if kind == "integer":
                    bounds, is_sure = integer_bounds(*ends)
                    if not is_sure:
                        self.unsure_bounds.append(Constraint(field, node, ends[0], ends[1], True))
                else:
                    bounds = binary_bounds(*ends) if kind == "binary" else make_bounds(*ends)
            except ValueError as error:
                prefix = "" if size is None else f"{element_name}: "
                raise InputError.at(field, f"{prefix}{error}") from None
            self.bounds.append(bounds)
        self.names += names
        self.expander.scope[canonical_name(name)] = nodes[0] if size is None else nodes

    def _size(self, field: str, written: Any) -> int | None:
        size = None if written is None else self._constant(field, written)
        if size is not None and not (isinstance(size, int) and size >= 1):
            raise InputError.at(field, "the size must be a whole number, 1 or more")
        return size

    def _for_each(self, field: str, written: Any, size: int | None) -> list[Term | None]:
        if not isinstance(written, list):
            return [None if written is None else self._constant(field, written)] * (size or 1)
        if len(written) != size:
            raise InputError.at(field, f"a list of {len(written)} needs 'size' to be the same")
        return [None if item is None else self._constant(field, item) for item in written]

"""From a syntax tree to the graph: names are looked up, and sums are written out."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias, cast

from infimum.language.parser import TOO_LARGE, Parser
from infimum.language.syntax import Call, Chain, Expression, ExpressionError, Fold, Name, Range
from infimum.model.errors import quoted, suggestion
from infimum.model.graph import Graph, Node, Term
from infimum.model.limits import MAX_TERMS
from infimum.operators.table import FUNCTIONS, Op
from infimum.runtime.watch import heed


class Cancelled(NamedTuple):
    """A definition that is written with a continuous variable, though that cancels out."""

    term: Term


Value: TypeAlias = "Term | Cancelled | list[Value]"

_OPERATOR_NAMES = {Op.DIV: "division", Op.POWER: "power"}


class Expander:
    """Holds what each name means, and counts the model's terms against their limit."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.scope: dict[str, Value] = {"pi": graph.pi, "\u03c0": graph.pi, "e": graph.e}
        self.terms = 0
        self._continuous_uses = 0  # of names that hold a continuous variable
        # Operations on constants that may be undefined, as (position, name).
        self.undefined: list[tuple[int, str]] = []

    def define(self, name: str, evaluate: Callable[[], Value]) -> None:
        uses, value = self._continuous_uses, evaluate()
        is_discrete = not isinstance(value, Node) or value.discrete
        is_cancelled = self._continuous_uses > uses and is_discrete
        self.scope[name] = Cancelled(cast(Term, value)) if is_cancelled else value

    def charge(self, parser: Parser) -> None:
        """Counts a text's terms before any is built, so that a huge sum is refused at once."""
        self._spend(0, parser.terms)
        for fold in parser.folds:
            self.charge_fold(fold)

    def charge_fold(self, fold: Fold) -> None:
        *outer, last = fold.ranges
        for _ in self.iterate(outer, cost=fold.body_terms):
            first, final = self._ends(last)
            self._spend(fold.position, max(final - first + 1, 1) * fold.body_terms)
            if fold.inner:
                for _ in self.iterate([last]):
                    for inner in fold.inner:
                        self.charge_fold(inner)

    def _spend(self, position: int, terms: int) -> None:
        self.terms += terms
        if self.terms > MAX_TERMS:
            raise ExpressionError(position, TOO_LARGE)

    def iterate(self, ranges: list[Range], cost: int = 0) -> Iterator[None]:
        """Yields once for each combination of the indices, with them in scope.

        With a `cost`, each range entered counts as its length, and as at least that many terms.
        """
        if not ranges:
            yield
            return
        name, rest = ranges[0].name, ranges[1:]
        first, last = self._ends(ranges[0])
        if cost:
            self._spend(ranges[0].position, max(last - first + 1, cost))
        hidden = self.scope.get(name)
        for index in range(first, last + 1):
            heed()
            self.scope[name] = index
            yield from self.iterate(rest, cost)
        if hidden is None:
            self.scope.pop(name, None)
        else:
            self.scope[name] = hidden

    def _ends(self, span: Range) -> tuple[int, int]:
        first, last = self.expand(span.first), self.expand(span.last)
        if not isinstance(first, int) or not isinstance(last, int):
            raise ExpressionError(
                span.position, f"the range of {quoted(span.name)} needs whole numbers as its ends"
            )
        return first, last

    def expand(self, expression: Expression) -> Term:
        if type(expression) is int:
            return expression
        if isinstance(expression, Name):
            return self._look_up(expression)
        if isinstance(expression, Chain):
            result = self.expand(expression.first)
            for op, position, operand in expression.rest:
                result = self._apply(position, op, result, self.expand(operand))
            return result
        if isinstance(expression, Call):
            result = self.expand(expression.arguments[0])
            if len(expression.arguments) == 1:
                return self._apply(expression.position, expression.op, result, 0)
            for argument in expression.arguments[1:]:
                uses, right = self._continuous_uses, self.expand(argument)
                # An exponent's domain is as written: `y - y + 3` allows no negative base.
                if self._continuous_uses > uses and expression.op is Op.POWER:
                    return self.graph.real_power(result, right)
                result = self._apply(expression.position, expression.op, result, right)
            return result
        if isinstance(expression, Fold):
            return self._fold(expression)
        return expression

    def _fold(self, fold: Fold) -> Term:
        result: Term | None = {Op.ADD: 0, Op.MUL: 1}.get(fold.op)
        for _ in self.iterate(fold.ranges):
            term = self.expand(fold.body)
            result = term if result is None else self._apply(fold.position, fold.op, result, term)
        if result is None:
            raise ExpressionError(fold.position, f"{fold.op.name.lower()} of an empty range")
        return result

    def _apply(self, position: int, op: Op, left: Term, right: Term) -> Term:
        try:
            result = self.graph.apply(op, left, right)
        except ValueError as error:
            raise ExpressionError(position, str(error)) from None
        if type(result) is Node and not result.varies and result.enclosure is None:
            self.undefined.append((position, _OPERATOR_NAMES.get(op, op.name.lower())))
        return result

    def _look_up(self, name: Name) -> Term:
        value = self.scope.get(name.name)
        if value is None:
            is_function = name.name in FUNCTIONS
            hint = "; a function needs '('" if is_function else suggestion(name.name, self.scope)
            raise ExpressionError(name.position, f"unknown name {quoted(name.name)}{hint}")
        for expression in name.indices:
            index = self.expand(expression)
            if not isinstance(value, list):
                fault = "has too many indices"
            elif not isinstance(index, int):
                fault = "needs a constant whole number as its index"
            elif not 1 <= index <= len(value):
                shown = index if abs(index) < 10**18 else "that large"
                fault = f"has no element {shown}: its indices run from 1 to {len(value)}"
            else:
                value = value[index - 1]
                continue
            raise ExpressionError(name.position, f"{quoted(name.name)} {fault}")
        if isinstance(value, list):
            raise ExpressionError(
                name.position, f"{quoted(name.name)} is an array and lacks an index, such as [1]"
            )
        if isinstance(value, Cancelled):
            self._continuous_uses += 1
            return value.term
        if type(value) is Node and not value.discrete:
            self._continuous_uses += 1
        return value

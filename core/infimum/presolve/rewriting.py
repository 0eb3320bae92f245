"""Rewrites formulas so that their enclosures and relaxations are tighter. Domains are kept.

Like terms are collected, constants leave products, repeated factors become powers, and x*log(x)
becomes one operation.
"""

from collections import Counter
from fractions import Fraction
from typing import TypeAlias

from infimum.model.graph import Graph, Node, Term, bit_length
from infimum.model.numbers import Exact, whole_if_possible
from infimum.operators.table import Op

# A weighted sum of nodes. The key None has the constant.
Form: TypeAlias = dict[Node | None, Exact]

_LONGEST_COPIED = 30  # a longer sum that is used twice stays one node
_LONGEST_COEFFICIENT = 1_000  # bits
_MOST_FACTORS_REGROUPED = 16
_HIGHEST_POWER = 1_000


def scaled(form: Form, factor: Exact) -> Form:
    if factor == 1:
        return form
    return {atom: whole_if_possible(weight * factor) for atom, weight in form.items()}


class Rewriter:
    """Copies terms into a new graph, which has the same variables."""

    def __init__(self, source: Graph, terms: list[Term]) -> None:
        """`terms` are all that `form_of` will be asked for, each as often."""
        self.graph = Graph()
        self._forms: dict[Node, Form] = {
            variable: {self.graph.add_variable(variable.discrete): 1}
            for variable in source.variables
        }
        self._factors: dict[Node, Counter[Node]] = {}
        self._uses = [0] * len(source.nodes)
        for term in terms:
            if isinstance(term, Node):
                self._uses[term.order] += 1
        for node in reversed(source.nodes):
            if self._uses[node.order]:
                for operand in (node.left, node.right):
                    if isinstance(operand, Node):
                        self._uses[operand.order] += 1

    def substitute(self, variable: Node, form: Form) -> None:
        """Before any term that holds the variable is rewritten."""
        self._forms[variable] = form

    def form_of(self, term: Term) -> Form:
        pending = [term] if isinstance(term, Node) else []
        while pending:
            node = pending[-1]
            if node in self._forms:
                pending.pop()
                continue
            waiting = [
                operand
                for operand in (node.right, node.left)
                if isinstance(operand, Node) and operand not in self._forms
            ]
            pending += waiting
            if not waiting:
                self._forms[node] = self._rewrite(node)
        return self._take(term)

    def term_of(self, form: Form) -> Term:
        graph, total = self.graph, form.get(None, 0)
        result: Term = 0
        for atom in sorted(filter(None, form), key=lambda atom: atom.order):
            sign = Op.SUB if form[atom] < 0 and isinstance(result, Node) else Op.ADD
            weight = -form[atom] if sign is Op.SUB else form[atom]
            result = graph.apply(sign, result, graph.apply(Op.MUL, weight, atom))
        return graph.apply(Op.ADD, result, total)

    def _take(self, term: Term) -> Form:
        """A form that the caller may change."""
        if not isinstance(term, Node):
            return {None: term} if term else {}
        form = self._forms[term]
        if self._uses[term.order] == 1:
            return form
        if len(form) > _LONGEST_COPIED:
            form = self._forms[term] = _as_form(self.term_of(form))
        return dict(form)

    def _rewrite(self, node: Node) -> Form:
        graph, op = self.graph, node.op
        if op is None:
            assert node.enclosure is not None
            return {graph.constant(node.enclosure): 1}
        left, right = self._take(node.left), self._take(node.right)
        if op is Op.ADD or op is Op.SUB:
            return added(left, scaled(right, 1 if op is Op.ADD else -1))
        if op is Op.NEG:
            return scaled(left, -1)
        if op is Op.MUL:
            return self._multiplied(left, right)
        if op is Op.DIV and _is_tame((divisor := self._factored(right))[0]) and divisor[0]:
            weight = whole_if_possible(1 / Fraction(divisor[0]))
            if not isinstance(divisor[1], Node):
                return self._times(left, weight)
            factor, core = self._factored(left)
            return self._times(_as_form(graph.apply(op, core, divisor[1])), weight * factor)
        if op is Op.SQUARE or (op is Op.INTEGER_POWER and 0 < node.exponent < 10):
            power, (factor, core) = node.exponent or 2, self._factored(left)
            return self._times(_as_form(graph.apply(Op.POWER, core, power)), factor**power)
        operand = self.term_of(left)
        if op is Op.INTEGER_POWER:
            return _as_form(graph.apply(Op.POWER, operand, node.exponent))
        if op is Op.POWER:  # an exponent that has become whole must not let in negative bases
            return _as_form(graph.real_power(operand, self.term_of(right)))
        return _as_form(graph.apply(op, operand, self.term_of(right)))

    def _factored(self, form: Form) -> tuple[Exact, Term]:
        if len(form) == 1:
            ((atom, weight),) = form.items()
            if weight and _is_tame(weight):
                return weight, atom or 1
        term = self.term_of(form)
        return (1, term) if isinstance(term, Node) else (term, 1)

    def _times(self, form: Form, factor: Exact) -> Form:
        product = scaled(form, whole_if_possible(factor))
        if all(map(_is_tame, product.values())):
            return added({}, product)
        return _as_form(self.graph.apply(Op.MUL, whole_if_possible(factor), self.term_of(form)))

    def _multiplied(self, left: Form, right: Form) -> Form:
        for form, other in ((left, right), (right, left)):
            if form.keys() <= {None}:
                return self._times(other, form.get(None, 0))
        for form, other in ((left, right), (right, left)):
            if len(form) == 1 and len(other) > 1:
                for atom in filter(None, other):
                    if atom.op is Op.LOG and atom.left is next(iter(form)):
                        logarithm: Form = {atom: other.pop(atom)}
                        return added(
                            self._multiplied(dict(form), logarithm), self._multiplied(form, other)
                        )
        (first, a), (second, b) = self._factored(left), self._factored(right)
        return self._times(_as_form(self._product(a, b)), first * second)

    def _factors_of(self, node: Node) -> Counter[Node]:
        if isinstance(node.left, Node) and (node.op is Op.SQUARE or node.exponent > 0):
            return Counter({node.left: node.exponent or 2})
        return self._factors.get(node) or Counter({node: 1})

    def _product(self, a: Term, b: Term) -> Term:
        graph = self.graph
        if not isinstance(a, Node) or not isinstance(b, Node):
            return graph.apply(Op.MUL, a, b)
        first, second = self._factors_of(a), self._factors_of(b)
        factors = first + second
        is_regrouped = len(factors) < len(first) + len(second)
        for atom in list(factors):
            if atom.op is not Op.LOG or not isinstance(atom.left, Node):
                continue
            # In x*log(x)*log(log(x)), the first join uses up the factor that the second needs.
            if factors[atom] and factors[atom.left]:
                joined = graph.apply(Op.XLOGX, atom.left)
                assert isinstance(joined, Node)
                factors += Counter({joined: 1})
                factors -= Counter({atom: 1, atom.left: 1})
                is_regrouped = True
        if is_regrouped and max(factors.values()) <= _HIGHEST_POWER:
            product: Term = 1
            for atom, power in factors.items():
                product = graph.apply(Op.MUL, product, graph.apply(Op.POWER, atom, power))
        else:
            product = graph.apply(Op.MUL, a, b)
        if (
            isinstance(product, Node)
            and product.op is Op.MUL
            and len(factors) <= _MOST_FACTORS_REGROUPED
        ):
            self._factors[product] = factors
        return product


def _is_tame(weight: Exact) -> bool:
    """Whether it is short, and so both it and its reciprocal are well within binary64's range."""
    return bit_length(weight) < _LONGEST_COEFFICIENT


def _as_form(term: Term) -> Form:
    return {term: 1} if isinstance(term, Node) else {None: term} if term else {}


def added(first: Form, second: Form) -> Form:
    """Spends both. A term that cancels stays, with weight 0, if it may be undefined somewhere."""
    if len(first) < len(second) and first:
        first, second = second, first
    for atom, weight in second.items():
        total = whole_if_possible(first.get(atom, 0) + weight)
        if total or (atom and not atom.total):
            first[atom] = total
        else:
            first.pop(atom, None)
    return first

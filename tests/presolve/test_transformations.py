"""Whatever reads, traces or rewrites a model keeps its value and its domain."""

# ruff: noqa: B023 (each function that a loop makes is called at once)

import contextlib
import dataclasses
import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from infimum import InputError, Problem
from infimum.language.builder import build_model
from infimum.language.formats.minibex import read_minibex
from infimum.language.formats.nl import read_nl
from infimum.language.tracing.symbols import trace
from infimum.model.decomposition import decompose
from infimum.model.exact import Evaluator
from infimum.model.links import find_tree
from infimum.model.model import Kind
from infimum.operators.scalar import Interval
from infimum.operators.table import Op
from infimum.presolve.reductions import presolve
from infimum.presolve.rewriting import Rewriter
from tests.support.repeated import (
    Atoms,
    DoubtError,
    Leaf,
    UndefinedError,
    are_equal,
    call,
    coordinate,
    graph_value,
    minus,
    number,
    operate,
    or_none,
    real,
    sign,
    text,
    value_of,
    variable,
)

SEEDS = range(4)
X, Y, K = variable("x"), variable("y"), variable("k", is_integer=True)
VARIABLES = {"x": [-2, 4], "y": [-2, 4], "k": {"lower": -2, "upper": 4, "type": "integer"}}


def built(objective, *constraints, variables=VARIABLES):
    """None if the language refuses it, as it does an exponent that may or may not be whole."""
    try:
        return build_model(
            Problem(variables=variables, minimize=objective, constraints=[*constraints])
        )
    except InputError as error:
        if "this exponent may be a whole number" not in str(error):
            raise
        return None


def random_point(rng, model):
    return [coordinate(rng, bounds.kind == Kind.INTEGER) for bounds in model.bounds]


class Tally(Counter):
    """Compares two evaluations, and counts how often there was something to compare."""

    def compare(self, expected, found, *context):
        with contextlib.suppress(DoubtError):
            expected, found = or_none(expected), or_none(found)
            assert are_equal(expected, found), (expected, found, *context)
            self["undefined" if expected is None else "defined"] += 1

    def assert_both_were_seen(self):
        assert min(self["defined"], self["undefined"]) > 50, self


def check_translation(seed, translate, count=150):
    """`translate` makes a model of a formula in x, y and k, in that order."""
    rng, tally = random.Random(seed), Tally()
    for _ in range(count):
        formula = Atoms(rng, rng.sample([X, Y, K], rng.randint(1, 2))).formula(rng.randint(1, 3))
        model = built(text(formula)) and translate(formula)
        for point in (random_point(rng, model) for _ in range(8 if model else 0)):
            tally.compare(
                lambda: value_of(formula, dict(zip("xyk", point, strict=True))),
                lambda: graph_value(model.graph, model.objective, point),
                text(formula),
                point,
            )
    tally.assert_both_were_seen()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_parser_and_its_folding(seed):
    check_translation(seed, lambda formula: built(text(formula)))


@pytest.mark.parametrize("seed", range(12))
def test_rewriting(seed):
    def rewritten(formula):
        model = built(text(formula))
        rewriter = Rewriter(model.graph, [model.objective])
        with contextlib.suppress(ValueError):  # presolve then leaves the model as it is
            objective = rewriter.term_of(rewriter.form_of(model.objective))
            return dataclasses.replace(model, graph=rewriter.graph, objective=objective)

    check_translation(seed, rewritten, 400)


@pytest.mark.parametrize("exponent", ["y - y + 3", "0*y + 3", "3*y^0", "d", "d + k - k"])
def test_an_exponent_that_cancels_takes_no_negative_base(exponent):
    problem = Problem(
        variables=VARIABLES, definitions={"d": "y - y + 3"}, minimize=f"x^({exponent})"
    )
    model = build_model(problem)
    assert or_none(graph_value, model.graph, model.objective, [-2, 1, 1]) is None
    assert graph_value(model.graph, model.objective, [2, 1, 1]) == 8


_UFUNCS = {Op.ADD: np.add, Op.SUB: np.subtract, Op.MUL: np.multiply, Op.DIV: np.divide}
_UFUNCS |= {Op.POWER: np.power, Op.MIN: np.minimum, Op.MAX: np.maximum, Op.NEG: np.negative}
_UFUNCS |= {Op.ATAN: np.arctan}


def has_cancelling_exponent(formula):
    """Python has no notion of how an exponent was written: there, `y - y + 3` is just 3."""
    if isinstance(formula, Leaf):
        return False
    exponent = formula.operands[-1]
    if formula.op is Op.POWER and exponent.is_continuous:
        return getattr(built(text(exponent)).objective, "discrete", True) or any(
            map(has_cancelling_exponent, formula.operands)
        )
    return any(map(has_cancelling_exponent, formula.operands))


@pytest.mark.parametrize("seed", SEEDS)
def test_tracing(seed):
    def apply(formula, x):
        if isinstance(formula, Leaf):
            # A constant is made a symbol too, or NumPy would round what is computed from it.
            return (
                x["xyk".index(formula.text)]
                if formula.number is None
                else 0 * x[2] + formula.number
            )
        ufunc = _UFUNCS.get(formula.op) or getattr(np, formula.op.name.lower())
        return ufunc(*(apply(each, x) for each in formula.operands))

    def traced(formula):
        if has_cancelling_exponent(formula):
            return None
        model = built("0")
        (objective,) = trace(lambda x: apply(formula, x), model.graph).terms
        return dataclasses.replace(model, objective=objective)

    check_translation(seed, traced)


_NL_CODES = {
    Op.ADD: 0,
    Op.SUB: 1,
    Op.MUL: 2,
    Op.DIV: 3,
    Op.POWER: 5,
    Op.MIN: "11\n2",
    Op.MAX: "12\n2",
}
_NL_CODES |= {Op.ABS: 15, Op.NEG: 16, Op.SQRT: 39, Op.SIN: 41, Op.LOG: 43, Op.EXP: 44, Op.COS: 46}
_NL_CODES |= {Op.ATAN: 49}
_NL = """g3 1 1 0\n 3 0 1 0 0\n 0 1\n 0 0\n 0 3 0\n 0 0 0 1\n 0 0 0 0 1\n 0 0\n 0 0\n 0 0 0 0 0
O0 0\n{}\nb\n0 -2 4\n0 -2 4\n0 -2 4\n"""


@pytest.mark.parametrize("seed", SEEDS)
def test_the_nl_reader(seed):
    def prefix(formula):
        if isinstance(formula, Leaf):
            return f"v{'xyk'.index(formula.text)}" if formula.number is None else f"n{formula.text}"
        if formula.op is Op.NEG and getattr(formula.operands[0], "number", None):
            return f"n-{formula.operands[0].text}"
        return "\n".join([f"o{_NL_CODES[formula.op]}", *map(prefix, formula.operands)])

    check_translation(
        seed, lambda each: build_model(read_nl(_NL.format(prefix(each)).encode()).problem)
    )


def ibex_tree(tokens, least=0):
    """By the precedences of IBEX's grammar, in which all operators bind to the left."""
    levels = {"+": (1, Op.ADD), "-": (1, Op.SUB), "*": (2, Op.MUL), "/": (2, Op.DIV)}
    levels["^"] = 3, Op.POWER
    tree = token = tokens.pop(0)
    if token in ("+", "-"):
        tree = ibex_tree(tokens, 1) if token == "+" else call(Op.NEG, ibex_tree(tokens, 1))
    while tokens and levels[tokens[0]][0] > least:
        level, op = levels[tokens.pop(0)]
        tree = call(op, tree, ibex_tree(tokens, level))
    return tree


@pytest.mark.parametrize("seed", SEEDS)
def test_the_minibex_reader(seed):
    rng, tally = random.Random(seed), Tally()

    def expression(depth):
        """Its text, with few brackets, and its tree."""
        words, tokens = [], []
        for _ in range(rng.randint(1, 5)):
            signs = [rng.choice("+-*/^^")] * bool(tokens) + rng.choices(
                "--+", k=rng.choice([0, 0, 1, 2])
            )
            leaf = rng.choice([X, Y, K, number(2), number(3)])
            word, tree = expression(depth - 1) if depth and rng.random() < 0.2 else (None, leaf)
            if word and rng.random() < 0.5:
                word, tree = f"ln({word})", call(Op.LOG, tree)
            words += [*signs, f"({word})" if word else leaf.text]
            tokens += [*signs, tree]
        return " ".join(words), ibex_tree(tokens)

    for _ in range(200):
        (first, a), (second, b) = expression(1), expression(1)
        source = f"""variables x in [-2, 4]; y in [-2, 4]; k in [-2, 4];
            constraints integer(k); e = {first}; for i=1:1; t = {second}; (e - t*i >= 0); end end"""
        try:
            model = build_model(read_minibex(source.encode()))
        except InputError as error:
            assert "exponent" in str(error)  # noqa: PT017
            continue
        for point in (random_point(rng, model) for _ in range(6)):
            tally.compare(
                lambda: value_of(call(Op.SUB, a, b), dict(zip("xyk", point, strict=True))),
                lambda: margin(model, model.constraints[0], point),
                source,
                point,
            )
    tally.assert_both_were_seen()


def margin(model, constraint, point):
    """How far an inequality with one end is from being broken."""
    sides = (
        (constraint.body, constraint.lower)
        if constraint.upper is None
        else (constraint.upper, constraint.body)
    )
    return minus(*(graph_value(model.graph, each, point) for each in sides))


def cost_if_feasible(model, point, tolerance=0):
    """None if the point is not feasible."""
    for x, bounds in zip(point, model.bounds, strict=True):
        lower, upper = bounds.ends(model.graph)
        for end, side in ((lower, 1), (upper, -1)):
            if end is not None and side * sign(minus(x, graph_value(model.graph, end, point))) < 0:
                return None
    bodies = [or_none(graph_value, model.graph, each.body, point) for each in model.constraints]
    if any(body is None for body in bodies):
        return None
    for each, body in zip(model.constraints, bodies, strict=True):
        room = tolerance if each.is_equality and not each.is_exact else 0
        for end, side in ((each.lower, 1), (each.upper, -1)):
            excess = None if end is None else minus(body, graph_value(model.graph, end, point))
            is_solved = excess is not None and each.is_equality and abs(excess) < 1e-12
            if excess is not None and not is_solved and sign(minus(side * excess, -room)) < 0:
                return None
    return or_none(graph_value, model.graph, model.cost, point)


def short_number(rng):
    return text(number(coordinate(rng)))


def single_variables(rng, atoms):
    name, weight = rng.choice("xyk"), rng.choice(["1", "-3", "0.1", "sqrt(2)"])
    hidden, end = text(atoms.formula(1)), short_number(rng)
    rows = [f"{weight}*{name} + {hidden} - {hidden} {rng.choice(['<=', '>='])} {weight}*{end}"]
    return rows + [f"{name} <= {end}", f"2*{name} >= 2*{end}"][: rng.randint(0, 2)]


def parallel_rows(rng, atoms):
    body, ends = f"{text(atoms.formula(2))} + x - k", [short_number(rng) for _ in range(2)]
    weights = rng.choices(["1", "-2", "0.1", "1/3"], k=3)
    return [f"{w}*({body}) {rng.choice(['<=', '>='])} {w}*{rng.choice(ends)}" for w in weights]


def constant_rows(rng, atoms):
    hidden, comparison = text(atoms.formula(2)), rng.choice(["<=", ">=", "=="])
    return [f"x + {hidden} - x - {hidden} {comparison} {rng.choice([0, 0, 1, -1])}"]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("rows", [single_variables, parallel_rows, constant_rows])
def test_presolve_removes_rows(seed, rows):
    rng, tally, removed = random.Random(seed), Tally(), 0
    for _ in range(100):
        atoms = Atoms(rng, rng.sample([X, Y, K], 2))
        if not (model := built(text(atoms.formula(2)), *rows(rng, atoms))):
            continue
        reduced = presolve(model, 0)
        removed += sum(each.body != 0 for each in reduced.model.constraints) < len(
            model.constraints
        )
        for point in (random_point(rng, model) for _ in range(0 if reduced.originals else 25)):
            tally.compare(
                lambda: cost_if_feasible(model, point),
                lambda: cost_if_feasible(reduced.model, point),
                point,
            )
    assert removed > 15
    tally.assert_both_were_seen()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("tolerance", [0, Fraction(1, 2)])
def test_presolve_substitutes_variables(seed, tolerance):
    """The reduced model's points map onto the feasible ones, with their costs."""
    rng, tally, replaced = random.Random(seed), Tally(), 0
    u, v = variable("u"), variable("v")
    for _ in range(150):
        first = rng.choice([Atoms(rng, [X, K]).formula(2), number(rng.randint(-1, 3))])
        second, atoms = Atoms(rng, [u, Y]).formula(1), Atoms(rng, [X, rng.choice([u, v])])
        model = built(
            text(atoms.formula(2)),
            f"u == {text(first)}",
            f"3*v - {text(second)} == 0.1",
            f"{text(atoms.formula(1))} <= 3",
            variables=VARIABLES | {"u": [None, None], "v": rng.choice([[None, None], ["-1/3", 2]])},
        )
        if not model:
            continue
        reduced = presolve(model, float(tolerance))
        replaced += len(reduced.originals)
        for _ in range(8):
            with contextlib.suppress(DoubtError):
                point = dict(zip("xykuv", random_point(rng, model), strict=True))
                with contextlib.suppress(
                    UndefinedError
                ):  # where they are undefined, any values will do
                    point["u"] = value_of(first, point)
                    point["v"] = operate(
                        Op.DIV, operate(Op.ADD, value_of(second, point), Fraction(1, 10)), 3
                    )
                check_substitution(rng, model, reduced, list(point.values()), tolerance, tally)
    assert replaced > 100
    tally.assert_both_were_seen()


def check_substitution(rng, model, reduced, solution, tolerance, tally):
    def mapped(point):
        terms = reduced.originals
        return [
            graph_value(reduced.model.graph, terms[i], point) if i in terms else x
            for i, x in enumerate(point)
        ]

    point = [0 if index in reduced.originals else x for index, x in enumerate(solution)]
    if (cost := cost_if_feasible(model, solution)) is not None:
        assert are_equal(cost, cost_if_feasible(reduced.model, point, tolerance))
        assert all(map(are_equal, solution, mapped(point)))
    for index in reduced.originals:
        point[index] = (
            rng.choice([-1, 0, 1]) * tolerance * (reduced.model.bounds[index].kind == Kind.SLACK)
        )
    tally.compare(
        lambda: cost_if_feasible(reduced.model, point, tolerance),
        lambda: cost_if_feasible(model, mapped(point), tolerance),
    )


def summed(rng, formulas):
    weights = rng.choices(["1", "1", "1", "-2", "0", "pi", "1/3"], k=len(formulas))
    terms = " + ".join(f"{w}*({each} - 0.5)" for w, each in zip(weights, formulas, strict=True))
    return f"-(1 - ({terms})/{rng.choice([1, 7])})"


def total_of(values, constant):
    total = real(Fraction(constant[0]))
    for value in values:
        if value is None:
            return None
        total += real(value)
    return total


@pytest.mark.parametrize("seed", SEEDS)
def test_decomposition(seed):
    rng, tally, copies = random.Random(seed), Tally(), 0
    for _ in range(120):
        atoms = Atoms(rng, [variable("x[#]"), variable("k[#]", True)][: rng.randint(1, 2)])
        shapes = [text(atoms.formula(2)) for _ in range(2)]
        row = f"{text(atoms.formula(1))} + x[#] <= 3"
        variables = {"x": {"size": 3, "lower": [-2, -2, rng.choice([-2, 0])], "upper": 4}}
        variables["k"] = VARIABLES["k"] | {"size": 3}
        terms = [rng.choice(shapes).replace("#", str(i)) for i in (1, 2, 3)]
        model = built(
            summed(rng, terms), *(row.replace("#", str(i)) for i in (1, 2, 3)), variables=variables
        )
        if not (found := model and decompose(model)):
            continue
        copies += any(len(part.copies) > 1 and part.model.constraints for part in found.parts)
        for point in (random_point(rng, model) for _ in range(10)):
            costs = (
                cost_if_feasible(part.model, [point[index] for index in each])
                for part in found.parts
                for each in part.copies
            )
            tally.compare(
                lambda: cost_if_feasible(model, point),
                lambda: total_of(costs, found.constant),
            )
    assert copies > 5
    tally.assert_both_were_seen()


def test_parts_whose_numbers_only_share_an_enclosure_are_no_copies():
    near = "0.1 + 1e-20"
    rows = [f"x + sqrt({c})*x^2 <= 1".replace("x", name) for name, c in (("x", "0.1"), ("y", near))]
    for model in (
        built("x + y", *rows, variables={"x": [0, 1], "y": [0, 1]}),
        built("x^2 + y^2", variables={"x": ["0.1", 1], "y": [near, 1]}),
    ):
        assert [part.copies for part in decompose(model).parts] == [[[0]], [[1]]]


@pytest.mark.parametrize("seed", SEEDS)
def test_links(seed):
    rng, tally = random.Random(seed), Tally()
    for _ in range(150):
        atoms = Atoms(rng, [variable("x[P]"), variable("x[C]")])
        shapes = [text(atoms.formula(2)) for _ in range(2)]
        terms = [
            rng.choice(shapes).replace("P", str(rng.randint(1, child - 1))).replace("C", str(child))
            for child in range(2, 5)
        ]
        model = built(summed(rng, terms), variables={"x": {"size": 4, "lower": -2, "upper": 4}})
        if not (tree := model and find_tree(model)):
            continue
        for point in (random_point(rng, model) for _ in range(8)):
            values = (
                or_none(
                    graph_value,
                    link.model.graph,
                    link.model.cost,
                    [point[link.parent], point[link.child]],
                )
                for link in tree.links
            )
            tally.compare(
                lambda: graph_value(model.graph, model.cost, point),
                lambda: total_of(values, tree.constant),
            )
    tally.assert_both_were_seen()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_verifiers_exact_values_and_linear_forms(seed):
    rng, tally = random.Random(seed), Tally()
    for _ in range(300):
        formula = Atoms(rng, rng.sample([X, Y, K], 2), rng.random() < 0.5).formula(3)
        if not (model := built(text(formula))):
            continue
        point = random_point(rng, model)
        values = [rng.choice([x, x, Interval(x)]) for x in point]
        evaluator = Evaluator(model.graph, dict(zip(model.graph.variables, values, strict=True)))
        with contextlib.suppress(DoubtError):
            true = or_none(value_of, formula, dict(zip("xyk", point, strict=True)))
            tally["undefined" if true is None else "defined"] += 1
            if true is None:
                assert not evaluator.is_defined(model.objective), text(formula)
            elif evaluator.is_defined(model.objective):
                slack = 0 if isinstance(true, int | Fraction) else 1e-60
                lower, upper = evaluator.difference(model.objective)
                assert lower == -np.inf or minus(true, lower) >= -slack, text(formula)
                assert upper == np.inf or minus(upper, true) >= -slack, text(formula)
            else:
                assert not getattr(evaluator.value(model.objective), "is_empty", False)
    assert tally["defined"] > 100 > tally["undefined"] > 20

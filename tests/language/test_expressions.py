"""What expressions and problems mean."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import infimum
from infimum import Problem
from infimum.language.builder import build_model
from infimum.tape.evaluation import Evaluation
from tests.support.problems import encloses


def value_of(text, **sections):
    """With x = 3 and y = 2."""
    problem = Problem.parse({"variables": {"x": [0, 9], "y": [0, 9]}, "minimize": text} | sections)
    lower, upper = Evaluation(*build_model(problem).program, [[[3, 3], [2, 2]]]).values[0]
    assert upper - lower < 1e-9
    return lower


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -9),
        ("y^x^y", 512),
        ("y**-1", 0.5),
        ("x - y - 1", 0),
        ("12/x/y", 2),
        ("2*-x + +y", -4),
        ("(-y)^3", -8),
        ("(-y)^(4/2)", 4),
        (".5e1 + 1. + 2E-1", 6.2),
        ("ln(e^x) + log10(100) + cos(pi)", 4),
        ("min(x, y, 5) + max(x, y) + abs(y - x)", 6),
        ("sum(i*x for i in 1..4)", 30),
        ("prod(x + i for i in -1..1)", 24),
        ("sum(x for i in 2..1) + prod(x for i in 2..1)", 1),
        ("sum(i*j for i in 1..3 for j in i..3)", 25),
        ("sum(sum(j for j in 1..i) for i in 1..3)", 10),
        ("sum(x for x in 1..2) + x", 6),
        ("max(i*y for i in 1..3)", 6),
        ("x\u00b2 \u2212 2\u00d7y\u00a0+ \u221a(x\u00b7x) \u00f7 3 + y\u207b\u00b9", 6.5),
        ("\ufeffcos(\u03c0)\u200b +\r\n\tx", 2),
        ("+".join(["x"] * 20_000), 60_000),
        ("abs(" * 199 + "x" + ")" * 199, 3),
    ],
    ids=lambda value: ascii(value)[:40],
)
def test_expression(text, expected):
    assert value_of(text) == pytest.approx(expected)


def test_parameters_and_definitions_may_come_in_any_order():
    parameters = {"b": "2*a", "a": 1.5, "m": [[1, 2], [3, "b"]], "i": "sum(i for i in 1..2)"}
    definitions = {"s": "r^2", "r": "x + m[2, 2] + m[1][2] + i"}
    assert value_of("s", parameters=parameters, definitions=definitions) == 121


def test_a_long_chain_of_definitions_needs_no_deep_stack():
    definitions = {f"d{i}": f"d{i + 1} + 1" for i in range(5000)} | {"d5000": "x"}
    assert value_of("d0", definitions=definitions) == 5003


def test_a_declared_name_hides_a_constant():
    assert value_of("e + pi", parameters={"e": 1}, definitions={"pi": "x"}) == 4


def test_equal_subexpressions_are_shared():
    problem = Problem(variables={"x": [0, 1], "y": [0, 1]}, minimize="sin(x + y)*sin(y + x)")
    tape, _ = build_model(problem).program
    assert len(tape.code) - tape.first_operation == 3


def test_arrays_take_a_size_and_bounds_for_each_element():
    result = infimum.solve(
        {
            "parameters": {"n": 3, "c": np.array([0.1, 0.2, 0.7])},
            "variables": {"w": {"lower": [0, 0.5, None], "upper": 1, "size": "n"}},
            "minimize": "sum((w[i] - c[i])^2 for i in 1..n)",
        }
    )
    assert result.point == pytest.approx({"w[1]": 0.1, "w[2]": 0.5, "w[3]": 0.7})
    assert encloses(result.objective, "0.09")


@pytest.mark.parametrize(
    ("sections", "optimum"),
    [
        ({"minimize": "x^2 + 1e17*(0.3 - 0.25 - 0.05)"}, 0),
        ({"minimize": "x^2 + 1e17*(a - 0.25 - 0.05)", "parameters": {"a": 0.3}}, 0),
        (
            {"minimize": "x^2 + a", "parameters": {"a": Decimal("0.1" + "0" * 30 + "1")}},
            "0.1" + "0" * 30 + "1",
        ),
        ({"minimize": "x", "variables": {"x": [0.1, 1]}}, "0.1"),
        ({"maximize": "x", "variables": {"x": [0, Fraction(1, 3)]}}, "1/3"),
    ],
)
def test_a_number_is_the_decimal_written(sections, optimum):
    result = infimum.solve({"variables": {"x": [-1, 1]}} | sections)
    assert result.status == "optimal"
    assert encloses(result.objective, optimum)


@pytest.mark.parametrize(
    ("declared", "cause"),
    [
        ({"size": 2}, "no element 3"),
        ({}, "needs a 'size'"),
        ({"size": 3, "type": "binary"}, "binary"),
    ],
)
def test_integer_elements_are_checked(declared, cause):
    with pytest.raises(infimum.InputError, match=f"x.integer_elements: .*{cause}"):
        infimum.solve({"variables": {"x": declared | {"integer_elements": [3]}}, "minimize": "1"})


@pytest.mark.parametrize(
    "term", ["x/x", "0*log(x)", "sqrt(x) - sqrt(x)", "exp(log(x))", "log(x)^0", "sqrt(x)^2"]
)
def test_simplifying_does_not_widen_a_domain(term):
    upper = 0 if term == "x/x" else -1
    lower = 0 if term == "x/x" else -2
    result = infimum.solve({"variables": {"x": [lower, upper]}, "minimize": term})
    assert (result.status, result.objective, result.point) == ("infeasible", None, None)


def test_an_undefined_constant_is_infeasible_and_the_message_says_where():
    result = infimum.solve({"variables": {"x": [0, 1]}, "minimize": "x + 1/(2 - 2)"})
    assert result.status == "infeasible"
    assert "column 6" in result.message

"""Conformance with the IEEE 1788 cases of ITF1788 (Oliver Heimlich and others)."""

import math
import re

import pytest

from infimum import Interval
from infimum.interval.codes import Op


def _by_code(op):
    return lambda x, *other: x.apply(op, *other)


_SAME_NAME = (
    "add sub mul div min max neg sqrt exp log log10 abs sin cos tan asin acos atan sinh cosh tanh"
)
OPERATIONS = {
    **{name: _by_code(Op[name.upper()]) for name in _SAME_NAME.split()},
    "pos": lambda x: +x,
    "recip": lambda x: 1 / x,
    "sqr": lambda x: x.apply(Op.SQUARE),
    "pown": lambda x, n: x**n,
    "pow": lambda x, y: x**y,
}
TIGHTEST = {"add", "sub", "mul", "div", "recip", "sqr", "sqrt", "neg", "pos", "abs", "min", "max"}


def _number(text):
    return float.fromhex(text) if "x" in text.lower() else float(text)


def _operand(text):
    if not text.startswith("["):
        return int(text)
    ends = text[1:-1].strip()
    if ends in ("empty", "entire"):
        return getattr(Interval, ends)()
    return Interval(*map(_number, ends.split(",")))


def read_cases(path, name):
    """The operands and results of each case that has no decorations."""
    cases = []
    for left, right in re.findall(rf"^\s*{name} (.*) = (.*);", path.read_text(), re.MULTILINE):
        if "_" not in left + right and "nai" not in left + right:
            sides = (re.findall(r"\[.*?\]|-?\d+", side) for side in (left, right))
            cases.append(tuple([_operand(text) for text in side] for side in sides))
    assert cases
    return cases


def _is_tightest(got, expected):
    ends = zip((got.lower, got.upper), (expected.lower, expected.upper), strict=True)
    return all(a == b or max(abs(a), abs(b)) < 2.0**-960 for a, b in ends)


@pytest.mark.parametrize("name", OPERATIONS)
def test_forward_operation(public_data, name):
    for operands, (expected,) in read_cases(public_data / "itf1788/libieeep1788_elem.itl", name):
        got = OPERATIONS[name](*operands)
        assert expected in got, operands
        assert got.is_empty == expected.is_empty, operands
        if name in TIGHTEST:
            assert _is_tightest(got, expected), operands
        elif not got.is_empty:
            for end, best in ((got.lower, expected.lower), (got.upper, expected.upper)):
                assert math.isclose(end, best, rel_tol=1e-12, abs_tol=1e-300), operands


def test_extended_division(public_data):
    cases = read_cases(public_data / "itf1788/libieeep1788_mul_rev.itl", "mulRevToPair")
    for (factor, product), pieces in cases:
        expected = tuple(piece for piece in pieces if not piece.is_empty)
        assert product.extended_divide(factor) == expected, (factor, product)

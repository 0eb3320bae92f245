"""Conformance with the IEEE 1788 cases of ITF1788 (Oliver Heimlich and others)."""

import math
import re

import pytest

from infimum import Interval
from infimum.operators.single import operate_in_reverse
from infimum.operators.table import Op


def _by_code(op):
    return lambda x, *other: x.apply(op, *other)


_SAME_NAME = (
    "add sub mul div min max neg sqrt exp log log10 abs sin cos tan asin acos atan sinh cosh tanh"
    " asinh acosh atanh atan2 floor log2"
)
OPERATIONS = {
    **{name: _by_code(Op[name.upper()]) for name in _SAME_NAME.split()},
    "ceil": Interval.ceil,
    "sign": Interval.sign,
    "pos": lambda x: +x,
    "recip": lambda x: 1 / x,
    "sqr": lambda x: x.apply(Op.SQUARE),
    "pown": lambda x, n: x**n,
    "pow": lambda x, y: x**y,
}
TIGHTEST = {"add", "sub", "mul", "div", "recip", "sqr", "sqrt", "neg", "pos", "abs", "min", "max"}
TIGHTEST |= {"floor", "ceil", "sign"}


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


@pytest.mark.parametrize("name", OPERATIONS)
def test_forward_operation(public_data, name):
    for operands, (expected,) in read_cases(public_data / "itf1788/libieeep1788_elem.itl", name):
        got = OPERATIONS[name](*operands)
        assert expected in got, operands
        assert got.is_empty == expected.is_empty, operands
        if name in TIGHTEST:
            assert (got.lower, got.upper) == (expected.lower, expected.upper), operands
        elif not got.is_empty:
            for end, best in ((got.lower, expected.lower), (got.upper, expected.upper)):
                assert math.isclose(end, best, rel_tol=1e-12, abs_tol=1e-300), operands


def test_extended_division(public_data):
    cases = read_cases(public_data / "itf1788/libieeep1788_mul_rev.itl", "mulRevToPair")
    for (factor, product), pieces in cases:
        expected = tuple(piece for piece in pieces if not piece.is_empty)
        assert product.extended_divide(factor) == expected, (factor, product)


_UNARY_REVERSES = {"sqr": Op.SQUARE, **{n: Op[n.upper()] for n in "abs sin cos tan cosh".split()}}  # noqa: SIM905


def narrowed(op, result, left, right=None, exponent=0):
    right = Interval(0) if right is None else right
    if result.is_empty or left.is_empty or right.is_empty:
        return Interval.empty(), Interval.empty()
    ends = ((x.lower, x.upper) for x in (result, left, right))
    pair = operate_in_reverse(int(op), *ends, exponent)
    return [
        Interval(lo, hi) if lo <= hi and lo < math.inf and hi > -math.inf else Interval.empty()
        for lo, hi in pair
    ]


def reverse_cases(folder):
    """Each is its name and operands, our result and the expected one."""
    general, entire = folder / "libieeep1788_rev.itl", Interval.entire()
    files = [
        (general, f"{name}Rev{tail}", op)
        for name, op in _UNARY_REVERSES.items()
        for tail in ("", "Bin")
    ]
    for path, name, op in [*files, (folder / "abs_rev.itl", "absRevBin", Op.ABS)]:
        for (result, *x), (expected,) in read_cases(path, name):
            yield (name, result, x), narrowed(op, result, *x or [entire])[0], expected
    for name in ("pownRev", "pownRevBin"):
        for (result, *x, n), (expected,) in read_cases(general, name):
            yield (
                (name, result, x, n),
                narrowed(Op.INTEGER_POWER, result, *x or [entire], None, n)[0],
                expected,
            )
    for name in ("mulRev", "mulRevTen"):
        for (factor, result, *x), (expected,) in read_cases(general, name):
            yield (
                (name, factor, result, x),
                narrowed(Op.MUL, result, *x or [entire], factor)[0],
                expected,
            )
    for (other, result, x), (expected,) in read_cases(folder / "pow_rev.itl", "powRev1"):
        yield ("powRev1", other, result, x), narrowed(Op.POWER, result, x, other)[0], expected
    for (other, result, x), (expected,) in read_cases(folder / "pow_rev.itl", "powRev2"):
        yield ("powRev2", other, result, x), narrowed(Op.POWER, result, other, x)[1], expected


def test_reverse_operations(public_data):
    cases = list(reverse_cases(public_data / "itf1788"))
    assert len(cases) == 1300
    # The file gives too much for two cases: with 1/4 <= x <= 1, x^y >= 2 needs y <= -1/2.
    loose = [
        ("powRev2", Interval(0.25, end), Interval(2, math.inf), Interval.entire())
        for end in (0.5, 1)
    ]
    for case, got, expected in cases:
        assert (Interval(-math.inf, -0.5) if case in loose else expected) in got, case

"""Every entry of the table of operators against mpmath, on seeded random intervals."""

import contextlib
import math
import operator
import random
from fractions import Fraction

import numba
import pytest

from infimum import Interval
from infimum.interval.arithmetic import between
from infimum.interval.decimals import enclose
from infimum.interval.lanes import first_lane
from infimum.operators import dispatch, exponential
from infimum.operators.entry import Curvature, Domain, Unary
from infimum.operators.single import operate_in_reverse
from infimum.operators.table import Op
from infimum.runtime.compilation import compiled
from tests.support import oracle
from tests.support.oracle import UndefinedError, mp, points_in, random_float

COMPUTED = [op for op in Op if op is not Op.SAME]  # that one has a test of its own


def random_interval(rng):
    a = random_float(rng)
    b = rng.choice([a, a * (1 + rng.random() * 1e-6), a + rng.random() * 4, random_float(rng)])
    lower, upper = sorted([a, b if math.isfinite(b) else a])
    return Interval(
        -math.inf if rng.random() < 0.05 else lower, math.inf if rng.random() < 0.05 else upper
    )


def random_cases(op, count):
    """Operands, an exponent, and sampled points with their true values or None."""
    rng = random.Random(op.value)
    for _ in range(count):
        a, b, n = random_interval(rng), random_interval(rng), rng.randint(-7, 9)
        if op is Op.SIGNED_POWER and rng.random() < 0.7:
            b = Interval(n, n + rng.choice([0, 0, 1, 3]))
        samples = []
        for x in points_in(rng, a.lower, a.upper):
            y = rng.choice(points_in(rng, b.lower, b.upper) or [b.midpoint])
            with contextlib.suppress(OverflowError):
                samples.append((x, y, _true_value(op, mp.mpf(x), mp.mpf(y), n)))
        yield rng, a, b, n, samples


def _true_value(op, x, y, n):
    try:
        if op is Op.INTEGER_POWER:
            return oracle.integer_power(x, n)
        return oracle.BINARY[op](x, y) if op in oracle.BINARY else oracle.UNARY[op](x)
    except UndefinedError:
        return None


@pytest.mark.parametrize("op", COMPUTED, ids=lambda op: op.name)
def test_result_holds_every_value_and_flags_undefined_points(op):
    for _, a, b, n, samples in random_cases(op, 800):
        result = a.apply(op, b, n)
        assert result.is_empty or (result.lower < math.inf and result.upper > -math.inf)
        for x, y, value in samples:
            if value is None:
                assert not result.continuous, (a, b, n, x, y)
            else:
                assert result.lower <= value <= result.upper, (a, b, n, x, y)


@pytest.mark.parametrize("op", COMPUTED, ids=lambda op: op.name)
def test_reverse_keeps_every_point_that_gives_the_result(op):
    for rng, a, b, n, samples in random_cases(op, 600):
        for x, y, value in samples:
            if value is None:
                continue
            lower, upper = _neighbours(value)
            slack = rng.choice([0, 0, 1e-9, 0.5, math.inf])
            result = rng.choice([(lower - slack, upper), (lower, upper + slack)])
            left, right = operate_in_reverse(
                op.value, result, (a.lower, a.upper), (b.lower, b.upper), n
            )
            assert left[0] <= x <= left[1], (result, a, b, n, x, y)
            assert right[0] <= y <= right[1], (result, a, b, n, x, y)


@compiled
def _ends(x):
    return first_lane(x.lo), first_lane(x.hi)


@numba.njit(error_model="numpy")
def derivatives(op, a, b, n):
    """The regularity, and the five derivatives in intervals. Then value and those in floats."""
    x, y = between(a[0], a[1]), between(b[0], b[1])
    value, grade = dispatch.apply(op, x, y, n)
    first = dispatch.first_partials(op, x, y, value, n)
    second = dispatch.second_partials(op, x, y, value, first[0], n)
    spans = _ends(first[0]), _ends(first[1]), _ends(second[0]), _ends(second[1]), _ends(second[2])
    near = dispatch.apply_in_floats(op, a[0], b[0], n)
    return first_lane(grade), spans, near, dispatch.partials_in_floats(op, a[0], b[0], near, n)


def moderate_points(op, count):
    rng = random.Random(op.value)
    for _ in range(count):
        x, y = (rng.uniform(-1, 1) * rng.choice([1, 3, 8]) for _ in range(2))
        yield rng, x, y, rng.randint(-4, 5)


@pytest.mark.parametrize("op", COMPUTED, ids=lambda op: op.name)
def test_derivatives_and_float_forms(op):
    checked = 0
    for rng, x, y, n in moderate_points(op, 60):
        width = rng.choice([0, 0.01, 0.5])
        grade, spans, near, slopes = derivatives(op.value, (x, x + width), (y, y + width), n)
        with mp.workprec(200):
            value = _true_value(op, mp.mpf(x), mp.mpf(y), n)
            assert math.isnan(near) if value is None else near == pytest.approx(float(value), 1e-12)
            if grade:
                continue
            orders = (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)
            for order, (lower, upper), slope in zip(orders, spans, slopes, strict=True):
                true = mp.diff(lambda x, y, n=n: _true_value(op, x, y, n), (x, y), order)
                assert lower - 1e-40 <= true <= upper + 1e-40, (x, y, n, order)
                assert slope == pytest.approx(float(true), rel=1e-7, abs=1e-14), (x, y, n, order)
                assert width or upper - lower <= 1e-9 * (1 + abs(true))
        checked += 1
    assert checked > 5


@pytest.mark.parametrize("op", COMPUTED, ids=lambda op: op.name)
def test_domain_monotonicity_and_curvature(op):
    """What an entry claims must hold, and what holds must be claimed."""
    entry, undefined, ways, gaps = op.entry, [], [set(), set()], set()
    for rng, x, y, n in moderate_points(op, 400):
        x, y, u, v = map(mp.mpf, (x, y, rng.uniform(-6, 6), rng.uniform(-6, 6)))
        points = (x, y), (u, y), (x, v), (u, v), ((x + u) / 2, (y + v) / 2), (x * 0, y * 0)
        with mp.workprec(300):
            here, *moved, there, midway, at_zero = (_true_value(op, *each, n) for each in points)
            undefined += [x] * (here is None) + [0] * (at_zero is None)
            for way, other, step in zip(ways, moved, (u - x, v - y), strict=True):
                way |= {mp.sign((other - here) * step)} if None not in (here, other) else set()
            if None not in (here, there, midway):
                gaps.add(mp.sign(mp.chop(here + there - 2 * midway, 1e-60)))
    for claimed, way in zip(entry.monotonicity, ways, strict=False):
        assert claimed.value == sum(way)
    shapes = {(): Curvature.LINEAR, (1,): Curvature.CONVEX, (-1,): Curvature.CONCAVE}
    assert entry.curvature == shapes.get(tuple(gaps - {0}), Curvature.VARIES)
    fits = {
        Domain.ALL: not undefined,
        Domain.POSITIVE: max(undefined, default=1) == 0,
        Domain.CLOSED: undefined and Interval(1).apply(op).continuous,
        Domain.NONZERO: set(undefined) == {0},
        Domain.OPEN: undefined and 0 not in undefined and not Interval(-1).apply(op).continuous,
        Domain.QUADRANT: min(undefined, default=0) < 0 < max(undefined, default=0),
        Domain.PIECES: not Interval(-8, 8).apply(op, Interval(-8, 8)).continuous,
    }
    assert fits[entry.domain]
    assert all(_true_value(op, mp.mpf(x), 0, 0) == y for x, y in entry.rational_values.items())


def test_two_formulas_for_one_number_give_what_both_allow():
    assert Interval(0, 2).apply(Op.SAME, Interval(1, 3)) == Interval(1, 2)
    narrowed = operate_in_reverse(Op.SAME.value, (1.0, 1.5), (0.0, 2.0), (1.0, 3.0), 0)
    assert narrowed == ((1, 1.5), (1, 1.5))


def test_the_reverse_of_erf_is_tight():
    for x in (-3.1, -1e-200, 0.3, 1.9, 2.1):
        result = _neighbours(mp.erf(x))
        ends, _ = operate_in_reverse(Op.ERF.value, result, (-math.inf, math.inf), (0.0, 0.0), 0)
        assert ends == pytest.approx((x, x), rel=1e-9, abs=0)


@pytest.mark.parametrize("left_out", ["names", "domain", "curvature", "reverse", "second"])
def test_an_incomplete_entry_fails_when_it_is_defined(left_out):
    whole = {name: each for name, each in vars(exponential.Exp).items() if name[0] != "_"}
    type("Whole", (Unary,), whole)
    del whole[left_out]
    with pytest.raises(TypeError, match=f"Partial lacks {left_out}"):
        type("Partial", (Unary,), whole)


def _neighbours(value):
    if value and not 1e-330 < abs(value) < mp.mpf("1e310"):
        value = mp.sign(value) * mp.mpf("1e-330" if abs(value) < 1 else "1e310")
    mantissa, exponent = mp.mpf(value).man_exp
    return enclose(int(mp.sign(value)) * abs(int(mantissa)) * Fraction(2) ** int(exponent))


@pytest.mark.parametrize(
    ("op", "lower", "upper", "ulps"),
    [
        (Op.EXP, -650, 700, 4),
        (Op.EXP, -1, 1, 4),
        (Op.LOG, 0.5, 2, 12),
        (Op.LOG, 0, 1e6, 4),
        (Op.SIN, -8, 8, 8),
        (Op.COS, -1e9, 1e9, 8),
        (Op.ATAN, -4, 4, 16),
        (Op.SINH, -2, 2, 32),
        (Op.TANH, -2, 2, 32),
        (Op.ASINH, -3, 3, 32),
        (Op.ASINH, -1e-9, 1e-9, 16),
        (Op.ASINH, 0, 1e300, 8),
        (Op.ERF, -2.5, 2.5, 64),
        (Op.ERF, 2, 7, 4),
        (Op.ERFC, -3, 26, 2**15),
        (Op.ACOSH, 1, 1.001, 32),
        (Op.ATANH, -1, 1, 32),
        (Op.CBRT, -1e9, 1e9, 64),
        (Op.LOG2, 0, 9, 16),
        (Op.LOG1P, -1e-9, 1e-9, 16),
        (Op.EXPM1, -2, 2, 32),
        (Op.LOGISTIC, -40, 40, 16),
        (Op.EXPREL, -2, 2, 32),
        (Op.SINC, -3, 3, 32),
    ],
)
def test_series_are_sound_and_tight_at_points(op, lower, upper, ulps):
    rng = random.Random(0)
    for _ in range(2000):
        x = rng.uniform(lower, upper)
        result, value = Interval(x).apply(op), oracle.UNARY[op](mp.mpf(x))
        assert result.lower <= value <= result.upper, x
        assert result.width <= ulps * math.ulp(float(value)), x


def test_a_wave_reaches_each_extreme_that_the_interval_holds():
    rng = random.Random(1)
    for _ in range(3000):
        turns = rng.choice([-1, 1]) * rng.randrange(2 ** rng.randrange(1, 60))
        lower, upper = _neighbours(mp.pi / 2 * turns)
        x = Interval(lower - rng.choice([0, rng.random()]), upper + rng.choice([0, rng.random()]))
        assert [0, 1, 0, -1][turns % 4] in x.sin(), x
        assert [1, 0, -1, 0][turns % 4] in x.cos(), x
        assert turns % 2 == 0 or not x.tan().continuous, x


@pytest.mark.parametrize("op", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_rounding_is_tightest_from_underflow_to_overflow(op):
    rng = random.Random(2)

    def number():
        exponent = rng.choice([-1074, -1050, -1022, -970, -537, -52, 0, 0, 511, 1020])
        digits = rng.choice([0, 1, 1, 3, 1 + rng.random(), 2 - 2**-52])
        return rng.choice([-1, 1]) * math.ldexp(digits, exponent + rng.randrange(3))

    for _ in range(5000):
        a, b = number(), number()
        if b or op is not operator.truediv:
            result = op(Interval(a), Interval(b))
            assert (result.lower, result.upper) == enclose(op(Fraction(a), Fraction(b))), (a, b)
        root = Interval(abs(a)).sqrt()
        assert Fraction(root.lower) ** 2 <= abs(a) <= Fraction(root.upper) ** 2
        assert root.upper <= math.nextafter(root.lower, math.inf)

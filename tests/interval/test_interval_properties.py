"""Every operation against mpmath, on seeded random intervals."""

import contextlib
import math
import operator
import random
from fractions import Fraction

import pytest

from infimum import Interval
from infimum.interval.codes import Op
from infimum.interval.decimals import enclose
from infimum.interval.single import operate_in_reverse
from tests.support import oracle
from tests.support.oracle import UndefinedError, mp, points_in, random_float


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


@pytest.mark.parametrize("op", Op, ids=lambda op: op.name)
def test_result_holds_every_value_and_flags_undefined_points(op):
    for _, a, b, n, samples in random_cases(op, 800):
        result = a.apply(op, b, n)
        assert result.is_empty or (result.lower < math.inf and result.upper > -math.inf)
        for x, y, value in samples:
            if value is None:
                assert not result.continuous, (a, b, n, x, y)
            else:
                assert result.lower <= value <= result.upper, (a, b, n, x, y)


@pytest.mark.parametrize("op", Op, ids=lambda op: op.name)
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

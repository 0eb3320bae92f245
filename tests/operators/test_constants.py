"""The digits from which pi, e and the logarithms are rounded."""

import mpmath
import pytest

from infimum.interval import series


@pytest.mark.parametrize("name", ["pi", "e", "ln2", "ln10"])
def test_a_constant_has_its_true_digits(name):
    digits, (lower, upper) = vars(series)[f"_{name.upper()}_DIGITS"], vars(series)[name.upper()]
    with mpmath.workprec(400):
        true = +getattr(mpmath, name)
        assert abs(mpmath.mpf(digits.numerator) / digits.denominator - true) < 1e-69
        assert lower < true < upper

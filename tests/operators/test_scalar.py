import math
import os
import random
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from infimum import Interval
from infimum.interval.decimals import format_interval, printable_lower, printable_upper
from infimum.interval.lanes import HAS_AVX512
from tests.conftest import ROOT
from tests.support.oracle import random_float


def test_exact_results_are_not_widened():
    assert 1 - Interval(0, 1) == Interval(0, 1)
    assert Interval(4, 9).sqrt() / 2 == Interval(1, 1.5)
    assert Interval(0).exp() == Interval(0).cos() == Interval(1)
    assert Interval(1).log() == Interval(0).sin() == Interval(0)


def test_a_string_is_the_decimal_and_a_float_is_itself():
    assert Interval("0.1") == Interval(math.nextafter(0.1, 0), 0.1)
    assert Fraction(1, 10) in Interval("0.1")
    assert Fraction(1, 10) not in Interval(0.1)
    assert 2**53 + 1 in Interval(2**53 + 1)
    assert Interval("1e999999999").upper == math.inf


@pytest.mark.parametrize("ends", [(2, 1), (math.nan, 1), (math.inf, math.inf), ("x", 1)])
def test_bad_ends_are_refused(ends):
    with pytest.raises(ValueError, match="number|NaN"):  # noqa: RUF043
        Interval(*ends)


def test_the_flag_remembers_a_step_outside_a_domain():
    assert Interval(0, 4).sqrt().continuous
    assert not (Interval(-1, 4).sqrt() + 1).sin().continuous
    assert not (1 / Interval(-1, 1)).continuous
    assert Interval(-2, -1).log().is_empty
    assert (Interval.empty() + 1).is_empty


def test_unbounded_intervals():
    assert Interval(0) * Interval.entire() == Interval(0)
    assert 1 / Interval(0, 2) == Interval(0.5, math.inf)
    assert Interval(1).extended_divide(Interval(-2, 4)) == (
        Interval(-math.inf, -0.5),
        Interval(0.25, math.inf),
    )
    assert Interval(1e300).sin() == Interval(-1, 1)


def test_powers_and_sets():
    assert Interval(-2, 3) ** 2 == Interval(0, 9)
    assert Interval(-2, 3) ** 3.0 == Interval(-8, 27)
    assert 2 in Interval(4) ** 0.5
    assert Interval(0, 2) & Interval(1, 3) == Interval(1, 2)
    assert (Interval(0, 1) & Interval(2, 3)).is_empty
    assert Interval(0, 1) | Interval(2, 3) == Interval(0, 3)
    assert np.arctan(Interval(1)) == Interval(1).atan()


def test_printed_bounds_round_outward():
    rng = random.Random(0)
    for _ in range(2000):
        x = random_float(rng) / 2
        lower, upper = format_interval(x, x, rng.randint(1, 17)).strip("[]").split(", ")
        assert Decimal(lower) <= Decimal(x) <= Decimal(upper)
        for read in (float, lambda bound: Fraction(repr(bound))):
            assert read(printable_lower(x)) <= x <= read(printable_upper(x))


@pytest.mark.skipif(not HAS_AVX512, reason="the other tests use the portable rounding already")
def test_arithmetic_holds_on_a_processor_without_directed_rounding():
    """The same suites again, with the portable rounding that replaces AVX-512's."""
    environment = os.environ | {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
    script = (
        "import sys, pytest; from infimum.interval.lanes import HAS_AVX512\n"
        "assert not HAS_AVX512\n"
        "files = 'test_table.py', 'test_itf1788.py'\n"
        "paths = [f'tests/operators/{name}' for name in files]\n"
        "sys.exit(pytest.main([*paths, '-k', 'not derivatives and not curvature']))"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], env=environment, cwd=ROOT, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout + run.stderr

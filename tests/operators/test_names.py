"""An operator's names reach it from the language, from NumPy and from `Interval`."""

import numpy as np
import pytest
import scipy.special

import infimum
from infimum import Interval
from infimum.operators.table import Op
from tests.support import oracle
from tests.support.oracle import mp


@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize("op", [op for op in Op if op.entry.names], ids=lambda op: op.name)
def test_each_name_reaches_its_operator(op):
    value = oracle.UNARY[op](mp.mpf("0.625"))
    for name in op.entry.names:
        found = infimum.solve({"variables": {"x": [0.625, 0.625]}, "minimize": f"{name}(x)"})
        assert found.objective.lower <= value <= found.objective.upper
        assert getattr(Interval(0.625), name)() == Interval(0.625).apply(op)
    for name in op.entry.ufuncs:
        ufunc = getattr(np, name, None) or getattr(scipy.special, name)
        found = infimum.minimize(lambda x, ufunc=ufunc: ufunc(x[0]), [(0.625, 0.625)])
        assert found.objective.lower <= value <= found.objective.upper

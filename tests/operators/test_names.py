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
    xs = [1.625 if op is Op.ACOSH else 0.625, 2.5][: 1 + op.is_binary]
    value = (oracle.BINARY | oracle.UNARY)[op](*map(mp.mpf, xs))
    variables = {name: [x, x] for name, x in zip("xy", xs, strict=False)}
    for name in op.entry.names:
        found = infimum.solve(
            {"variables": variables, "minimize": f"{name}({', '.join(variables)})"}
        )
        assert found.objective.lower <= value <= found.objective.upper
        assert getattr(Interval(xs[0]), name)(*xs[1:]) == Interval(xs[0]).apply(
            op, Interval(xs[-1])
        )
    for name in op.entry.ufuncs:
        ufunc = getattr(np, name, None) or getattr(scipy.special, name)
        found = infimum.minimize(lambda x, ufunc=ufunc: ufunc(*x), list(variables.values()))
        assert found.objective.lower <= value <= found.objective.upper

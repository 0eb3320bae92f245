"""Textbook forms and open ends: the rewritten formulas keep their values and their domains."""

import random
from fractions import Fraction

import numpy as np
import pytest

import infimum
from infimum.interval.regularity import CONTINUOUS, UNDEFINED
from infimum.language.builder import build_model
from infimum.model.model import record_tape
from infimum.model.singular_forms import recognised
from infimum.operators.entry import Domain
from infimum.operators.table import Op
from infimum.presolve.open_ends import with_tight_ends
from infimum.tape.evaluation import enclose_slots
from tests.support import oracle
from tests.support.oracle import UndefinedError, mp

FORMS = """
A*log(A) | A*log(B*A) | A*(B + log(A/B)) | A*log(A) - A*log(B) | A*(log(A) - log(B)) | A*log2(A)
(1 + A)*log1p(A) | sqrt(A)*log(A) | A*log(B/A) | A^(A + 0*x) | A^(2*A*B + 0*x) | sin(A)/A
(1 - exp(-A))/A | (1 - cos(A))/A^2 | (A - B)/log(A/B) | (A - B)/(log(A) - log(B)) | tan(A*B)/A
(exp(A) - exp(B))/(A - B) | log(A)/(A - 1) | A/expm1(A) | sinh(A)/tanh(A) | atan(A)/asin(A)
(A^3 - B^3)/(A - B) | (sqrt(A) - 1)/log(A) | log1p(A)/A | 1/A^12 - 2/A^6 | 3/A - B/A^2 + 1/A^4
(B/A)^4 - (B/A)^2 + B | A*exp(-A) | A^2/(1 + A^2) | log(A)/A | exp(-1/A)/A^2 | 1/A + log(A)
A/cosh(A) + B | sqrt(A^2 + 1)/A | A^3*0.5^(A + 0*x) | A - log(A) + B*A | sinh(A)/(1 + A^2)
"""
PARTS = [
    "x",
    "x",
    "x",
    "y",
    "y",
    "(1 - x)",
    "(x + y)",
    "(2*x)",
    "(x*y)",
    "(x - y)",
    "(-x)",
    "(pi*y)",
]
SIDES = [(0, None), (0, 3), (-2, 2), (None, None), (None, 0), (0.5, 4), (0, 1)]
PLACES = [0, 0, 1, 1, -1, 0.5, 2, 0.25, 1e-12, 2**-30, 2**-31, -(2**-33), 2**30, 3e9, -3e9, 1e15]


def _power(a, b):
    return oracle.integer_power(a, b) if isinstance(b, int) else oracle.BINARY[Op.POWER](a, b)


class Exact:
    """Python's operators on mpmath's numbers, with the language's domains."""

    def __init__(self, value):
        self.value = mp.mpf(getattr(value, "value", value))

    def _binary(op, reflected=False):
        def method(self, other):
            pair = self.value, Exact(other).value
            return Exact(oracle.BINARY[op](*(pair[::-1] if reflected else pair)))

        return method

    __add__ = __radd__ = _binary(Op.ADD)
    __mul__ = __rmul__ = _binary(Op.MUL)
    __sub__, __rsub__ = _binary(Op.SUB), _binary(Op.SUB, True)
    __truediv__, __rtruediv__ = _binary(Op.DIV), _binary(Op.DIV, True)
    __rpow__ = _binary(Op.POWER, True)

    def __pow__(self, other):
        return Exact(_power(self.value, getattr(other, "value", other)))

    def __neg__(self):
        return Exact(-self.value)

    def __lt__(self, other):
        return self.value < Exact(other).value

    def __le__(self, other):
        return self.value <= Exact(other).value

    def __gt__(self, other):
        return Exact(other) < self

    def __ge__(self, other):
        return Exact(other) <= self


def _function(op):
    reference = (oracle.BINARY | oracle.UNARY)[op]
    return lambda *xs: Exact(reference(*(Exact(x).value for x in xs)))


SCOPE = {op.entry.names[0]: _function(op) for op in Op if op.entry.names}
SCOPE |= {"pi": Exact(mp.pi), "atan2": lambda y, x: Exact(mp.atan2(y.value, x.value))}


def true_value(text, x, y):
    """None where it is undefined. Raises OverflowError where it is too large to find."""
    try:
        return Exact(eval(text.replace("^", "**"), SCOPE | {"x": Exact(x), "y": Exact(y)})).value
    except UndefinedError:
        return None


def check_against_mpmath(model, text, rng, sides):
    """Returns how many points had a value."""
    tape, constants, slots = record_tape(model.graph, [model.objective])
    ends = np.array([[-np.inf if a is None else a, np.inf if b is None else b] for a, b in sides])
    points = np.array(
        [[rng.choice([*PLACES, rng.uniform(-3, 3)]) for _ in "xy"] for _ in range(25)]
    )
    points = points.clip(ends[:, 0], ends[:, 1])
    reach = np.array([[rng.choice([0, 0, 1e-10, 0.3, np.inf]) for _ in range(4)] for _ in points])
    wide = (points[..., None] + reach.reshape(-1, 2, 2) * [-1, 1]).clip(ends[:, :1], ends[:, 1:])
    checked = 0
    for boxes in (np.stack([points, points], axis=-1), wide):
        found = enclose_slots(tape, constants, boxes, slots)
        for point, ((lower, upper),), grade in zip(points.tolist(), *found, strict=True):
            try:
                with mp.workprec(600):
                    value = true_value(text, *point)
            except OverflowError:
                continue
            if value is None:
                assert grade > CONTINUOUS, (text, sides, point)
            else:
                slack = 1e-100 * (1 + abs(value))
                assert grade < UNDEFINED, (text, sides, point)
                assert lower - slack <= value <= upper + slack, (text, sides, point)
                checked += 1
    return checked


def model_of(text, sides):
    variables = dict(zip("xy", map(list, sides), strict=True))
    return build_model(infimum.Problem.parse({"variables": variables, "minimize": text}))


@pytest.mark.parametrize("form", FORMS.strip().replace("\n", " | ").split(" | "))
def test_a_rewritten_form_keeps_its_value_and_its_domain(form):
    rng, changed, checked = random.Random(form), 0, 0
    for trial in range(30):
        a, b = ("x", "y") if trial < 5 else (rng.choice(PARTS), rng.choice([*PARTS, "2"]))
        text = form.replace("A", a).replace("B", b) + rng.choice(["", "", " + y", "*3 - x*y"])
        model = model_of(text, sides := [SIDES[trial % 7], rng.choice(SIDES)])
        rewritten = with_tight_ends(recognised(model))
        changed += rewritten is not model
        checked += check_against_mpmath(rewritten, text, rng, sides)
    assert changed
    assert checked > 100


@pytest.mark.parametrize(
    "branch",
    [
        *(
            f"{op.entry.names[0]}({'x, y' if op.is_binary else 'x'})"
            for op in Op
            if op.entry.names and op.entry.domain != Domain.ALL
        ),
        *("1/x", "x^-2", "x^0.3", "x^(y + 0*x)", "x*log(x)", "y*log(y/x)", "sqrt(log(x))/y"),
    ],
)
def test_a_conditional_is_defined_wherever_its_chosen_branch_is(branch):
    rng, checked = random.Random(branch), 0
    for test in ["x > 0", "x >= 1 or y < 0", "0 < x <= 0.5 and not y >= 2", "x > 0 and log(x) > y"]:
        for text in (f"{branch} if {test} else y", f"x if {test} else 2*{branch}"):
            sides = [(-3, 3), (-3, 3)]
            checked += check_against_mpmath(model_of(text, sides), text, rng, sides)
    assert checked > 50
    far = "x > 1e9 and y > 1e9"
    result = infimum.solve(
        {
            "variables": {"x": [-2, 2], "y": [-2, 2]},
            "minimize": f"{branch} if {far} else (x + 1.5)^2 + y^2",
        }
    )
    assert result.status == "optimal"
    assert result.x == pytest.approx([-1.5, 0], abs=1e-5)


@pytest.mark.parametrize(
    ("objective", "bounds", "optimum"),
    [
        ("(1 - exp(-x))/x + x^2", [0, 2], "0.9460291028"),
        ("1/x + log(x)", [0, None], "1"),
        ("-log(x)/x", [0, None], "-0.3678794412"),
        ("-x^2/(1 + x^4)", [None, None], "-0.5"),
        ("-x^3*exp(-x^2)", [None, None], "-0.4099162789"),
        ("-exp(-1/x)/x^2", [0, 9], "-0.5413411329"),
        ("4*((1.1/x)^12 - (1.1/x)^6)", [0, None], "-1"),
        ("x*log(x) if x > 0 else 0", [-1, 1], "-0.3678794412"),
        ("xlogy(x, x) + xlogy(1 - x, 1 - x)", [0, 1], "-0.6931471806"),
    ],
)
def test_textbook_forms_are_proved(objective, bounds, optimum):
    result = infimum.solve({"variables": {"x": bounds}, "minimize": objective}, time_limit=20)
    assert result.status == "optimal"
    assert result.value == pytest.approx(float(Fraction(optimum)), abs=2e-6)


def test_a_shared_factor_keeps_the_constraints_value():
    problem = {
        "variables": {"r": [0, None], "h": [None, None]},
        "minimize": "r^2 + 2*pi*r*h",
        "constraints": ["3*r^2*h - h*r*h >= 1"],
    }
    model = build_model(infimum.Problem.parse(problem))
    body = with_tight_ends(model).constraints[0].body
    assert body is not model.constraints[0].body
    tape, constants, slots = record_tape(model.graph, [body])
    points = np.random.default_rng(0).integers([0, -9], 9, (50, 2)).astype(float)
    found = enclose_slots(tape, constants, np.stack([points, points], axis=-1), slots)[0][:, 0]
    r, h = points.T
    assert (3 * r * r * h - h * r * h == found.T).all()
    operands = [
        tape.code[slot][side]
        for slot in np.flatnonzero(tape.code["op"] == Op.SAME)
        for side in ("left", "right")
    ]
    pairs = enclose_slots(tape, constants, np.stack([points, points], axis=-1), operands)[0]
    assert pairs[:, ::2] == pytest.approx(pairs[:, 1::2])

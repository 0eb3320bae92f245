"""What an operator must say of itself. A class that leaves anything out fails at import."""

import inspect
from enum import Enum, IntEnum
from typing import Any, ClassVar

from infimum.interval.arithmetic import Span, between, choose, div, exactly
from infimum.interval.lanes import Pack, spread
from infimum.interval.regularity import SMOOTH, graded
from infimum.interval.rounding import INF
from infimum.runtime.compilation import inlined

# Where a derivative is infinite at the edge of its domain, its float form is taken this far inside.
INSIDE = 1e-16


class Domain(IntEnum):
    """Where it is defined. `regularity` has the details."""

    ALL = 0
    POSITIVE = 1  # in its first operand, and perhaps at 0
    CLOSED = 2  # on one closed interval
    NONZERO = 3  # but for a pole at 0, if it has one
    PIECES = 4  # on many pieces
    OPEN = 5  # on one open interval
    QUADRANT = 6  # where both operands are positive, and perhaps where one is 0


class Monotonicity(Enum):
    """In one operand, over the whole domain. Neither way need be strict."""

    RISING = 1
    FALLING = -1
    VARIES = 0


class Curvature(IntEnum):
    """In all operands together, over the whole domain."""

    LINEAR = 0
    CONVEX = 1
    CONCAVE = 2
    VARIES = 3


RISES, FALLS, TURNS = Monotonicity.RISING, Monotonicity.FALLING, Monotonicity.VARIES


class Operator:
    """Its static methods are compiled. Each takes, by name, any of the arguments in `OFFERED`.

    - `enclose` holds its values on the part of the operands where it is defined.
    - `regularity` grades it on the operands.
    - `reverse` gives the operands less some points whose result is not in `value`, which lies
      within the enclosure: the backward step of HC4-revise (Benhamou et al. 1999).
    - `first` holds the slope between any two points of the operands, and at a kink also the slopes
      just outside them. So the mean value theorem holds wherever a formula is CONTINUOUS. A jump
      is graded PARTIAL.
    - `second` holds the second derivatives where it is SMOOTH. `slope` is the first by `x` or `a`.
      It is None if they are all 0.
    - `in_floats` and `derivatives_in_floats` are for the local method, and prove nothing. The value
      is NaN or infinite where it is undefined.
    """

    OPERANDS: ClassVar[tuple[str, ...]]
    OFFERED: ClassVar[dict[str, tuple[str, ...]]]

    names: ClassVar[tuple[str, ...]]  # of its function in the problem language
    ufuncs: ClassVar[tuple[str, ...]]  # NumPy's or SciPy's, which are traced as it
    nl_opcode: ClassVar[int | None]  # if it is a function of one argument in `.nl` files
    domain: ClassVar[Domain]
    monotonicity: ClassVar[tuple[Monotonicity, ...]]  # by operand
    curvature: ClassVar[Curvature]
    rational_values: ClassVar[dict[int, int]]  # of a transcendental function, by argument

    def __init_subclass__(cls) -> None:
        if "OPERANDS" in vars(cls):
            plain, known = cls.OPERANDS, (*cls.OPERANDS, "value")
            cls.OFFERED = dict.fromkeys(("enclose", "in_floats"), plain)
            cls.OFFERED |= dict.fromkeys(("regularity", "reverse", "first"), known)
            cls.OFFERED |= {"second": (*known, "slope"), "derivatives_in_floats": known}
            return
        facts = [name for name in Operator.__annotations__ if name.islower()]
        if missing := [name for name in (*facts, *cls.OFFERED) if not hasattr(cls, name)]:
            raise TypeError(f"the operator {cls.__name__} lacks {', '.join(missing)}")
        if len(cls.monotonicity) != (2 if issubclass(cls, Binary) else 1):
            raise TypeError(f"{cls.__name__}.monotonicity needs an entry for each operand")
        for name, offered in cls.OFFERED.items():
            if name != "second" or getattr(cls, name):
                setattr(cls, name, staticmethod(_compiled(getattr(cls, name), offered)))


def _compiled(method: Any, offered: tuple[str, ...]) -> Any:
    plain = getattr(method, "py_func", method)
    if unknown := inspect.signature(plain).parameters.keys() - offered:
        raise TypeError(f"{plain.__qualname__} can take {offered}, but not {unknown}")
    return inlined(method) if plain is method else method


class Unary(Operator):
    """Its derivatives in floats are a pair. Only an integer power has an `exponent`."""

    OPERANDS = ("x", "exponent")


class Binary(Operator):
    """`reverse` and `first` give a pair, and `second` is by `a` twice, by both, and by `b` twice.

    Its derivatives in floats are those five.
    """

    OPERANDS = ("a", "b")


FloatPartials = tuple[float, float, float, float, float]


@inlined
def always_smooth() -> Pack:
    return spread(SMOOTH)


@inlined
def smooth_if_positive(x: Span) -> Pack:
    return graded(x.lo > 0.0, x.lo > 0.0, x.hi > 0.0)


@inlined
def steep_reciprocal(x: Span) -> Span:
    """1/x for x >= 0. Where x is just 0 the operand is constant, and any slope will do."""
    return choose(x.hi > 0.0, div(exactly(1.0), x), between(0.0, INF))

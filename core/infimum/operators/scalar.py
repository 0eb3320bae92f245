"""`Interval`: one interval at a time, computed by the same code as the solver's."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias

from infimum.interval.decimals import enclose, format_interval
from infimum.interval.regularity import CONTINUOUS, UNDEFINED
from infimum.operators.single import divide_in_two, operate
from infimum.operators.table import FUNCTIONS, UFUNCS, Op

End: TypeAlias = int | float | str | Decimal | Fraction
Operand: TypeAlias = "Interval | End"

LARGEST_EXPONENT = 2**31 - 1


def _enclose_end(end: End) -> tuple[float, float]:
    if type(end) is float and end == end:
        return end, end
    if type(end) is int:
        return enclose(end)
    if isinstance(end, str):
        try:
            end = Fraction(end) if "/" in end else Decimal(end)
        except (ArithmeticError, ValueError):
            raise ValueError(f"{end!r} is not a number") from None
    if isinstance(end, Decimal):
        # Beyond 1e+-400 every number has the same enclosure, and a Fraction of it may be huge.
        if end.is_finite() and end and abs(end.adjusted()) > 400:
            end = Decimal("1e400" if end.adjusted() > 0 else "1e-400").copy_sign(end)
        end = Fraction(end) if end.is_finite() else float(end)
    if isinstance(end, numbers.Rational):
        return enclose(Fraction(int(end.numerator), int(end.denominator)))
    if not isinstance(end, numbers.Real):
        raise TypeError(f"an interval's end must be a number, not {type(end).__name__}")
    if math.isnan(end):
        raise ValueError("an interval's end cannot be NaN")
    return float(end), float(end)


def _unary(op: Op) -> Callable[["Interval"], "Interval"]:
    return lambda self: self.apply(op)


def _binary(op: Op, reflected: bool = False) -> Callable[["Interval", Operand], "Interval"]:
    def method(self: "Interval", other: Any) -> Any:
        if not isinstance(other, Interval | numbers.Real | Decimal | str):
            return NotImplemented
        operand = _as_interval(other)
        return operand.apply(op, self) if reflected else self.apply(op, operand)

    return method


@dataclass(frozen=True, init=False, repr=False, eq=False, slots=True)
class Interval:
    """A closed set of reals, perhaps empty or unbounded. Every operation rounds outward.

    A float end is taken as the binary64 number that it is. To enclose a decimal, pass a string:
    `Interval("0.1")`. An operation ignores the points outside its domain, and then clears
    `continuous`, which says that every step so far was defined and continuous on all its input.
    """

    lower: float
    upper: float
    continuous: bool

    def __init__(self, lower: End, upper: End | None = None) -> None:
        low, high = _enclose_end(lower)[0], _enclose_end(lower if upper is None else upper)[1]
        if low > high or low == math.inf or high == -math.inf:
            raise ValueError(f"no real number lies from {lower} to {high}; see Interval.empty()")
        self._set(low, high, True)

    def _set(self, lower: float, upper: float, continuous: bool) -> "Interval":
        object.__setattr__(self, "lower", lower + 0.0)
        object.__setattr__(self, "upper", upper + 0.0)
        object.__setattr__(self, "continuous", continuous)
        return self

    @classmethod
    def _from_ends(cls, lower: float, upper: float, continuous: bool) -> "Interval":
        if lower > upper:
            lower, upper, continuous = math.inf, -math.inf, False
        return object.__new__(cls)._set(lower, upper, continuous)

    @classmethod
    def empty(cls) -> "Interval":
        return cls._from_ends(math.inf, -math.inf, False)

    @classmethod
    def entire(cls) -> "Interval":
        return cls(-math.inf, math.inf)

    @property
    def is_empty(self) -> bool:
        return self.lower > self.upper

    @property
    def width(self) -> float:
        """Rounded up. The empty interval has width 0."""
        return 0.0 if self.is_empty else (self - self).upper

    @property
    def midpoint(self) -> float:
        """The middle, or the point nearest 0 of an unbounded interval."""
        if self.is_empty:
            raise ValueError("the empty interval has no midpoint")
        middle = 0.5 * self.lower + 0.5 * self.upper
        return min(max(middle if math.isfinite(middle) else 0.0, self.lower), self.upper)

    def apply(self, op: Op, other: "Interval | None" = None, exponent: int = 0) -> "Interval":
        """Any operation of the expression language, by its code."""
        other = self if other is None else other
        if self.is_empty or other.is_empty:
            return Interval.empty()
        lower, upper, regularity = operate(
            int(op), (self.lower, self.upper), (other.lower, other.upper), exponent
        )
        if regularity == UNDEFINED:
            return Interval.empty()
        continuous = self.continuous and other.continuous and regularity <= CONTINUOUS
        return Interval._from_ends(lower, upper, continuous)

    def extended_divide(self, divisor: Operand) -> tuple["Interval", ...]:
        """Every `x` with `divisor * x` in this interval: up to two pieces, in rising order."""
        divisor = _as_interval(divisor)
        if self.is_empty or divisor.is_empty:
            return ()
        continuous = self.continuous and divisor.continuous and 0 not in divisor
        pieces = divide_in_two((self.lower, self.upper), (divisor.lower, divisor.upper))
        return tuple(Interval._from_ends(lo, hi, continuous) for lo, hi in pieces if lo <= hi)

    def __pow__(self, exponent: Operand) -> "Interval":
        """A whole number as exponent takes any base. Any other exponent needs a base >= 0."""
        power = _as_interval(exponent)
        if isinstance(exponent, Interval) or power.width or not power.lower.is_integer():
            return self.apply(Op.POWER, power)
        if abs(power.lower) > LARGEST_EXPONENT:
            raise ValueError(f"a whole exponent may be at most {LARGEST_EXPONENT:,} in size")
        return self.apply(Op.INTEGER_POWER, exponent=int(power.lower))

    __add__ = __radd__ = _binary(Op.ADD)
    __mul__ = __rmul__ = _binary(Op.MUL)
    __sub__, __rsub__ = _binary(Op.SUB), _binary(Op.SUB, reflected=True)
    __truediv__, __rtruediv__ = _binary(Op.DIV), _binary(Op.DIV, reflected=True)
    __rpow__ = _binary(Op.POWER, reflected=True)
    __neg__, __abs__ = _unary(Op.NEG), _unary(Op.ABS)
    min, max = _binary(Op.MIN), _binary(Op.MAX)
    atan2, logmean, rel_entr = _binary(Op.ATAN2), _binary(Op.LOGMEAN), _binary(Op.REL_ENTR)

    def ceil(self) -> "Interval":
        return -(-self).apply(Op.FLOOR)

    def sign(self) -> "Interval":
        return self.apply(Op.STEP) - (-self).apply(Op.STEP)

    def hypot(self, other: Operand) -> "Interval":
        return (self**2 + _as_interval(other) ** 2).apply(Op.SQRT)

    if TYPE_CHECKING:  # it has a method for each function of the language, and for NumPy's name

        def __getattr__(self, name: str) -> Callable[[], "Interval"]: ...

    def __pos__(self) -> "Interval":
        return self

    def __and__(self, other: Operand) -> "Interval":
        """The intersection."""
        other = _as_interval(other)
        ends = max(self.lower, other.lower), min(self.upper, other.upper)
        return Interval._from_ends(*ends, self.continuous and other.continuous)

    def __or__(self, other: Operand) -> "Interval":
        """The least interval that holds both."""
        other = _as_interval(other)
        ends = min(self.lower, other.lower), max(self.upper, other.upper)
        return Interval._from_ends(*ends, self.continuous and other.continuous)

    def __contains__(self, item: Operand) -> bool:
        """Whether a number, or all of another interval, lies in this one."""
        if isinstance(item, float) and not math.isfinite(item):
            return False
        item = _as_interval(item)
        return self.lower <= item.lower and item.upper <= self.upper

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Interval):
            return NotImplemented
        return (self.lower, self.upper) == (other.lower, other.upper)

    def __hash__(self) -> int:
        return hash((self.lower, self.upper))

    def __repr__(self) -> str:
        return "Interval.empty()" if self.is_empty else f"Interval({self.lower!r}, {self.upper!r})"

    def __str__(self) -> str:
        return "[empty]" if self.is_empty else format_interval(self.lower, self.upper)


for _name, _op in (FUNCTIONS | UFUNCS).items():
    if not _op.is_binary:
        setattr(Interval, _name, _unary(_op))


def _as_interval(operand: Any) -> Interval:
    return operand if isinstance(operand, Interval) else Interval(operand)

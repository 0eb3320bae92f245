"""Between exact numbers, binary64 and text, always rounding outward."""

import math
import sys
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction


def enclose(number: int | Fraction) -> tuple[float, float]:
    """The nearest binary64 numbers at or below, and at or above, an exact number."""
    if type(number) is int and -(2**53) <= number <= 2**53:
        return float(number), float(number)
    top, bottom = number.as_integer_ratio()
    try:
        nearest = top / bottom
    except OverflowError:
        return (sys.float_info.max, math.inf) if number > 0 else (-math.inf, -sys.float_info.max)
    numerator, denominator = nearest.as_integer_ratio()
    excess = numerator * bottom - top * denominator
    if excess > 0:
        return math.nextafter(nearest, -math.inf), nearest
    return nearest, math.nextafter(nearest, math.inf) if excess else nearest


def printable_lower(bound: float) -> float | None:
    """A lower bound that also holds when its shortest decimal is read exactly. None if infinite."""
    if -1e15 < bound < 1e15 and bound == int(bound):
        return bound + 0.0
    if math.isfinite(bound) and Decimal(repr(bound)) > bound:
        bound = math.nextafter(bound, -math.inf)
    return bound + 0.0 if math.isfinite(bound) else None


def printable_upper(bound: float) -> float | None:
    mirrored = printable_lower(-bound)
    return None if mirrored is None else 0.0 - mirrored


def format_interval(lower: float | None, upper: float | None, digits: int = 17) -> str:
    """`[lower, upper]`, rounded outward to so many significant digits. None is infinite."""
    low = "-inf" if lower is None else _format(lower, digits, ROUND_FLOOR)
    high = "inf" if upper is None else _format(upper, digits, ROUND_CEILING)
    return f"[{low}, {high}]"


def _format(bound: float, digits: int, rounding: str) -> str:
    if math.isinf(bound):
        return repr(bound)
    context = Context(prec=digits, rounding=rounding)
    rounded = context.normalize(context.create_decimal(bound + 0.0))
    return format(rounded, "f" if -5 <= rounded.adjusted() < digits else "e")

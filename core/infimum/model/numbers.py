"""Users' numbers, kept as the decimals that they wrote."""

import math
import numbers
import sys
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any, TypeAlias

from infimum.model.errors import quoted
from infimum.model.limits import MAX_DIGITS

Exact: TypeAlias = int | Fraction

_LARGEST = Decimal(sys.float_info.max)


def parse_decimal(text: str) -> Decimal:
    """Never raises for a well-formed numeral: `checked` refuses it later, naming the field."""
    try:
        return Decimal(text)
    except InvalidOperation:
        return Decimal("1e-999999" if "e-" in text.lower() else "1e999999")


def checked(number: Decimal) -> Decimal:
    if number.is_nan():
        raise ValueError("NaN is not a number that can be used")
    if number.copy_abs() > _LARGEST:
        raise ValueError("the number is infinite or beyond 1.8e308; for no bound, write null")
    _, digits, exponent = number.as_tuple()
    if len(digits) > MAX_DIGITS or abs(int(exponent)) > 2 * MAX_DIGITS:
        raise ValueError(f"the number needs more than {MAX_DIGITS:,} digits")
    return number


def as_written(value: Any) -> int | Decimal | str:
    """A number or constant expression. A float means its shortest decimal, as Python prints it."""
    if isinstance(value, str) or (type(value) is int and abs(value) < 2**63):
        return value
    if isinstance(value, Decimal):
        return checked(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        shown = "null" if value is None else quoted(value)
        raise ValueError(f"expected a number, or an expression in a string, not {shown}")
    if isinstance(value, numbers.Integral):
        return int(checked(Decimal(int(value))))
    if isinstance(value, Fraction):
        return str(value)
    return checked(Decimal(repr(float(value))))


def to_json(value: Any) -> Any:
    """A decimal that no float prints as becomes a string, so that none of its digits is lost."""
    if isinstance(value, list):
        return [to_json(item) for item in value]
    if isinstance(value, Decimal):
        nearest = float(value)
        return nearest if math.isfinite(nearest) and Decimal(repr(nearest)) == value else str(value)
    return value


def to_exact(number: int | Decimal) -> Exact:
    numerator, denominator = number.as_integer_ratio()
    return numerator if denominator == 1 else Fraction(numerator, denominator)


def whole_if_possible(number: Exact) -> Exact:
    return number.numerator if number.denominator == 1 else number

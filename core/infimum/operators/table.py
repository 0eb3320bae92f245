"""The table of operators. All dispatch, and every list of their names, is made from it."""

from enum import IntEnum
from typing import Self

from infimum.operators import (
    error_function,
    exponential,
    hyperbolic,
    kinks,
    powers,
    rational,
    trigonometric,
)
from infimum.operators.entry import Binary, Operator


class Op(IntEnum):
    """Its value is its place here. No record stores that."""

    entry: type[Operator]
    is_binary: bool

    def __new__(cls, entry: type[Operator]) -> Self:
        member = int.__new__(cls, len(cls.__members__))
        member._value_ = int(member)
        member.entry, member.is_binary = entry, issubclass(entry, Binary)
        return member

    ADD = (rational.Add,)
    SUB = (rational.Subtract,)
    MUL = (rational.Multiply,)
    DIV = (rational.Divide,)
    MIN = (kinks.Min,)
    MAX = (kinks.Max,)
    POWER = (powers.Power,)
    SIGNED_POWER = (powers.SignedPower,)
    NEG = (rational.Negate,)
    SQUARE = (powers.Square,)
    INTEGER_POWER = (powers.IntegerPower,)
    SIN = (trigonometric.Sin,)
    COS = (trigonometric.Cos,)
    EXP = (exponential.Exp,)
    LOG = (exponential.Log,)
    SQRT = (powers.Sqrt,)
    ABS = (kinks.Abs,)
    LOG10 = (exponential.Log10,)
    TAN = (trigonometric.Tan,)
    ASIN = (trigonometric.Asin,)
    ACOS = (trigonometric.Acos,)
    ATAN = (trigonometric.Atan,)
    SINH = (hyperbolic.Sinh,)
    COSH = (hyperbolic.Cosh,)
    TANH = (hyperbolic.Tanh,)
    XLOGX = (exponential.XLogX,)
    ASINH = (hyperbolic.Asinh,)
    ERF = (error_function.Erf,)


OPS = tuple(Op)  # by code
FUNCTIONS = {name: op for op in Op for name in op.entry.names}
UFUNCS = {name: op for op in Op for name in op.entry.ufuncs}

"""The operations of the expression language, and how well behaved one is on a box."""

from enum import IntEnum


class Op(IntEnum):
    # Two operands.
    ADD = 0
    SUB = 1
    MUL = 2
    DIV = 3
    MIN = 4
    MAX = 5
    POWER = 6
    # One operand. INTEGER_POWER also carries its exponent.
    NEG = 7
    SQUARE = 8
    INTEGER_POWER = 9
    SIN = 10
    COS = 11
    EXP = 12
    LOG = 13
    SQRT = 14
    ABS = 15
    LOG10 = 16
    TAN = 17
    ASIN = 18
    ACOS = 19
    ATAN = 20
    SINH = 21
    COSH = 22
    TANH = 23
    XLOGX = 24  # only rewriting makes this


LAST_BINARY = int(Op.POWER)

# Regularity, from best to worst. A formula has the worst of its operations'. These are floats
# because they travel in packs.
SMOOTH = 0.0  # twice differentiable on a neighbourhood of the box
KINKED = 1.0  # Lipschitz on a neighbourhood: abs, min or max may switch
CONTINUOUS = 2.0  # defined and continuous on the box, which may touch the edge of the domain
PARTIAL = 3.0  # perhaps undefined somewhere in the box
UNDEFINED = 4.0  # defined nowhere in the box: the result is the empty set

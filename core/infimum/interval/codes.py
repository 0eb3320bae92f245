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
    SIGNED_POWER = 7  # also takes a negative base, where the exponent is whole
    # One operand. INTEGER_POWER also carries its exponent.
    NEG = 8
    SQUARE = 9
    INTEGER_POWER = 10
    SIN = 11
    COS = 12
    EXP = 13
    LOG = 14
    SQRT = 15
    ABS = 16
    LOG10 = 17
    TAN = 18
    ASIN = 19
    ACOS = 20
    ATAN = 21
    SINH = 22
    COSH = 23
    TANH = 24
    XLOGX = 25  # only rewriting makes this


LAST_BINARY = int(Op.SIGNED_POWER)

# Regularity, from best to worst. A formula has the worst of its operations'. These are floats
# because they travel in packs.
SMOOTH = 0.0  # twice differentiable on a neighbourhood of the box
KINKED = 1.0  # Lipschitz on a neighbourhood: abs, min or max may switch
CONTINUOUS = 2.0  # defined and continuous on the box, which may touch the edge of the domain
PARTIAL = 3.0  # perhaps undefined somewhere in the box
UNDEFINED = 4.0  # defined nowhere in the box: the result is the empty set

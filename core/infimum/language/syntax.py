"""The syntax tree of an expression. Each `position` is the index of a token."""

from dataclasses import dataclass
from typing import TypeAlias

from infimum.model.numbers import Exact
from infimum.operators.table import Op


@dataclass(slots=True)
class Name:
    position: int
    name: str
    indices: "list[Expression]"


@dataclass(slots=True)
class Call:
    """A function, a power or a sign. `min` and `max` take any number of arguments."""

    position: int
    op: Op
    arguments: "list[Expression]"


@dataclass(slots=True)
class Chain:
    """Terms or factors, kept flat so that a long sum is not a deep tree."""

    first: "Expression"
    rest: "list[tuple[Op, int, Expression]]"  # operation, its position, operand


@dataclass(slots=True)
class Range:
    """`for name in first..last`."""

    position: int
    name: str
    first: "Expression"
    last: "Expression"


@dataclass(slots=True)
class Fold:
    """`sum`, `prod`, `min` or `max` of `body` over nested ranges."""

    position: int
    op: Op
    body: "Expression"
    ranges: list[Range]
    body_terms: int  # terms in the body, apart from those of the folds within it
    inner: "list[Fold]"


Expression: TypeAlias = Exact | Name | Call | Chain | Fold


@dataclass(slots=True)
class Comparison:
    """A constraint, once for each combination of its ranges."""

    sides: list[Expression]  # two or three, from the least to the greatest
    sign: str  # as written: "<=", ">=" or "=="
    ranges: list[Range]


class ExpressionError(Exception):
    """A fault at a token. Whoever knows the text and its field turns it into an InputError."""

    def __init__(self, position: int, message: str) -> None:
        super().__init__(message)
        self.position = position

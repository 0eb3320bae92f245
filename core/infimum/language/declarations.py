"""The elements of a declared variable, with their names, kinds and bounds."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from infimum.model.errors import InputError
from infimum.model.graph import Term
from infimum.model.limits import MAX_VARIABLES
from infimum.model.problem import Variable

Constant = Callable[[str, Any], Any]  # from a field and what it holds, to a term, list or infinity
_FAR_ENDS = {"lower": -math.inf, "upper": math.inf}


class Element(NamedTuple):
    name: str
    kind: str
    ends: tuple[Term | None, ...]  # lower, upper and start


def shape_of(field: str, declared: Variable, constant: Constant, room: int) -> list[int]:
    """Empty for a single variable."""
    sizes = [] if declared.size is None else constant(f"{field}.size", declared.size)
    shape = sizes if isinstance(sizes, list) else [sizes]
    if not all(isinstance(size, int) and size >= 1 for size in shape) or declared.size == []:
        raise InputError.at(f"{field}.size", "the size must be a whole number, 1 or more")
    _require_room(field, math.prod(shape), room)
    return shape


def _require_room(field: str, count: int, room: int) -> None:
    if count > room:
        raise InputError.at(field, f"the model has more than {MAX_VARIABLES:,} variables")


def element_between(
    field: str, name: str, pair: list[Any], constant: Constant, room: int
) -> Element:
    """Of a variable that is declared by its two bounds alone."""
    _require_room(field, 1, room)
    lower, upper = pair
    if type(lower) is not int:
        (lower,) = _for_each(f"{field}.lower", "lower", lower, [], constant)
    if type(upper) is not int:
        (upper,) = _for_each(f"{field}.upper", "upper", upper, [], constant)
    return Element(name, "continuous", (lower, upper, None))


def elements_of(
    field: str, label: str, declared: Variable, shape: list[int], constant: Constant
) -> Iterator[Element]:
    """With the last index running fastest."""
    columns = [
        _for_each(f"{field}.{key}", key, getattr(declared, key), shape, constant)
        for key in ("lower", "upper", "start")
    ]
    kinds, size = [declared.type] * math.prod(shape), math.prod(shape) * bool(shape)
    for element in declared.integer_elements:
        if element > size or declared.type == "binary":
            fault = "a binary variable needs none" if size else "it needs a 'size'"
            fault = f"there is no element {element}" if 0 < size < element else fault
            raise InputError.at(f"{field}.integer_elements", fault)
        kinds[element - 1] = "integer"
    places = itertools.product(*(map(str, range(1, size + 1)) for size in shape))
    names = (f"{label}[{', '.join(place)}]" if shape else label for place in places)
    return map(Element, names, kinds, zip(*columns, strict=True))


def _for_each(
    field: str, key: str, written: Any, shape: list[int], constant: Constant
) -> list[Any]:
    """One value stands for all the elements under it."""

    def spread(value: Any, sizes: list[int]) -> list[Any]:
        if isinstance(value, list):
            if not sizes or len(value) != sizes[0]:
                raise InputError.at(field, f"a list of {len(value)} needs 'size' to be the same")
            return [each for item in value for each in spread(item, sizes[1:])]
        if isinstance(value, float) and value != _FAR_ENDS.get(key):
            raise InputError.at(field, f"this cannot be {value}")
        return [None if isinstance(value, float) else value] * math.prod(sizes)

    return spread(None if written is None else constant(field, written), shape)


def nested(items: list[Any], shape: list[int]) -> Any:
    for size in shape[:0:-1]:
        items = [items[first : first + size] for first in range(0, len(items), size)]
    return items if shape else items[0]

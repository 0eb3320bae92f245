"""Which variables a caller of `minimize` means to be integers."""

import numbers
from typing import Any

import numpy as np

from infimum.model.errors import InputError, quoted


def chosen_variables(field: str, given: Any, size: int) -> set[int]:
    """From indices, or from a boolean mask. Raises InputError for what could be either."""
    try:
        items = [] if given is None else list(given)
    except TypeError:
        raise InputError.at(field, "expected a list of indices, or a boolean mask") from None
    flags = [isinstance(item, bool | np.bool_) for item in items]
    if items and all(flags):
        if len(items) != size:
            raise InputError.at(field, f"a mask of {len(items)} does not suit {size} variables")
        return {index for index, item in enumerate(items) if item}
    if any(flags):
        raise InputError.at(field, "it mixes True or False with indices")
    # In rising order and with none repeated, as in [0, 1], they are plainly indices.
    if len(items) == size and all(item in (0, 1) for item in items) and items != [0, 1][:size]:
        raise InputError.at(
            field, "these could be indices or a mask; use True and False, or 'integrality'"
        )
    for item in items:
        if not isinstance(item, numbers.Integral) or not 0 <= int(item) < size:
            raise InputError.at(field, f"{quoted(item)} is not the index of a variable")
    return set(map(int, items))


def integral_variables(integrality: Any, size: int) -> set[int]:
    """As in SciPy's `milp` and `differential_evolution`."""
    try:
        codes = np.broadcast_to(np.asarray(integrality, dtype=float), size)
    except (TypeError, ValueError):
        message = f"expected 0 or 1 for each of the {size} variables, or one value for all"
        raise InputError.at("integrality", message) from None
    if not np.isin(codes, (0, 1)).all():
        message = "each entry is 0 or 1; semi-continuous variables, 2 and 3, are not supported"
        raise InputError.at("integrality", message)
    return set(np.flatnonzero(codes).tolist())

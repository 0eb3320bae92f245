"""Special ordered sets (Beale and Tomlin 1970), written with binary variables."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple


class Member(NamedTuple):
    weight: Decimal  # gives the order
    name: str
    lower: Decimal | None
    upper: Decimal | None


def constraints_of_set(members: list[Member], width: int, chooser: str) -> Iterator[str]:
    """At most `width` neighbours may be other than 0. `chooser[k]` is 1 if the k-th is first."""
    choices = len(members) - width + 1
    yield f"sum({chooser}) == 1"
    for place, (_, name, lower, upper) in enumerate(sorted(members, key=lambda m: m.weight), 1):
        firsts = range(max(place - width + 1, 1), min(place, choices) + 1)
        is_chosen = " + ".join(f"{chooser}[{first}]" for first in firsts)
        if lower is None or upper is None:
            yield f"{name}*(1 - ({is_chosen})) == 0"
            continue
        if upper > 0:
            yield f"{name} <= {upper}*({is_chosen})"
        if lower < 0:
            yield f"{name} >= {lower}*({is_chosen})"

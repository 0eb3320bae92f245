"""The parts of a checker's model that share no variable, each of which is bounded by itself."""

import json
from collections.abc import Iterable
from typing import Any, NamedTuple

from scipy.cluster.hierarchy import DisjointSet

from infimum_checker.model import Form, Model
from infimum_checker.numbers import Number

Step = list[Any]  # as it stands in the certificate


class Part(NamedTuple):
    columns: list[int]  # without the constants
    rows: list[int]
    cost: Form


def varying_columns(model: Model) -> list[bool]:
    varies: list[bool] = []
    for column in model.columns:
        varies.append(column.kind == "variable" or any(varies[x] for x in column.operands))
    return varies


def whole_of(model: Model) -> Part:
    columns = [place for place, varies in enumerate(varying_columns(model)) if varies]
    return Part(columns, list(range(len(model.rows))), {})


def parts_of(model: Model) -> list[Part]:
    """Those that have a share in the cost."""
    varies = varying_columns(model)
    groups = DisjointSet(columns := [place for place, each in enumerate(varies) if each])
    links = [(place, *model.columns[place].operands) for place in columns]
    for link in (*links, *model.rows):
        members = [place for place in link if varies[place]]
        for other in members[1:]:
            groups.merge(members[0], other)
    parts: dict[int, Part] = {}
    for place in columns:
        part = parts.setdefault(groups[place], Part([], [], {}))
        part.columns.append(place)
        if place in model.cost:
            part.cost[place] = model.cost[place]
    for number, row in enumerate(model.rows):
        if member := next((place for place in row if varies[place]), None):
            parts[groups[member]].rows.append(number)
    return [part for part in parts.values() if part.cost]


def opposites(rows: dict[int, Form]) -> dict[int, int]:
    """For each row, another whose weights are just the opposite, apart from its constant."""
    places: dict[frozenset[tuple[int, Number]], int] = {}
    found: dict[int, int] = {}
    for number, row in rows.items():
        other = places.pop(frozenset((c, -w) for c, w in row.items() if c), None)
        if other is None:
            places[frozenset((c, w) for c, w in row.items() if c)] = number
        else:
            found[number], found[other] = other, number
    return found


def written(number: Number) -> int | float | str:
    """Exactly, in the shortest way."""
    if number.q == 1 and number.height_bits() < 53:
        return int(number)
    is_binary64 = number.height_bits() < 1000 and float(number).as_integer_ratio() == (
        number.p,
        number.q,
    )
    return float(number) if is_binary64 else str(number)


def lines_of(records: Iterable[Any]) -> str:
    return "".join(json.dumps(each, separators=(",", ":")) + "\n" for each in records)

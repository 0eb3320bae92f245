"""Replays the steps which show that no feasible point has a cost at or under the claimed bound."""

from typing import Any, NamedTuple

from infimum_checker.box import Box
from infimum_checker.errors import RejectedError, UnreadableError
from infimum_checker.model import Column, Form, Model, weighted_sum
from infimum_checker.numbers import INFINITY, ONE, ZERO, Interval, Number
from infimum_checker.stream import as_index, as_number, as_sign

_MOST_REMEMBERED = 2_000_000  # cases, ranges and weights, apart from the model's own


class _Case(NamedTuple):
    """An assumption that has yet to be refuted, and what held before it."""

    otherwise: Form
    is_split: bool
    rows: int
    earlier: dict[int, Interval]
    was_empty: bool
    remembered: int


class Refutation:
    def __init__(self, model: Model, bound: Number) -> None:
        self.box, self.rows = Box(model.columns), list(model.rows)
        self.rows.append(
            {} if bound is INFINITY else weighted_sum([(bound, {0: ONE}), (-1, model.cost)])
        )
        self._cases: list[_Case] = []
        self._remembered = 0

    def is_complete(self) -> bool:
        return self.box.is_empty and not self._cases

    def take(self, step: Any) -> None:
        box, columns = self.box, len(self.box.columns)
        match step:
            case ["propagate", *rules]:
                for rule in rules:
                    if type(rule) is int and rule < 0:
                        box.apply_column(as_index(-rule, columns))
                    else:
                        box.apply_row(self.rows[as_index(rule, len(self.rows))])
            case ["shave", place, sign, value]:
                if not box.shave(as_index(place, columns), as_sign(sign), as_number(value)):
                    raise RejectedError(
                        "the function may take an allowed value on the part cut off"
                    )
            case ["combine", *terms]:
                box.apply_row(self.combination(terms))
            case ["split", place, value]:
                terms = [(-1, {as_index(place, columns): ONE}), (as_number(value), {0: ONE})]
                self._open(weighted_sum(terms), is_split=True)
            case ["assume", *terms]:
                parts = [(as_number(w), {as_index(place, columns): ONE}) for place, w in terms]
                self._open(weighted_sum(parts), is_split=False)
            case ["close"]:
                self._close()
            case _:
                raise UnreadableError("this is no step")

    def combination(self, terms: list[Any]) -> Form:
        """Each term is a multiplier, and then a row or a cut."""
        return weighted_sum(map(self.term, terms))

    def term(self, term: Any) -> tuple[Number, Form]:
        if (multiplier := as_number(term[0])) < ZERO:
            raise RejectedError("a multiplier is negative")
        if len(term) == 2:
            return multiplier, self.rows[as_index(term[1], len(self.rows))]
        place, details = as_index(term[1], len(self.box.columns)), map(as_number, term[3:])
        return multiplier, self.box.cut(place, as_sign(term[2]), *details)

    def _open(self, row: Form, is_split: bool) -> None:
        box, opposite = self.box, weighted_sum([(-1, row)])
        self._cases.append(
            _Case(opposite, is_split, len(self.rows), box.earlier, box.is_empty, self._remembered)
        )
        self._remembered += len(box.earlier) + len(row) + 5
        box.earlier = {}
        self._adopt(row, is_split)

    def _close(self) -> None:
        if not self._cases or not self.box.is_empty:
            raise RejectedError("this closes a case that has not been refuted")
        case, box = self._cases.pop(), self.box
        for place, ends in box.earlier.items():
            box.ranges[place] = ends
        del self.rows[case.rows :]
        box.earlier, box.is_empty, self._remembered = case.earlier, case.was_empty, case.remembered
        self._adopt(case.otherwise, case.is_split)

    def _adopt(self, row: Form, is_split: bool) -> None:
        if is_split:
            self.box.apply_row(row)
        else:
            self.rows.append(rounded(row, self.box.columns))
            self._remembered += len(row) + 5
        if self._remembered > _MOST_REMEMBERED:
            raise UnreadableError("the proof needs too much memory")


def rounded(row: Form, columns: list[Column]) -> Form:
    """If the rest of it only takes whole values, its constant is rounded down."""
    if 0 in row and all(columns[place].is_whole and row[place].q == 1 for place in row if place):
        return weighted_sum([(1, row), (row[0].floor() - row[0], {0: ONE})])
    return row

"""A result's boxes as CSV."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator

from infimum.interval.decimals import printable_lower, printable_upper
from infimum.records import BoxSet

_FORMULA_STARTS = ("=", "+", "-", "@")


def _as_text(name: str) -> str:
    """So that no spreadsheet takes a variable's label for a formula."""
    return f"'{name}" if name.lstrip().startswith(_FORMULA_STARTS) or name[0].isspace() else name


def _lines(rows: Iterable[Iterable[object]]) -> str:
    with io.StringIO() as text:
        csv.writer(text).writerows(rows)
        return text.getvalue()


def csv_chunks(boxes: BoxSet, following: Callable[[int], BoxSet]) -> Iterator[str]:
    """`following(n)` gives the boxes after the first `n`. An infinite end is an empty cell."""
    yield _lines(
        [[f"{_as_text(name)}.{end}" for name in boxes.names for end in ("lower", "upper")]]
    )
    done = 0
    while len(boxes):
        yield _lines(
            (end for lo, hi in box for end in (printable_lower(lo), printable_upper(hi)))
            for box in boxes.ends.tolist()
        )
        done += len(boxes)
        boxes = following(done)

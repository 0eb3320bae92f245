"""Tables of data as people save them: CSV in any usual dialect and encoding, and `.xlsx`."""

import csv
import io
import itertools
import math
import numbers
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from infimum.interval.lanes import Floats
from infimum.language.text import decode_legacy
from infimum.language.tokens import INVISIBLE, MINUS_SIGNS
from infimum.model.errors import MOST_FAULTS, Fault, InputError, quoted
from infimum.model.limits import MAX_CELLS, MAX_DATA_BYTES, MAX_NAME_LENGTH, MAX_ROWS

_SEPARATORS = ("\t", ";", ",", "|", " ")
_LINES_SAMPLED = 200
_PLAIN = str.maketrans(dict.fromkeys(MINUS_SIGNS, "-") | dict.fromkeys(INVISIBLE))
_DECIMAL_CELL = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
_LIKE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_UNIT_OR_NONE = re.compile(r"[(\[].*[)\]]|-?")
_SUMMARY = re.compile(r"(?i)\s*(grand )?(totals?|sum|summe|mean|average|avg|median|std\w*)[\s.:]*")
_ROWS_OF_A_SUMMARY = 5
_TOO_LARGE = f"data may have at most {MAX_ROWS:,} rows and {MAX_CELLS:,} cells"


@dataclass
class Table:
    """Cells stay as they were until their column is used, so other columns may hold anything."""

    headers: list[str]
    columns: list[Sequence[Any]]
    lines: Sequence[int] | None = None  # each row's number in its file
    separator: str = ""

    def numbers(self, places: list[int]) -> Floats:
        """Of those columns. Raises InputError with each cell that is empty or no number."""
        columns = [self.columns[place] for place in places]
        mark, faults, found = self._decimal_mark(columns), list[Fault](), []
        for place, cells in zip(places, columns, strict=True):
            found.append(values := _as_numbers(cells, mark))
            for row in np.flatnonzero(~np.isfinite(values))[:MOST_FAULTS].tolist():
                faults.append(self._fault(row, place, _cause(cells[row], mark)))
        if faults:
            raise InputError(sorted(faults, key=lambda each: each.line or 0)[:MOST_FAULTS])
        return np.array(found)

    def _decimal_mark(self, columns: list[Sequence[Any]]) -> str:
        """A comma only if no cell has a point, and it cannot be a separator of thousands."""
        texts = [
            x
            for cells in columns
            if not isinstance(cells, np.ndarray)
            for x in cells
            if type(x) is str
        ]
        with_comma = [text for text in texts if "," in text]
        if 2 * len(with_comma) <= len(with_comma) + sum("." in text for text in texts):
            return "."
        is_unclear = all(_LIKE_THOUSANDS.fullmatch(text.strip()) for text in with_comma)
        return "." if is_unclear and self.separator != ";" else ","

    def _fault(self, row: int, place: int, cause: str) -> Fault:
        number = row + 1 if self.lines is None else self.lines[row]
        message = f"row {number}, column {quoted(self.headers[place])}: {cause}"
        return Fault(field="data", message=message, line=self.lines and number)


def _as_number(cell: Any, mark: str) -> float:
    if isinstance(cell, str):
        text = (cell if cell.isascii() else cell.translate(_PLAIN)).strip()
        is_number = _DECIMAL_CELL.fullmatch(text) and ("." if mark == "," else ",") not in text
        return float(text.replace(",", ".")) if is_number else math.nan
    is_number = isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, bool)
    try:
        return float(cell) if is_number else math.nan
    except (OverflowError, ValueError):
        return math.nan


def _as_numbers(cells: Sequence[Any], mark: str) -> Floats:
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "iuf":
        return cells.astype(float)
    return np.array([_as_number(cell, mark) for cell in cells], float)


def _cause(cell: Any, mark: str) -> str:
    text = (
        "" if cell is None or (isinstance(cell, float) and math.isnan(cell)) else str(cell).strip()
    )
    if not text:
        return "the cell is empty"
    if mark == "." and _LIKE_THOUSANDS.fullmatch(text):
        return f"the comma in {quoted(text)} could mark decimals or thousands; write it without one"
    if _DECIMAL_CELL.fullmatch(text) and ("." if mark == "," else ",") in text:
        return f"{quoted(text)} has another decimal mark than the other cells"
    return f"{quoted(text)} is not a finite number"


def table_of(data: Any) -> Table:
    """From a mapping of columns, or a data frame."""
    keys = data.keys() if hasattr(data, "keys") else getattr(data, "columns", None)
    keys = data.dtype.names if isinstance(data, np.ndarray) else keys
    if keys is None or not len(keys):
        raise InputError.at("data", "expected columns by name: a path, a mapping or a data frame")
    columns: list[Any] = []
    for key in keys:
        cells = data[key].to_numpy() if hasattr(data[key], "to_numpy") else data[key]
        cells = cells.tolist(None) if np.ma.isMaskedArray(cells) else cells
        if not isinstance(cells, list | tuple | range) and np.ndim(cells) != 1:
            raise InputError.at("data", f"the column {quoted(key)} is not a list")
        if columns and len(cells) != len(columns[0]):
            lengths = f"{len(cells):,} cells, and the first column {len(columns[0]):,}"
            raise InputError.at("data", f"the column {quoted(key)} has {lengths}")
        columns.append(cells)
    if not len(columns[0]):
        raise InputError.at("data", "there are no rows")
    if len(columns[0]) > MAX_ROWS or len(columns) * len(columns[0]) > MAX_CELLS:
        raise InputError.at("data", _TOO_LARGE)
    return Table([str(key) for key in keys], columns)


def read_table(data: bytes) -> Table:
    """The contents tell the format. Raises InputError."""
    if len(data) > MAX_DATA_BYTES:
        raise InputError.at("data", f"the file is larger than {MAX_DATA_BYTES // 2**20} MiB")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _from_rows(enumerate(_rows_of_a_workbook(data), 1), "")
    text = decode_legacy(data)
    if text.count("\n") > MAX_ROWS + _LINES_SAMPLED:
        raise InputError.at("data", _TOO_LARGE)
    declared = re.match(r'"?sep=(.)"?\n', text)
    text = "\n" + text[declared.end() :] if declared else text
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda each: _fitness(text, each))
    return _from_rows(_rows_of_text(text, separator), separator)


def _rows_of_text(text: str, separator: str) -> Iterator[tuple[int, list[Any]]]:
    lines: Iterable[str] = io.StringIO(text)
    if separator == " ":
        lines = (re.sub(r"\s+", " ", line.strip().removeprefix("#").strip()) for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError.at("data", f"this is no table: {error}", line=reader.line_num) from None


def _is_numeric(cell: Any) -> bool:
    return not (math.isnan(_as_number(cell, ".")) and math.isnan(_as_number(cell, ",")))


def _is_filled(cell: Any) -> bool:
    return cell is not None and (not isinstance(cell, str) or bool(cell.strip()))


def _fitness(text: str, separator: str) -> tuple[bool, bool, bool]:
    """Best if it gives rows of several cells with numbers, and a header that is as wide."""
    try:
        rows = [
            row
            for _, row in itertools.islice(_rows_of_text(text[: 2**17], separator), _LINES_SAMPLED)
        ]
    except InputError:
        return False, False, False
    widths = Counter(len(row) for row in rows if any(map(_is_numeric, row)))
    width = max(widths, key=widths.__getitem__, default=0)
    has_header = any(
        width - 1 <= len(row) and len(row) > (width > 1) and not any(map(_is_numeric, row))
        for row in rows
    )
    is_common = 2 * widths[width] > sum(map(bool, rows)) - 20
    return has_header and is_common, width > 1 and is_common, width > 0


def _rows_of_a_workbook(data: bytes) -> list[list[Any]]:
    """Of the first sheet that has any."""
    from python_calamine import CalamineWorkbook

    try:
        if data.startswith(b"PK"):
            _check_size(zipfile.ZipFile(io.BytesIO(data)))
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = map(workbook.get_sheet_by_name, workbook.sheet_names)
        return next(filter(None, (sheet.to_python(skip_empty_area=False) for sheet in sheets)), [])
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the reader is no Exception
        raise InputError.at(
            "data", f"the workbook cannot be read: {quoted(str(error), 100)}"
        ) from None


def _check_size(archive: zipfile.ZipFile) -> None:
    """The reader makes room for every cell up to the farthest one."""
    if sum(entry.file_size for entry in archive.infolist()) > 2 * MAX_DATA_BYTES:
        raise InputError.at("data", f"the workbook unpacks to over {MAX_DATA_BYTES // 2**19} MiB")
    for name in filter(lambda each: "sheets/" in each, archive.namelist()):
        letters, rows = {b"A"}, 0
        for cell in re.finditer(
            rb"""\sr=["']([A-Za-z]+)([0-9]+)["'][^<>/]*>""", archive.read(name)
        ):
            letters.add(cell[1].upper())
            rows = max(rows, int(cell[2]))
        last = max(letters, key=lambda each: (len(each), each))
        if rows * sum(26**k * (letter - 64) for k, letter in enumerate(last[::-1])) > MAX_CELLS:
            raise InputError.at("data", _TOO_LARGE)


def _from_rows(numbered: Iterable[tuple[int, list[Any]]], separator: str) -> Table:
    rows = ((line, cells) for line, cells in numbered if any(map(_is_filled, cells)))
    top = list(itertools.islice(rows, _LINES_SAMPLED))
    first, headers = _header_of(top)
    width = len(headers)
    lines, columns = list[int](), [list[Any]() for _ in headers]
    for line, cells in itertools.chain(top[first:], rows):
        if len(cells) != width and any(map(_is_filled, cells[width:])):
            message = f"row {line} has {len(cells)} cells, and the header {width}"
            raise InputError.at("data", message, line=line)
        lines.append(line)
        for column, cell in zip(
            columns, itertools.chain(cells, itertools.repeat("")), strict=False
        ):
            column.append(cell)
        if len(lines) > MAX_ROWS or len(lines) * width > MAX_CELLS:
            raise InputError.at("data", _TOO_LARGE)
    _refuse_a_summary(columns, lines)
    return Table(headers, [*columns], lines, separator)


def _refuse_a_summary(columns: list[list[Any]], lines: list[int]) -> None:
    """A last row that is labelled as the total would pass for one more measurement."""
    for cells in columns:
        for cell, line in zip(
            cells[-_ROWS_OF_A_SUMMARY:], lines[-_ROWS_OF_A_SUMMARY:], strict=True
        ):
            if isinstance(cell, str) and _SUMMARY.fullmatch(cell) and cells.count(cell) == 1:
                message = f"row {line} is labelled {quoted(cell)}; remove it, unless it is data"
                raise InputError.at("data", f"{message}, and then change the label", line=line)


def _is_preamble(above: list[tuple[int, list[Any]]], line: int, header: list[Any]) -> bool:
    """Rows such as `Operator,Smith` and `Speed,300`, which an empty row parts from the header."""
    is_labelled = not any(_is_numeric(cells[0]) for _, cells in above)
    is_repeated = bool(set(filter(_is_filled, above[0][1])) & set(header))
    return line > above[-1][0] + 1 and is_labelled and not is_repeated


def _header_of(numbered: list[tuple[int, list[Any]]]) -> tuple[int, list[str]]:
    """Where the data begin, and the columns' names. A title is narrower than the table."""
    rows = [cells for _, cells in numbered]
    filled = [sum(map(_is_filled, row)) for row in rows]
    has_numbers = [any(map(_is_numeric, row)) for row in rows]
    widths = Counter(count for count, is_data in zip(filled, has_numbers, strict=True) if is_data)
    if not widths:
        raise InputError.at("data", "no row of the file has a number in it")
    width = max(widths, key=lambda count: (widths[count], count))
    is_wide = [count >= max(width - 1, min(width, 2)) for count in filled]
    worded = [k for k in range(len(rows)) if is_wide[k] and not has_numbers[k]]
    last_data = max(k for k in range(len(rows)) if has_numbers[k])
    worded = [k for k in worded if k < last_data]
    if not worded:
        raise InputError.at("data", "the columns have no names; add a row of them above the data")
    # A later row of words is data with a fault, unless what is above it is only a title.
    place = worded[0]
    for later in worded[1:]:
        is_narrower = filled[place] < filled[later] or width == 1
        is_title = is_narrower and not any(has_numbers[place:later])
        if is_title or _is_preamble(numbered[place:later], *numbered[later]):
            place = later
    names = [
        " ".join(str(cell or "").split()).lstrip("# ")[:MAX_NAME_LENGTH] for cell in rows[place]
    ]
    units = [str(cell).strip() for cell in rows[place + 1]]
    has_units = all(map(_UNIT_OR_NONE.fullmatch, units))
    has_units &= bool(re.search(r"[^-+.,()\[\]\d\s]", "".join(units)))  # unlike (0.5) or -
    return place + 1 + has_units, names

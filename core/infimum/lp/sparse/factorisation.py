"""Sparse LU factors of a basis, with the pivots of Markowitz (1957) under a threshold.

Only the held rows and the columns that are not held need elimination. Afterwards each held column
has its own slot, and each held row has the slot of its pivot's column.
"""

from infimum.lp.sparse.state import NEGLIGIBLE, SPARE, Factors, Simplex, Sweep
from infimum.runtime.compilation import compiled, inlined, widened

# Fields of `Factors.lists`. The first are by held row, and the next by column.
_HELD_ROW, _ROW_START, _ROW_LENGTH, _ROW_ROOM, _PIVOT, _OPEN_ROWS = range(6)
_COLUMN_START, _COLUMN_LENGTH, _COLUMN_ROOM, _COUNT, _ORDER, _STAMP, _OFFSET = range(6, 13)
_SINGLE_ROWS, _SINGLE_COLUMNS = range(13, 15)  # stacks, with their sizes last
# Fields of `Factors.places` and `Factors.entries`. A finished entry is of L, of U, or of a held
# column. It names a held row, and a column or, for L, the pivot's column.
_IN_ROWS, _IN_COLUMNS, _OF_ROW, _OF_COLUMN = range(4)
_OPEN, _FINISHED = range(2)

_NONE = 2**31 - 1
_THRESHOLD = 0.1  # of a pivot, as a share of its row's largest entry
_SINGULAR = 1e-10


@compiled
def factorise(s: Simplex) -> bool:
    """Mends a singular basis. Returns False if the factors have no room."""
    status = s.status
    for _ in range(8):
        rows, finished = _eliminate(s)
        if finished < 0:
            break
        if _assign_slots(s, rows):
            _write_sweep(s.factors, s.factors.forward, s, finished, False)
            _write_sweep(s.factors, s.factors.transposed, s, finished, True)
            status.factor_work = 30 * finished + 12 * len(s.costs) + 40 * rows
            status.operations += status.factor_work
            status.updates = status.update_work = 0
            status.is_factored, status.factorisations = True, status.factorisations + 1
            return True
    return False


@inlined
def _finish(f: Factors, count: int, row: int, column: int, value: float) -> int:
    f.places[_OF_ROW, count], f.places[_OF_COLUMN, count] = row, column
    f.entries[_FINISHED, count] = value
    return count + (abs(value) > NEGLIGIBLE)


@compiled
def _load(s: Simplex) -> tuple[int, int, int]:
    """Counts the held rows, and the open and the finished entries. Too many make the last -1."""
    f, n = s.factors, len(s.costs)
    lists, places, entries, rows, used, finished = f.lists, f.places, f.entries, 0, 0, 0
    for column in range(n):
        lists[_COUNT, column] = lists[_COLUMN_LENGTH, column] = lists[_STAMP, column] = 0
        lists[_ORDER, column] = _NONE
    for slot in range(n):
        row = widened(s.basis.held[slot]) - n
        if row < 0:
            continue
        if max(used, finished) + n >= places.shape[1]:
            return 0, 0, -1
        lists[_HELD_ROW, rows], lists[_ROW_START, rows] = n + row, used
        for entry in range(s.starts[row], s.starts[row + 1]):
            column, value = widened(s.columns[entry]), s.entries[entry]
            if s.slot_of[column] >= 0:
                finished = _finish(f, finished, rows, column, value)
            elif value != 0.0:
                places[_IN_ROWS, used], entries[_OPEN, used], used = column, value, used + 1
                lists[_COUNT, column] += 1
        lists[_ROW_LENGTH, rows] = lists[_ROW_ROOM, rows] = used - widened(lists[_ROW_START, rows])
        lists[_PIVOT, rows], lists[_OPEN_ROWS, rows], rows = _NONE, rows, rows + 1
    start = 0
    for column in range(n):
        lists[_COLUMN_START, column], lists[_COLUMN_ROOM, column] = start, lists[_COUNT, column]
        start += widened(lists[_COUNT, column])
    for row in range(rows):
        first = widened(lists[_ROW_START, row])
        for entry in range(first, first + widened(lists[_ROW_LENGTH, row])):
            column = widened(places[_IN_ROWS, entry])
            place = widened(lists[_COLUMN_START, column]) + widened(lists[_COLUMN_LENGTH, column])
            places[_IN_COLUMNS, place] = row
            lists[_COLUMN_LENGTH, column] += 1
    return rows, used, finished


@inlined
def _find(f: Factors, row: int, column: int) -> int:
    entry = widened(f.lists[_ROW_START, row])
    while f.places[_IN_ROWS, entry] != column:
        entry += 1
    return entry


@inlined
def _push(f: Factors, stack: int, item: int) -> None:
    """A full stack forgets it, which only costs a search."""
    size = widened(f.lists[stack, -1])
    if size + 1 < f.lists.shape[1]:
        f.lists[stack, size], f.lists[stack, -1] = item, size + 1


@compiled
def _single_pivot(f: Factors) -> tuple[int, int]:
    """A row and its entry that is alone in its row or its column, or -1."""
    lists = f.lists
    while lists[_SINGLE_COLUMNS, -1]:
        lists[_SINGLE_COLUMNS, -1] -= 1
        column = widened(lists[_SINGLE_COLUMNS, lists[_SINGLE_COLUMNS, -1]])
        if lists[_COUNT, column] == 1 and lists[_ORDER, column] == _NONE:
            place = widened(lists[_COLUMN_START, column])
            while lists[_PIVOT, f.places[_IN_COLUMNS, place]] != _NONE:
                place += 1
            row = widened(f.places[_IN_COLUMNS, place])
            entry = _find(f, row, column)
            if abs(f.entries[_OPEN, entry]) > _SINGULAR:
                return row, entry
    while lists[_SINGLE_ROWS, -1]:
        lists[_SINGLE_ROWS, -1] -= 1
        row = widened(lists[_SINGLE_ROWS, lists[_SINGLE_ROWS, -1]])
        entry = widened(lists[_ROW_START, row])
        is_single = lists[_ROW_LENGTH, row] == 1 and lists[_PIVOT, row] == _NONE
        if is_single and abs(f.entries[_OPEN, entry]) > _SINGULAR:
            return row, entry
    return -1, 0


@compiled
def _search_pivot(f: Factors, open_rows: int) -> tuple[int, int, int]:
    """Among the shortest rows. Also returns how many are left in the list of open ones."""
    lists, entries, best, best_entry, least, shortest = f.lists, f.entries, -1, 0, _NONE, _NONE
    place, tried = 0, 0
    while place < open_rows and least > 2 and not (shortest == 2 and tried > 3):
        row = widened(lists[_OPEN_ROWS, place])
        if lists[_PIVOT, row] != _NONE:
            open_rows -= 1
            lists[_OPEN_ROWS, place] = lists[_OPEN_ROWS, open_rows]
            continue
        first, length = widened(lists[_ROW_START, row]), widened(lists[_ROW_LENGTH, row])
        place += 1
        if length > shortest or (length == shortest and tried > 3):
            continue
        largest = 0.0
        for entry in range(first, first + length):
            largest = max(largest, abs(entries[_OPEN, entry]))
        if not largest > _SINGULAR:
            continue
        tried, shortest = tried + 1 if length == shortest else 1, length
        for entry in range(first, first + length):
            fill = (length - 1) * (widened(lists[_COUNT, f.places[_IN_ROWS, entry]]) - 1)
            if fill < least and abs(entries[_OPEN, entry]) >= _THRESHOLD * largest:
                best, best_entry, least = row, entry, fill
    return best, best_entry, open_rows


@inlined
def _lengthen(f: Factors, fields: int, index: int, used: int) -> tuple[int, int]:
    """A place for one more entry of a row or a column, and the new end of their memory."""
    lists, kind = f.lists, _IN_ROWS if fields == _ROW_START else _IN_COLUMNS
    start, length = widened(lists[fields, index]), widened(lists[fields + 1, index])
    if length == lists[fields + 2, index]:
        for k in range(length):
            f.places[kind, used + k] = f.places[kind, start + k]
            if kind == _IN_ROWS:
                f.entries[_OPEN, used + k] = f.entries[_OPEN, start + k]
        start, used = used, used + 2 * length + 4
        lists[fields, index], lists[fields + 2, index] = start, used - start
    lists[fields + 1, index] = length + 1
    return start + length, used


@compiled
def _eliminate(s: Simplex) -> tuple[int, int]:
    """Counts the held rows and the finished entries, which is -1 if they have no room."""
    f, n, dense = s.factors, len(s.costs), s.vectors
    lists, places, entries = f.lists, f.places, f.entries
    rows, used, finished = _load(s)
    used_by_columns, open_rows, stamp, last_safe = used, rows, 0, places.shape[1] - 2 * n - 8
    lists[_SINGLE_ROWS, -1] = lists[_SINGLE_COLUMNS, -1] = 0
    for index in range(n if finished >= 0 else 0):
        if lists[_COUNT, index] == 1:
            _push(f, _SINGLE_COLUMNS, index)
        if index < rows and lists[_ROW_LENGTH, index] == 1:
            _push(f, _SINGLE_ROWS, index)
    for order in range(rows):
        row, at = _single_pivot(f)
        if row < 0:
            row, at, open_rows = _search_pivot(f, open_rows)
        if row < 0:
            break
        if finished > last_safe:
            return rows, -1
        column, inverse = widened(places[_IN_ROWS, at]), 1.0 / entries[_OPEN, at]
        first = widened(lists[_ROW_START, row])
        last = first + widened(lists[_ROW_LENGTH, row]) - 1
        places[_IN_ROWS, at], entries[_OPEN, at] = places[_IN_ROWS, last], entries[_OPEN, last]
        lists[_PIVOT, row], lists[_ORDER, column], dense[SPARE, column] = column, order, inverse
        for entry in range(first, last):
            other = widened(places[_IN_ROWS, entry])
            finished = _finish(f, finished, row, other, entries[_OPEN, entry])
            lists[_COUNT, other] -= 1
            if lists[_COUNT, other] == 1:
                _push(f, _SINGLE_COLUMNS, other)
        start = widened(lists[_COLUMN_START, column])
        for place in range(start, start + widened(lists[_COLUMN_LENGTH, column])):
            target = widened(places[_IN_COLUMNS, place])
            if lists[_PIVOT, target] != _NONE:
                continue
            at, begin = _find(f, target, column), widened(lists[_ROW_START, target])
            multiple = entries[_OPEN, at] * inverse
            end = begin + widened(lists[_ROW_LENGTH, target]) - 1
            places[_IN_ROWS, at], entries[_OPEN, at] = places[_IN_ROWS, end], entries[_OPEN, end]
            lists[_ROW_LENGTH, target] = end - begin
            finished = _finish(f, finished, target, column, multiple)
            if last > first and abs(multiple) > NEGLIGIBLE:
                stamp += 1
                for k in range(end - begin):
                    lists[_STAMP, places[_IN_ROWS, begin + k]] = stamp
                    lists[_OFFSET, places[_IN_ROWS, begin + k]] = k
                for entry in range(first, last):
                    other, value = widened(places[_IN_ROWS, entry]), entries[_OPEN, entry]
                    if lists[_STAMP, other] == stamp:
                        at = widened(lists[_ROW_START, target]) + widened(lists[_OFFSET, other])
                        entries[_OPEN, at] -= multiple * value
                        continue
                    if max(used, used_by_columns) > last_safe:
                        return rows, -1
                    at, used = _lengthen(f, _ROW_START, target, used)
                    places[_IN_ROWS, at], entries[_OPEN, at] = other, -multiple * value
                    at, used_by_columns = _lengthen(f, _COLUMN_START, other, used_by_columns)
                    places[_IN_COLUMNS, at] = target
                    lists[_COUNT, other] += 1
            if lists[_ROW_LENGTH, target] == 1:
                _push(f, _SINGLE_ROWS, target)
    return rows, finished


@compiled
def _assign_slots(s: Simplex, rows: int) -> bool:
    """Rows with no pivot are let go, and such columns held. Returns whether there were none."""
    lists, held, is_regular = s.factors.lists, s.basis.held, True
    for column in range(len(held)):
        if lists[_ORDER, column] == _NONE:
            is_regular &= s.slot_of[column] >= 0
            held[column], s.slot_of[column] = column, column
    for row in range(rows):
        constraint, slot = lists[_HELD_ROW, row], widened(lists[_PIVOT, row])
        if slot == _NONE:
            s.slot_of[constraint], is_regular = -1, False
        else:
            held[slot], s.slot_of[constraint] = constraint, slot
    return is_regular


@inlined
def _step_of(f: Factors, entry: int, n: int, is_transposed: bool) -> tuple[int, int]:
    """Of a finished entry, and the slot that it changes."""
    column, slot = widened(f.places[_OF_COLUMN, entry]), widened(f.places[_OF_ROW, entry])
    slot = widened(f.lists[_PIVOT, slot])
    across, down = widened(f.lists[_ORDER, column]), widened(f.lists[_ORDER, slot])
    if across == _NONE:
        return (2 * n + slot, column) if is_transposed else (column, slot)
    if is_transposed:
        return down if down < across else 2 * n - 1 - down, column
    return 3 * n - 1 - across if down < across else n + across, slot


@compiled
def _write_sweep(f: Factors, sweep: Sweep, s: Simplex, count: int, is_transposed: bool) -> None:
    """Forward come the held columns, L and U. The transposed sweep has them the other way round."""
    n, starts, slots, scales, length = len(s.costs), sweep.starts, sweep.slots, sweep.scales, 0
    for step in range(3 * n + 2):
        starts[step], scales[step] = 0, 1.0
    for slot in range(n):
        order = widened(f.lists[_ORDER, slot])
        slots[2 * n + slot if is_transposed else slot] = slot
        if order != _NONE:
            of_u = order if is_transposed else 3 * n - 1 - order
            slots[of_u], scales[of_u] = slot, s.vectors[SPARE, slot]
            slots[2 * n - 1 - order if is_transposed else n + order] = slot
    for entry in range(count):
        starts[_step_of(f, entry, n, is_transposed)[0] + 2] += 1
    for step in range(3 * n):
        starts[step + 2] += starts[step + 1]
    for entry in range(count):
        step, target = _step_of(f, entry, n, is_transposed)
        place = starts[step + 1]
        sweep.targets[place], sweep.multiples[place] = target, f.entries[_FINISHED, entry]
        starts[step + 1] += 1
    for step in range(3 * n):
        if starts[step] < starts[step + 1] or scales[step] != 1.0:
            starts[length], slots[length], scales[length] = starts[step], slots[step], scales[step]
            length += 1
    starts[length], sweep.length[0] = count, length

"""Lays a regression out for the kernels. What depends on the data alone is worked out once."""

import numpy as np

from infimum.interval.lanes import WIDTH, Floats, aligned_zeros
from infimum.interval.regularity import CONTINUOUS
from infimum.methods.fitting.kernels.state import LeastSquares, Rows, Workspace
from infimum.model.errors import InputError, quoted
from infimum.model.exact import Evaluator, Value, as_interval
from infimum.model.graph import Graph, Node, Term
from infimum.model.model import bounds_table, record_tape
from infimum.model.regression import Regression, as_decimal, copy_nodes, copy_of
from infimum.runtime.watch import heeding
from infimum.tape.evaluation import enclose_slots
from infimum.tape.layout import make_hessian_work, make_registers

_ROWS_AT_ONCE = 64
_MOST_HESSIAN_ENTRIES = 30_000_000


def data_terms(regression: Regression) -> tuple[list[Node], Floats]:
    """The largest parts of the residual that hold data and no parameter, and their enclosures.

    Raises InputError for a row on which one is undefined.
    """
    graph, count, residual = regression.graph, len(regression.headers), regression.residual
    moving = regression.depending_on(regression.parameters)
    of_data = regression.depending_on(graph.variables[:count]) - moving
    users = (node for node in regression.nodes_of(residual) if node in moving)
    operands = [residual, *(each for node in users for each in (node.left, node.right))]
    terms = list(dict.fromkeys(x for x in operands if isinstance(x, Node) and x in of_data))
    tape, constants, slots = record_tape(graph, [*terms])
    boxes = np.zeros((regression.columns.shape[1], len(graph.variables), 2))
    boxes[:, :count] = regression.enclosed_columns()
    values, regularity = enclose_slots(tape, constants, boxes, slots)
    for row in heeding(np.flatnonzero(regularity > CONTINUOUS).tolist()):
        numbers = regression.columns[:, row].tolist()
        exact: list[Value] = list(map(as_decimal, numbers))
        evaluator = Evaluator(graph, dict(zip(graph.variables, exact, strict=False)))
        if not all(map(evaluator.is_defined, terms)):
            cells = zip(regression.headers, numbers, strict=True)
            listed = ", ".join(f"{quoted(header)} is {x:.10g}" for header, x in cells)
            cause = "the formula is undefined" + ", or its weight negative," * (
                regression.weight != 1
            )
            raise InputError.at("data", f"{cause} in row {row + 1:,} of the data, where {listed}")
        enclosures = (as_interval(evaluator.value(term)) for term in terms)
        values[row] = [(each.lower, each.upper) for each in enclosures]
    return terms, values


def lay_out_rows(regression: Regression) -> tuple[Rows, Floats]:
    """Also returns the enclosures of the tape's constants."""
    (terms, values), graph = data_terms(regression), Graph()
    copies: dict[Node, Term] = {
        x: graph.add_variable(x.discrete) for x in terms + regression.parameters
    }
    moving = regression.depending_on(regression.parameters)
    of_data = regression.depending_on(regression.graph.variables) - moving
    copy_nodes(
        [x for x in regression.nodes_of(regression.residual) if x not in of_data], copies, graph
    )
    tape, constants, _ = record_tape(graph, [copy_of(regression.residual, copies, graph)])
    domain = bounds_table(regression.bounds)
    traits = np.array(regression.linear_parameters()), domain[:, 5] > 0, domain[:, [0, 3]].copy()
    columns, is_real = _padded(values.transpose(1, 2, 0))
    return Rows(tape, columns, is_real, *traits), constants


def _padded(columns: Floats) -> tuple[Floats, Floats]:
    count = columns.shape[2]
    padded = aligned_zeros(len(columns), 2, -(-count // WIDTH) * WIDTH)
    padded[..., :count], padded[..., count:] = columns, columns[..., -1:]
    return padded, (np.arange(padded.shape[2]) < count).astype(float)


def sampled(rows: Rows, most: int) -> Rows:
    count = int(rows.is_real.sum())
    if count <= most:
        return rows
    chosen = np.random.default_rng(0).choice(count, most, replace=False)
    columns, is_real = _padded(rows.columns[..., chosen])
    return rows._replace(columns=columns, is_real=is_real)


def _hessian_entries(rows: Rows) -> int:
    pairs = len(rows.root) * (len(rows.root) + 1) // 2
    return pairs if pairs * len(rows.is_real) <= _MOST_HESSIAN_ENTRIES else 0


def fit_bytes(rows: Rows) -> int:
    for_a_row = 4 * len(rows.root) + 10 + 2 * _hessian_entries(rows)
    return 8 * for_a_row * len(rows.is_real) + 64 * _ROWS_AT_ONCE * len(rows.tape.code)


def make_fit_workspace(rows: Rows, constants: Floats) -> Workspace:
    n, count = len(rows.root), len(rows.is_real)
    on_box, at_centre = aligned_zeros(2, n + 1, 2, count)
    weights, is_regular, is_smooth, errors, support, vector = aligned_zeros(6, count)
    step, direction, centre, scores = np.zeros((4, n))
    matrices = np.zeros((n + 1, n + 1)), np.zeros((n, n))
    return Workspace(
        rows,
        make_registers(rows.tape, constants, min(_ROWS_AT_ONCE, count)),
        make_hessian_work(len(rows.tape.code), n),
        on_box,
        at_centre,
        aligned_zeros(_hessian_entries(rows), 2, count),
        is_regular,
        is_smooth,
        errors,
        support,
        vector,
        aligned_zeros(n + 1, 2, WIDTH),
        centre,
        np.zeros((n, 2)),
        scores,
        aligned_zeros(1, 2, WIDTH),
        LeastSquares(weights, *matrices, step, direction, np.zeros((n, 2)), np.zeros(n, bool)),
    )

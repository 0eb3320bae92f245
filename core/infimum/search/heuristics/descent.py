"""A local search for a better incumbent: steepest descent, DFP or BFGS, projected on the bounds.

Each line search tries eight step lengths at once, one to a lane. All its values are interval
evaluations, so whatever it offers as the incumbent is already verified.
"""

from infimum.interval.arithmetic import midpoint, read, write
from infimum.interval.lanes import WIDTH, Floats, first_lane, load, maximum, minimum
from infimum.interval.rounding import INF, LARGEST
from infimum.runtime.compilation import compiled, inlined
from infimum.runtime.system import is_overdue
from infimum.search.bounding.incumbent import feasible_around, offer
from infimum.search.nodes.rules import LocalSearch
from infimum.search.nodes.state import INNER_LOWER, INNER_UPPER, START, Descent, IncumbentState
from infimum.tape.forward import forward
from infimum.tape.gradient import gradient
from infimum.tape.layout import Evaluated

# Rows of `Descent.vectors`.
DESCENT_POINT, _SLOPE, _DIRECTION, _STEP, _CHANGE, _IMAGE, _LENGTHS = range(7)
VECTOR_ROWS = 7
_MULTIPLES = (1.0, 0.5, 2.0, 0.2, 6.0, 0.05, 0.01, 0.001)
_MOST_FAILURES = 2


@compiled
def try_start(incumbent: IncumbentState, descent: Descent, boxes: Floats) -> None:
    """The user's guess, if there is one, with the first box's middle for what it leaves out."""
    is_given = False
    for i in range(len(incumbent.domain)):
        start, middle = incumbent.domain[i, START], first_lane(midpoint(read(boxes, i, 0)))
        is_given |= (
            start == start and incumbent.domain[i, INNER_LOWER] < incumbent.domain[i, INNER_UPPER]
        )
        descent.vectors[DESCENT_POINT, i] = start if start == start else middle
    if is_given:
        descend(incumbent, descent)


@compiled
def descend(incumbent: IncumbentState, descent: Descent) -> None:
    """From the point in `vectors[DESCENT_POINT]`."""
    n, vectors, inverse = len(incumbent.domain), descent.vectors, descent.inverse_hessian
    uses_matrix = len(inverse) > 0 and incumbent.rules.local_search != LocalSearch.STEEPEST_DESCENT
    for i in range(n):
        vectors[_DIRECTION, i] = vectors[_SLOPE, i] = 0.0
    lane, at_trials = _try_steps(incumbent, descent, 0.0, 1)
    if lane < 0 or incumbent.rules.local_search == LocalSearch.NONE:
        return
    value = _move_to(incumbent, descent, at_trials, lane)
    # `scale` is the whole inverse Hessian until there is a matrix to update.
    scale, has_matrix, failures, length = _first_scale(incumbent, descent), False, 0, 1.0

    for _ in range(20 + 10 * n):
        if is_overdue(incumbent.tally.deadline) or not _set_direction(
            incumbent, descent, scale, has_matrix
        ):
            return
        lane, at_trials = _try_steps(incumbent, descent, length, WIDTH)
        if lane < 0 or not incumbent.at_trials.values[incumbent.tape.output, 1, lane] < value:
            failures += 1
            if failures == _MOST_FAILURES:
                return
            length *= 1e-4
            continue
        value, failures, length = _move_to(incumbent, descent, at_trials, lane), 0, 1.0
        curvature = _dot(vectors, _STEP, _CHANGE, n)
        if not 0.0 < curvature < INF:
            scale, has_matrix = 2.0 * scale * _MULTIPLES[lane], False
        elif has_matrix:
            _update(vectors, inverse, curvature, incumbent.rules.local_search == LocalSearch.DFP)
        else:
            scale, has_matrix = curvature / _dot(vectors, _CHANGE, _CHANGE, n), uses_matrix
            if uses_matrix:
                for i in range(n):
                    for j in range(n):
                        inverse[i, j] = scale if i == j else 0.0
                _update(
                    vectors, inverse, curvature, incumbent.rules.local_search == LocalSearch.DFP
                )


@compiled
def _dot(vectors: Floats, first: int, second: int, n: int) -> float:
    total = 0.0
    for i in range(n):
        total += vectors[first, i] * vectors[second, i]
    return total


@inlined
def _first_scale(incumbent: IncumbentState, descent: Descent) -> float:
    """Makes the first step about a twentieth of the point's own size."""
    size, steepness = 1e-2, 0.0
    for i in range(len(incumbent.domain)):
        span = incumbent.domain[i, INNER_UPPER] - incumbent.domain[i, INNER_LOWER]
        size = max(size, min(span, 1.0 + abs(descent.vectors[DESCENT_POINT, i])))
        steepness = max(steepness, abs(descent.vectors[_SLOPE, i]))
    return 0.05 * size / steepness


@inlined
def _is_blocked(domain: Floats, vectors: Floats, i: int) -> bool:
    point, slope = vectors[DESCENT_POINT, i], vectors[_SLOPE, i]
    return (point <= domain[i, INNER_LOWER] and slope >= 0.0) or (
        point >= domain[i, INNER_UPPER] and slope <= 0.0
    )


@compiled
def _set_direction(
    incumbent: IncumbentState, descent: Descent, scale: float, has_matrix: bool
) -> bool:
    """Returns whether it leads downhill."""
    n, vectors = len(incumbent.domain), descent.vectors
    for i in range(n):
        vectors[_IMAGE, i] = (
            0.0 if _is_blocked(incumbent.domain, vectors, i) else vectors[_SLOPE, i]
        )
    for i in range(n):
        direction = -scale * vectors[_IMAGE, i]
        if has_matrix and not _is_blocked(incumbent.domain, vectors, i):
            direction = 0.0
            for j in range(n):
                direction -= descent.inverse_hessian[i, j] * vectors[_IMAGE, j]
        vectors[_DIRECTION, i] = direction
    return -INF < _dot(vectors, _DIRECTION, _IMAGE, n) < 0.0


@compiled
def _try_steps(
    incumbent: IncumbentState, descent: Descent, length: float, count: int
) -> tuple[int, Evaluated]:
    """Returns the lane of the best trial, or -1 if none is defined, and their values."""
    vectors, trials = descent.vectors, incumbent.trials
    for lane in range(WIDTH):
        vectors[_LENGTHS, lane] = length * _MULTIPLES[lane]
    for i in range(len(incumbent.domain)):
        x = vectors[DESCENT_POINT, i] + load(vectors, (_LENGTHS, 0)) * vectors[_DIRECTION, i]
        x = maximum(x, max(incumbent.domain[i, INNER_LOWER], -LARGEST))
        x = minimum(x, min(incumbent.domain[i, INNER_UPPER], LARGEST))
        write(trials, i, 0, feasible_around(incumbent.domain, i, x))
    at_trials = forward(incumbent.tape, incumbent.at_trials, trials, count)
    incumbent.tally.function_evaluations += count
    return offer(incumbent, trials, at_trials), at_trials


@compiled
def _move_to(incumbent: IncumbentState, descent: Descent, at_trials: Evaluated, lane: int) -> float:
    """Takes a trial as the new point, notes the changes in point and slope, and gives its value."""
    vectors, gradients = descent.vectors, descent.gradients
    gradient(at_trials, gradients)
    incumbent.tally.gradient_evaluations += 1
    for i in range(len(incumbent.domain)):
        point = incumbent.trials[i, 0, lane]
        slope = 0.5 * gradients[i, 0, lane] + 0.5 * gradients[i, 1, lane]
        slope = slope if abs(slope) < INF else 0.0
        vectors[_STEP, i] = point - vectors[DESCENT_POINT, i]
        vectors[_CHANGE, i] = slope - vectors[_SLOPE, i] if vectors[_STEP, i] else 0.0
        vectors[DESCENT_POINT, i], vectors[_SLOPE, i] = point, slope
    return incumbent.at_trials.values[incumbent.tape.output, 1, lane]


@compiled
def _update(vectors: Floats, inverse: Floats, curvature: float, dfp: bool) -> None:
    """The update of Davidon, Fletcher and Powell, or of Broyden, Fletcher, Goldfarb and Shanno."""
    n = len(inverse)
    for i in range(n):
        image = 0.0
        for j in range(n):
            image += inverse[i, j] * vectors[_CHANGE, j]
        vectors[_IMAGE, i] = image
    weight = _dot(vectors, _CHANGE, _IMAGE, n)
    by_steps = (1.0 if dfp else 1.0 + weight / curvature) / curvature
    by_both, by_images = (0.0, 1.0 / weight) if dfp else (1.0 / curvature, 0.0)
    for i in range(n):
        step, image = vectors[_STEP, i], vectors[_IMAGE, i]
        on_step, on_image = by_steps * step - by_both * image, by_both * step + by_images * image
        for j in range(n):
            inverse[i, j] += on_step * vectors[_STEP, j] - on_image * vectors[_IMAGE, j]

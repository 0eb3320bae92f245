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
from infimum.search.nodes.state import INNER_LOWER, INNER_UPPER, START, Searcher
from infimum.tape.forward import forward
from infimum.tape.gradient import gradient

# Rows of `Descent.vectors`.
DESCENT_POINT, _SLOPE, _DIRECTION, _STEP, _CHANGE, _IMAGE, _LENGTHS = range(7)
VECTOR_ROWS = 7
_MULTIPLES = (1.0, 0.5, 2.0, 0.2, 6.0, 0.05, 0.01, 0.001)
_MOST_FAILURES = 2


@compiled
def try_start(s: Searcher) -> None:
    """The user's guess, if there is one, with the first box's middle for what it leaves out."""
    is_given = False
    for i in range(len(s.domain)):
        start, middle = s.domain[i, START], first_lane(midpoint(read(s.batch.boxes, i, 0)))
        is_given |= start == start and s.domain[i, INNER_LOWER] < s.domain[i, INNER_UPPER]
        s.descent.vectors[DESCENT_POINT, i] = start if start == start else middle
    if is_given:
        descend(s)


@compiled
def descend(s: Searcher) -> None:
    """From the point in `vectors[DESCENT_POINT]`."""
    n, vectors, inverse = len(s.domain), s.descent.vectors, s.descent.inverse_hessian
    uses_matrix = len(inverse) > 0 and s.rules.local_search != LocalSearch.STEEPEST_DESCENT
    for i in range(n):
        vectors[_DIRECTION, i] = vectors[_SLOPE, i] = 0.0
    lane = _try_steps(s, 0.0, 1)
    if lane < 0 or s.rules.local_search == LocalSearch.NONE:
        return
    value = _move_to(s, lane)
    # `scale` is the whole inverse Hessian until there is a matrix to update.
    scale, has_matrix, failures, length = _first_scale(s), False, 0, 1.0

    for _ in range(20 + 10 * n):
        if is_overdue(s.tally.deadline) or not _set_direction(s, scale, has_matrix):
            return
        lane = _try_steps(s, length, WIDTH)
        if lane < 0 or not s.at_points.values[s.tape.output, 1, lane] < value:
            failures += 1
            if failures == _MOST_FAILURES:
                return
            length *= 1e-4
            continue
        value, failures, length = _move_to(s, lane), 0, 1.0
        curvature = _dot(vectors, _STEP, _CHANGE, n)
        if not 0.0 < curvature < INF:
            scale, has_matrix = 2.0 * scale * _MULTIPLES[lane], False
        elif has_matrix:
            _update(vectors, inverse, curvature, s.rules.local_search == LocalSearch.DFP)
        else:
            scale, has_matrix = curvature / _dot(vectors, _CHANGE, _CHANGE, n), uses_matrix
            if uses_matrix:
                for i in range(n):
                    for j in range(n):
                        inverse[i, j] = scale if i == j else 0.0
                _update(vectors, inverse, curvature, s.rules.local_search == LocalSearch.DFP)


@compiled
def _dot(vectors: Floats, first: int, second: int, n: int) -> float:
    total = 0.0
    for i in range(n):
        total += vectors[first, i] * vectors[second, i]
    return total


@inlined
def _first_scale(s: Searcher) -> float:
    """Makes the first step about a twentieth of the point's own size."""
    size, steepness = 1e-2, 0.0
    for i in range(len(s.domain)):
        span = s.domain[i, INNER_UPPER] - s.domain[i, INNER_LOWER]
        size = max(size, min(span, 1.0 + abs(s.descent.vectors[DESCENT_POINT, i])))
        steepness = max(steepness, abs(s.descent.vectors[_SLOPE, i]))
    return 0.05 * size / steepness


@inlined
def _is_blocked(domain: Floats, vectors: Floats, i: int) -> bool:
    point, slope = vectors[DESCENT_POINT, i], vectors[_SLOPE, i]
    return (point <= domain[i, INNER_LOWER] and slope >= 0.0) or (
        point >= domain[i, INNER_UPPER] and slope <= 0.0
    )


@compiled
def _set_direction(s: Searcher, scale: float, has_matrix: bool) -> bool:
    """Returns whether it leads downhill."""
    n, vectors = len(s.domain), s.descent.vectors
    for i in range(n):
        vectors[_IMAGE, i] = 0.0 if _is_blocked(s.domain, vectors, i) else vectors[_SLOPE, i]
    for i in range(n):
        direction = -scale * vectors[_IMAGE, i]
        if has_matrix and not _is_blocked(s.domain, vectors, i):
            direction = 0.0
            for j in range(n):
                direction -= s.descent.inverse_hessian[i, j] * vectors[_IMAGE, j]
        vectors[_DIRECTION, i] = direction
    return -INF < _dot(vectors, _DIRECTION, _IMAGE, n) < 0.0


@compiled
def _try_steps(s: Searcher, length: float, count: int) -> int:
    """Returns the lane of the best trial, or -1 if none is defined."""
    vectors, trials = s.descent.vectors, s.descent.trials
    for lane in range(WIDTH):
        vectors[_LENGTHS, lane] = length * _MULTIPLES[lane]
    for i in range(len(s.domain)):
        x = vectors[DESCENT_POINT, i] + load(vectors, (_LENGTHS, 0)) * vectors[_DIRECTION, i]
        x = maximum(x, max(s.domain[i, INNER_LOWER], -LARGEST))
        x = minimum(x, min(s.domain[i, INNER_UPPER], LARGEST))
        write(trials, i, 0, feasible_around(s.domain, i, x))
    forward(s.tape, s.at_points, trials, count)
    s.tally.function_evaluations += count
    return offer(s, trials, count)


@compiled
def _move_to(s: Searcher, lane: int) -> float:
    """Takes a trial as the new point, notes the changes in point and slope, and gives its value."""
    vectors, gradients = s.descent.vectors, s.spare
    gradient(s.tape, s.at_points, 1, gradients)
    s.tally.gradient_evaluations += 1
    for i in range(len(s.domain)):
        point = s.descent.trials[i, 0, lane]
        slope = 0.5 * gradients[i, 0, lane] + 0.5 * gradients[i, 1, lane]
        slope = slope if abs(slope) < INF else 0.0
        vectors[_STEP, i] = point - vectors[DESCENT_POINT, i]
        vectors[_CHANGE, i] = slope - vectors[_SLOPE, i] if vectors[_STEP, i] else 0.0
        vectors[DESCENT_POINT, i], vectors[_SLOPE, i] = point, slope
    return s.at_points.values[s.tape.output, 1, lane]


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

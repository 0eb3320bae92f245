"""The gap that a best value allows."""

import numpy as np

from infimum.interval.arithmetic import Span, write
from infimum.interval.lanes import WIDTH, Floats, load, maximum, minimum
from infimum.interval.regularity import CONTINUOUS, UNDEFINED
from infimum.interval.rounding import INF, LARGEST
from infimum.runtime.compilation import compiled, inlined
from infimum.search.nodes.state import KIND, OUTER_LOWER, OUTER_UPPER, IncumbentState
from infimum.tape.forward import forward

# The boxes on which the cost's scale is measured, as shares of each variable's own size. The first
# few always count, and the others if a pole spoils those. The last shows the cost's rounding noise.
_RADII = np.array([1.0, 0.5, 0.25, 0.125, 0.03, 0.005, 0.001, 1e-13])
_ALWAYS_COUNTED, _NOISE = 4, WIDTH - 1
# A value under this share of the scale is taken for 0. A larger one is proved to three digits.
_ZERO, _THREE_DIGITS = 1e-11, 1e-3


@inlined
def fixed_gap(incumbent: IncumbentState, best: float) -> float:
    """What the tolerances allow without a look at the cost."""
    relative = incumbent.rules.rel_tolerance / (1.0 + incumbent.rules.rel_tolerance) * abs(best)
    return relative if incumbent.rules.scales_gap else max(incumbent.rules.abs_tolerance, relative)


@inlined
def _width(incumbent: IncumbentState, lane: int) -> float:
    values, slot = incumbent.at_trials.values, incumbent.tape.output
    is_empty = incumbent.at_trials.regularity[lane] == UNDEFINED
    return INF if is_empty else values[slot, 1, lane] - values[slot, 0, lane]


@inlined
def _measure(incumbent: IncumbentState, point: Floats) -> tuple[float, float]:
    """How much the cost varies around the point, and its rounding noise there.

    Near a minimizer the variation grows as the radius squared. Taking the least such quotient
    keeps a steep wall further out from deciding the scale.
    """
    boxes, domain = incumbent.trials, incumbent.domain
    for i in range(len(domain)):
        x, lower, upper = point[i], domain[i, OUTER_LOWER], domain[i, OUTER_UPPER]
        radius = load(_RADII, 0) * min(upper - lower, 1.0 + abs(x), LARGEST)
        write(boxes, i, 0, Span(maximum(x - radius, lower), minimum(x + radius, upper)))
        noise = 0.0 if domain[i, KIND] else 1e-15 * abs(x) + boxes[i, 1, _NOISE] - x
        boxes[i, 0, _NOISE], boxes[i, 1, _NOISE] = max(x - noise, lower), min(x + noise, upper)
    forward(incumbent.tape, incumbent.at_trials, boxes, WIDTH)
    scale = INF
    for lane in range(_NOISE):
        if lane < _ALWAYS_COUNTED or scale == INF:
            scale = min(scale, _width(incumbent, lane) / _RADII[lane] ** 2)
    if (
        _width(incumbent, 0) < INF
    ):  # or a cost that fades away, as 1/x does, would never be near enough 0
        scale = max(scale, 1e-12 * _width(incumbent, 0))
    return scale, _width(incumbent, _NOISE) if incumbent.at_trials.regularity[
        _NOISE
    ] <= CONTINUOUS else 0.0


@compiled
def allowed_gaps(incumbent: IncumbentState, point: Floats, best: float) -> tuple[float, float]:
    """For the value `best` at `point`: the gap to aim for, and one that will do if rounding errors
    stand in the way. It spends the trials."""
    fixed = fixed_gap(incumbent, best)
    if not incumbent.rules.scales_gap:
        return fixed, fixed
    scale, noise = _measure(incumbent, point)
    aim = enough = incumbent.rules.abs_tolerance * min(scale, 1.0)
    if abs(best) <= 16.0 * noise:  # a large cost is 0 as nearly as binary64 can tell
        aim = enough = max(enough, min(32.0 * noise, 1e-9 * scale) if scale < INF else 0.0)
    elif abs(best) > _ZERO * (scale if scale < INF else 1.0):
        # The smaller the cost, the less its scale counts beside the relative tolerance.
        aim = min(enough * min(max(scale, _THREE_DIGITS), 1.0), _THREE_DIGITS * abs(best))
    return max(aim, fixed), max(enough, fixed)

"""Splitting boxes into parts."""

import math
from typing import Any

import numpy as np

from infimum.interval.rounding import INF, LARGEST
from infimum.runtime.compilation import compiled, inlined
from infimum.search.nodes.batch import copy_lane
from infimum.search.nodes.state import (
    DIRECTION,
    GAP_LOWER,
    GAP_UPPER,
    INTEGER,
    KIND,
    SPLIT_SUPPORT,
    Batch,
)

# `auto` splits off centre. Minimizers favour round numbers, and one on n splits lies in 2**n boxes.
_OFF_CENTRE = 0.4871
# It also splits a side whose ends differ by more than this factor at their geometric mean.
_MANY_SCALES = 1e4
_ALL_WHOLE = 2.0**53  # from here on, adding 1 is not exact


@inlined
def _split_outward(near: float, far: float) -> float:
    """A split of [near, far], with far huge, that reaches any scale in a few steps."""
    if near < -1.0:
        return 0.0
    if far < INF:
        return math.sqrt(max(near, 1.0)) * math.sqrt(far)
    return 1.0 if near < 1.0 else min(near * max(near, 4.0), LARGEST)


@inlined
def split_point(lo: float, hi: float, share: float, adaptive: bool) -> float:
    """A point strictly inside a side that has one, about `share` of the way along."""
    if hi == INF or (adaptive and hi > _MANY_SCALES * max(abs(lo), 1.0)):
        return _split_outward(lo, hi)
    if lo == -INF or (adaptive and -lo > _MANY_SCALES * max(abs(hi), 1.0)):
        return -_split_outward(-hi, -lo)
    if adaptive and share == 0.5:
        share = _OFF_CENTRE
    point = (1.0 - share) * lo + share * hi
    return point if lo < point < hi else min(max(0.5 * lo + 0.5 * hi, lo), hi)


@compiled
def split(batch: Batch, rules: Any, tally: Any, count: int) -> int:
    """Splits each box as planned. Its first part keeps its lane; the others go to the end."""
    data, boxes, supports = batch.data, batch.boxes, batch.supports
    total = count
    for parent in range(count):
        if data[DIRECTION, parent] < 0.0:
            continue
        variable, lane = int(data[DIRECTION, parent]), parent
        is_integer = batch.domain[variable, KIND] == INTEGER
        tally.boxes_made += 1
        for parts in range(rules.parts, 1, -1):
            lo, hi = boxes[variable, 0, lane], boxes[variable, 1, lane]
            end, start = data[GAP_LOWER, lane], data[GAP_UPPER, lane]
            at_gap = lo <= end < start <= hi or lo < end == start < hi
            if not at_gap:
                end = start = split_point(lo, hi, 1.0 / parts, rules.adaptive)
                if not lo < end < hi:
                    break
            if is_integer:
                end = np.floor(end)
                start = max(np.ceil(start), end + 1.0) if abs(end) < _ALL_WHOLE else start
            copy_lane(data, lane, total)
            boxes[variable, 1, lane], boxes[variable, 0, total] = end, start
            if len(supports):
                is_on_plane = lane == parent and not at_gap and not is_integer
                support = data[SPLIT_SUPPORT, lane] if is_on_plane else -INF
                supports[variable, 1, lane] = supports[variable, 0, total] = support
            lane, total = total, total + 1
            tally.boxes_made += 1
            if at_gap:
                break
    return total

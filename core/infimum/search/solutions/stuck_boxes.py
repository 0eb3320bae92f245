"""Boxes that cannot be cut and still hold the gap open, as where a constraint is exactly tight."""

import math

import numpy as np

from infimum.interval.lanes import Floats
from infimum.interval.rounding import LARGEST
from infimum.runtime.system import clock
from infimum.search.node_queue.heap import FINISHED_BAND, cut_off
from infimum.search.nodes import state
from infimum.search.nodes.rules import Test
from infimum.search.nodes.state import BoxList
from infimum.search.thread_pool.pool import Crew

# If the lowest few cannot be decided, the gap stays open whatever the others hold.
_MOST_AT_ONCE = 8
_MOST_SECONDS = 0.3


def decide_stuck_boxes(crew: Crew) -> bool:
    """Has the verifier prove or refute the lowest ones. Returns whether that changed anything."""
    if not (crew.may_propose and crew.least("floor") < crew.least("settled_above")):
        return False
    stuck = [(pool, slot) for pool in crew.pools for slot in _lowest_finished(pool)]
    stuck.sort(key=lambda pair: pair[0].bounds[pair[1]])
    bounds = [float(pool.bounds[slot]) for pool, slot in stuck]
    boxes = [_boxes(crew, pool)[slot].clip(-LARGEST, LARGEST) for pool, slot in stuck]
    integers, deadline = crew.layout.model.integers, clock() + _MOST_SECONDS
    settled_before, dropped = crew.least("settled_above"), 0
    for bound, box in zip(bounds[:_MOST_AT_ONCE], boxes, strict=False):
        if bound >= crew.least("settled_above") or clock() > deadline:
            break
        centre = box[:, 0] / 2 + box[:, 1] / 2
        is_assigned = (box[integers, 0] == box[integers, 1]).all()
        if is_assigned and crew.proposals.verifier.refutes(centre):
            dropped += _drop_assignment(crew, box[integers, 0])
        else:
            crew.proposals.verify(crew.searchers[0], centre, bound)
    crew.proposals.adopt_near_solution(crew.searchers[0])
    if dropped:
        finished = (pool.bounds[_lowest_finished(pool)] for pool in crew.pools)
        crew.tallies["floor"] = min(each.min(initial=math.inf) for each in finished)
    return dropped > 0 or crew.best < settled_before


def _boxes(crew: Crew, pool: BoxList) -> Floats:
    first, n = crew.layout.box_column, crew.layout.variables
    return pool.records[: pool.sizes[state.USED], first : first + 2 * n].reshape(-1, n, 2)


def _lowest_finished(pool: BoxList) -> list[int]:
    count = pool.sizes[state.COUNT]
    slots = pool.slots[:count][pool.keys[:count] >= FINISHED_BAND]
    return list(slots[np.argsort(pool.bounds[slots], kind="stable")[:_MOST_AT_ONCE]].tolist())


def _drop_assignment(crew: Crew, values: Floats) -> int:
    """Every box whose integer variables have just these values. Returns how many there were."""
    tally = np.zeros(1, state.TALLY)[0]
    tally["ceiling"] = LARGEST
    for pool in crew.pools:
        sides = _boxes(crew, pool)[:, crew.layout.model.integers]
        pool.bounds[: len(sides)][(sides == values[:, None]).all(axis=(1, 2))] = math.inf
        cut_off(pool, tally)
    dropped = int(tally["removed"].sum())
    crew.tallies[0]["removed"][Test.FEASIBILITY] += dropped
    return dropped

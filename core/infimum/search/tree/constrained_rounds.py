"""The constraints' part of each round, between the splits and the rules for the cost."""

import math

import numpy as np

from infimum.interval.lanes import WIDTH, Floats, any_lane
from infimum.interval.regularity import SMOOTH, UNDEFINED
from infimum.interval.rounding import INF
from infimum.runtime.compilation import compiled, inlined, kernel
from infimum.runtime.reference import by_reference, call_kernel
from infimum.runtime.system import is_overdue
from infimum.search.bounding.incumbent import has_proposed, value_to_beat
from infimum.search.branching.violations import (
    add_smears,
    plan_by_scores,
    plan_by_smears,
    score_variables,
)
from infimum.search.contractors.elimination import differentiate_row
from infimum.search.contractors.feasibility import feasibility_test, is_decided
from infimum.search.contractors.fritz_john import fritz_john_test
from infimum.search.contractors.propagation import propagate, revise, shave
from infimum.search.contractors.table import Test
from infimum.search.heuristics.candidates import try_candidate, try_centres
from infimum.search.nodes.batch import in_use
from infimum.search.nodes.constrained_state import (
    CANDIDATE,
    LOCAL_START,
    REPAIRING,
    Constrained,
)
from infimum.search.nodes.gate import drop_removed, remove_box
from infimum.search.nodes.state import AS_IS, DIRECTION, GAP_LOWER, KEPT, LOWER, VERDICT, BoxList
from infimum.search.relaxations.relaxation import bound_by_relaxation, tighten_by_relaxation
from infimum.search.tree.budget import is_due, settle
from infimum.search.tree.loop import Outcome
from infimum.search.tree.searcher import Searcher
from infimum.tape.forward import forward
from infimum.tape.layout import Contracted, Evaluated

NO_SEARCH = 0  # in place of the main loop's address, to try the candidate and no more
# The boxes that a removal is taken to save. More would keep costly tests going for longer.
_SAVED_BY_REMOVAL = 8.0
_COSTS = np.array([math.nan, *(test.entry.cost for test in Test)])


@inlined
def _worth(data: Floats, lane: int, kept_before: float, test: Test) -> float:
    """Of a try, in units of its cost. Halving a box's volume is worth one box."""
    halvings = -math.log2(max(data[KEPT, lane], 1e-300))
    data[KEPT, lane] *= kept_before
    gain = _SAVED_BY_REMOVAL if data[VERDICT, lane] else min(halvings, _SAVED_BY_REMOVAL)
    return gain / _COSTS[test.value]


@inlined
def _begin_try(data: Floats, lane: int) -> float:
    kept, data[KEPT, lane] = data[KEPT, lane], 1.0
    return kept


@compiled
def _use_jacobians(s: Searcher, c: Constrained, evaluated: Evaluated) -> None:
    count = evaluated.boxes
    s.spare[:, 0, :] = 0.0
    for row in range(len(c.outputs)):
        is_needed = row == 0
        for lane in range(0, count, WIDTH):
            is_open = in_use(lane, count) & ~is_decided(c, evaluated, row, lane)
            is_needed = is_needed or any_lane(is_open)
        if is_needed:
            differentiate_row(c, evaluated, row)
            add_smears(s.batch, s.spare, c, row, count)
    s.tally.gradient_evaluations += count
    if s.rules.adaptive:
        plan_by_smears(s.batch, s.spare, c, count)
    for lane in range(count):
        is_ready = c.on_boxes.regularity[lane] == SMOOTH and not s.batch.data[VERDICT, lane]
        if (
            s.rules.fritz_john
            and is_ready
            and not is_overdue(s.tally.deadline)
            and is_due(c.schedule, Test.FRITZ_JOHN.value)
        ):
            kept = _begin_try(s.batch.data, lane)
            fritz_john_test(s.batch, s.rules, c, lane)
            settle(
                c.schedule, Test.FRITZ_JOHN.value, _worth(s.batch.data, lane, kept, Test.FRITZ_JOHN)
            )


@compiled
def _seek_point(s: Searcher, c: Constrained, lane: int) -> None:
    """From CANDIDATE. ALSPG goes on from a new best point, and from others now and then."""
    schedule, improved = c.schedule, False
    if s.batch.data[LOWER, lane] < s.tally.settled_above and is_due(schedule, REPAIRING):
        before = min(s.tally.settled_above, value_to_beat(s.incumbent))
        improved = try_candidate(s.incumbent, c) and value_to_beat(s.incumbent) < before
        settle(schedule, REPAIRING, 30.0 if improved else -2.0)
    if s.rules.seeks_locally and (
        improved or (s.tally.nodes >= schedule.local_due and not schedule.wants_local)
    ):
        schedule.wants_local = True
        for i in range(len(s.batch.domain)):
            c.points[LOCAL_START, i] = s.incumbent.point[i] if improved else c.points[CANDIDATE, i]


@compiled
def _relax(s: Searcher, c: Constrained, revised: Contracted, lane: int) -> bool:
    """Returns whether CANDIDATE is the relaxation's point."""
    data, kept, lower = s.batch.data, _begin_try(s.batch.data, lane), s.batch.data[LOWER, lane]
    is_solved = bound_by_relaxation(s.batch, s.rules, s.tally, c, revised, lane)
    worth = _worth(s.batch.data, lane, kept, Test.RELAXATION)
    closed = (data[LOWER, lane] - lower) / (min(s.tally.cutoff, lower + 1.0 + abs(lower)) - lower)
    settle(
        c.schedule, Test.RELAXATION.value, worth + (4.0 * min(closed, 1.0) if closed > 0.0 else 0.0)
    )
    if not is_solved or data[VERDICT, lane]:
        return False
    scores = score_variables(c, len(s.batch.domain))
    if is_due(c.schedule, Test.TIGHTENING.value):
        kept = _begin_try(s.batch.data, lane)
        tighten_by_relaxation(s.batch, s.rules, s.tally, c, scores, lane)
        settle(c.schedule, Test.TIGHTENING.value, _worth(s.batch.data, lane, kept, Test.TIGHTENING))
    if s.rules.adaptive:
        plan_by_scores(s.batch, c, scores, lane)
    return True


@compiled
def _examine_singly(s: Searcher, c: Constrained, count: int) -> None:
    data, boxes = s.batch.data, s.batch.boxes
    relaxes = s.rules.relaxation and len(c.relaxation.column_slots) > 0
    revised = Contracted(c.on_boxes)
    if relaxes:
        revised = revise(c, forward(c.tape, c.on_boxes, boxes, count), s.tally.cutoff)
    for lane in range(count):
        if is_overdue(s.tally.deadline):
            return
        if relaxes and revised.registers.regularity[lane] == UNDEFINED:
            remove_box(data, lane, Test.CONTRACTION)
            continue
        if not (
            relaxes and is_due(c.schedule, Test.RELAXATION.value) and _relax(s, c, revised, lane)
        ):
            for i in range(len(boxes)):
                lo, hi = boxes[i, 0, lane], boxes[i, 1, lane]
                c.points[CANDIDATE, i] = (
                    0.5 * lo + 0.5 * hi if hi - lo < INF else min(max(0.0, lo), hi)
                )
        if not data[VERDICT, lane] and (s.rules.seeks_locally or c.schedule.has_equalities):
            _seek_point(s, c, lane)
        if data[LOWER, lane] >= s.tally.settled_above:  # only its width is wanting
            data[DIRECTION, lane], data[GAP_LOWER, lane] = AS_IS, math.nan


@compiled
def _apply_constraints(s: Searcher, c: Constrained, count: int) -> int:
    data, rules, tally = s.batch.data, s.rules, s.tally
    evaluated = forward(c.tape, c.on_boxes, s.batch.boxes, count)
    feasibility_test(s.batch, s.rules, c, evaluated)
    if rules.contraction:
        propagate(s.batch, s.rules, s.tally, c, evaluated)
    count = drop_removed(data, tally, count)
    if rules.shaving:
        for lane in range(count):
            if is_due(c.schedule, Test.SHAVING.value):
                kept = _begin_try(s.batch.data, lane)
                shave(s.batch, s.rules, s.tally, c, lane)
                settle(
                    c.schedule, Test.SHAVING.value, _worth(s.batch.data, lane, kept, Test.SHAVING)
                )
        count = drop_removed(data, tally, count)
    if count and len(c.jacobian) and (rules.fritz_john or rules.adaptive):
        evaluated = forward(c.tape, c.on_boxes, s.batch.boxes, count)
        feasibility_test(s.batch, s.rules, c, evaluated)
        _use_jacobians(s, c, evaluated)
        count = drop_removed(data, tally, count)
    if count:
        try_centres(s.batch, s.incumbent, c, count)
        _examine_singly(s, c, count)
    return drop_removed(data, tally, count)


@kernel
def advance_constrained(
    searcher: Searcher,
    constrained: Constrained,
    pool: BoxList,
    stage: int,
    last_node: int,
    loop: int,
    tries_candidate: bool,
) -> int:
    """Like `advance`, which it calls at the address `loop` so that this is not compiled again."""
    s, c = by_reference(searcher), by_reference(constrained)
    if tries_candidate:
        try_candidate(s.incumbent, c)
        if loop == NO_SEARCH or has_proposed(s.incumbent):
            return Outcome.PROPOSED.value
    while not c.schedule.wants_local:
        outcome = call_kernel(loop, (searcher, pool, stage, last_node))
        if outcome == Outcome.BRANCHED:
            s.tally.batch_size = _apply_constraints(s, c, s.tally.batch_size)
            outcome = call_kernel(loop, (searcher, pool, stage, last_node))
        if outcome != Outcome.WORKING:
            return outcome
    return Outcome.WORKING.value

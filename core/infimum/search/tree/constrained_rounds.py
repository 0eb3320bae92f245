"""The constraints' part of each round, between the splits and the rules for the cost."""

import math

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
from infimum.search.contractors.feasibility import feasibility_test, is_undecided
from infimum.search.contractors.fritz_john import fritz_john_test
from infimum.search.contractors.propagation import propagate, revise, shave
from infimum.search.heuristics.candidates import try_candidate, try_centres
from infimum.search.nodes.batch import drop_removed
from infimum.search.nodes.constrained_state import (
    CANDIDATE,
    FRITZ_JOHN,
    LOCAL_START,
    RELAXING,
    REPAIRING,
    SHAVING,
    TIGHTENING,
    Constrained,
)
from infimum.search.nodes.rules import Test
from infimum.search.nodes.state import (
    AS_IS,
    DIRECTION,
    GAP_LOWER,
    KEPT,
    LOWER,
    VERDICT,
    BoxList,
    Searcher,
)
from infimum.search.relaxations.relaxation import bound_by_relaxation, tighten_by_relaxation
from infimum.search.tree.budget import is_due, settle
from infimum.search.tree.loop import Outcome
from infimum.tape.forward import forward

NO_SEARCH = 0  # in place of the main loop's address, to try the candidate and no more
# The boxes that a removal is taken to save, and what a try costs in boxes.
_SAVED_BY_REMOVAL = 8.0
_COSTS = (0.3, 3.0, 1.0, 2.0, 1.0)


@inlined
def _worth(s: Searcher, lane: int, kept_before: float, rule: int) -> float:
    """Halving a box's volume is worth one box."""
    data = s.batch.data
    halvings = -math.log2(max(data[KEPT, lane], 1e-300))
    data[KEPT, lane] *= kept_before
    gain = _SAVED_BY_REMOVAL if data[VERDICT, lane] else min(halvings, _SAVED_BY_REMOVAL)
    return gain / _COSTS[rule]


@inlined
def _begin_try(s: Searcher, lane: int) -> float:
    kept, s.batch.data[KEPT, lane] = s.batch.data[KEPT, lane], 1.0
    return kept


@compiled
def _use_jacobians(s: Searcher, c: Constrained, count: int) -> None:
    """After `feasibility_test`."""
    s.spare[:, 0, :] = 0.0
    for row in range(len(c.outputs)):
        is_needed = row == 0
        for lane in range(count):
            is_needed = is_needed or is_undecided(s.batch.data, row, lane)
        if is_needed:
            differentiate_row(c, c.on_boxes, row, count)
            add_smears(s, c, row, count)
    s.tally.gradient_evaluations += count
    if s.rules.adaptive:
        plan_by_smears(s, c, count)
    for lane in range(count):
        is_ready = c.on_boxes.regularity[lane] == SMOOTH and not s.batch.data[VERDICT, lane]
        if (
            s.rules.fritz_john
            and is_ready
            and not is_overdue(s.tally.deadline)
            and is_due(c.schedule, FRITZ_JOHN)
        ):
            kept = _begin_try(s, lane)
            fritz_john_test(s, c, lane)
            settle(c.schedule, FRITZ_JOHN, _worth(s, lane, kept, FRITZ_JOHN))


@compiled
def _seek_point(s: Searcher, c: Constrained, lane: int) -> None:
    """From CANDIDATE. ALSPG goes on from a new best point, and from others now and then."""
    schedule, improved = c.schedule, False
    if s.batch.data[LOWER, lane] < s.tally.settled_above and is_due(schedule, REPAIRING):
        before = min(s.tally.settled_above, value_to_beat(s))
        improved = try_candidate(s, c) and value_to_beat(s) < before
        settle(schedule, REPAIRING, 30.0 if improved else -2.0)
    if s.rules.seeks_locally and (
        improved or (s.tally.nodes >= schedule.local_due and not schedule.wants_local)
    ):
        schedule.wants_local = True
        for i in range(len(s.domain)):
            c.points[LOCAL_START, i] = s.best_point[i] if improved else c.points[CANDIDATE, i]


@compiled
def _relax(s: Searcher, c: Constrained, lane: int) -> bool:
    """Returns whether CANDIDATE is the relaxation's point."""
    data, kept, lower = s.batch.data, _begin_try(s, lane), s.batch.data[LOWER, lane]
    is_solved = bound_by_relaxation(s, c, lane)
    worth = _worth(s, lane, kept, RELAXING)
    closed = (data[LOWER, lane] - lower) / (min(s.tally.cutoff, lower + 1.0 + abs(lower)) - lower)
    settle(c.schedule, RELAXING, worth + (4.0 * min(closed, 1.0) if closed > 0.0 else 0.0))
    if not is_solved or data[VERDICT, lane]:
        return False
    score_variables(c, len(s.domain))
    if is_due(c.schedule, TIGHTENING):
        kept = _begin_try(s, lane)
        tighten_by_relaxation(s, c, lane)
        settle(c.schedule, TIGHTENING, _worth(s, lane, kept, TIGHTENING))
    if s.rules.adaptive:
        plan_by_scores(s, c, lane)
    return True


@compiled
def _examine_singly(s: Searcher, c: Constrained, count: int) -> None:
    data, boxes = s.batch.data, s.batch.boxes
    relaxes = s.rules.relaxation and len(c.relaxation.column_slots) > 0
    if relaxes:
        forward(c.tape, c.on_boxes, boxes, count)
        revise(c, c.on_boxes, count, s.tally.cutoff)
    for lane in range(count):
        if is_overdue(s.tally.deadline):
            return
        if relaxes and c.on_boxes.regularity[lane] == UNDEFINED:
            data[VERDICT, lane] = Test.CONTRACTION.value
            continue
        if not (relaxes and is_due(c.schedule, RELAXING) and _relax(s, c, lane)):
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
    feasibility_test(s, c, count)
    if rules.contraction:
        propagate(s, c, count)
    count = drop_removed(data, tally, count)
    if rules.shaving:
        for lane in range(count):
            if is_due(c.schedule, SHAVING):
                kept = _begin_try(s, lane)
                shave(s, c, lane)
                settle(c.schedule, SHAVING, _worth(s, lane, kept, SHAVING))
        count = drop_removed(data, tally, count)
    if count and len(c.jacobian) and (rules.fritz_john or rules.adaptive):
        feasibility_test(s, c, count)
        _use_jacobians(s, c, count)
        count = drop_removed(data, tally, count)
    if count:
        try_centres(s, c, count)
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
        try_candidate(s, c)
        if loop == NO_SEARCH or has_proposed(s):
            return Outcome.PROPOSED.value
    while not c.schedule.wants_local:
        outcome = call_kernel(loop, (searcher, pool, stage, last_node))
        if outcome == Outcome.BRANCHED:
            s.tally.batch_size = _apply_constraints(s, c, s.tally.batch_size)
            outcome = call_kernel(loop, (searcher, pool, stage, last_node))
        if outcome != Outcome.WORKING:
            return outcome
    return Outcome.WORKING.value

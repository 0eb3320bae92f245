"""The order in which rules are applied to a batch. Each step returns how many boxes are left."""

import math

from infimum.interval.lanes import WIDTH, load, store
from infimum.interval.regularity import PARTIAL
from infimum.runtime.compilation import compiled, inlined
from infimum.search.bounding.cost import (
    bound_by_slopes,
    bound_naturally,
    contract_boxes,
    evaluate_centres,
    midpoint_test,
    reduce_by_first_order,
)
from infimum.search.bounding.incumbent import measure_gap, offer_centres, value_to_beat
from infimum.search.branching.splitting import split
from infimum.search.contractors.monotonicity import monotonicity_test
from infimum.search.contractors.second_order import differentiate, second_order_tests
from infimum.search.contractors.supports import (
    bound_by_supports,
    gradient_test,
    plan_by_supports,
)
from infimum.search.heuristics.descent import DESCENT_POINT, descend
from infimum.search.node_queue.selection import WELL_SHRUNK
from infimum.search.nodes.gate import drop_removed
from infimum.search.nodes.rules import Direction, LocalSearch
from infimum.search.nodes.state import AS_IS, DIRECTION, GAP_LOWER, KEPT, REGULARITY
from infimum.search.tree.searcher import Searcher
from infimum.tape.forward import forward
from infimum.tape.gradient import gradient
from infimum.tape.layout import Evaluated
from infimum.tape.slopes import slopes

# Local searches that no new incumbent calls for are spaced by this many nodes per evaluation spent.
_NODES_PER_DESCENT_EVALUATION = 16


@inlined
def _forget_plans(s: Searcher) -> None:
    s.batch.data[DIRECTION, :] = AS_IS
    s.batch.data[GAP_LOWER, :] = math.nan


@compiled
def branch(s: Searcher, count: int) -> int:
    """Splits the selected boxes, and trims the parts with what their parents knew."""
    if s.rules.direction == Direction.MIAG or s.rules.direction == Direction.AMIGO:
        plan_by_supports(s.batch, s.rules, s.tally, s.tape, s.at_points, s.spare, count)
    count = split(s.batch, s.rules, s.tally, count)
    s.tally.nodes += count
    if s.rules.gradient:
        gradient_test(s.batch, s.rules, s.tally, count)
        count = drop_removed(s.batch.data, s.tally, count)
    _forget_plans(s)
    return count


@inlined
def bound(s: Searcher, count: int) -> Evaluated:
    """The rules that need no derivative."""
    if s.rules.gradient and s.rules.probes_late:
        bound_by_supports(s.batch, count)
    evaluated = forward(s.tape, s.on_boxes, s.batch.boxes, count)
    s.tally.function_evaluations += count
    bound_naturally(s.batch, s.rules, s.tally, evaluated)
    if s.rules.contraction:
        contract_boxes(s.batch, s.rules, s.tally, evaluated)
    return evaluated


@compiled
def probe(s: Searcher, count: int, evaluated: Evaluated) -> int:
    """The rules that use derivatives and the centre. `evaluated` is of these boxes, or of none."""
    batch, rules, tally = s.batch, s.rules, s.tally
    if rules.uses_gradients:
        if not evaluated.boxes:
            evaluated = forward(s.tape, s.on_boxes, batch.boxes, count)
        gradient(evaluated, batch.gradients)
        tally.gradient_evaluations += count
        for lane in range(0, count, WIDTH):
            store(batch.data, (REGULARITY, lane), load(s.on_boxes.regularity, lane))
        if rules.monotonicity:
            monotonicity_test(s.batch, s.rules, count)
            count = drop_removed(batch.data, tally, count)
    else:
        batch.data[REGULARITY, :] = PARTIAL
    if count == 0:
        return 0

    at_centres = evaluate_centres(s.batch, s.tally, s.tape, s.at_points, count)
    worth_noting = min(tally.settled_above, value_to_beat(s.incumbent))
    best_lane = offer_centres(s.incumbent, batch, at_centres)
    if rules.slopes:
        _bound_by_slope_form(s, at_centres)
    if rules.local_search != LocalSearch.NONE and best_lane >= 0:
        _search_locally(s, best_lane, value_to_beat(s.incumbent) < worth_noting)
    measure_gap(s.incumbent)
    if rules.centred:
        bound_by_slopes(s.batch, batch.gradients, count)
    if rules.gradient:
        bound_by_supports(s.batch, count)
    midpoint_test(s.batch, s.rules, s.tally, count)
    if rules.taylor1:
        reduce_by_first_order(s.batch, s.rules, s.tally, count)
    count = drop_removed(batch.data, tally, count)

    if rules.uses_hessians and count and tally.rounds >= tally.newton_due:
        count = _apply_hessians(s, count)
    return count


@compiled
def examine(s: Searcher, count: int) -> int:
    """All this thread's rules for new boxes."""
    evaluated = unevaluated(s)
    if s.rules.runs_bound:
        evaluated = bound(s, count)
        count = drop_removed(s.batch.data, s.tally, count)
        if count < evaluated.boxes or s.rules.contraction:  # the boxes have moved or shrunk
            evaluated = unevaluated(s)
    if count and s.rules.runs_probe and not s.rules.probes_late:
        count = probe(s, count, evaluated)
    return count


@inlined
def unevaluated(s: Searcher) -> Evaluated:
    return Evaluated(s.tape, s.on_boxes, 0)


@inlined
def _bound_by_slope_form(s: Searcher, at_centres: Evaluated) -> None:
    count = at_centres.boxes
    slopes(forward(s.tape, s.on_boxes, s.batch.boxes, count), at_centres, s.spare)
    s.tally.gradient_evaluations += count
    for lane in range(0, count, WIDTH):
        store(s.batch.data, (REGULARITY, lane), load(s.on_boxes.regularity, lane))
    bound_by_slopes(s.batch, s.spare, count)


@inlined
def _search_locally(s: Searcher, lane: int, is_new_best: bool) -> None:
    tally = s.tally
    if is_new_best or tally.nodes >= tally.descent_due:
        for variable in range(len(s.batch.domain)):
            s.descent.vectors[DESCENT_POINT, variable] = s.batch.centres[variable, 0, lane]
        before = tally.function_evaluations
        descend(s.incumbent, s.descent)
        spent = tally.function_evaluations - before
        tally.descent_due = tally.nodes + _NODES_PER_DESCENT_EVALUATION * spent


@inlined
def _count_well_shrunk(s: Searcher, count: int) -> int:
    shrunk = 0
    for lane in range(count):
        shrunk += s.batch.data[KEPT, lane] < WELL_SHRUNK
    return shrunk


@inlined
def _apply_hessians(s: Searcher, count: int) -> int:
    """Under `auto`, each round in which they achieve little doubles the pause before the next."""
    tally = s.tally
    shrunk_before = _count_well_shrunk(s, count)
    at_centres = evaluate_centres(
        s.batch, s.tally, s.tape, s.at_points, count
    )  # anew, since the boxes have shrunk and moved
    offer_centres(s.incumbent, s.batch, at_centres)
    second_order_tests(
        s.batch,
        s.rules,
        s.tally,
        s.hessian_work,
        s.algebra,
        differentiate(s.batch, s.on_boxes, at_centres, s.spare),
        at_centres,
        s.spare,
    )
    tally.gradient_evaluations += count
    tally.hessian_evaluations += count
    left = drop_removed(s.batch.data, tally, count)
    if s.rules.adaptive and s.rules.direction != Direction.E:
        gains = count - left + _count_well_shrunk(s, left) - shrunk_before
        longest_pause = 8 + 4 * len(s.batch.domain)
        pause = 0 if 8 * gains >= count else min(2 * tally.newton_pause + 1, longest_pause)
        tally.newton_pause, tally.newton_due = pause, tally.rounds + 1 + pause
    return left

"""The branch-and-bound loop. Every algorithm is this loop under its own rules."""

from enum import IntEnum

from infimum.runtime.compilation import inlined, kernel
from infimum.runtime.reference import by_reference
from infimum.runtime.system import atomic_read, now
from infimum.search.bounding.incumbent import follow_incumbent, has_proposed, measure_gap
from infimum.search.branching.direction import plan_splits
from infimum.search.contractors.supports import evaluate_faces
from infimum.search.contractors.table import Test
from infimum.search.heuristics.descent import descend, try_start
from infimum.search.node_queue.heap import ROOT_KEY, lock, purge, unlock
from infimum.search.node_queue.selection import assign_stages, load_taken, put_back, take
from infimum.search.nodes.rules import Selection
from infimum.search.nodes.state import COUNT, PAUSE, PURGED_AT, SERIAL, SHARED_BY, BoxList
from infimum.search.tree.examine import branch, examine, probe, unevaluated
from infimum.search.tree.searcher import Searcher
from infimum.search.work_sharing.rebalancing import share_if_wanted, wait_for_boxes
from infimum.search.work_sharing.team import collect, hand_out, receive, report


class Outcome(IntEnum):
    """Why a thread returned to Python."""

    WORKING = 0
    PAUSED = 1  # the slice or its quota of nodes is over
    DRY = 2
    FULL = 3
    BRANCHED = 4  # the new boxes await the constraints, and the next call ends their round
    PROPOSED = 5  # a point awaits the verifier


@inlined
def _boxes_per_round(s: Searcher) -> int:
    """Boxes taken together cannot profit from one another's midpoints.

    So a batch grows only with the work already done: for the published algorithms, with the work
    since the incumbent last changed, which keeps their effort that of a one-by-one search.
    """
    tally = s.tally
    if s.rules.selection == Selection.HYBRID and tally.nodes >= tally.dive_due:
        return 1
    if s.rules.adaptive:
        wanted = 4 + tally.nodes // 32
    else:
        wanted = 1 + (tally.nodes - tally.known_since) // 64
    return min(wanted, s.batch.data.shape[1] // s.rules.parts)


@inlined
def _make_room(s: Searcher, pool: BoxList) -> bool:
    """Applies the cut-off test when its cost is repaid, and says whether a round would fit."""
    sizes = pool.sizes
    most = len(pool.keys) - sizes[SHARED_BY] * s.batch.data.shape[1]
    due = 2 * (sizes[SERIAL] - sizes[PURGED_AT]) >= sizes[COUNT] or sizes[COUNT] > most
    if due and s.rules.cutoff and s.tally.cutoff < s.tally.purge_cutoff:
        purge(pool, s.tally, Test.CUTOFF)
        sizes[PURGED_AT] = sizes[SERIAL]
    return sizes[COUNT] <= most


@inlined
def begin_round(s: Searcher, pool: BoxList, stage: int, last_node: int) -> tuple[int, Outcome]:
    """Takes the next boxes into the batch, or says why it did not."""
    follow_incumbent(s.incumbent)
    if s.tally.descends_first:
        s.tally.descends_first = False
        descend(s.incumbent, s.descent)
    measure_gap(s.incumbent)
    is_first = pool.keys[0] == ROOT_KEY
    affordable = max((last_node - s.tally.nodes) // s.rules.parts, int(is_first))
    if affordable <= 0 or atomic_read(s.shared_state, PAUSE):
        return 0, Outcome.PAUSED
    lock(pool.sizes)
    fits = _make_room(s, pool)
    count = (
        take(s.rules, s.tally, s.slots, pool, min(_boxes_per_round(s), affordable), stage)
        if fits
        else 0
    )
    unlock(pool.sizes)
    if count == 0:
        return 0, Outcome.DRY if fits else Outcome.FULL
    load_taken(s.batch, s.slots, pool, count)
    s.tally.rounds += 1
    if is_first and not s.rules.constrained:
        try_start(s.incumbent, s.descent, s.batch.boxes)
    if is_first and s.rules.gradient:
        evaluate_faces(s.batch, s.incumbent, s.tape, s.at_points, s.spare)
    return count, Outcome.WORKING


@inlined
def end_round(s: Searcher, pool: BoxList, count: int, stage: int) -> Outcome:
    plan_splits(s.batch, s.rules, s.tally, count)
    assign_stages(s.batch, s.rules, s.tally, count)
    put_back(s.batch, s.rules, s.tally, s.slots, s.keys, pool, count)
    if now() > s.tally.deadline:
        return Outcome.PAUSED
    share_if_wanted(s.shared_state, s.buffer, pool, stage)
    return Outcome.PROPOSED if has_proposed(s.incumbent) else Outcome.WORKING


@inlined
def _help(s: Searcher) -> None:
    count = receive(s.rules, s.tally, s.shared_state, s.team)
    while count >= 0:
        follow_incumbent(s.incumbent)
        report(s.rules, s.team, examine(s, count))
        count = receive(s.rules, s.tally, s.shared_state, s.team)


@kernel
def advance(searcher: Searcher, pool: BoxList, stage: int, last_node: int) -> int:
    """Works on the boxes up to `stage` until the deadline, the node `last_node`, or an Outcome."""
    s = by_reference(searcher)
    if s.rules.helper:
        _help(s)
        return Outcome.PAUSED.value

    has_helpers, tally = not s.rules.runs_bound, s.tally
    while True:
        if not tally.is_mid_round:
            count, outcome = begin_round(s, pool, stage, last_node)
            if outcome == Outcome.DRY and wait_for_boxes(
                s.batch, s.tally, s.shared_state, s.buffer, pool, stage
            ):
                continue
            if count == 0:
                return outcome.value
            if s.rules.probes_late:
                count = probe(s, count, unevaluated(s))
                plan_splits(s.batch, s.rules, s.tally, count)
            tally.batch_size = branch(s, count)
            if s.rules.constrained:
                tally.is_mid_round = True
                return Outcome.BRANCHED.value
        count, tally.is_mid_round = tally.batch_size, False
        if has_helpers:
            hand_out(s.batch, s.team, count)
        count = examine(s, count)
        if has_helpers:
            count = collect(s.batch, s.rules, s.tally, s.spare, s.team, count)
        outcome = end_round(s, pool, count, stage)
        if outcome != Outcome.WORKING or s.rules.constrained:
            return outcome.value

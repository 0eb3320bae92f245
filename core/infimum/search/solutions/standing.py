"""The stages and the enclosure of a branch and bound, whatever the shape of its nodes."""

import math

from infimum.metrics import Progress
from infimum.model.model import Model
from infimum.search.solutions.clustering import most_result_boxes
from infimum.search.solutions.outcome import Bracket, enclosure_of
from infimum.search.thread_pool.pool import ThreadPool
from infimum.settings import Settings

# Boxes multiply for a while before narrowing thins them out, so a small `max_boxes` is applied by
# merging afterwards and not by stopping.
_LEAST_ROOM_TO_NARROW = 20_000


def room_to_narrow(settings: Settings, variables: int, nodes_left: int) -> int:
    """A search first closes the gap. It then narrows the nodes that are left, up to so many."""
    return max(most_result_boxes(settings, variables), _LEAST_ROOM_TO_NARROW, 2 * nodes_left)


class Standing:
    """The best lower bound so far. The best point is that of a thread pool."""

    def __init__(self, model: Model) -> None:
        self._model, self.lower = model, -math.inf

    def raise_lower(self, least_bound: float, thread_pool: ThreadPool) -> float:
        """Every minimizer is in a listed node, unless its cost is above the cutoff."""
        self.lower = max(self.lower, min(least_bound, thread_pool.cutoff))
        return self.lower

    def progress(self, thread_pool: ThreadPool, nodes: int, seconds: float) -> Progress:
        best, is_near = thread_pool.best, thread_pool.is_near_solution
        objective = enclosure_of(self._model, self.lower, best, is_near)
        return Progress(objective=objective, nodes=nodes, seconds=seconds)

    def bracket(self, thread_pool: ThreadPool, has_ended: bool) -> Bracket:
        return Bracket(self.lower, thread_pool.incumbent, thread_pool.allowed_gap(has_ended))

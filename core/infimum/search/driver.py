"""The interval engine: closes the gap, then narrows the boxes that are left."""

import math

import numpy as np
import psutil

from infimum.engine import available_cores
from infimum.model.model import Model
from infimum.results import Enclosure, Result, StopReason
from infimum.search.algorithms import make_rules
from infimum.search.crew import Crew
from infimum.search.kernels import state
from infimum.search.kernels.boxlist import cut_off
from infimum.search.kernels.rules import Stop
from infimum.search.kernels.system import clock
from infimum.search.outcome import most_result_boxes, summarise
from infimum.search.workspace import Layout, affords_hessians
from infimum.settings import Settings

_MACHINE_BYTES = psutil.virtual_memory().total
_UNLIMITED = 2**61
# Boxes multiply for a while before narrowing thins them out, so a small `max_boxes` is applied by
# merging afterwards and not by stopping.
_LEAST_ROOM_TO_NARROW = 20_000
# Once a box that cannot be cut holds the gap open, only the incumbent can still improve.
_NODES_AFTER_STALL = 500_000


class IntervalSearch:
    """An `Engine`."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self.model, self.settings = model, settings
        self.began = clock()
        rules = make_rules(settings, affords_hessians(model.program[0]))
        self.layout = layout = Layout(model, rules)
        memory = min(int(settings.memory_limit_mb * 2**20), _MACHINE_BYTES)
        # Working memory may take half the limit, and each list must have room for some rounds.
        per_thread = layout.bytes_per_thread + 16 * layout.lanes * layout.bytes_per_box
        threads = max(min(settings.threads or available_cores(), memory // 2 // per_thread), 1)
        list_bytes = memory - threads * layout.bytes_per_thread
        self.crew = Crew(layout, [rules] * threads, list_bytes, settings.parallel == "global")
        self.stops_on_gap = bool(rules["stop"] == Stop.GAP)
        self.longest_list = 0
        self._parts = int(rules["parts"])
        self._stage = state.OPEN
        self._room_to_narrow = _UNLIMITED
        self._give_up_at = _UNLIMITED
        self._lower = -math.inf

    @property
    def nodes(self) -> int:
        return int(self.crew.tallies["nodes"].sum())

    @property
    def best(self) -> float:
        """The least cost at a verified point."""
        return float(self.crew.tallies["best"].min())

    @property
    def ceiling(self) -> float:
        return float(self.crew.tallies["ceiling"].min())

    def advance(self, seconds: float, nodes: float) -> StopReason | bool:
        """Changes of stage do not end a slice, so that a quick search needs just one."""
        crew, deadline = self.crew, clock() + seconds
        last_node, may_use_helpers = self.nodes + int(min(nodes, _UNLIMITED)), self.nodes > 0
        while True:
            # Each node adds less than one box to the lists.
            quota = min(last_node - self.nodes, self._room_to_narrow - crew.count(state.COUNT))
            enough_for_all = quota >= crew.size * self.layout.lanes
            threads = crew.size if may_use_helpers and enough_for_all else 1
            crew.run_slice(self._stage, deadline, quota, threads)
            self.longest_list = max(self.longest_list, crew.count(state.COUNT))

            if not crew.count(state.OPEN):
                if not crew.count(state.SETTLED):
                    return True
                if self._stage == state.OPEN:
                    self._begin_narrowing()
            if self._has_stalled() or self._has_no_room_to_narrow():
                return True
            if crew.is_full:
                return "memory_limit"
            if last_node - self.nodes < self._parts:
                return "node_limit"
            if clock() >= deadline:
                return False

    def _cut_off(self) -> None:
        for pool, searcher in zip(self.crew.pools, self.crew.searchers, strict=False):
            if searcher.rules["cutoff"]:
                searcher.tally["ceiling"] = self.ceiling
                cut_off(pool, searcher.tally)

    def _begin_narrowing(self) -> None:
        self._stage = state.SETTLED
        self._cut_off()
        most = most_result_boxes(self.settings, self.layout.variables)
        self._room_to_narrow = max(most, _LEAST_ROOM_TO_NARROW, 2 * self.crew.count(state.COUNT))

    def _has_no_room_to_narrow(self) -> bool:
        def is_crowded() -> bool:
            return self.crew.count(state.COUNT) > 0.99 * self._room_to_narrow

        if is_crowded():
            self._cut_off()
        return is_crowded()

    def _has_stalled(self) -> bool:
        tallies = self.crew.tallies
        if not self.stops_on_gap or tallies["floor"].min() >= tallies["settled_above"].min():
            self._give_up_at = _UNLIMITED
        else:
            self._give_up_at = min(self._give_up_at, 2 * self.nodes + _NODES_AFTER_STALL)
        return self.nodes >= self._give_up_at

    def cost_bounds(self) -> tuple[float, float]:
        """Every minimizer is in a listed box, unless its cost is above the ceiling."""
        listed = (pool.bounds[: pool.sizes[state.USED]].min(initial=np.inf) for pool in self.crew.pools)
        self._lower = max(self._lower, min(float(min(listed)), self.ceiling))
        return self._lower, self.best

    def enclosure(self) -> Enclosure | None:
        lower, upper = self.cost_bounds()
        if lower == math.inf:
            return None
        return Enclosure.around(*((-upper, -lower) if self.model.maximizing else (lower, upper)))

    def finish(self, stopped_by: StopReason | None) -> Result:
        self.crew.close()
        if stopped_by is None:
            self._cut_off()
        return summarise(self, stopped_by)

"""The searches that `auto` tries beside the plain one, on a model with bounds alone."""

import math

import numpy as np

from infimum.interval.lanes import Floats
from infimum.metrics import Metrics
from infimum.search.chains.chain import Chain
from infimum.search.nodes import state
from infimum.search.portfolio.lp_search import LpSearch
from infimum.search.solutions.outcome import metrics_of
from infimum.search.thread_pool.pool import ThreadPool
from infimum.search.thread_pool.serialisation import Boxes, Serialiser
from infimum.settings import Settings

_STEPS_BEFORE_FIRST_TRIAL = 600_000  # nodes times the tape's length


class Portfolio:
    """`thread_pool` holds the boxes. Another search takes over if its gap is under half as large.

    Turns are counted in nodes and not timed, so that one thread repeats its result.
    """

    def __init__(self, thread_pool: ThreadPool, settings: Settings) -> None:
        self.thread_pool, self.lower = thread_pool, -math.inf  # the chain's bound
        self.beaten: Metrics | None = None  # of the search that its LP-based search took over from
        self._lp_search: LpSearch | None = None
        self._chain: Chain | None = None
        self._seek_chain_at = math.inf
        rules = thread_pool.rules
        if rules["adaptive"] and not (
            rules["constrained"] or settings.rules or thread_pool.one_list
        ):
            # The first box always comes before any trial.
            self._seek_chain_at = max(
                _STEPS_BEFORE_FIRST_TRIAL // len(thread_pool.layout.tape.code), 2
            )
            self._lp_search = LpSearch(thread_pool, settings, self._seek_chain_at)

    @property
    def nodes(self) -> int:
        other = self.beaten or (self._lp_search and self._lp_search.thread_pool)
        return self.thread_pool.nodes + (other.nodes if other else 0)

    @property
    def may_replace_boxes(self) -> bool:
        """Whether a chain is being refined, or is yet to be looked for."""
        return self._chain is not None or self._seek_chain_at < math.inf

    def metrics(self) -> Metrics:
        own, trials = metrics_of(self.thread_pool), self._lp_search and self._lp_search.thread_pool
        if self.beaten:
            return self.beaten.followed_by(own)
        return own.followed_by(metrics_of(trials)) if trials else own

    def nodes_until_due(self, nodes_left: int) -> float:
        """Of the thread pool's own search."""
        until_lp_search = (
            self._lp_search.nodes_until_due() if self._lp_search and nodes_left >= 2 else math.inf
        )
        return min(self._nodes_until_chain(nodes_left), until_lp_search)

    def work(self, deadline: float, nodes_left: int) -> None:
        """On whichever is due."""
        if self._lp_search and self._nodes_until_chain(nodes_left):
            self._try_lp_search(self._lp_search, deadline, nodes_left)
        elif self._chain:
            self._refine(self._chain, deadline)
        else:
            self._chain, self._seek_chain_at = Chain.find(self.thread_pool), math.inf

    def end(self) -> None:
        """Once the gap has closed, or the search is over."""
        if self._chain:
            self._chain.close()
        self._chain, self._seek_chain_at = None, math.inf

    def hand_over_to_lp_search(self) -> bool:
        """Returns whether there was one."""
        if not (lp_search := self._lp_search):
            return False
        self.thread_pool.close()
        successor, self.beaten = lp_search.briefed(), metrics_of(self.thread_pool)
        self.thread_pool, self._lp_search, self._seek_chain_at = successor, None, math.inf
        if self._chain:
            self._chain.follow(successor, lp_search.node_cost)
        return True

    def _nodes_until_chain(self, nodes_left: int) -> float:
        if self._chain:
            return self._chain.nodes_until_due(nodes_left)
        return self.thread_pool.nodes_until(self._seek_chain_at, 0)

    def _try_lp_search(self, lp_search: LpSearch, deadline: float, nodes_left: int) -> None:
        has_ended, thread_pool = lp_search.work(deadline, nodes_left), lp_search.briefed()
        if thread_pool.best < self.thread_pool.best:
            self.thread_pool.update_incumbent(*thread_pool.standard)
        if has_ended and self._is_beaten_by(thread_pool.least_bound(), self.lower):
            self.hand_over_to_lp_search()

    def _refine(self, chain: Chain, deadline: float) -> None:
        chain.work(deadline)
        self.lower = max(self.lower, chain.lower)
        if not chain.has_ended:
            return
        self._chain = None
        if chain.lower >= self.thread_pool.cutoff or self._is_beaten_by(chain.lower, -math.inf):
            self._go_on_with(chain.boxes())

    def _go_on_with(self, ends: Floats) -> None:
        serialiser, stages = (
            Serialiser(self.thread_pool, []),
            np.full(len(ends), state.OPEN, np.int8),
        )
        serialiser.clear()
        serialiser.insert(Boxes(ends, np.full(len(ends), self.lower), stages))
        self.thread_pool.tallies["newton_due"] = self.thread_pool.tallies["newton_pause"] = 0

    def _is_beaten_by(self, bound: float, known_bound: float) -> bool:
        best, own = self.thread_pool.best, max(self.thread_pool.least_bound(), known_bound)
        if best == math.inf:
            return bound == math.inf
        return best - min(bound, best) < 0.5 * (best - min(own, best))

"""The searches that `auto` tries beside the plain one, on a model with bounds alone."""

import math

import numpy as np

from infimum.interval.lanes import Floats
from infimum.metrics import Metrics
from infimum.search.chains.chain import Chain
from infimum.search.nodes import state
from infimum.search.portfolio.lp_search import Rival
from infimum.search.solutions.outcome import metrics_of
from infimum.search.thread_pool.pool import Crew
from infimum.search.thread_pool.serialisation import Boxes, Shipping
from infimum.settings import Settings

_STEPS_BEFORE_FIRST_TRIAL = 600_000  # nodes times the tape's length


class Contest:
    """`crew` holds the boxes. Another search takes over if its gap is less than half as large.

    Turns are counted in nodes and not timed, so that one thread repeats its result.
    """

    def __init__(self, crew: Crew, settings: Settings) -> None:
        self.crew, self.lower = crew, -math.inf  # the chain's bound
        self.beaten: Metrics | None = None  # of the search that its rival took over from
        self._rival: Rival | None = None
        self._chain: Chain | None = None
        self._seek_chain_at = math.inf
        rules = crew.rules
        if rules["adaptive"] and not (rules["constrained"] or settings.rules or crew.one_list):
            # The first box always comes before any trial.
            self._seek_chain_at = max(_STEPS_BEFORE_FIRST_TRIAL // len(crew.layout.tape.code), 2)
            self._rival = Rival(crew, settings, self._seek_chain_at)

    @property
    def nodes(self) -> int:
        other = self.beaten or (self._rival and self._rival.crew)
        return self.crew.nodes + (other.nodes if other else 0)

    @property
    def may_replace_boxes(self) -> bool:
        """Whether a chain is being refined, or is yet to be looked for."""
        return self._chain is not None or self._seek_chain_at < math.inf

    def metrics(self) -> Metrics:
        own, trials = metrics_of(self.crew), self._rival and self._rival.crew
        if self.beaten:
            return self.beaten.followed_by(own)
        return own.followed_by(metrics_of(trials)) if trials else own

    def nodes_until_due(self, nodes_left: int) -> float:
        """Of the crew's own search."""
        rivals = self._rival.nodes_until_due() if self._rival and nodes_left >= 2 else math.inf
        return min(self._nodes_until_chain(nodes_left), rivals)

    def work(self, deadline: float, nodes_left: int) -> None:
        """On whichever is due."""
        if self._rival and self._nodes_until_chain(nodes_left):
            self._try_rival(self._rival, deadline, nodes_left)
        elif self._chain:
            self._refine(self._chain, deadline)
        else:
            self._chain, self._seek_chain_at = Chain.find(self.crew), math.inf

    def end(self) -> None:
        """Once the gap has closed, or the search is over."""
        if self._chain:
            self._chain.close()
        self._chain, self._seek_chain_at = None, math.inf

    def hand_over_to_rival(self) -> bool:
        """Returns whether there was one."""
        if not (rival := self._rival):
            return False
        self.crew.close()
        successor, self.beaten = rival.briefed(), metrics_of(self.crew)
        self.crew, self._rival, self._seek_chain_at = successor, None, math.inf
        if self._chain:
            self._chain.follow(successor, rival.node_cost)
        return True

    def _nodes_until_chain(self, nodes_left: int) -> float:
        if self._chain:
            return self._chain.nodes_until_due(nodes_left)
        return self.crew.nodes_until(self._seek_chain_at, 0)

    def _try_rival(self, rival: Rival, deadline: float, nodes_left: int) -> None:
        has_ended, crew = rival.work(deadline, nodes_left), rival.briefed()
        if crew.best < self.crew.best:
            self.crew.hear_of(*crew.standard)
        if has_ended and self._is_beaten_by(crew.least_bound(), self.lower):
            self.hand_over_to_rival()

    def _refine(self, chain: Chain, deadline: float) -> None:
        chain.work(deadline)
        self.lower = max(self.lower, chain.lower)
        if not chain.has_ended:
            return
        self._chain = None
        if chain.lower >= self.crew.ceiling or self._is_beaten_by(chain.lower, -math.inf):
            self._go_on_with(chain.boxes())

    def _go_on_with(self, ends: Floats) -> None:
        shipping, stages = Shipping(self.crew, []), np.full(len(ends), state.OPEN, np.int8)
        shipping.clear()
        shipping.insert(Boxes(ends, np.full(len(ends), self.lower), stages))
        self.crew.tallies["newton_due"] = self.crew.tallies["newton_pause"] = 0

    def _is_beaten_by(self, bound: float, known_bound: float) -> bool:
        best, own = self.crew.best, max(self.crew.least_bound(), known_bound)
        if best == math.inf:
            return bound == math.inf
        return best - min(bound, best) < 0.5 * (best - min(own, best))

"""A second search of a model with bounds alone, which uses linear relaxations.

On most such models they cost a hundred times what they save. On others, such as fits in the 1-norm,
they end at the first box a search that would never end without them. So this search gets a
small share of the work, at growing intervals.
"""

import math

from infimum.presolve.reductions import presolve
from infimum.search.nodes import state
from infimum.search.thread_pool.pool import ThreadPool, make_thread_pool
from infimum.search.tree.algorithms import choose_algorithm
from infimum.settings import Rules, Settings

_SHARE = 0.1
_GROWTH = 4
_MOST_TRIALS = 5
_FEWEST_NODES = 3
_LONGEST_TAPE = 5_000


class LpSearch:
    def __init__(self, plain: ThreadPool, settings: Settings, first_due: float) -> None:
        self._plain, self._settings, self._due = plain, settings, first_due
        self.thread_pool: ThreadPool | None = None
        slots = len(plain.layout.tape.code)
        self.node_cost = 40 + 0.4 * slots  # in nodes of the plain search
        self._trials_left = _MOST_TRIALS if slots <= _LONGEST_TAPE else 0

    def nodes_until_due(self) -> float:
        """Of the plain search."""
        return self._plain.nodes_until(self._due, 0) if self._trials_left else math.inf

    def briefed(self) -> ThreadPool:
        """Its thread pool, which knows the plain search's best value."""
        if self.thread_pool is None:
            model = presolve(self._plain.layout.model, 0).model
            rules = Rules(tests={"relaxation": True})
            settings = self._settings.model_copy(update={"rules": rules})
            self.thread_pool = make_thread_pool(
                model, choose_algorithm(model, settings), settings, self._plain.proposals.verifier
            )
        self.thread_pool.update_incumbent(*self._plain.standard)
        return self.thread_pool

    def work(self, deadline: float, nodes: int) -> bool:
        """Goes on with the trial that is due. Returns whether that has ended."""
        thread_pool, cost = (
            self.briefed(),
            self.node_cost * self._plain.size,
        )  # the other threads wait
        last_node = _FEWEST_NODES + int(_SHARE * self._due / cost)
        thread_pool.run_slice(state.OPEN, deadline, min(last_node - thread_pool.nodes, nodes), 1)
        if (
            thread_pool.count(state.OPEN)
            and not thread_pool.is_full
            and last_node - thread_pool.nodes >= 2
        ):
            return False
        self._trials_left, self._due = self._trials_left - 1, _GROWTH * self._due
        return True

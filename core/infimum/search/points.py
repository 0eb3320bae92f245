"""The interval engine's verified points, for an engine that does its own branching."""

from typing import Any

from infimum.interval.lanes import Floats
from infimum.model.model import Model
from infimum.search.algorithms import choose_algorithm, encode
from infimum.search.constrained import ConstrainedLoop
from infimum.search.crew import Crew
from infimum.search.kernels import state
from infimum.search.outcome import own_best_point
from infimum.search.workspace import Layout
from infimum.settings import Rules, Settings

_NO_LIST = 2**16  # bytes


class PointFinder:
    """For a model with constraints."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self._settings = settings.model_copy(
            update={"algorithm": "mtiam", "rules": Rules(local_search="bfgs")}
        )
        rules = encode(choose_algorithm(model, self._settings), self._settings)
        self._crew = Crew(
            Layout(model, rules, settings.equality_tolerance), [rules], _NO_LIST, "local"
        )
        self._crew.pools[0].sizes[: state.FREE + 1] = 0
        self._is_busy = True  # the user's start, if there is one, comes first
        self._next: Floats | None = None
        self.incumbent: dict[str, Any] | None = None

    @property
    def best(self) -> float:
        return self._crew.best

    @property
    def ceiling(self) -> float:
        return self._crew.ceiling

    @property
    def settled_above(self) -> float:
        return float(self._crew.tallies["settled_above"][0])

    def adopt(self, value: float, point: list[float]) -> None:
        """One that the caller has verified."""
        if value < self.best:
            settled_above = self._settings.settled_above(value)
            self._crew.hear_of(
                value, settled_above if self._settings.find == "value" else value, settled_above
            )
            self.incumbent = {"best": value, "point": point}

    def search_from(self, point: Floats) -> None:
        self._next = point.copy()

    def go_on(self, deadline: float) -> bool:
        """Returns whether its local searches have ended."""
        crew, loop = self._crew, self._crew.loops[0]
        assert isinstance(loop, ConstrainedLoop)
        while self._is_busy or self._next is not None:
            if not self._is_busy and self._next is not None:
                loop.start_at(self._next)
                self._next = None
            crew.run_slice(state.OPEN, deadline, 0, 1)
            if crew.best < crew.best_elsewhere:
                self.incumbent = {"best": crew.best, "point": own_best_point(crew)}
            self._is_busy = loop.is_busy
            if self._is_busy:
                return False
        return True

    def close(self) -> None:
        self._crew.close()

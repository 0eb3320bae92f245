"""Local runs on a model's formulas, in compiled code."""

import math

import numpy as np

from infimum.methods.alspg.attempt import Attempt, Task
from infimum.methods.alspg.kernels import loop, state
from infimum.methods.alspg.kernels.state import Formulas, Newton, Next
from infimum.methods.alspg.sparsity import analyse
from infimum.model.model import Model, record_tape
from infimum.settings import Settings


class FormulaRows:
    """The cost and the constraints on one tape, shared by all of a search's attempts."""

    def __init__(self, model: Model, memory: float = math.inf) -> None:
        constraints = model.constraints
        terms = [model.cost, *(constraint.body for constraint in constraints)]
        self._tape, constants, outputs = record_tape(model.graph, terms)
        self._constants = constants[:, 0] / 2 + constants[:, 1] / 2
        self._outputs = np.array(outputs)
        self.sparsity = analyse(self._tape, outputs, memory)
        self.names = [constraint.name for constraint in constraints]
        self.ranges = np.array(
            [(-math.inf, math.inf), *(each.nearest_range() for each in constraints)]
        )

    def workspace(self) -> tuple[Formulas, Newton]:
        tape, sparsity = self._tape, self.sparsity
        by_slot = np.zeros((state.SLOT_ROWS, len(tape.code)))
        by_slot[state.RESULT, : tape.first_variable] = self._constants
        formulas = Formulas(
            tape.code, tape.first_variable, tape.first_operation, self._outputs, by_slot
        )
        jacobian = np.zeros(sparsity.entry_starts[-1])
        factor = np.zeros(sparsity.envelope_starts[-1])
        vectors = np.zeros((state.NEWTON_ROWS, len(sparsity.places)))
        return formulas, Newton(sparsity, jacobian, factor, vectors)

    def bytes_per_attempt(self) -> int:
        sparsity = self.sparsity
        by_variable = (state.VARIABLE_ROWS + state.NEWTON_ROWS) * len(sparsity.places)
        entries = int(sparsity.entry_starts[-1] + sparsity.envelope_starts[-1])
        return 8 * (state.SLOT_ROWS * len(self._tape.code) + by_variable + entries)

    def attempt(self, model: Model, settings: Settings, task: Task) -> Attempt:
        return _FormulaAttempt(self, model, settings, task)

    def close(self) -> None:
        """There is nothing to release."""


class _FormulaAttempt(Attempt):
    def __init__(self, rows: FormulaRows, model: Model, settings: Settings, task: Task) -> None:
        super().__init__(model, settings, task)
        self._workspace = rows.workspace()
        for point in self.starting_points():
            run = self.make_run(point, rows.ranges)
            if loop.begin(run, *self._workspace):
                self.adopt(run)
                return
        self.status["next"] = Next.UNDEFINED

    def advance(self, deadline: float, last_iteration: int) -> None:
        if self.run:
            loop.advance(self.run, *self._workspace, deadline, last_iteration)

"""`SolverFactory("infimum")`. Pyomo writes and reads its usual files, and the solve runs here.

Importing `infimum` registers it. The solver itself is loaded at the first solve.
"""

import math
import sys
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pyomo.opt import SolverFactory, TerminationCondition
from pyomo.solvers.plugins.solvers.ASL import ASL


@SolverFactory.register("infimum", doc="Finds the global optimum, and proves it")
class InfimumSolver(ASL):
    """`result` is Infimum's own result of the last solve."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords)
        self._metasolver, self.options.solver = False, "infimum"
        self.result: Any = None

    def _default_executable(self) -> str:
        return sys.executable  # which is never started

    def _get_version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in version("infimum").split(".") if part.isdigit())

    def _execute_command(self, command: Any) -> tuple[int, str]:
        from infimum.interfaces.ampl_options import options_of, settings_from
        from infimum.interfaces.sol_file import format_sol
        from infimum.language.formats.nl import read_nl
        from infimum.output.report import ProgressLog
        from infimum.request import names_beside, read_bytes
        from infimum.solving import solve

        began, log = time.monotonic(), ProgressLog()
        path, words = Path(self._problem_files[0]), command.cmd[command.cmd.index("-AMPL") + 1 :]
        limit = {"time_limit": str(self._timelimit)} if self._timelimit else {}
        settings = settings_from(options_of(words) | limit)
        source = read_nl(read_bytes(path), *names_beside(path))

        def show(progress: Any) -> None:
            for line in log.lines(progress):
                print(line, flush=True)

        self.result = solve(source.problem, settings, on_progress=show if self._tee else None)
        Path(self._soln_file).write_text(format_sol(source, self.result), encoding="utf-8")
        if self._tee:
            print(self.result)
        self._last_solve_time = time.monotonic() - began
        return 0, str(self.result)

    def process_output(self, rc: int) -> Any:
        results, result = super().process_output(rc), self.result
        lower, upper = result.objective.ends() if result.objective else (-math.inf, math.inf)
        results.problem.lower_bound, results.problem.upper_bound = lower, upper
        results.solver.message = result.message
        if result.stopped_by == "time_limit":
            results.solver.termination_condition = TerminationCondition.maxTimeLimit
        if result.point is None:
            results.solution.clear()
        return results

"""The ALSPG engine: runs every start under every assignment of the binaries, across threads."""

import itertools
import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from infimum.engine import CAUSES, available_cores
from infimum.local.attempt import Attempt, Task
from infimum.local.costly_attempts import CostlyRows
from infimum.local.evaluators import Costly
from infimum.local.findings import Finding, Findings, finite_or_none
from infimum.local.formula_attempts import FormulaRows
from infimum.local.kernels import state
from infimum.local.kernels.state import Next
from infimum.model.model import Model
from infimum.results import BoxSet, LocalDetails, Metrics, Progress, Result, StopReason, Work
from infimum.search.kernels.system import clock
from infimum.settings import Settings

_COUNTS = (
    "iterations",
    "outer_iterations",
    "line_searches",
    "function_evaluations",
    "gradient_evaluations",
    "hessian_products",
)


class LocalSearch:
    """An `Engine`. Each of its lanes has a thread, and works on one attempt after another."""

    def __init__(self, model: Model, settings: Settings, costly: Costly | None = None) -> None:
        self._model, self._settings, options = model, settings, settings.alspg
        threads = settings.threads or available_cores()
        costly = Costly.installed(model.evaluator) if model.evaluator else costly
        self._rows = CostlyRows(costly, model, settings, threads) if costly else FormulaRows(model)

        ranges = [model.bounds[index] for index in model.integers]
        values = [range(int(bounds.inner_lower), int(bounds.inner_upper) + 1) for bounds in ranges]
        self._tasks = (
            Task(assignment, start)
            for assignment in itertools.product(*values)
            for start in range(options.starts)
        )
        self._total = self._left = options.starts * math.prod(map(len, values))
        across = self._total if options.parallelism == "assignments" else options.starts
        if costly and (options.parallelism == "nlp" or not model.integers):
            across = 1  # the pool's threads all work for one attempt
        affordable = int(settings.memory_limit_mb * 2**20) // self._rows.bytes_per_attempt()
        lanes = min(threads, across, affordable)
        self._attempts: list[Attempt | None] = [None] * lanes
        self._counts = np.zeros((lanes, len(_COUNTS)), np.int64)  # of each lane's ended attempts
        self._cpu_seconds = [0.0] * lanes
        self._findings, self._lock = Findings(model), threading.Lock()
        self._helpers = ThreadPoolExecutor(lanes - 1, "infimum-local") if lanes > 1 else None

    @property
    def nodes(self) -> int:
        """Iterations."""
        running = (attempt.status["iterations"] for attempt in self._attempts if attempt)
        return int(self._counts[:, 0].sum() + sum(running))

    def advance(self, seconds: float, nodes: float) -> StopReason | bool:
        lanes, deadline, before = len(self._attempts), clock() + seconds, self.nodes
        if not lanes:
            return "memory_limit"
        budget = int(min(nodes, 2**60))
        shares = [(budget + lane) // lanes for lane in range(lanes)]
        others = [
            self._helpers.submit(self._work, lane, deadline, shares[lane])
            for lane in range(1, lanes)
            if self._helpers
        ]
        self._work(0, deadline, shares[0])
        for other in others:
            other.result()
        if not self._left:
            return True
        stuck = not any(
            share and attempt for share, attempt in zip(shares, self._attempts, strict=True)
        )
        return (
            "node_limit" if self.nodes - before >= budget or (stuck and budget < lanes) else False
        )

    def _work(self, lane: int, deadline: float, iterations: int) -> None:
        began = time.thread_time()
        while iterations > 0 and (attempt := self._attempts[lane] or self._next_attempt()):
            self._attempts[lane], before = attempt, int(attempt.status["iterations"])
            attempt.advance(deadline, before + iterations)
            iterations -= int(attempt.status["iterations"]) - before
            if attempt.ending is not None:
                self._retire(lane, attempt)
            if clock() > deadline:
                break
        self._cpu_seconds[lane] += time.thread_time() - began

    def _next_attempt(self) -> Attempt | None:
        with self._lock:
            task = next(self._tasks, None)
        return task and self._rows.attempt(self._model, self._settings, task)

    def _retire(self, lane: int, attempt: Attempt) -> None:
        with self._lock:
            self._findings.add(attempt)
            self._left -= attempt.ending is not None
        self._counts[lane] += [attempt.status[name] for name in _COUNTS]
        self._attempts[lane] = None

    def progress(self, seconds: float) -> Progress:
        findings = [Finding.of(attempt) for attempt in self._attempts if attempt]
        findings += [self._findings.best[0]] if self._findings.best else []
        best = min(findings, key=lambda finding: finding.rank, default=None)
        return Progress(
            objective=None,
            nodes=self.nodes,
            seconds=seconds,
            value=best and finite_or_none(self._findings.sign * best.cost),
            violation=best and finite_or_none(best.violation),
        )

    def close(self) -> None:
        if self._helpers:
            self._helpers.shutdown()
        self._rows.close()

    def finish(self, stopped_by: StopReason | None) -> Result:
        for lane, attempt in enumerate(self._attempts):
            if attempt:
                self._retire(lane, attempt)
        findings, names = self._findings, self._model.names
        best, run = (findings.best[0], findings.best[1].run) if findings.best else (None, None)
        reason = best.reason(stopped_by) if best else stopped_by
        totals = dict(zip(_COUNTS, self._counts.sum(axis=0).tolist(), strict=True))
        efforts = (self._counts[:, 3] + len(names) * self._counts[:, 4]).tolist()
        if isinstance(self._rows, CostlyRows):
            efforts = self._counts[:, 3].tolist()  # its gradients are made of evaluations
        result = Result(
            status="stopped" if reason else "locally_optimal",
            stopped_by=reason,
            message=self._message(best, reason, stopped_by),
            objective=None,
            point=findings.named(run.by_variable[state.POINT]) if run else None,
            value=best and finite_or_none(findings.sign * best.cost),
            feasibility="within_tolerance" if best and best.is_feasible else "unknown",
            minimizers=[],
            box_count=0,
            boxes_resolved=False,
            local=LocalDetails(
                violation=best and finite_or_none(best.violation),
                stationarity=best and finite_or_none(best.stationarity),
                constraints=findings.constraints(self._rows.names),
                optima=findings.optima(),
                assignments=findings.assignments(stopped_by),
                iterations=totals["iterations"],
                outer_iterations=totals["outer_iterations"],
                line_searches=totals["line_searches"],
                hessian_products=totals["hessian_products"],
            ),
            metrics=Metrics.of_threads(
                [
                    Work(nodes=nodes, effort=effort)
                    for nodes, effort in zip(self._counts[:, 0].tolist(), efforts, strict=True)
                ],
                cpu_seconds=sum(self._cpu_seconds),
                peak_memory_mb=len(self._attempts) * self._rows.bytes_per_attempt() / 2**20,
                function_evaluations=totals["function_evaluations"],
                gradient_evaluations=totals["gradient_evaluations"],
            ),
        )
        return result.with_boxes(BoxSet(names, np.empty((0, len(names), 2))))

    def _message(
        self, best: Finding | None, reason: StopReason | None, interruption: StopReason | None
    ) -> str:
        if best and best.ending == Next.UNDEFINED:
            return "No starting point was found at which the model is defined; give one as 'start'."
        if reason:
            infeasible = best and not best.is_feasible and best.violation < math.inf
            doubt = "; the point is not feasible, which does not prove that none is" * bool(
                infeasible
            )
            return f"No local optimum was found before {CAUSES[reason]}{doubt}."
        runs = f", the best of {self._total - self._left:,} runs" * (self._total > 1)
        cut_short = f", though {CAUSES[interruption]} before all had ended" if interruption else ""
        return f"A local optimum was found{runs}{cut_short}; a better one may exist."

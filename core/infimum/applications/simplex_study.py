"""The tree of longest-edge bisection (Aparicio, Casado, Garcia, Hendrix and G.-Toth).

Equal simplices have equal subtrees, so each shape of a level is split once, and carries a count.
"""

import heapq
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from infimum.applications import simplex_shapes as shapes
from infimum.applications.simplex_shapes import Matrices
from infimum.applications.simplex_study_schema import ShapeClass, StudyRequest, StudyResult
from infimum.jobs.engine import CAUSES, Plan, ProgressCallback, run
from infimum.metrics import Metrics, Progress, Work
from infimum.records import BoxSet
from infimum.results import StopReason
from infimum.runtime.snapshot import Snapshot

# Level by level finds the most repeats. Past this many numbers, the walk is depth first.
_WIDEST_FRONT = 2_000_000
_NUMBERS_IN_A_BATCH = 60_000
_LARGEST_EXACT = 2**58
_MOST_DRAWN = 24


def study_simplex(
    request: StudyRequest | Mapping[str, Any],
    *,
    on_progress: ProgressCallback | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> StudyResult:
    """Counts and classes the simplices that bisection makes. Raises InputError."""
    return run(plan_study(StudyRequest.parse(request)), on_progress, cancelled)


def plan_study(request: StudyRequest) -> Plan[StudyResult]:
    return Plan(lambda: _Study(request), request.settings.time_limit, request.settings.node_limit)


class _Shapes(NamedTuple):
    matrices: Matrices
    halvings: NDArray[np.int64]  # a squared length is its entry over 2 to this power
    counts: NDArray[Any]  # Python's integers, which cannot overflow

    def part(self, chosen: Any) -> "_Shapes":
        return _Shapes(*(array[chosen] for array in self))


def _without_repeats(batches: list[_Shapes]) -> _Shapes:
    every = _Shapes(*map(np.concatenate, zip(*batches, strict=True)))
    edges = every.matrices[:, *np.triu_indices(every.matrices.shape[1], 1)]
    order, starts = shapes.repeats(np.column_stack([edges, every.halvings]))
    return every.part(order[starts])._replace(counts=np.add.reduceat(every.counts[order], starts))


class _Classes:
    def __init__(self, most: int) -> None:
        self._most, self.is_full = most, False
        self.forms: list[Matrices] = []
        self.counts: list[int] = []
        self._by_form: dict[bytes, int] = {}
        self._by_digest: dict[int, list[int]] = defaultdict(list)

    def add(self, matrices: Matrices, counts: NDArray[Any]) -> None:
        if self.is_full or not len(matrices):
            return
        forms, digests = shapes.normal_forms(matrices)
        for form, digest, count in zip(forms, digests.tolist(), counts, strict=True):
            key = form.tobytes()
            if key not in self._by_form:
                alike = self._by_digest[digest]
                known = next((i for i in alike if shapes.are_congruent(form, self.forms[i])), None)
                if known is None and len(self.forms) == self._most:
                    self.is_full = True
                    return
                if known is None:
                    alike.append(known := len(self.forms))
                    self.forms.append(form.copy())
                    self.counts.append(0)
                self._by_form[key] = known
            self.counts[self._by_form[key]] += count


class _Study:
    """An `Engine`."""

    def __init__(self, request: StudyRequest) -> None:
        self._request, self._classes = request, _Classes(request.max_classes)
        self._vertices = request.dimension + 1
        root = _Shapes(
            1 - np.eye(self._vertices, dtype=np.int64)[None],
            np.zeros(1, np.int64),
            np.array([1], object),
        )
        self._waiting: dict[int, list[_Shapes]] = {0: [root]}
        self._level_sizes: list[int] = []
        self.nodes, self._most_held, self._cpu_began = 0, 0, time.thread_time()

    def advance(self, seconds: float, nodes: float) -> StopReason | bool:
        deadline, last_node = time.monotonic() + seconds, self.nodes + nodes
        while self._waiting:
            held = sum(each.matrices.size for batches in self._waiting.values() for each in batches)
            self._most_held = max(self._most_held, held)
            level = (min if held < _WIDEST_FRONT else max)(self._waiting)
            batches = self._waiting.pop(level)
            front = (
                batches[0]
                if len(batches) == 1 and level < len(self._level_sizes)
                else _without_repeats(batches)
            )
            size = int(min(_NUMBERS_IN_A_BATCH // self._vertices**2, last_node - self.nodes))
            if len(front.counts) > size:
                self._waiting[level] = [front.part(slice(size, None))]
            if size <= 0:
                return "node_limit"
            if front.matrices[:size].max() > _LARGEST_EXACT:
                return "precision"
            self._visit(level, front.part(slice(size)))
            if time.monotonic() > deadline:
                break
        return not self._waiting

    def _visit(self, level: int, batch: _Shapes) -> None:
        self.nodes += len(batch.counts)
        self._level_sizes += [0] * (level + 1 - len(self._level_sizes))
        self._level_sizes[level] += batch.counts.sum()
        self._classes.add(batch.matrices, batch.counts)

        square = Fraction(repr(self._request.epsilon)) ** 2
        powers, which = np.unique(batch.halvings, return_inverse=True)
        longest = np.array([min(int(square * 2**power), 2**62) for power in powers.tolist()])
        parents = batch.part(batch.matrices.max(axis=(1, 2)) > longest[which])
        if len(parents.counts):
            halves = shapes.bisect(parents.matrices, self._request.rule == "angle")
            bits = np.bitwise_or.reduce(halves, axis=(1, 2))
            shifts = np.log2(bits & -bits).astype(np.int64)
            halvings, counts = np.tile(parents.halvings + 2, 2) - shifts, np.tile(parents.counts, 2)
            children = _Shapes(halves >> shifts[:, None, None], halvings, counts)
            self._waiting.setdefault(level + 1, []).append(children)

    def progress(self, seconds: float) -> Progress:
        return Progress(objective=None, nodes=self.nodes, seconds=seconds)

    def metrics(self) -> Metrics:
        return Metrics.of_threads(
            [Work(nodes=self.nodes, effort=0)],
            cpu_seconds=time.thread_time() - self._cpu_began,
            peak_memory_mb=8 * self._most_held / 2**20,
            function_evaluations=0,
            gradient_evaluations=0,
        )

    def _forms(self) -> Matrices:
        return np.array(self._classes.forms, np.int64).reshape(-1, self._vertices, self._vertices)

    def save(self) -> Snapshot:
        fronts = {level: _without_repeats(batches) for level, batches in self._waiting.items()}
        facts = {
            "level_sizes": self._level_sizes,
            "class_counts": self._classes.counts,
            "class_limit_reached": self._classes.is_full,
            "counts": {level: front.counts.tolist() for level, front in fronts.items()},
        }
        arrays = {"classes": self._forms()}
        for level, front in fronts.items():
            arrays |= {f"matrices{level}": front.matrices, f"halvings{level}": front.halvings}
        return Snapshot(facts, arrays)

    def restore(self, snapshot: Snapshot) -> None:
        facts, arrays = snapshot.facts, snapshot.arrays
        self._level_sizes = facts["level_sizes"]
        self._classes.add(arrays["classes"], np.array(facts["class_counts"], object))
        self._classes.is_full = facts["class_limit_reached"]
        self._waiting = {
            int(level): [
                _Shapes(
                    arrays[f"matrices{level}"], arrays[f"halvings{level}"], np.array(counts, object)
                )
            ]
            for level, counts in facts["counts"].items()
        }

    def close(self) -> None:
        """There is nothing to release."""

    def finish(self, stopped_by: StopReason | None) -> StudyResult:
        forms, total, is_full = self._forms(), sum(self._level_sizes), self._classes.is_full
        qualities = [
            q
            for start in range(0, len(forms), 4096)
            for q in shapes.quality(forms[start : start + 4096]).tolist()
        ]
        pairs = zip(qualities, self._classes.counts, strict=True)
        classes = [ShapeClass(quality=quality, count=count) for quality, count in pairs]
        for index in heapq.nlargest(
            _MOST_DRAWN, range(len(forms)), self._classes.counts.__getitem__
        ):
            classes[index].vertices = shapes.coordinates(forms[index]).tolist()
        found = f"{total:,} simplices in {len(self._level_sizes)} levels, of "
        found += (
            f"more than the limit of {len(classes):,} classes"
            if is_full
            else f"{len(classes):,} classes"
        )
        cause = CAUSES.get(stopped_by, "lengths could no longer be exact") if stopped_by else ""
        result = StudyResult(
            status="stopped" if stopped_by else "complete",
            stopped_by=stopped_by,
            message=f"There were {found}, when {cause}." if cause else f"Bisection makes {found}.",
            simplices=total,
            levels=len(self._level_sizes),
            level_sizes=self._level_sizes,
            classes=sorted(classes, key=lambda each: (each.quality, each.count), reverse=True),
            mean_quality=sum(qualities) / max(len(qualities), 1),
            class_limit_reached=is_full,
            metrics=self.metrics(),
        )
        return result.with_boxes(BoxSet([], np.empty((0, 0, 2))))

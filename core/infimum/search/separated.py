"""The search of a model that separates: each part alone, and then their sum and their product."""

import math
from collections import deque
from fractions import Fraction

import numpy as np

from infimum.interval.decimals import enclose
from infimum.interval.lanes import Floats
from infimum.model.model import Model
from infimum.model.separation import Separation
from infimum.parcel import Parcel
from infimum.results import BoxSet, Enclosure, Metrics, Progress, Result, StopReason
from infimum.search import merging
from infimum.search.driver import IntervalSearch
from infimum.search.harvest import most_minimizers, most_result_boxes
from infimum.search.kernels.system import clock
from infimum.search.outcome import conclude
from infimum.search.parcels import MOST_BYTES
from infimum.settings import Settings

_MOST_AT_ONCE = 8  # parts that share the memory
_FIRST_TURN = 2_000  # nodes; turns are not timed, so that one thread repeats its result


class _Piece:
    """What is known of one part."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.search: IntervalSearch | None = None
        self.saved: Parcel | None = None  # from before it began here, or as it ended
        self.result: Result | None = None
        self.lower, self.upper, self.turn_ends = -math.inf, math.inf, _FIRST_TURN
        self.point: list[float] | None = None

    def note(self, search: IntervalSearch) -> None:
        self.lower, self.upper = max(self.lower, search.lower()), search.crew.best
        if incumbent := search.incumbent(math.inf):
            self.point = incumbent["point"]


class SeparatedSearch:
    """An `Engine`. Parts that are the same are searched once."""

    def __init__(self, model: Model, settings: Settings, separation: Separation) -> None:
        self._model, self._settings, self._separation = model, settings, separation
        self._pieces = [_Piece(part.model) for part in separation.parts]
        self._counts = [len(part.copies) for part in separation.parts]
        self._waiting, self._running = deque(self._pieces), deque[_Piece]()
        shares = {
            "abs_tolerance": settings.abs_tolerance / sum(self._counts),
            "rel_tolerance": 0.0,
            "memory_limit_mb": settings.memory_limit_mb / min(len(self._pieces), _MOST_AT_ONCE),
        }
        self._own_settings = settings.model_copy(update=shares)
        self._reason: StopReason | None = None
        self.nodes = 0

    def advance(self, seconds: float, nodes: float) -> StopReason | bool:
        deadline, last_node = clock() + seconds, self.nodes + nodes
        while self._waiting or self._running:
            if self._waiting and len(self._running) < _MOST_AT_ONCE:
                self._running.appendleft(self._waiting.popleft())
            piece = self._running[0]
            search = piece.search or self._begin(piece)
            before = search.nodes
            outcome = search.advance(
                deadline - clock(), min(last_node - self.nodes, piece.turn_ends - before)
            )
            self.nodes += search.nodes - before
            if outcome is not False:
                piece.note(search)
            if outcome is True or outcome == "memory_limit":
                self._end(self._running.popleft(), search, None if outcome is True else outcome)
            elif outcome == "node_limit":
                if last_node - self.nodes < 2:
                    return outcome
                piece.turn_ends += piece.turn_ends // 2
                self._running.rotate(-1)
                self._loosen()
            if piece.lower == math.inf:
                return True
            if clock() >= deadline and (self._waiting or self._running):
                return False
        return self._reason or True

    def _begin(self, piece: _Piece) -> IntervalSearch:
        piece.search = IntervalSearch(piece.model, self._own_settings)
        if piece.saved:
            piece.search.restore(piece.saved)
        return piece.search

    def _end(self, piece: _Piece, search: IntervalSearch, reason: StopReason | None) -> None:
        piece.saved, piece.result = self._save(search), search.finish(reason)
        self._reason, piece.search = self._reason or reason, None
        search.close()

    def _save(self, search: IntervalSearch) -> Parcel:
        return search.save(MOST_BYTES // len(self._pieces))

    def _loosen(self) -> None:
        """The relative tolerance is of the sum, whose size is only now becoming known."""
        lower, upper = self._sum()
        size = min(abs(lower), abs(upper)) if lower * upper > 0 else 0.0
        slack = 0.98 * self._settings.rel_tolerance * size / sum(self._counts)
        for piece in self._running:
            if piece.search and piece.upper < math.inf and slack < math.inf:
                settled_above = piece.upper - slack
                ceiling = settled_above if self._settings.find == "value" else math.inf
                piece.search.crew.hear_of(math.inf, ceiling, settled_above)

    def _sum(self) -> tuple[float, float]:
        """Of the cost. Both ends are inf if some part has no feasible point."""
        if any(piece.lower == math.inf for piece in self._pieces):
            return math.inf, math.inf
        ends = []
        for end, values in enumerate(
            zip(*((piece.lower, piece.upper) for piece in self._pieces), strict=True)
        ):
            terms = [(1, self._separation.constant[end]), *zip(self._counts, values, strict=True)]
            is_finite = all(math.isfinite(value) for _, value in terms)
            total = (
                enclose(sum(count * Fraction(value) for count, value in terms))
                if is_finite
                else (-math.inf, math.inf)
            )
            ends.append(total[end])
        return ends[0], ends[1]

    def _enclosure(self) -> Enclosure | None:
        for piece in self._running:
            if piece.search:
                piece.note(piece.search)
        lower, upper = self._sum()
        return (
            None
            if lower == math.inf
            else Enclosure.around(*((-upper, -lower) if self._model.maximizing else (lower, upper)))
        )

    def progress(self, seconds: float) -> Progress:
        return Progress(objective=self._enclosure(), nodes=self.nodes, seconds=seconds)

    def metrics(self) -> Metrics:
        ended = [piece.result.metrics for piece in self._pieces if piece.result]
        return Metrics.in_turn(
            ended + [piece.search.metrics() for piece in self._running if piece.search]
        )

    def save(self) -> Parcel:
        whole = Parcel({"parts": {}})
        for part, piece in zip(self._separation.parts, self._pieces, strict=True):
            if saved := self._save(piece.search) if piece.search else piece.saved:
                whole.facts["parts"][name := str(part.copies[0][0])] = saved.facts | {
                    "copies": part.copies
                }
                whole.arrays |= {f"{name}/{key}": array for key, array in saved.arrays.items()}
        return whole

    def restore(self, parcel: Parcel) -> None:
        """A part that was not saved as it is now begins anew."""
        for part, piece in zip(self._separation.parts, self._pieces, strict=True):
            facts = parcel.facts.get("parts", {}).get(name := str(part.copies[0][0]))
            if facts and facts["copies"] == part.copies:
                arrays = {
                    key: parcel.arrays[f"{name}/{key}"] for key in ("ends", "bounds", "stages")
                }
                piece.saved, piece.lower = Parcel(facts, arrays), facts["lower"]
                if incumbent := facts["incumbent"]:
                    piece.upper, piece.point = incumbent["best"], incumbent["point"]

    def close(self) -> None:
        for piece in self._running:
            if piece.search:
                piece.search.close()

    def finish(self, stopped_by: StopReason | None) -> Result:
        objective, names, settings = self._enclosure(), self._model.names, self._settings
        for piece in self._running:
            if piece.search:
                piece.result = piece.search.finish(stopped_by or "cancel")
                piece.search.close()
                piece.search = None
        point = None
        if objective and all(piece.point for piece in self._pieces):
            point = self._product([np.array(piece.point)[None] for piece in self._pieces])[
                0
            ].tolist()
        boxes = hulls = np.empty((0, len(names), 2))
        unique, resolved = np.zeros(0, bool), False
        if objective and settings.find == "minimizers":
            in_haste = stopped_by is not None
            own_boxes, own_hulls, own_unique = zip(*map(_findings, self._pieces), strict=True)
            fewer = self._few_enough(
                list(own_boxes), list(own_hulls), most_result_boxes(settings, len(names), in_haste)
            )
            groups = self._few_enough(
                list(own_hulls), list(own_hulls), most_minimizers(len(names), in_haste)
            )
            boxes, hulls = self._product(fewer), self._product(groups)
            is_whole = all(piece.result and piece.result.boxes_resolved for piece in self._pieces)
            resolved = is_whole and all(
                np.diff(each).max() <= max(settings.x_tolerance, np.diff(own).max())
                for each, own in zip(fewer, own_boxes, strict=True)
            )
            flags = [
                np.repeat(
                    (own if each is whole else np.zeros(len(each), bool))[:, None],
                    each.shape[1],
                    axis=1,
                )
                for own, each, whole in zip(own_unique, groups, own_hulls, strict=True)
            ]
            unique = np.asarray(self._product(flags).all(axis=1))
        return conclude(
            self._model,
            settings,
            objective,
            point,
            BoxSet(names, boxes),
            hulls,
            unique,
            resolved,
            stopped_by,
            self.metrics(),
        )

    def _few_enough(self, boxes: list[Floats], hulls: list[Floats], most: int) -> list[Floats]:
        """Merges the most numerous parts' boxes until their product has at most `most`."""
        while sum(
            count * math.log(len(each)) for count, each in zip(self._counts, boxes, strict=True)
        ) > math.log(most + 0.5):
            index = max(range(len(boxes)), key=lambda each: len(boxes[each]))
            count, scales = len(boxes[index]), np.ones(boxes[index].shape[1])
            if len(hulls[index]) < count <= 16 * len(hulls[index]):
                boxes[index] = hulls[index]
            else:
                boxes[index] = merging.gather([merging.Stock.of(boxes[index])], count // 2, scales)[
                    0
                ]
        return boxes

    def _product(self, choices: list[np.ndarray]) -> np.ndarray:
        """Every way to take a row for each copy of each part, as rows over all the variables."""
        sizes = [len(each) ** count for each, count in zip(choices, self._counts, strict=True)]
        total = math.prod(sizes)
        rows = np.empty((total, len(self._model.names), *choices[0].shape[2:]), choices[0].dtype)
        numbers = np.arange(total)
        for each, part in zip(choices, self._separation.parts, strict=True):
            for variables in part.copies:
                numbers, choice = np.divmod(numbers, len(each))
                rows[:, variables] = each[choice]
        return rows


def _findings(piece: _Piece) -> tuple[Floats, Floats, np.ndarray]:
    """Its boxes, their groups' hulls, and which of those are unique."""
    if piece.result is None:
        whole = np.array(piece.model.bounds, dtype=float)[None, :, [0, 3]]
        return whole, whole, np.zeros(1, bool)
    assert piece.result.boxes
    unique = np.array([each.unique for each in piece.result.minimizers])
    return piece.result.boxes.ends, piece.result.hulls(), unique

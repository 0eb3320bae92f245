"""From a presolved model's points and boxes to those of the model as it was written."""

import numpy as np

from infimum.interval.lanes import Floats
from infimum.interval.regularity import UNDEFINED
from infimum.interval.rounding import LARGEST
from infimum.model.model import Model, record_tape
from infimum.presolve.reductions import Presolved
from infimum.tape.evaluation import enclose_slots


class Postsolve:
    def __init__(self, original: Model, presolved: Presolved) -> None:
        self._indices = list(presolved.originals)
        if self._indices:
            terms = list(presolved.originals.values())
            self._tape, self._constants, self._slots = record_tape(presolved.model.graph, terms)
            self._bounds = np.array([original.bounds[index][:4] for index in self._indices])

    def boxes(self, boxes: Floats) -> Floats:
        """Each result holds the image of every feasible point of its box."""
        if not self._indices or not len(boxes):
            return boxes
        images, regularity = enclose_slots(self._tape, self._constants, boxes, self._slots)
        images[regularity == UNDEFINED] = -np.inf, np.inf
        mapped = boxes.copy()
        mapped[:, self._indices] = images.clip(self._bounds[:, :1], self._bounds[:, 3:])
        return mapped

    def point(self, point: Floats) -> Floats:
        """A guess, for the verifier to start from."""
        if not self._indices:
            return point
        image = self.boxes(np.stack([point, point], axis=-1)[None])[0, self._indices]
        mapped, image = point.copy(), image.clip(-LARGEST, LARGEST)
        mapped[self._indices] = (image[:, 0] / 2 + image[:, 1] / 2).clip(*self._bounds.T[1:3])
        return mapped

    def widest_side(self, boxes: Floats, floor: float) -> float:
        """Of the replaced variables, leaving out sides within the share `floor` of their size."""
        if not self._indices:
            return 0.0
        sides = self.boxes(boxes)[:, self._indices]
        widths = np.diff(sides)[..., 0]
        floor = max(floor, 1e-13)  # binary64 could hardly narrow these
        return float(widths.max(initial=0, where=~(widths < floor * abs(sides).max(axis=-1))))

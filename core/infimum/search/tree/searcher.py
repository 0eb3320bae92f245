"""All that one thread needs. Only the loop sees the whole: a rule gets what it uses."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from infimum.interval.lanes import Floats
from infimum.search.nodes.state import Algebra, Batch, Buffer, Descent, IncumbentState, Team
from infimum.tape.layout import HessianWork, Registers, Tape


class Searcher(NamedTuple):
    tape: Tape
    rules: Any  # a RULES record
    tally: Any  # this thread's TALLY record
    shared_state: NDArray[np.int64]
    incumbent: IncumbentState
    batch: Batch
    slots: NDArray[np.int64]  # of the list, held during a round: one for each part there may be
    keys: NDArray[np.int64]  # by lane
    spare: Floats  # shaped like the batch's boxes; holds nothing from one rule to the next
    on_boxes: Registers
    at_points: Registers
    hessian_work: HessianWork
    algebra: Algebra
    descent: Descent
    team: Team
    buffer: Buffer

"""How well behaved a formula is on a box, from best to worst. It has the worst of its operations'.

The grades are floats because they travel in packs.
"""

from infimum.interval.lanes import Mask, Pack, where
from infimum.runtime.compilation import inlined

SMOOTH = 0.0  # twice differentiable on a neighbourhood of the box
KINKED = 1.0  # Lipschitz on a neighbourhood: abs, min or max may switch
CONTINUOUS = 2.0  # defined and continuous on the box, which may touch the edge of the domain
PARTIAL = 3.0  # perhaps undefined somewhere in the box, or with a jump in it
UNDEFINED = 4.0  # defined nowhere in the box: the result is the empty set


@inlined
def graded(smooth: Mask, continuous: Mask, somewhere: Mask) -> Pack:
    return where(
        smooth, SMOOTH, where(continuous, CONTINUOUS, where(somewhere, PARTIAL, UNDEFINED))
    )

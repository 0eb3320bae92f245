"""A system of equations on a grid, for a picture of where each equation holds."""

import dataclasses

from infimum.model.model import Model
from infimum.operators.table import Op
from infimum.output.landscape import Landscape, View, sample_landscape


def sample_system(model: Model, point: dict[str, float] | None, view: View) -> Landscape:
    """The residual of the first equation stands in for the objective."""
    first = next((each for each in model.constraints if each.is_equality), None)
    if first is not None and first.lower is not None:
        residual = model.graph.apply(Op.SUB, first.body, first.lower)
        model = dataclasses.replace(model, objective=residual)
    return sample_landscape(model, point, view)

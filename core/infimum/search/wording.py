"""A result's one sentence for a person."""

from infimum.engine import CAUSES
from infimum.model.model import Model
from infimum.results import Result, StopReason


def describe(result: Result, model: Model, interrupted_by: StopReason | None) -> str:
    optimum, noun = ("maximum", "maximizer") if model.maximizing else ("minimum", "minimizer")
    interruption = interrupted_by and CAUSES[interrupted_by]
    if result.status == "infeasible":
        cause = f" ({model.warnings[0]})" if model.warnings else ""
        if model.constraints:
            return f"No point is feasible: the constraints cannot all be met{cause}."
        return f"No point is feasible: the objective is undefined throughout the bounds{cause}."
    if result.status == "stopped":
        if result.stopped_by == "unbounded":
            side = "upper" if model.maximizing else "lower"
            return (
                f"No finite {side} bound could be proved: the objective may be unbounded, "
                "near a pole or where a variable has no bound."
            )
        cause = interruption or "the boxes reached their tolerance or the precision of binary64"
        if result.point is None and model.constraints:
            return (
                f"No point had been proved feasible when {cause}; the bound holds for any that is."
            )
        return (
            f"The gap was still open when {cause}; the enclosure holds the {optimum} all the same."
        )

    proved, count = f"The {optimum} is proved", len(result.minimizers)
    if not count:
        return f"{proved}."
    if result.boxes_resolved and all(minimizer.unique for minimizer in result.minimizers):
        places = (
            f"its one {noun} is enclosed"
            if count == 1
            else f"every {noun} is one of {count:,} enclosed points"
        )
        return f"{proved}, and {places}."
    regions = "one region" if count == 1 else f"{count:,} regions"
    if result.boxes_resolved:
        return f"{proved}, and every {noun} lies in {regions}."
    cause = interruption or "narrower boxes would be too many, as along a curve of them"
    return f"{proved}, and every {noun} lies in {regions}, left wide because {cause}."

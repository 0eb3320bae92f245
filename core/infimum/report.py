"""Results and progress as text for a person. Printed bounds round outward."""

import math

from infimum.applications.location_schema import LocationResult
from infimum.applications.molecule_schema import ConformationResult
from infimum.interval.decimals import format_interval
from infimum.results import Enclosure, LocalDetails, Outcome, Progress, Result
from infimum.simplex.study_schema import StudyResult

_MOST_MINIMIZERS = 10
_MOST_VARIABLES = 20


def format_enclosure(enclosure: Enclosure) -> str:
    """With a few more digits than its two ends share."""
    lower, upper, digits = enclosure.lower, enclosure.upper, 17
    if lower is not None and upper is not None and 0 < upper - lower < math.inf:
        shared = math.log10(max(abs(lower), abs(upper)) / (upper - lower))
        digits = min(max(math.ceil(shared) + 3, 6), 17)
    return format_interval(lower, upper, digits)


def format_progress(progress: Progress) -> str:
    if progress.value is not None:
        state = f"value {progress.value:.9g}  violation {progress.violation or 0:.2g}"
        return f"{progress.seconds:6.1f} s  {progress.nodes:,} iterations  {state}"
    bounds = format_enclosure(progress.objective) if progress.objective else ""
    return f"{progress.seconds:6.1f} s  {progress.nodes:,} boxes  {bounds}"


def format_result(result: Outcome) -> str:
    status = result.status + (f" ({result.stopped_by})" if result.stopped_by else "")
    lines = [f"{status}: {result.message}"]
    if isinstance(result, ConformationResult):
        lines += _conformation_lines(result)
    elif isinstance(result, Result):
        lines += _local_lines(result, result.local) if result.local else _proof_lines(result)
    elif isinstance(result, StudyResult):
        lines += ["", f"mean quality {result.mean_quality:.4f}", "", "  quality  simplices"]
        lines += [
            f"  {each.quality:7.4f}  {each.count:,}" for each in result.classes[:_MOST_VARIABLES]
        ]
        lines += _more(len(result.classes) - _MOST_VARIABLES, "classes")
    elif isinstance(result, LocationResult):
        lines += ["", f"centre ({result.centre[0]:.10g}, {result.centre[1]:.10g})"]
        lines += [f"weighted distance {result.value:.12g} to {result.polygon_count:,} polygons"]
    return "\n".join(lines)


def _more(count: int, things: str) -> list[str]:
    return [f"  ... and {count:,} more {things}"] if count > 0 else []


def _conformation_lines(result: ConformationResult) -> list[str]:
    energy = f"in {format_enclosure(result.energy)}" if result.energy else f"= {result.value}"
    shares = {kind: f"{share.upper:.9g}" for kind, share in result.terms.items() if share.upper}
    lines = ["", f"energy {energy}", *(_by_variable(shares) if shares else ())]
    for number, each in enumerate(result.conformations[:_MOST_MINIMIZERS], 1):
        lengths = {name: f"= {x:.6f}" for name, x in each.point.items()}
        angles = {name: f"= {x:.4f} degrees" for name, x in each.degrees.items()}
        lines += ["", f"conformation {number}", *_by_variable(lengths | angles)]
    return lines + _more(len(result.conformations) - _MOST_MINIMIZERS, "conformations")


def _proof_lines(result: Result) -> list[str]:
    lines = []
    if result.objective:
        lines += ["", f"objective in {format_enclosure(result.objective)}"]
    if result.point and not (result.boxes_resolved and len(result.minimizers) == 1):
        lines += ["", "best point"]
        lines += _by_variable({name: f"= {value!r}" for name, value in result.point.items()})
    for number, minimizer in enumerate(result.minimizers[:_MOST_MINIMIZERS], 1):
        lines += ["", f"region {number}" + (" (unique point)" if minimizer.unique else "")]
        lines += _by_variable(
            {name: f"in {format_enclosure(side)}" for name, side in minimizer.box.items()}
        )
    if len(result.minimizers) > _MOST_MINIMIZERS:
        lines += ["", f"... and {len(result.minimizers) - _MOST_MINIMIZERS:,} more regions"]
    return [
        *lines,
        "",
        f"{result.metrics.nodes:,} boxes examined in {result.metrics.seconds:.3g} s",
    ]


def _local_lines(result: Result, local: LocalDetails) -> list[str]:
    lines = []
    if result.point:
        residuals = {"violation": local.violation, "stationarity": local.stationarity}
        lines += ["", f"objective {result.value:.12g}"]
        lines += [f"{name} {size:.2g}" for name, size in residuals.items() if size is not None]
        lines += [
            "",
            "point",
            *_by_variable({name: f"= {x:.10g}" for name, x in result.point.items()}),
        ]
    if len(local.optima) > 1:
        values = ", ".join(f"{optimum.value:.9g}" for optimum in local.optima[:_MOST_MINIMIZERS])
        lines += ["", f"{len(local.optima)} distinct local optima: {values}"]
    return [*lines, "", f"{local.iterations:,} iterations in {result.metrics.seconds:.3g} s"]


def _by_variable(texts: dict[str, str]) -> list[str]:
    shown = list(texts.items())[:_MOST_VARIABLES]
    width = max(len(name) for name, _ in shown)
    lines = [f"  {name:<{width}} {text}" for name, text in shown]
    return lines + _more(len(texts) - len(shown), "variables")

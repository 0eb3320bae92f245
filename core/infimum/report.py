"""Results and progress as text for a person. Printed bounds round outward."""

import math

from infimum.interval.decimals import format_interval
from infimum.results import Enclosure, Progress, Result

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
    bounds = format_enclosure(progress.objective) if progress.objective else "no feasible point"
    return f"{progress.seconds:6.1f} s  {progress.nodes:,} boxes  {bounds}"


def format_result(result: Result) -> str:
    status = result.status + (f" ({result.stopped_by})" if result.stopped_by else "")
    lines = [f"{status}: {result.message}"]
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
    metrics = result.metrics
    lines += ["", f"{metrics.nodes:,} boxes examined in {metrics.seconds:.3g} s"]
    return "\n".join(lines)


def _by_variable(texts: dict[str, str]) -> list[str]:
    shown = list(texts.items())[:_MOST_VARIABLES]
    width = max(len(name) for name, _ in shown)
    lines = [f"  {name:<{width}} {text}" for name, text in shown]
    if len(texts) > len(shown):
        lines.append(f"  ... and {len(texts) - len(shown):,} more variables")
    return lines

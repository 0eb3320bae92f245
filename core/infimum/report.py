"""Results and progress as text for a person. Printed bounds round outward."""

import html
import math
from collections.abc import Sequence
from typing import NamedTuple

from infimum.applications.location_schema import LocationResult
from infimum.applications.molecule_schema import ConformationResult
from infimum.interval.decimals import format_interval
from infimum.metrics import Progress
from infimum.records import Enclosure
from infimum.results import LocalDetails, Outcome, Result
from infimum.simplex.study_schema import StudyResult

_MOST_MINIMIZERS = 10
_MOST_ROWS = 20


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


class _Section(NamedTuple):
    heading: str
    rows: Sequence[tuple[str, str]] = ()
    things: str = "variables"

    def shown(self) -> list[tuple[str, str]]:
        hidden = len(self.rows) - _MOST_ROWS
        more = [("...", f"and {hidden:,} more {self.things}")] if hidden > 0 else []
        return [*self.rows[:_MOST_ROWS], *more]


def format_result(result: Outcome) -> str:
    paragraphs = [f"{_status(result)}: {result.message}"]
    for section in _sections(result):
        rows = [(printable(name), text) for name, text in section.shown()]
        width = max((len(name) for name, _ in rows), default=0)
        lines = (f"  {name:<{width}} {text}" for name, text in rows)
        paragraphs.append("\n".join([section.heading, *lines]))
    return "\n\n".join(paragraphs)


def format_html(result: Outcome) -> str:
    """For a notebook."""
    parts = [f"<p><strong>{_status(result)}</strong>: {html.escape(result.message)}</p>"]
    cell = '<td style="text-align: left"><code>{}</code></td>'
    for section in _sections(result):
        parts.append(f"<p>{html.escape(section.heading)}</p>")
        rows = ("".join(cell.format(html.escape(text)) for text in row) for row in section.shown())
        if section.rows:
            parts += ["<table>", *(f"<tr>{row}</tr>" for row in rows), "</table>"]
    return "\n".join(parts)


def printable(text: str) -> str:
    """A user's text, without what a terminal would act on."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def _status(result: Outcome) -> str:
    return result.status + (f" ({result.stopped_by})" if result.stopped_by else "")


def _sections(result: Outcome) -> list[_Section]:
    if isinstance(result, ConformationResult):
        return _of_conformations(result)
    if isinstance(result, Result):
        return _of_local_search(result, result.local) if result.local else _of_proof(result)
    if isinstance(result, StudyResult):
        rows = [(f"{each.quality:.4f}", f"{each.count:,}") for each in result.classes]
        return [
            _Section(f"mean quality {result.mean_quality:.4f}"),
            _Section("the quality of each class, and its simplices", rows, "classes"),
        ]
    assert isinstance(result, LocationResult)
    return [
        _Section(f"centre ({result.centre[0]:.10g}, {result.centre[1]:.10g})"),
        _Section(f"weighted distance {result.value:.12g} to {result.polygon_count:,} polygons"),
    ]


def _more(count: int, things: str) -> list[_Section]:
    hidden = count - _MOST_MINIMIZERS
    return [_Section(f"... and {hidden:,} more {things}")] if hidden > 0 else []


def _of_conformations(result: ConformationResult) -> list[_Section]:
    energy = f"in {format_enclosure(result.energy)}" if result.energy else f"= {result.value}"
    shares = [(kind, f"{share.upper:.9g}") for kind, share in result.terms.items() if share.upper]
    sections = [_Section(f"energy {energy}", shares)]
    for number, each in enumerate(result.conformations[:_MOST_MINIMIZERS], 1):
        lengths = {name: f"= {x:.6f}" for name, x in each.point.items()}
        angles = {name: f"= {x:.4f} degrees" for name, x in each.degrees.items()}
        sections.append(_Section(f"conformation {number}", [*(lengths | angles).items()]))
    return sections + _more(len(result.conformations), "conformations")


def _of_proof(result: Result) -> list[_Section]:
    sections, metrics = [], result.metrics
    if result.objective:
        sections.append(_Section(f"objective in {format_enclosure(result.objective)}"))
    if result.point and not (result.boxes_resolved and len(result.minimizers) == 1):
        rows = [(name, f"= {x!r}") for name, x in result.point.items()]
        sections.append(_Section("best point", rows))
    for number, each in enumerate(result.minimizers[:_MOST_MINIMIZERS], 1):
        rows = [(name, f"in {format_enclosure(side)}") for name, side in each.box.items()]
        sections.append(_Section(f"region {number}" + " (unique point)" * each.unique, rows))
    work = _Section(f"{metrics.nodes:,} boxes examined in {metrics.seconds:.3g} s")
    return [*sections, *_more(len(result.minimizers), "regions"), work]


def _of_local_search(result: Result, local: LocalDetails) -> list[_Section]:
    sections = []
    if result.point:
        sizes = {"violation": local.violation, "stationarity": local.stationarity}
        residuals = [(name, f"{size:.2g}") for name, size in sizes.items() if size is not None]
        sections += [
            _Section(f"objective {result.value:.12g}", residuals),
            _Section("point", [(name, f"= {x:.10g}") for name, x in result.point.items()]),
        ]
    if len(local.optima) > 1:
        values = ", ".join(f"{optimum.value:.9g}" for optimum in local.optima[:_MOST_MINIMIZERS])
        sections.append(_Section(f"{len(local.optima)} distinct local optima: {values}"))
    work = f"{local.iterations:,} iterations in {result.metrics.seconds:.3g} s"
    return [*sections, _Section(work)]

"""AMPL's `.sol` files, which answer an `.nl` file."""

from infimum.language.formats.nl import NlFile
from infimum.results import Result

_SOLVED = 0
_INFEASIBLE = 200
_UNBOUNDED = 300
_LIMIT = 400
_LIMIT_WITH_NO_POINT = 470
_FAILURE = 500
_HAS_TOLERANCE = "3"  # as the second option, it means that a number follows the options


def status_code(result: Result) -> int:
    if result.status != "stopped":
        return _INFEASIBLE if result.status == "infeasible" else _SOLVED
    if result.stopped_by in ("unbounded", "no_progress"):
        return _UNBOUNDED if result.stopped_by == "unbounded" else _FAILURE
    return _LIMIT_WITH_NO_POINT if result.feasibility == "unknown" else _LIMIT


def format_sol(source: NlFile, result: Result, message: str) -> str:
    count = int(source.options[0]) if source.options and source.options[0] in "3456789" else 0
    options, tolerance = source.options[1 : count + 1], source.options[count + 1 : count + 2]
    if not count or len(options) < count or not all(map(str.isdigit, options)):
        options = ["1", "1", "0"]
    tolerance = tolerance if options[1] == _HAS_TOLERANCE else []
    primals, duals = list((result.point or {}).values()), _duals(source, result)
    sizes = source.rows, len(duals), len(source.problem.variables), len(primals)
    lines = [message, "", "Options", len(options) + 2 * len(tolerance), *options, *sizes]
    lines += [*tolerance, *duals, *primals, f"objno 0 {status_code(result)}", ""]
    return "\n".join(map(str, lines))


def _duals(source: NlFile, result: Result) -> list[float]:
    """The rate at which the optimum changes with each row's bound. Only ALSPG has these."""
    outcomes = result.local.constraints if result.local else []
    if not outcomes or len(outcomes) != len(source.kept_rows):
        return []
    rates = {
        row: -(each.multiplier or 0.0) for row, each in zip(source.kept_rows, outcomes, strict=True)
    }
    return [rates.get(row, 0.0) + 0.0 for row in range(source.rows)]

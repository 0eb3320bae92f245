"""Reads a fit's formula. A name in it is a column if the data have one, and else a parameter."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from infimum.language.builder import build_model
from infimum.language.formats.tables import Table
from infimum.language.parser import KEYWORDS, Parser
from infimum.language.syntax import ExpressionError
from infimum.language.tokens import NAME, as_typed, canonical_name, column_of, located_tokens
from infimum.model.errors import Fault, InputError, quoted, suggestion
from infimum.model.graph import Node
from infimum.model.limits import MAX_PARAMETERS, MAX_TERMS
from infimum.model.problem import Problem, Variable
from infimum.model.regression import Loss, Regression

_UNIT = re.compile(r"\s*(?:[(\[{].*|\s/\s.*|\sin\s.*|,.*)$")
_QUOTED = re.compile(
    r"`([^`]+)`|\"([^\"]+)\"|'([^']+)'|[\u201c\u201e]([^\u201c\u201d]+)[\u201c\u201d]"
    r"|\b(_\d+_)\b"  # as if in quotes, since it looks like the names that stand for columns
)
_CONSTANTS = ("pi", "\u03c0", "e", "inf")


def _as_name(text: str) -> str:
    return canonical_name("_".join(re.findall(r"\w+", text)))


class _Columns:
    """A header such as `flow rate (L/s)` goes by itself, in quotes or not, and by `flow_rate`."""

    def __init__(self, headers: list[str]) -> None:
        self._headers, self.used = headers, dict[str, int]()  # by the name that stands for each
        self._places: dict[str, list[int]] = {}
        for spelling in (str, _as_name, self._bare, lambda header: _as_name(self._bare(header))):
            found: dict[str, list[int]] = {}
            for place, header in enumerate(headers):
                found.setdefault(canonical_name(spelling(header)), []).append(place)
            self._places = found | self._places

    @staticmethod
    def _bare(header: str) -> str:
        return _UNIT.sub("", header) or header

    def __contains__(self, name: str) -> bool:
        return name in self._places

    def hint(self, name: str) -> str:
        names = [each for each in self._places if NAME.fullmatch(each)]
        listed = ", ".join(quoted(each) for each in self._headers[:20])
        return suggestion(name, names) or f"; the columns are {listed}"

    def use(self, field: str, spelling: str, name: str) -> None:
        if len(self._places[spelling]) > 1:
            raise InputError.at(field, f"several columns are named {quoted(spelling)}")
        self.used[name] = self._places[spelling][0]

    def with_plain_names(self, field: str, text: str) -> str:
        """Each header that is no name becomes one of the same length, so that columns stay true."""

        def replaced(match: re.Match[str]) -> str:
            spelling = canonical_name(match[match.lastindex or 0].strip())
            if spelling not in self._places:
                message = f"there is no column {quoted(spelling)}{self.hint(spelling)}"
                raise InputError.at(field, message, column=match.start() + 1)
            self.use(field, spelling, name := f"_{self._places[spelling][0]}_")
            return name.ljust(len(match[0]))

        text = _QUOTED.sub(replaced, text)
        for spelling in sorted(self._places, key=len, reverse=True):
            if re.fullmatch(
                r"[^\W\d]\w*(?: \w+)*\s*(?:[(\[].*[)\]])?", spelling
            ) and not NAME.fullmatch(spelling):
                text = re.sub(rf"(?<!\w){re.escape(spelling)}(?!\w)", replaced, text)
        return text


def _names_in(field: str, text: str) -> list[str]:
    parser = Parser(text)
    try:
        parser.whole_expression()
    except ExpressionError as error:
        raise InputError.at(field, str(error), column=column_of(text, error.position)) from None
    names = (canonical_name(token) for token in parser.tokens)
    return [name for name in dict.fromkeys(names) if name in parser.free_names]


def _sides(formula: str) -> tuple[str, str]:
    """The right one keeps its place in the line."""
    sign = next((at for token, at in located_tokens(formula) if token in ("=", "==", "~")), None)
    if sign is None:
        raise InputError.at("model", "expected an equation, as in: y = a*exp(-k*t)")
    end = sign + 1 + as_typed(formula).startswith("==", sign)
    return formula[:sign], " " * end + formula[end:]


def read_regression(
    formula: str,
    table: Table,
    bounds: Mapping[str, Any],
    constraints: Any,
    weights: str | None,
    loss: Loss,
) -> Regression:
    """Raises InputError, for a field of a fit's request."""
    columns = _Columns(table.headers)
    left, right = _sides(plain := columns.with_plain_names("model", formula))
    weight = columns.with_plain_names("weights", weights or "1")
    declared, parameters = {canonical_name(name): each for name, each in bounds.items()}, []
    for field, text in (("model", left), ("model", right), ("weights", weight)):
        for name in _names_in(field, text):
            if name in columns or name in columns.used:
                if name in declared:
                    raise InputError.at(f"bounds.{name}", "this is a column, and not a parameter")
                if name not in columns.used:
                    columns.use(field, name, name)
            elif name in declared or (name not in _CONSTANTS and name not in KEYWORDS):
                is_misspelt = len(name) > 1 and any(
                    each in columns for each in (name.lower(), name.title(), name.upper())
                )
                if text is not right or (is_misspelt and name not in declared):
                    raise InputError.at(
                        field, f"there is no column {quoted(name)}{columns.hint(name)}"
                    )
                parameters.append(name)
    _check_names(parameters, declared, bool(columns.used))
    parameters = sorted(parameters, key=lambda name: [*declared, name].index(name))
    places = sorted(set(columns.used.values()))
    numbers = table.numbers(places)
    variables: dict[str, Any] = {
        f"_{place}_": Variable(type="continuous" if (cells % 1).any() else "integer")
        for place, cells in zip(places, numbers, strict=True)
    }
    variables |= {name: declared.get(name, Variable()) for name in parameters}
    definitions = {
        name: f"_{place}_" for name, place in columns.used.items() if name not in variables
    }
    definitions |= {"_observed_": left, "_predicted_": right, "_weight_": weight}
    model = _built({"variables": variables, "definitions": definitions, "constraints": constraints})
    regression = Regression(
        model.graph,
        [table.headers[place] for place in places],
        numbers,
        model.names[len(places) :],
        model.bounds[len(places) :],
        observed=model.definitions["_observed_"],
        predicted=model.definitions["_predicted_"],
        weight=model.definitions["_weight_"],
        constraints=model.constraints,
        loss=loss,
        label=(formula[: len(left)] if len(plain) == len(formula) else left).strip(" `\"'"),
    )
    _check_parts(regression, len(parameters))
    return regression


def _check_names(parameters: list[str], declared: Mapping[str, Any], has_columns: bool) -> None:
    for name in declared:
        if name not in parameters:
            hint = suggestion(name, parameters)
            raise InputError.at(f"bounds.{name}", f"the formula has no such parameter{hint}")
    if not (parameters and has_columns):
        missing = (
            "parameter to fit: each of its names is a column" if has_columns else "column in it"
        )
        raise InputError.at("model", f"the formula has no {missing}")
    if len(parameters) > MAX_PARAMETERS:
        raise InputError.at("model", f"a fit may have at most {MAX_PARAMETERS} parameters")


def _built(problem: dict[str, Any]) -> Any:
    def in_request(fault: Fault) -> Fault:
        field = re.sub(r"^variables", "bounds", fault.field or "")
        field = "weights" if "_weight_" in field else re.sub(r"^definitions.*", "model", field)
        return fault.model_copy(update={"field": field})

    try:
        return build_model(Problem.parse(problem | {"minimize": "0"}))
    except InputError as error:
        raise InputError(list(map(in_request, error.faults))) from None


def _check_parts(regression: Regression, parameters: int) -> None:
    if len(regression.names) != parameters:
        raise InputError.at("bounds", "a parameter cannot be an array")
    of_data = regression.depending_on(regression.graph.variables[: len(regression.headers)])
    for row in regression.constraints:
        if row.body in of_data:
            raise InputError.at(
                "constraints", f"{quoted(row.name)} uses a column; use only parameters"
            )
    residual = regression.residual
    if not isinstance(residual, Node) or residual not in of_data:
        raise InputError.at("model", "the columns cancel out of the formula")
    size = len(regression.nodes_of(residual)) * np.shape(regression.columns)[1]
    if regression.needs_general_search and size > MAX_TERMS:
        message = (
            "with constraints, integers or another loss, the rows times the formula's operations "
            f"may be at most {MAX_TERMS:,}"
        )
        raise InputError.at("data", message)

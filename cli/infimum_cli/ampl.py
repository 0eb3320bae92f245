"""`infimum STUB -AMPL`: the protocol by which AMPL, Pyomo and JuMP call a solver."""

import os
import re
import shlex
from collections.abc import Sequence
from pathlib import Path

import click

import infimum
from infimum.language.formats.nl import read_nl
from infimum.model.errors import InputError, quoted
from infimum.output.report import format_enclosure
from infimum.request import SolveRequest, names_beside, read_bytes
from infimum.results import Result
from infimum.settings import Settings
from infimum_cli.faults import BadInput, faults_of
from infimum_cli.inputs import with_assignments
from infimum_cli.sol_file import format_sol
from infimum_cli.solving import carry_out

_VARIABLE = "infimum_options"


def solve_stub(stub: str, arguments: Sequence[str]) -> None:
    path = Path(stub if stub.endswith(".nl") else f"{stub}.nl")
    with faults_of("options"):
        options = _options(_words(os.environ.get(_VARIABLE, ""))) | _options(arguments)
        server, is_quiet = options.pop("server", None), options.pop("outlev", "0") == "0"
        options.pop("wantsol", None)  # there always is one
        # The protocol returns one point, so by default no time is spent on enclosing them all.
        assignments = ["find=value", *(f"{name}={value}" for name, value in options.items())]
        settings = with_assignments(Settings(), assignments)
    try:
        with faults_of(path):
            source = read_nl(read_bytes(path), *names_beside(path))
    except OSError as error:
        raise BadInput(f"{path}: {error.strerror}") from None
    result = carry_out(path, SolveRequest(problem=source.problem, settings=settings), server)
    assert isinstance(result, Result)
    message = _message(result)
    click.echo(message if is_quiet else str(result))
    try:
        path.with_suffix(".sol").write_text(format_sol(source, result, message), encoding="utf-8")
    except OSError as error:
        raise click.ClickException(f"{path.with_suffix('.sol')}: {error.strerror}") from None


def _words(text: str) -> list[str]:
    try:
        return shlex.split(re.sub(r"\s*=\s*", "=", text))
    except ValueError as error:
        raise InputError.at(_VARIABLE, str(error).lower()) from None


def _options(words: Sequence[str]) -> dict[str, str]:
    """Each is `name=value` or `name value`."""
    options, rest = {}, iter(word for word in words if word != "=")
    for word in rest:
        name, is_assigned, value = word.partition("=")
        if not is_assigned and not (value := next(rest, "")):
            raise InputError.at(None, f"{quoted(name)} has no value")
        value = value.strip("\"'")
        # Pyomo writes Python's constants as Python prints them.
        options[name] = {"True": "true", "False": "false", "None": "null"}.get(value, value)
    return options


def _message(result: Result) -> str:
    enclosure = f" Objective in {format_enclosure(result.objective)}." if result.objective else ""
    return f"Infimum {infimum.__version__}: {' '.join(result.message.split())}{enclosure}"

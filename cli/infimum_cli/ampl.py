"""`infimum STUB -AMPL`: the protocol by which AMPL, Pyomo and JuMP call a solver."""

import os
from collections.abc import Sequence
from pathlib import Path

import click

from infimum.interfaces.ampl_options import OPTIONS_VARIABLE, options_of, settings_from, words_of
from infimum.interfaces.sol_file import format_sol, message_of
from infimum.language.formats.nl import read_nl
from infimum.request import SolveRequest, names_beside, read_bytes
from infimum.results import Result
from infimum.settings import AlspgOptions, Rules, Settings
from infimum_cli.faults import BadInput, faults_of
from infimum_cli.solving import carry_out

_OWN_OPTIONS = {
    "outlev": "1 prints the whole report.",
    "server": "Solves on the server at this URL.",
    "wantsol": "Has no effect: there always is a .sol file.",
}


def list_options() -> None:
    """For `-=`."""
    described = dict(_OWN_OPTIONS)
    for prefix, schema in (("", Settings), ("rules.", Rules), ("alspg.", AlspgOptions)):
        fields = schema.model_fields.items()
        described |= {prefix + name: each.description for name, each in fields if each.description}
    for name, description in sorted(described.items()):
        click.echo(f"{name:<27} {' '.join(description.split())}")


def solve_stub(stub: str, arguments: Sequence[str]) -> None:
    path = Path(stub if stub.endswith(".nl") else f"{stub}.nl")
    with faults_of("options"):
        options = options_of(words_of(os.environ.get(OPTIONS_VARIABLE, ""))) | options_of(arguments)
        server, is_quiet = options.pop("server", None), options.get("outlev", "0") == "0"
        settings = settings_from(options)
    try:
        with faults_of(path):
            source = read_nl(read_bytes(path), *names_beside(path))
    except OSError as error:
        raise BadInput(f"{path}: {error.strerror}") from None
    result = carry_out(path, SolveRequest(problem=source.problem, settings=settings), server)
    assert isinstance(result, Result)
    click.echo(message_of(result) if is_quiet else str(result))
    try:
        path.with_suffix(".sol").write_text(format_sol(source, result), encoding="utf-8")
    except OSError as error:
        raise click.ClickException(f"{path.with_suffix('.sol')}: {error.strerror}") from None

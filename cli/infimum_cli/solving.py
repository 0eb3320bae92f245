"""`infimum solve`."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from infimum.local.evaluators import EvaluatorError
from infimum.model.builder import build_model
from infimum.report import format_result
from infimum.request import SolveRequest
from infimum.results import Result
from infimum.solving import check_method, solve_model
from infimum.warming import warm_up_for
from infimum_cli.inputs import faults_of, load_request
from infimum_cli.remote import solve_remotely
from infimum_cli.terminal import ctrl_c_cancels, progress_line


@contextlib.contextmanager
def _evaluator_failures() -> Iterator[None]:
    try:
        yield
    except EvaluatorError as error:
        raise click.ClickException(str(error)) from None


def solve_file(file: Path, assignments: Sequence[str], server: str | None, as_json: bool) -> None:
    result = solve_request(file, load_request(file, assignments), server)
    click.echo(result.model_dump_json(indent=2) if as_json else format_result(result))


def solve_request(file: Path, request: SolveRequest, server: str | None) -> Result:
    with faults_of(file), _evaluator_failures(), progress_line() as show:
        if server:
            with ctrl_c_cancels() as cancelled:
                return solve_remotely(server, request, show, cancelled)
        model = build_model(request.problem)
        check_method(model, request.settings)
        warm_up_for(model, request.settings)  # with nothing to keep yet, Ctrl-C ends this at once
        with ctrl_c_cancels() as cancelled:
            return solve_model(model, request.settings, show, cancelled)

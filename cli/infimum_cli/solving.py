"""`infimum solve`."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from infimum.local.evaluators import EvaluatorError
from infimum.model.builder import build_model
from infimum.report import format_result
from infimum.solving import check_method, solve_model, warm_up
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
    request = load_request(file, assignments)
    with faults_of(file), _evaluator_failures(), progress_line() as show:
        if server:
            with ctrl_c_cancels() as cancelled:
                result = solve_remotely(server, request, show, cancelled)
        else:
            model = build_model(request.problem)
            check_method(model, request.settings)
            warm_up(
                request.settings.method
            )  # there is nothing to keep yet, so Ctrl-C ends this at once
            with ctrl_c_cancels() as cancelled:
                result = solve_model(model, request.settings, show, cancelled)
    click.echo(result.model_dump_json(indent=2) if as_json else format_result(result))

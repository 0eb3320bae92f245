"""`infimum solve`."""

from collections.abc import Sequence
from pathlib import Path

import click

from infimum.model.builder import build_model
from infimum.report import format_result
from infimum.solving import solve_model, warm_up
from infimum_cli.inputs import faults_of, load_request
from infimum_cli.remote import solve_remotely
from infimum_cli.terminal import ctrl_c_cancels, progress_line


def solve_file(file: Path, assignments: Sequence[str], server: str | None, as_json: bool) -> None:
    request = load_request(file, assignments)
    with faults_of(file), progress_line() as show:
        if server:
            with ctrl_c_cancels() as cancelled:
                result = solve_remotely(server, request, show, cancelled)
        else:
            model = build_model(request.problem)
            warm_up()  # there is nothing to keep yet, so Ctrl-C ends this at once
            with ctrl_c_cancels() as cancelled:
                result = solve_model(model, request.settings, show, cancelled)
    click.echo(result.model_dump_json(indent=2) if as_json else format_result(result))

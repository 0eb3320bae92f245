"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

import logging
import socket
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import platformdirs


def _server_option(name: str, **details: Any) -> Callable[..., Any]:
    variable = "INFIMUM_" + name.upper().replace("-", "_")
    return click.option(
        f"--{name}", envvar=variable, show_envvar=True, show_default=True, **details
    )


def _check_redis_url(
    context: click.Context, option: click.Parameter, url: str | None
) -> str | None:
    from infimum_workers.keys import check_url

    try:
        return url and check_url(url)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


_host = _server_option("host", default="127.0.0.1", help="The address to listen on.")
_port = _server_option(
    "port", default=8000, type=click.IntRange(0, 65535), help="0 is any free port."
)
_redis_url = _server_option(
    "redis-url", required=True, callback=_check_redis_url, help="redis://, rediss:// or unix://"
)
_set = click.option(
    "--set", "assignments", multiple=True, metavar="NAME=VALUE", help="A setting, as time_limit=60."
)


def _log_as_a_server() -> None:
    logging.basicConfig(format="%(asctime)s %(name)s: %(message)s", datefmt="%H:%M:%S")
    logging.getLogger("infimum").setLevel(logging.INFO)


class _Commands(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if "-AMPL" in args:  # that protocol has no word for the command
            args = [
                "ampl",
                "--",
                *(argument for argument in args if argument not in ("-AMPL", "-s")),
            ]
        return super().parse_args(ctx, args)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(None, "-v", "--version", package_name="infimum", prog_name="infimum")
def main() -> None:
    """Finds the global optimum of a nonlinear problem, and proves it.

    `infimum STUB -AMPL [NAME=VALUE]...` acts as a solver for AMPL, Pyomo and JuMP.
    """


@main.command(hidden=True)
@click.argument("stub")
@click.argument("options", nargs=-1)
def ampl(stub: str, options: tuple[str, ...]) -> None:
    """Solves STUB.nl and writes STUB.sol."""
    from infimum_cli.ampl import solve_stub

    solve_stub(stub, options)


@main.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print the result alone, as JSON.")
@_set
@click.option("--server", metavar="URL", help="Solve on this server and not here.")
def solve(file: Path, as_json: bool, assignments: tuple[str, ...], server: str | None) -> None:
    """Solves the problem in a .json, .nl or .bch FILE. Ctrl-C stops, and prints what is proved."""
    from infimum_cli.solving import solve_file

    solve_file(file, assignments, server, as_json)


@main.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--algorithm",
    "-a",
    "algorithms",
    multiple=True,
    metavar="NAME,...",
    help="Algorithms to run. Without this or --vary: auto and the published ones.",
)
@click.option(
    "--vary",
    "variations",
    multiple=True,
    metavar="NAME=VALUE,...",
    help="A setting and its values, as rules.direction=A,B,C. Every combination runs.",
)
@_set
@click.option(
    "--json", "as_json", is_flag=True, help="Print each run's settings and result as JSON."
)
def compare(
    file: Path,
    algorithms: tuple[str, ...],
    variations: tuple[str, ...],
    assignments: tuple[str, ...],
    as_json: bool,
) -> None:
    """Runs several algorithms or rules on the problem in FILE, and prints a table.

    Runs use one thread unless told otherwise, so that their counts can be repeated.
    """
    from infimum_cli.comparing import compare_file

    compare_file(file, algorithms, variations, assignments, as_json)


@main.command()
@_host
@_port
@_server_option(
    "data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    default=platformdirs.user_data_path("infimum"),
    help="Where the embedded Valkey keeps jobs and results.",
)
@_server_option("redis-url", callback=_check_redis_url, help="Use this Redis, not an embedded one.")
@_server_option(
    "workers", default=1, type=click.IntRange(0, 256), help="Jobs that can run at once."
)
def serve(host: str, port: int, data_dir: Path, redis_url: str | None, workers: int) -> None:
    """Runs the API, Celery workers and an embedded Valkey, until Ctrl-C."""
    from infimum_cli.listening import listen
    from infimum_cli.supervisor import supervise

    _log_as_a_server()
    supervise(listen(host, port), data_dir, redis_url, workers)


@main.command()
@_redis_url
@_host
@_port
@click.option("--socket-fd", type=int, hidden=True)  # from `serve`, which is already listening
def api(redis_url: str, host: str, port: int, socket_fd: int | None) -> None:
    """Runs the HTTP API alone."""
    from infimum_api.app import run_api
    from infimum_cli.listening import listen

    _log_as_a_server()
    run_api(redis_url, listen(host, port) if socket_fd is None else socket.socket(fileno=socket_fd))


@main.command()
@_redis_url
def worker(redis_url: str) -> None:
    """Runs one Celery worker alone."""
    from infimum_workers.worker import run_worker

    _log_as_a_server()
    sys.exit(run_worker(redis_url))

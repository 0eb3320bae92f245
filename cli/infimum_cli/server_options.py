"""The options of `serve`, `api` and `worker`. Each is also a variable, INFIMUM_<NAME>."""

import re
import socket
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from infimum_api.policy import Policy

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

_CAPS = {
    "requests_per_minute": "requests a minute",
    "queued_jobs": "jobs that are queued or running",
    "time_limit": "time_limit",
    "threads": "threads",
    "memory_limit_mb": "memory_limit_mb",
    "workers": "workers",
}


def _variable(name: str) -> str:
    return "INFIMUM_" + name.upper().replace("-", "_")


def option(name: str, **details: Any) -> Decorator:
    return click.option(
        f"--{name}", envvar=_variable(name), show_envvar=True, show_default=True, **details
    )


def _together(*options: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for each in reversed(options):
            command = each(command)
        return command

    return decorate


def check_redis_url(context: click.Context, _: click.Parameter, url: str | None) -> str | None:
    from infimum_workers.keys import check_url

    try:
        return url and check_url(url)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


def _check_root_path(context: click.Context, _: click.Parameter, path: str | None) -> str | None:
    if not (path := (path or "").strip("/")):
        return None
    if not re.fullmatch(r"[\w~-][\w.~-]*(/[\w~-][\w.~-]*)*", path, re.ASCII):
        raise click.BadParameter("give a plain path, such as /infimum")
    return f"/{path}"


class _PortOption(click.Option):
    def resolve_envvar_value(self, ctx: click.Context) -> str | None:
        """Kubernetes sets INFIMUM_PORT to `tcp://...` wherever a service is named `infimum`."""
        value = super().resolve_envvar_value(ctx)
        return None if value and "://" in value else value


def port(help: str) -> Decorator:
    return option("port", cls=_PortOption, default=8000, type=click.IntRange(0, 65535), help=help)


redis_url = option(
    "redis-url", required=True, callback=check_redis_url, help="redis://, rediss:// or unix://"
)
log_format = option(
    "log-format", type=click.Choice(["text", "json"]), help="By default, text on a terminal."
)
for_workers = _together(
    option(
        "checkpoint-seconds",
        default=10.0,
        type=click.FloatRange(0.1, 86400),
        help="How often a search is saved.",
    ),
    option(
        "lease-seconds",
        default=10.0,
        type=click.FloatRange(1, 86400),
        help="A worker that is silent for so long counts as dead.",
    ),
    option(
        "start-method",
        type=click.Choice(["fork", "spawn"]),
        help="How a worker starts its children. By default, spawn on macOS and fork elsewhere.",
    ),
)
for_the_api = _together(
    option("host", default="127.0.0.1", help="The address to listen on."),
    port("0 is any free port."),
    option(
        "root-path",
        callback=_check_root_path,
        metavar="/PREFIX",
        help="The path under which a proxy shows the server.",
    ),
    option("api-keys", metavar="KEY,...", help="Prefer the variable: other users can see options."),
    option(
        "api-keys-file",
        type=click.Path(exists=True, dir_okay=False, path_type=Path),
        help='JSON: {"name": {"key": "...", "threads": 4}}, with any of the caps.',
    ),
    option("allow-unauthenticated", is_flag=True, help="Listen beyond loopback with no keys."),
    option("allowed-hosts", metavar="NAME,...", help="Other names of a server that has no keys."),
    option(
        "result-ttl",
        default=7 * 86400.0,
        type=click.FloatRange(0, 1e10),
        metavar="SECONDS",
        help="How long an ended job is kept. 0 is for ever.",
    ),
    *(
        option(
            f"max-{name.replace('_', '-')}",
            type=float,
            metavar="N",
            help=f"Each key's cap on {what}.",
        )
        for name, what in _CAPS.items()
    ),
)


def as_variables(options: dict[str, Any]) -> dict[str, str]:
    """For child processes, whose command lines every user of the machine can see."""
    return {_variable(name): str(value) for name, value in options.items() if value is not None}


def start_logging(options: dict[str, Any]) -> None:
    from infimum_workers.logs import log_as_a_server

    options["log_format"] = options["log_format"] or ("text" if sys.stderr.isatty() else "json")
    log_as_a_server(options["log_format"] == "json")


def policy_of(options: dict[str, Any]) -> "Policy":
    from infimum_api.policy import Caps, Policy, read_tenants
    from infimum_cli.faults import faults_of

    with faults_of("--max-..."):
        caps = Caps.parse({name: options[f"max_{name}"] for name in _CAPS})
    file = options["api_keys_file"]
    with faults_of(file or "--api-keys"):
        tenants = read_tenants(options["api_keys"], file and file.read_bytes(), caps)
    allowed = (options["allowed_hosts"] or "").lower().replace(",", " ").split()
    hosts = [
        options["host"],
        socket.gethostname(),
        *(re.sub(r":\d+$", "", each) for each in allowed),
    ]
    return Policy(
        tenants=tenants,
        caps=caps,
        hosts=[host.lower() for host in hosts],
        origins=allowed,
        result_seconds=options["result_ttl"],
        root_path=options["root_path"] or "",
    )

"""Options that several commands take."""

from pathlib import Path

import click

assignments = click.option(
    "--set", "assignments", multiple=True, metavar="NAME=VALUE", help="A setting, as time_limit=60."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON alone.")
xyz = click.option(
    "--xyz", type=click.Path(path_type=Path), help="Write a molecule's conformations here."
)
optional_server = click.option("--server", metavar="URL", help="Do it on this server and not here.")
server = click.option(
    "--server",
    metavar="URL",
    default="http://127.0.0.1:8000",
    envvar="INFIMUM_SERVER",
    show_default=True,
    show_envvar=True,
    help="The server. Its key, if it needs one, goes in INFIMUM_API_KEY.",
)
certificate = click.option(
    "--certificate",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    metavar="OUT",
    help="Write a certificate, which `infimum verify` checks, to this file.",
)

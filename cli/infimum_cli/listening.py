"""Opening the API's port."""

import ipaddress
import logging
import socket

import click

logger = logging.getLogger("infimum")


def checked_address(host: str, may_be_public: bool) -> str:
    """Resolves the host once, so that what is checked is what is bound."""
    try:
        found = socket.getaddrinfo(
            host or None, 0, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE
        )
    except (OSError, UnicodeError) as error:
        raise click.ClickException(f"cannot listen on {host}: {error}. Try --host.") from None
    address = str(min(found)[4][0])
    if not (ipaddress.ip_address(address).is_loopback or may_be_public):
        raise click.UsageError(
            f"whoever reaches {address} could use every job. Give API keys in INFIMUM_API_KEYS or "
            "--api-keys-file, or else pass --allow-unauthenticated."
        )
    return address


def listen(host: str, port: int, may_be_public: bool) -> socket.socket:
    address = checked_address(host, may_be_public)
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        listener = socket.create_server((address, port), family=family, backlog=2048)
    except OSError as error:
        raise click.ClickException(
            f"cannot listen on {host}, port {port}: {error.strerror}. Try --host or --port."
        ) from None
    # Accepted sockets inherit this. Without it, a reply in two writes waits 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    port = listener.getsockname()[1]
    url = f"http://[{address}]:{port}" if family == socket.AF_INET6 else f"http://{address}:{port}"
    logger.info("listening on %s, with a page at / and the API browser at /docs", url)
    return listener

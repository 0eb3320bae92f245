"""`infimum health`: a probe for containers, quick because it loads none of the solver."""

import socket

import click
import httpx
import redis

from infimum_workers import keys


def check_api(port: int) -> None:
    try:
        httpx.get(f"http://127.0.0.1:{port}/healthz", trust_env=False).raise_for_status()
    except httpx.HTTPError as error:
        raise click.ClickException(f"the API does not answer: {error}") from None


def check_worker(redis_url: str) -> None:
    try:
        with keys.connect(redis_url) as client:
            seconds, _ = client.time()
            names: list[bytes] = client.zrangebyscore(keys.WORKERS, seconds, "+inf")
    except redis.RedisError as error:
        raise click.ClickException(f"Redis does not answer: {error}") from None
    if not any(name.decode().endswith(f"@{socket.gethostname()}") for name in names):
        raise click.ClickException("no worker on this machine is ready")

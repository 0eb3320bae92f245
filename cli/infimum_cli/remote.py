"""Solving on a server."""

from collections.abc import Callable
from typing import Any

import click
import httpx

from infimum.engine import ProgressCallback
from infimum.model.errors import Fault, InputError
from infimum.request import SolveRequest
from infimum.results import Result
from infimum_workers.jobs import Job

_POLL_SECONDS = 0.3
_REPLY_SECONDS = 150


def solve_remotely(
    server: str,
    request: SolveRequest,
    on_progress: ProgressCallback | None,
    cancelled: Callable[[], bool],
) -> Result:
    job = None
    try:
        with httpx.Client(
            base_url=server, timeout=httpx.Timeout(_REPLY_SECONDS, connect=10)
        ) as client:
            body = request.model_dump_json(exclude_unset=True)
            job = Job(**_call(client, "POST", "v1/solves", content=body))
            path = f"v1/jobs/{job.id}"
            while not job.has_ended:
                if cancelled():
                    _call(client, "POST", f"{path}/cancel")
                job = Job(**_call(client, "GET", path, params={"wait": _POLL_SECONDS}))
                if on_progress and job.progress:
                    on_progress(job.progress)
            return Result(**_call(client, "GET", f"{path}/result"))
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        fate = f"; job {job.id} is still on it" if job else ""
        raise click.ClickException(f"cannot reach the server: {error}{fate}") from None


def _call(client: httpx.Client, method: str, path: str, **options: Any) -> dict[str, Any]:
    response = client.request(method, path, headers={"Content-Type": "application/json"}, **options)
    try:
        document = response.json()
        if response.is_success:
            return dict(document)
        faults, detail = [Fault(**fault) for fault in document["errors"]], document["detail"]
    except (ValueError, KeyError, TypeError):
        raise click.ClickException(
            f"{response.url} answered {response.status_code}, but not as an Infimum server does"
        ) from None
    if response.status_code in (413, 422):
        raise InputError(faults or [Fault(message=detail)])
    raise click.ClickException(f"the server answered {response.status_code}: {detail}")

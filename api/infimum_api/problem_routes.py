"""Routes that take a problem. They read their own bodies, to keep each decimal as written."""

import logging
from typing import Any

import redis
from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from kombu.exceptions import OperationalError

from infimum_api.checking import Description, Verdict
from infimum_api.errors import documented
from infimum_api.examples import EXAMPLES, LOCATION_EXAMPLES
from infimum_api.service import Service, TheService
from infimum_api.uploads import FORM_SCHEMA
from infimum_workers.broker import send
from infimum_workers.jobs import Job, JobKind

logger = logging.getLogger("infimum.api")
router = APIRouter(prefix="/v1", tags=["problems"])


def _body(schema: str, examples: dict[str, Any]) -> dict[str, Any]:
    content = {"schema": {"$ref": f"#/components/schemas/{schema}"}, "examples": examples}
    return {"requestBody": {"required": True, "content": {"application/json": content}}}


_BODY = _body("SolveRequest", EXAMPLES)
_FORM = {
    "requestBody": {"required": True, "content": {"multipart/form-data": {"schema": FORM_SCHEMA}}}
}
_ACCEPTED: dict[str, Any] = {"status_code": 202, "responses": documented(413, 422, 503)}


@router.post("/solves", openapi_extra=_BODY, **_ACCEPTED)
async def solve(request: Request, response: Response, service: TheService) -> Job:
    """Checks a problem and queues it. `Location` names the job."""
    return await _accept("solve", request, response, service)


@router.post("/solves/file", openapi_extra=_FORM, **_ACCEPTED)
async def solve_file(request: Request, response: Response, service: TheService) -> Job:
    """The same for a file: JSON, AMPL `.nl` or Minibex `.bch`."""
    return await _accept("solve", request, response, service, is_form=True)


@router.post("/locations", openapi_extra=_body("LocationRequest", LOCATION_EXAMPLES), **_ACCEPTED)
async def locate(request: Request, response: Response, service: TheService) -> Job:
    """Queues a facility-location problem. `Location` names the job."""
    return await _accept("locations", request, response, service)


async def _accept(
    kind: JobKind, request: Request, response: Response, service: Service, is_form: bool = False
) -> Job:
    verdict = await service.intake.check(request, kind, is_form)
    job = await run_in_threadpool(_enqueue, service, kind, verdict)
    response.headers["Location"] = f"{request.scope['root_path']}/v1/jobs/{job.id}"
    return job


def _enqueue(service: Service, kind: JobKind, verdict: Verdict) -> Job:
    job = service.store.create(kind, verdict.name, verdict.reply)
    try:
        send(service.celery, job.id)
    except (OperationalError, redis.RedisError) as error:
        logger.warning("job %s is stored, and a worker will queue it: %s", job.id, error)
    return job


@router.post(
    "/problems/validate",
    response_model=Description,
    responses=documented(413, 422),
    openapi_extra=_BODY,
)
async def validate(request: Request, service: TheService) -> Response:
    """Checks a request, or a problem alone, and describes it without solving."""
    verdict = await service.intake.check(request, "describe")
    return Response(verdict.reply, media_type="application/json")

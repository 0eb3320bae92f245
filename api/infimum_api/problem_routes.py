"""Routes that take a problem. They read their own bodies, to keep each decimal as written."""

import logging

import redis
from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from kombu.exceptions import OperationalError

from infimum_api.checking import Description, Verdict
from infimum_api.errors import documented
from infimum_api.examples import EXAMPLES
from infimum_api.service import Service, TheService
from infimum_workers.broker import send
from infimum_workers.jobs import Job

logger = logging.getLogger("infimum.api")
router = APIRouter(prefix="/v1", tags=["problems"])

_BODY = {
    "requestBody": {
        "required": True,
        "content": {
            "application/json": {
                "schema": {"$ref": "#/components/schemas/SolveRequest"},
                "examples": EXAMPLES,
            }
        },
    }
}


@router.post("/solves", status_code=202, responses=documented(413, 422, 503), openapi_extra=_BODY)
async def solve(request: Request, response: Response, service: TheService) -> Job:
    """Checks a problem and queues it. `Location` names the job."""
    verdict = await service.intake.check(request, describe=False)
    job = await run_in_threadpool(_enqueue, service, verdict)
    response.headers["Location"] = f"{request.scope['root_path']}/v1/jobs/{job.id}"
    return job


def _enqueue(service: Service, verdict: Verdict) -> Job:
    job = service.store.create("solve", verdict.name, verdict.reply)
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
    verdict = await service.intake.check(request, describe=True)
    return Response(verdict.reply, media_type="application/json")

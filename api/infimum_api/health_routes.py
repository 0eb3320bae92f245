"""Routes for load balancers and operators."""

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import Field

from infimum.records import Record
from infimum_api.errors import RETRY_SOON, documented
from infimum_api.service import TheService

router = APIRouter(tags=["health"])


class Health(Record):
    """The API is alive."""

    status: str = Field("ok", examples=["ok"])
    """Always `ok`."""


class Readiness(Health):
    """A job would be solved."""

    workers: int = Field(examples=[1])
    """Workers that would run a job."""


@router.get("/healthz")
async def health() -> Health:
    """Answers as long as the API runs."""
    return Health()


@router.get("/readyz", responses=documented(503))
def readiness(service: TheService) -> Readiness:
    """Whether Redis would store a job, and a worker would run it."""
    service.store.check_writable()
    workers = service.store.census().workers
    if not workers:
        detail = "no worker is ready; on its first start, one compiles for about a minute"
        raise HTTPException(503, detail, RETRY_SOON)
    return Readiness(workers=workers)


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(service: TheService) -> Response:
    """For Prometheus: totals only, so it needs no key."""
    return Response(generate_latest(service.registry), media_type=CONTENT_TYPE_LATEST)

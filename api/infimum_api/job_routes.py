"""Routes that follow and manage jobs."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Query, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from infimum.applications.location_schema import LocationResult
from infimum.results import Box, Record, Result
from infimum_api.errors import documented
from infimum_api.service import Service, TheService
from infimum_workers.jobs import Job

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], responses=documented(422, 503))

_LONGEST_WAIT = 300
_WAIT_FOR_CANCEL = 2.0
_MOST_SIDES_IN_A_PAGE = 50_000

AnyResult = Annotated[Result | LocationResult, Field(discriminator="kind")]
JobId = Annotated[str, Path(description="The job's `id`.")]
Cursor = Annotated[
    str | None, Query(pattern=r"^[0-9]{1,15}$", description="The `next` of the page before.")
]


class JobPage(Record):
    """Some jobs, newest first."""

    items: list[Job]
    """This page's jobs."""
    next: str | None = Field(examples=["42"])
    """The `cursor` of the next page, or null on the last."""


class BoxPage(Record):
    """Some of a result's boxes."""

    items: list[Box] = Field(examples=[[{"x": {"lower": 0.08984, "upper": 0.08985}}]])
    """Each box, by variable."""
    next: str | None = Field(examples=["1000"])
    """The `cursor` of the next page, or null on the last."""


@router.get("")
def list_jobs(
    service: TheService,
    cursor: Cursor = None,
    limit: Annotated[int, Query(ge=1, le=1000, description="Jobs in a page.")] = 50,
) -> JobPage:
    """All jobs, newest first."""
    jobs, following = service.store.page(None if cursor is None else int(cursor), limit)
    return JobPage(items=jobs, next=None if following is None else str(following))


@router.get("/{id}", responses=documented(404, 409))
async def get_job(
    id: JobId,
    service: TheService,
    wait: Annotated[
        float,
        Query(
            ge=0,
            allow_inf_nan=False,
            description=f"Seconds to hold the reply until the job ends, up to {_LONGEST_WAIT}.",
        ),
    ] = 0,
) -> Job:
    """A job's state and progress."""
    return await service.waiting.job(id, min(wait, _LONGEST_WAIT))


@router.get("/{id}/result", response_model=AnyResult, responses=documented(404, 409))
def get_result(id: JobId, service: TheService) -> Response:
    """The result, once there is one."""
    result = service.store.result_json(id)
    if result is None:
        raise _no_result(service, id)
    return Response(result, media_type="application/json")


@router.get("/{id}/boxes", responses=documented(404, 409))
def get_boxes(
    id: JobId,
    service: TheService,
    cursor: Cursor = None,
    limit: Annotated[
        int, Query(ge=1, le=100_000, description="Boxes in a page. Large pages are cut short.")
    ] = 1000,
) -> BoxPage:
    """The result's boxes. Together they hold every global minimizer."""
    start = int(cursor or 0)
    page = service.store.boxes(id, start, limit, _MOST_SIDES_IN_A_PAGE)
    if page is None:
        raise _no_result(service, id)
    boxes, total = page
    end = start + len(boxes)
    items = [boxes[index] for index in range(len(boxes))]
    return BoxPage(items=items, next=str(end) if end < total else None)


def _no_result(service: Service, job_id: str) -> HTTPException:
    job = service.store.job(job_id)
    causes = {"failed": f"it failed: {job.error}", "cancelled": "it was cancelled before it ran"}
    return HTTPException(409, f"the job has no result: {causes.get(job.state, 'it has not ended')}")


@router.post("/{id}/cancel", responses=documented(404, 409))
async def cancel_job(id: JobId, service: TheService) -> Job:
    """Stops a job, and keeps what it has proved as its result. An ended job stays as it is."""
    await run_in_threadpool(service.store.cancel, id)
    return await service.waiting.job(id, _WAIT_FOR_CANCEL)


@router.delete("/{id}", status_code=204, responses=documented(404))
def delete_job(id: JobId, service: TheService) -> None:
    """Removes a job and its result, stopping it if it runs."""
    service.store.delete(id)

"""Routes that take a problem. They read their own bodies, to keep each decimal as written."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Request, Response
from fastapi.concurrency import run_in_threadpool

from infimum.applications.kinds import JobKind
from infimum_api.access import TheCaller
from infimum_api.checking import Description
from infimum_api.errors import documented
from infimum_api.examples import examples_of
from infimum_api.queueing import enqueue
from infimum_api.service import TheService
from infimum_api.uploads import FORM_SCHEMA
from infimum_workers.jobs import Job

router = APIRouter(
    prefix="/v1", tags=["problems"], responses=documented(400, 401, 403, 413, 422, 429, 503)
)

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        max_length=255,
        description="For a day, the same request with the same key gives the same job.",
    ),
]


@dataclass
class _Submitting:
    request: Request
    response: Response
    service: TheService
    caller: TheCaller
    idempotency_key: str | None

    async def accept(self, kind: JobKind, is_form: bool = False) -> Job:
        verdict = await self.service.intake.check(self.request, self.caller.tenant, kind, is_form)
        job = await run_in_threadpool(
            enqueue, self.service, self.caller, kind, verdict, self.idempotency_key
        )
        self.response.headers["Location"] = f"{self.request.scope['root_path']}/v1/jobs/{job.id}"
        return job


async def _submitting(
    request: Request,
    response: Response,
    service: TheService,
    caller: TheCaller,
    key: IdempotencyKey = None,
) -> _Submitting:
    return _Submitting(request, response, service, caller, key)


Submitting = Annotated[_Submitting, Depends(_submitting)]


def _body(schema: str, examples: dict[str, Any]) -> dict[str, Any]:
    content = {"schema": {"$ref": f"#/components/schemas/{schema}"}, "examples": examples}
    return {"requestBody": {"required": True, "content": {"application/json": content}}}


_BODY = _body("SolveRequest", examples_of("solve"))
_FORM = {
    "requestBody": {"required": True, "content": {"multipart/form-data": {"schema": FORM_SCHEMA}}}
}


@router.post("/solves", openapi_extra=_BODY, status_code=202)
async def solve(submitting: Submitting) -> Job:
    """Checks a problem and queues it. `Location` names the job."""
    return await submitting.accept("solve")


@router.post("/solves/file", openapi_extra=_FORM, status_code=202)
async def solve_file(submitting: Submitting) -> Job:
    """The same for a file: JSON, AMPL `.nl` or Minibex `.bch`."""
    return await submitting.accept("solve", is_form=True)


@router.post(
    "/locations", openapi_extra=_body("LocationRequest", examples_of("locations")), status_code=202
)
async def locate(submitting: Submitting) -> Job:
    """Queues a facility-location problem. `Location` names the job."""
    return await submitting.accept("locations")


@router.post(
    "/conformations",
    openapi_extra=_body("ConformationRequest", examples_of("conformation")),
    status_code=202,
)
async def conform(submitting: Submitting) -> Job:
    """Queues the search for a molecule's conformations of least energy."""
    return await submitting.accept("conformation")


@router.post(
    "/simplex-studies",
    openapi_extra=_body("StudyRequest", examples_of("simplex_study")),
    status_code=202,
)
async def study_simplex(submitting: Submitting) -> Job:
    """Queues a study of the longest-edge bisection of a regular simplex."""
    return await submitting.accept("simplex_study")


@router.post("/problems/validate", response_model=Description, openapi_extra=_BODY)
async def validate(request: Request, service: TheService, caller: TheCaller) -> Response:
    """Checks a request, or a problem alone, and describes it without solving."""
    verdict = await service.intake.check(request, caller.tenant, "describe")
    return Response(verdict.reply, media_type="application/json")

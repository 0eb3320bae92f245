"""Routes that take a problem. They read their own bodies, to keep each decimal as written."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Request, Response
from fastapi.concurrency import run_in_threadpool

from infimum.applications.kinds import KINDS, Kind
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

    async def accept(self, kind: str, is_form: bool = False) -> Job:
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


def _add_route(name: str, kind: Kind) -> None:
    async def submit(submitting: Submitting) -> Job:
        return await submitting.accept(name)

    router.post(
        f"/{kind.route}",
        name=kind.operation,
        description=kind.summary,
        openapi_extra=_body(kind.request.__name__, examples_of(name)),
        status_code=202,
    )(submit)


for _name, _kind in KINDS.items():
    _add_route(_name, _kind)


@router.post("/solves/file", openapi_extra=_FORM, status_code=202)
async def solve_file(submitting: Submitting) -> Job:
    """Checks and queues a problem in a file: JSON, AMPL `.nl` or Minibex `.bch`."""
    return await submitting.accept("solve", is_form=True)


@router.post("/problems/validate", response_model=Description, openapi_extra=_BODY)
async def validate(request: Request, service: TheService, caller: TheCaller) -> Response:
    """Checks a request, or a problem alone, and describes it without solving."""
    verdict = await service.intake.check(request, caller.tenant, "describe")
    return Response(verdict.reply, media_type="application/json")

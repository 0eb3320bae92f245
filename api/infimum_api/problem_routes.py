"""Routes that take a problem. They read their own bodies, to keep each decimal as written."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Header, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from infimum.applications.kinds import KINDS, Kind
from infimum_api.access import TheCaller
from infimum_api.descriptions import Description, FitDescription
from infimum_api.errors import documented
from infimum_api.examples import examples_of
from infimum_api.queueing import enqueue
from infimum_api.service import TheService
from infimum_api.uploads import FIT_FORM, PROBLEM_FORM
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

    async def accept(self, kind: str, form: dict[str, Any] | None = None) -> Job:
        verdict = await self.service.intake.check(self.request, self.caller.tenant, kind, form)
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


def _form(schema: dict[str, Any], **changes: Any) -> dict[str, Any]:
    """Generated clients need a title of its own for each route's form."""
    content = {"multipart/form-data": {"schema": schema | changes}}
    return {"requestBody": {"required": True, "content": content}}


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


@router.post("/solves/file", openapi_extra=_form(PROBLEM_FORM), status_code=202)
async def solve_file(submitting: Submitting) -> Job:
    """Checks and queues a problem in a file: plain text, JSON, AMPL `.nl` or Minibex `.bch`."""
    return await submitting.accept("solve", PROBLEM_FORM)


@router.post(
    "/roots/file", openapi_extra=_form(PROBLEM_FORM, title="RootsFileForm"), status_code=202
)
async def find_roots_file(submitting: Submitting) -> Job:
    """Checks and queues a system of equations in a file of any of those formats."""
    return await submitting.accept("roots", PROBLEM_FORM)


@router.post("/fits/file", openapi_extra=_form(FIT_FORM), status_code=202)
async def fit_file(submitting: Submitting) -> Job:
    """Checks and queues a fit to the data in a CSV or `.xlsx` file."""
    return await submitting.accept("fit", FIT_FORM)


ProblemKind = Annotated[
    Literal["solve", "roots"], Query(description="The job that it is meant for.")
]
_PURPOSES = {"solve": "describe", "roots": "describe roots"}


@router.post("/problems/validate", response_model=Description, openapi_extra=_BODY)
async def validate(
    request: Request, service: TheService, caller: TheCaller, kind: ProblemKind = "solve"
) -> Response:
    """Checks a request, or a problem alone, and describes it without solving."""
    verdict = await service.intake.check(request, caller.tenant, _PURPOSES[kind])
    return Response(verdict.reply, media_type="application/json")


@router.post(
    "/problems/validate-file",
    response_model=Description,
    openapi_extra=_form(PROBLEM_FORM, title="ValidateFileForm"),
)
async def validate_file(
    request: Request, service: TheService, caller: TheCaller, kind: ProblemKind = "solve"
) -> Response:
    """Checks a problem in a file, and describes it without solving."""
    verdict = await service.intake.check(request, caller.tenant, _PURPOSES[kind], PROBLEM_FORM)
    return Response(verdict.reply, media_type="application/json")


@router.post(
    "/fits/validate-file",
    response_model=FitDescription,
    openapi_extra=_form(FIT_FORM, title="ValidateFitFileForm", required=["file"]),
)
async def validate_fit(request: Request, service: TheService, caller: TheCaller) -> Response:
    """Checks a fit, and says which names are parameters. With no `model`, reads just the data."""
    verdict = await service.intake.check(request, caller.tenant, "describe fit", FIT_FORM)
    return Response(verdict.reply, media_type="application/json")

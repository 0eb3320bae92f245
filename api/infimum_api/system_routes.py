"""The route that draws a system of equations."""

import json
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from infimum.output.landscape import Landscape, View
from infimum_api.access import TheCaller
from infimum_api.checking import Submission
from infimum_api.errors import documented
from infimum_api.job_routes import JobId
from infimum_api.service import TheService
from infimum_workers.store import ConflictError

router = APIRouter(
    prefix="/v1/jobs", tags=["jobs"], responses=documented(401, 403, 404, 409, 422, 429, 503)
)


@router.get("/{id}/equations", response_model=Landscape)
async def get_equations(
    id: JobId,
    view: Annotated[View, Query()],
    request: Request,
    service: TheService,
    caller: TheCaller,
) -> Response:
    """Where each equation of a system holds, for a picture. `values` has the first one's residual,
    and the variables that are not drawn stay at the first solution."""

    def stored() -> Submission:
        kind, body = service.store.request_json(id, caller.tenant)
        if kind != "roots":
            raise ConflictError("this job is no system of equations")
        roots = json.loads(service.store.result_json(id, caller.tenant))["roots"]
        point = roots[0]["point"] if roots else None
        return Submission(body=body, kind=kind, view=view, point=point)

    submission = await run_in_threadpool(stored)
    verdict = await service.intake.judge(request, caller.tenant, submission, "draw")
    return Response(verdict.reply, media_type="application/json")

"""Solves a problem through a generated client. Its argument is the server's URL."""

import sys

from infimum_client import Client
from infimum_client.api.jobs import get_job, get_result
from infimum_client.api.problems import solve
from infimum_client.models import ErrorDocument, Job, Problem, Result, SolveRequest

client = Client(sys.argv[1], raise_on_unexpected_status=True)


def submit(objective: str) -> Job | ErrorDocument | None:
    problem = Problem.from_dict({"variables": {"x": [0, "2*pi"]}, "minimize": objective})
    return solve.sync(client=client, body=SolveRequest(problem=problem))


refusal = submit("sin(y)")
assert isinstance(refusal, ErrorDocument)
print(refusal.errors[0].message)

job = submit("sin(x)")
assert isinstance(job, Job)
get_job.sync(job.id, client=client, wait=60)
result = get_result.sync(job.id, client=client)
assert isinstance(result, Result)
print(result.status, result.objective.lower, result.objective.upper)

"""What the routes work with."""

from typing import Annotated

from fastapi import Depends, Request

from infimum_api.intake import Intake
from infimum_api.monitoring import make_registry
from infimum_api.policy import Policy
from infimum_api.waiting import Waiting
from infimum_workers.broker import make_celery
from infimum_workers.store import JobStore


class Service:
    def __init__(self, redis_url: str, policy: Policy) -> None:
        self.policy = policy
        self.store = JobStore(redis_url)
        self.registry = make_registry(self.store)
        self.celery = make_celery(redis_url)
        self.intake = Intake()
        self.waiting = Waiting(self.store, redis_url)


async def _service(request: Request) -> Service:
    return request.app.state.service


TheService = Annotated[Service, Depends(_service)]

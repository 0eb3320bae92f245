"""The Celery application that wakes workers. Which job one then takes is decided in Redis."""

import logging
from typing import Any

import redis
from celery import Celery
from kombu.transport import redis as redis_transport

from infimum_workers import keys

logger = logging.getLogger("infimum")

TASK_NAME = "infimum.run_job"


class _Channel(redis_transport.Channel):
    ack_emulation = False  # a lost message does no harm, and a full Redis could not note it

    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        """Kombu reads URLs in a way of its own, so redis-py reads ours."""
        given = keys.connection_options(self.connection.client.transport_options["redis_url"])
        self.connection_class = given.pop("connection_class", redis.Connection)
        own = super()._connparams(asynchronous)
        kept = {name: own[name] for name in ("connection_class", "max_connections")}
        return {"db": 0} | given | kept

    def _queue_bind(self, *_: Any) -> None:
        """Messages go straight to the queue, so a worker starts without a write."""


class Transport(redis_transport.Transport):
    Channel = _Channel


def make_celery(redis_url: str) -> Celery:
    app = Celery("infimum", set_as_current=False, fixups=[])
    options = keys.connection_options(redis_url)
    host = options.get("host", "localhost")
    label = f"redis://{f'[{host}]' if ':' in host else host}:{options.get('port', 6379)}"
    app.conf.update(
        # Only for the log. They outrank a CELERY_BROKER_URL that is meant for another program.
        broker_read_url=label,
        broker_write_url=label,
        broker_transport=f"{__name__}:Transport",
        broker_transport_options={"global_keyprefix": keys.BROKER, "redis_url": redis_url},
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        task_default_queue=keys.QUEUE_NAME,
        task_serializer="json",
        accept_content=["json"],
        task_ignore_result=True,
        task_publish_retry=False,
        # Together, these keep a busy worker from reserving a second job.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
    )
    return app


def wake(app: Celery, passes: int = 0) -> None:
    """A message that is lost or repeated does no harm: workers patrol, and claims are atomic."""
    try:
        app.send_task(TASK_NAME, args=[passes])
    except Exception as error:  # the job is stored, so its sender must not be told otherwise
        logger.debug("no worker was woken: %s", error)

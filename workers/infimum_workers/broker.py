"""The Celery application that wakes workers. Which job one then takes is decided in Redis."""

import contextlib
from urllib.parse import parse_qsl, urlencode, urlsplit

import redis
from celery import Celery
from kombu.exceptions import OperationalError

from infimum_workers import keys

TASK_NAME = "infimum.run_job"


def make_celery(redis_url: str) -> Celery:
    app = Celery("infimum", set_as_current=False, fixups=[])
    url = _broker_url(redis_url)
    app.conf.update(
        # These two outrank a CELERY_BROKER_URL that the environment may hold for another program.
        broker_read_url=url,
        broker_write_url=url,
        broker_transport_options={"global_keyprefix": keys.BROKER, **keys.CONNECTION_OPTIONS},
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
    with contextlib.suppress(OperationalError, redis.RedisError):
        app.send_task(TASK_NAME, args=[passes])


def _broker_url(redis_url: str) -> str:
    """Kombu spells a Unix socket differently, and checks no TLS certificate unless told to."""
    parts = urlsplit(redis_url)
    query = dict(parse_qsl(parts.query))
    if parts.scheme == "unix":
        database = urlencode({"virtual_host": query.get("db", "0")})
        return f"redis+socket://{parts.netloc}{parts.path}?{database}"
    if "db" in query:
        parts = parts._replace(path="/" + query.pop("db"))
    if parts.scheme == "rediss":
        query.setdefault("ssl_cert_reqs", "required")
    return parts._replace(query=urlencode(query)).geturl()

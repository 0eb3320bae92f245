"""A Celery task that does nothing, as the floor under a job's round trip."""

import os

from celery import Celery


def make_app(url: str) -> Celery:
    app = Celery("bare", broker=url, backend=url)

    @app.task(name="nothing")
    def nothing() -> None:
        pass

    return app


if __name__ == "__main__":
    make_app(os.environ["BARE_URL"]).worker_main(
        ["--quiet", "worker", "--concurrency=1", "--without-mingle"]
    )

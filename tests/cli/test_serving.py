"""Starting, stopping and restarting the real processes."""

import os
import signal
import subprocess

import pytest
import redis

from infimum_workers import keys
from infimum_workers.store import JobStore, NewJob
from tests.support.problems import CAMEL, ENDLESS
from tests.support.servers import (
    INFIMUM,
    Process,
    Server,
    Valkey,
    eventually,
    free_port,
    still_running,
)

pytestmark = pytest.mark.usefixtures("kernels")


def test_ctrl_c_leaves_no_process_and_jobs_outlive_it(tmp_path):
    with Server(tmp_path) as first:
        done = first.submit(CAMEL)
        result, boxes = first.result(done), first.http.get(f"{done}/boxes").json()
        running, queued = first.submit(ENDLESS, time_limit=3), first.submit(CAMEL)
        first.wait_for_progress(running)
        parts = first.descendants()
        os.killpg(first.process.pid, signal.SIGINT)
        assert first.process.wait(30) == 0
        assert len(parts) >= 4
        assert not still_running(parts)
        assert "Traceback" not in first.log.read_text()

    with Server(tmp_path) as second:
        assert second.result(done) == result
        assert second.http.get(f"{done}/boxes").json() == boxes
        assert second.result(queued)["status"] == "optimal"
        assert second.result(running)["stopped_by"] == "time_limit"


def test_killing_the_supervisor_ends_its_parts(tmp_path):
    with Server(tmp_path) as server:
        parts = server.descendants()
        server.stop(signal.SIGKILL)
        eventually(lambda: not still_running(parts))


def test_serve_on_an_outside_redis(tmp_path):
    with Valkey(tmp_path) as outside:
        environment = os.environ | {"INFIMUM_REDIS_URL": outside.url}
        with Server(tmp_path, "--workers", "2", env=environment) as server:
            assert server.result(server.submit(CAMEL))["status"] == "optimal"
            eventually(lambda: server.http.get("/readyz").json()["workers"] == 2)
            assert "secret" not in server.log.read_text()
        assert not (tmp_path / "data").exists()
        assert all(key.startswith(b"infimum:") for key in redis.from_url(outside.url).scan_iter())


def test_api_and_worker_alone(tmp_path):
    with Valkey(tmp_path) as outside:
        option = ("--redis-url", outside.url)
        with Server(tmp_path, *option, command=(INFIMUM, "api"), ready=False) as api:
            assert api.http.get("/readyz").status_code == 503
            location = api.submit(CAMEL)
            assert api.http.post(f"{location}/cancel").json()["state"] == "cancelled"
            assert "cancelled before" in api.http.get(f"{location}/result").json()["detail"]
            api.http.post(f"{location}/resume")
            store = JobStore(outside.url)
            # A record from a later release, and a job whose message was never sent.
            store.redis.hset(keys.JOB + "later", mapping={"format": 99, "state": "queued"})
            assert "format 99" in api.http.get("/v1/jobs/later").json()["detail"]
            unsent = store.create(NewJob("solve", None, "{}", {}))

            with Process([INFIMUM, "worker", *option], tmp_path / "worker.log"):
                assert api.result(location)["status"] == "optimal"
                failed = api.job(f"/v1/jobs/{unsent.id}", wait=60)
                assert (failed["state"], "problem" in failed["error"]) == ("failed", True)
            assert api.http.get("/readyz").status_code == 503

            outside.stop()
            for response in (
                api.http.get(location),
                api.http.post("/v1/solves", json={"problem": CAMEL}),
            ):
                assert (response.status_code, "Retry-After" in response.headers) == (503, True)
            assert api.http.get("/healthz").status_code == 200


def test_a_server_that_cannot_start_says_why(server, tmp_path):
    def complaint(*options):
        command = [INFIMUM, "serve", "--port", "0", "--data-dir", tmp_path, *options]
        run = subprocess.run(command, capture_output=True, text=True, timeout=60)
        assert run.returncode != 0
        assert "Traceback" not in run.stderr
        return run.stderr

    assert "cannot listen" in complaint("--port", server.url.split(":")[-1])
    assert "another server" in complaint("--data-dir", server.log.parent / "data")
    assert "redis://" in complaint("--redis-url", "localhost")
    assert "cannot use the Redis" in complaint("--redis-url", f"redis://127.0.0.1:{free_port()}")

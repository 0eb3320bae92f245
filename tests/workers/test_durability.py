"""Real processes are killed in mid-search, and jobs still end as they should."""

import contextlib
import json
import os
import signal

import pytest

from infimum_workers import keys
from infimum_workers.claims import Claims
from infimum_workers.scripts import MOST_ATTEMPTS
from infimum_workers.store import JobStore, NewJob
from tests.support.problems import CAMEL, ENDLESS, assert_solves_slow, encloses, lasting, slow
from tests.support.servers import Server, Valkey, eventually

pytestmark = pytest.mark.usefixtures("kernels")

QUICK = ("--lease-seconds", "2", "--checkpoint-seconds", "0.2")
TINY = NewJob("solve", None, json.dumps({"problem": CAMEL}), {})


def progress_of(server, location):
    """Once it is running and has gone past where it stood."""

    def nodes():
        job = server.http.get(location).json()
        return (
            (job.get("progress") or {}).get("nodes", 0) if job.get("state") == "running" else None
        )

    seen = [eventually(nodes)]
    eventually(lambda: (now := nodes()) and seen.append(now) is None and now > min(seen) + 40_000)
    return seen[-1]


def has_checkpoint(server, location):
    (valkey,) = (each for each in server.descendants() if "valkey" in each.name())
    socket = next(each.laddr for each in valkey.net_connections("unix") if each.laddr)
    with keys.connect(f"unix://{socket}") as store:
        return store.exists(keys.CHECKPOINT + location.rpartition("/")[2])


def kill(server, part):
    workers = [each for each in server.descendants() if "worker" in each.cmdline()]
    victims = {
        "children": [each for each in workers if each.ppid() != server.process.pid],
        "workers": workers,
        "redis": [each for each in server.descendants() if "valkey" in each.name()],
        "everything": server.descendants(),
    }[part]
    assert victims
    if part == "everything":
        server.stop(signal.SIGKILL)
    for victim in victims:
        with contextlib.suppress(Exception):
            victim.kill()


@pytest.mark.parametrize("workers", [1, 2])
def test_a_search_outlives_every_kind_of_kill(tmp_path, workers):
    options = (*QUICK, "--workers", str(workers))
    with Server(tmp_path, *options) as server:
        location = server.submit(lasting(5 + workers), threads=1, workers=workers)
        eventually(lambda: has_checkpoint(server, location))
        for part in ("children", "workers", "redis", "everything"):
            nodes = progress_of(server, location)
            starts = server.log.read_text().count("from a checkpoint")
            kill(server, part)
            if part in ("children", "workers"):
                eventually(lambda: server.log.read_text().count("from a checkpoint") > starts)  # noqa: B023
        assert server.log.read_text().count('"started"') == 1
    with Server(tmp_path, *options) as server:
        result = server.result(location)
        assert_solves_slow(result)
        assert result["metrics"]["nodes"] > nodes
        assert (len(result["metrics"]["workers"]) > 1) == (workers > 1)
        assert "from a checkpoint" in server.log.read_text()
        assert '"started"' not in server.log.read_text()


def test_a_deploy_loses_no_work(tmp_path):
    with Server(tmp_path) as server:
        location = server.submit(lasting(2), threads=1)
        nodes = progress_of(server, location)
        for worker in server.descendants():
            if "worker" in worker.cmdline():
                os.kill(worker.pid, signal.SIGTERM)  # as systemd does, to the children too
        eventually(lambda: "from a checkpoint" in server.log.read_text())
        assert server.job(location)["progress"]["nodes"] >= nodes
        assert_solves_slow(server.result(location))


def test_resume(server):
    location = server.submit(slow(6), node_limit=60_000)
    first = server.result(location)
    assert first["stopped_by"] == "node_limit"
    assert server.http.post(f"{location}/resume").status_code == 202
    second = server.result(location)
    assert second["metrics"]["nodes"] == pytest.approx(120_000, abs=200)
    assert second["objective"]["lower"] > first["objective"]["lower"]

    assert server.http.post(f"{location}/resume", json={"find": "value"}).status_code == 422
    server.http.post(f"{location}/resume", json={"settings": {"node_limit": None}})
    assert_solves_slow(server.result(location))
    assert server.http.post(f"{location}/resume").status_code == 409


def test_resume_after_a_cancel(server):
    location = server.submit(ENDLESS)
    server.wait_for_progress(location)
    assert server.http.post(f"{location}/resume").status_code == 409
    server.http.post(f"{location}/cancel")
    first = server.result(location)
    server.http.post(f"{location}/resume", json={"time_limit": 0.3})
    second = server.result(location)
    assert (first["stopped_by"], second["stopped_by"]) == ("cancel", "time_limit")
    assert second["metrics"]["seconds"] > first["metrics"]["seconds"] + 0.2
    assert encloses(second["objective"], 1)


def test_short_jobs_get_past_long_ones(server):
    long_ones = [server.submit(ENDLESS, threads=1) for _ in range(3)]
    server.wait_for_progress(long_ones[0])
    assert server.result(server.submit(CAMEL))["status"] == "optimal"
    assert not any(server.job(location)["finished_at"] for location in long_ones)
    for location in long_ones:
        server.http.delete(location)


@pytest.fixture
def redis_url(tmp_path):
    with Valkey(tmp_path) as outside:
        yield outside.url


def expire_leases(claims):
    for lease in claims.redis.zrange(keys.LEASES, 0, -1):
        claims.redis.zadd(keys.LEASES, {lease: 0})
    return claims.patrol()


def test_a_job_never_finishes_twice(redis_url):
    store, claims = JobStore(redis_url), Claims(redis_url, "worker", 10)
    job = store.create(TINY)
    assert claims.patrol()  # no message was ever sent for it
    stale = claims.claim()
    assert claims.claim() is None
    assert expire_leases(claims)
    fresh = claims.claim()
    assert (claims.renew(stale), claims.renew(fresh)) == ("lost", "go on")
    claims.fail(stale, "too late")
    assert store.job(job.id).state == "running"
    claims.fail(fresh, "first")
    claims.fail(fresh, "second")
    assert store.job(job.id).error == "first"


def test_a_job_that_kills_its_workers_fails(redis_url):
    store, claims = JobStore(redis_url), Claims(redis_url, "worker", 10)
    job = store.create(TINY)
    for _ in range(MOST_ATTEMPTS):
        assert claims.claim().job_id == job.id
        expire_leases(claims)
    assert (store.job(job.id).state, claims.claim()) == ("failed", None)
    assert f"died {MOST_ATTEMPTS} times" in store.job(job.id).error
    assert store.resume(job.id, "", {}, None).state == "queued"


def test_an_outage_costs_no_one_their_lease(redis_url):
    claims = Claims(redis_url, "worker", 10)
    JobStore(redis_url).create(TINY)
    claim = claims.claim()
    claims.redis.hset(keys.STATS, "patrolled_at", 1)
    expire_leases(claims)
    assert claims.renew(claim) == "go on"

"""Whatever an earlier release stored opens whole, and its unfinished jobs go on."""

import gzip
import json

import pytest
import redis

from infimum_workers import keys
from tests.support import stored
from tests.support.problems import assert_solves_slow
from tests.support.servers import Server, Valkey


def holds(now, then):
    """A later release may add fields."""
    if isinstance(then, dict):
        return all(name in now and holds(now[name], value) for name, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.mark.parametrize("version", range(1, keys.FORMAT_VERSION + 1))
def test_stored_records_open(tmp_path, kernels, version):
    fixture = json.loads(
        gzip.decompress((stored.FOLDER / f"stored_format_{version}.json.gz").read_bytes())
    )
    jobs = fixture["jobs"]
    with Valkey(tmp_path) as outside:
        stored.load(redis.from_url(outside.url), fixture["records"])
        with Server(tmp_path, "--redis-url", outside.url) as server:
            assert len(server.http.get("/v1/jobs").json()["items"]) == len(jobs)
            for route, reply in fixture["replies"].items():
                assert holds(server.http.get(route).json(), reply), route
            for name in ("stopped", "constrained", "local", "studied", "simplicial", "separated"):
                assert server.http.post(
                    f"{jobs[name]}/resume", json={"node_limit": None}
                ).is_success
            for name in ("stopped", "constrained", "distributed"):
                assert_solves_slow(server.result(jobs[name]))
            assert server.result(jobs["local"])["status"] == "locally_optimal"
            assert server.result(jobs["studied"])["status"] == "complete"
            for name in ("queued", "simplicial", "separated"):
                assert server.result(jobs[name])["status"] == "optimal"
        assert server.log.read_text().count("from a checkpoint") >= 7

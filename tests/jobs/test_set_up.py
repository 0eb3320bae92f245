"""Limits hold while a large model is prepared, and defaults fit the machine."""

import math
import tracemalloc

import pytest

import infimum
from infimum.runtime import machine
from tests.support.problems import encloses, is_covered, long_sum
from tests.support.servers import eventually

pytestmark = pytest.mark.usefixtures("kernels")

LONG_SUM = long_sum(100_000)


@pytest.mark.parametrize("reason", ["time_limit", "cancel"])
def test_a_solve_that_stops_in_set_up_keeps_the_whole_domain(reason):
    settings = {"time_limit": 0.01} if reason == "time_limit" else {}
    result = infimum.solve(LONG_SUM, settings, cancelled=lambda: reason == "cancel")
    assert (result.status, result.stopped_by, result.metrics.nodes) == ("stopped", reason, 0)
    assert "being prepared" in str(result)
    assert encloses(result.objective, 0)
    assert is_covered(result, (0.5, 1))


def test_a_local_run_and_a_molecule_stop_in_set_up():
    local = infimum.solve(LONG_SUM, {"method": "alspg", "time_limit": 0.01})
    assert (local.stopped_by, local.objective, local.box_count) == ("time_limit", None, 0)
    chain = infimum.conform({"chain": 200}, cancelled=lambda: True)
    assert (chain.kind, chain.stopped_by, chain.metrics.nodes) == ("conformation", "cancel", 0)
    assert all(each.message in str(each) for each in (local, chain))
    assert chain.box_count == 1


def test_a_job_is_cancelled_in_set_up_and_can_go_on(server):
    location = server.submit(long_sum(60_000), node_limit=1)
    eventually(lambda: server.job(location)["state"] == "running")
    server.http.post(f"{location}/cancel")
    result = server.result(location)
    assert (result["stopped_by"], result["metrics"]["nodes"]) == ("cancel", 0)
    assert len(server.http.get(f"{location}/boxes").json()["items"]) == 1
    assert server.http.post(f"{location}/resume").status_code == 202
    result = server.result(location)
    assert result["stopped_by"] == "node_limit"

    server.http.post(f"{location}/resume")
    eventually(lambda: server.job(location)["state"] == "running")
    server.http.post(f"{location}/cancel")
    assert server.result(location) == result, "what was proved before is kept"


def test_alspg_keeps_to_its_memory_on_an_assignment_model():
    n = 150
    problem = {
        "variables": {"x": {"lower": 0, "upper": 1, "size": n * n}},
        "minimize": "x[1]",
        "constraints": [
            f"sum(x[{n}*i + j] for j in 1..{n}) == 1 for i in 0..{n - 1}",
            f"sum(x[{n}*i + j] for i in 0..{n - 1}) == 1 for j in 1..{n}",
        ],
    }
    tracemalloc.start()
    try:
        infimum.solve(problem, {"method": "alspg", "memory_limit_mb": 64, "node_limit": 1})
        assert tracemalloc.get_traced_memory()[1] < 64 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("groups", "files", "cores", "memory"),
    [
        ("0::/", {"cpu.max": "150000 100000", "memory.max": "1000"}, 1.5, 1000),
        ("0::/", {"cpu.max": "max 100000", "memory.max": "max"}, math.inf, math.inf),
        ("0::/a/b", {"a/cpu.max": "2 1", "a/b/cpu.max": "3 1", "a/b/memory.max": "7"}, 2, 7),
        (
            "4:memory:/docker/x\n3:cpu,cpuacct:/docker/x",
            {
                "cpu,cpuacct/cpu.cfs_quota_us": "50000",
                "cpu,cpuacct/cpu.cfs_period_us": "100000",
                "memory/memory.limit_in_bytes": "4096",
            },
            0.5,
            4096,
        ),
        (
            "1:cpu:/",
            {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "1"},
            math.inf,
            math.inf,
        ),
    ],
)
def test_a_containers_limits_are_read(tmp_path, groups, files, cores, memory):
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (texts | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert (machine.cpu_quota(tmp_path), machine.memory_limit(tmp_path)) == (cores, memory)

"""A worker goes on taking jobs whatever befalls its children, under fork and under spawn."""

import json
import signal
import subprocess

import pytest

from benchmarks.chaos import run_chaos
from infimum.runtime.snapshot import Snapshot
from infimum_workers import keys
from tests.support.problems import CAMEL, ENDLESS
from tests.support.servers import INFIMUM, Server, Valkey, eventually, still_running

pytestmark = pytest.mark.usefixtures("kernels")

RARELY_SAVING = ("--lease-seconds", "2", "--checkpoint-seconds", "1000")


def busiest(processes):
    for process in processes:
        process.cpu_percent()
    return max(processes, key=lambda process: process.cpu_percent(0.3))


def saved_nodes(store, location):
    saved = store.get(keys.CHECKPOINT + location.rpartition("/")[2])
    return saved and json.loads(Snapshot.from_bytes(saved).facts["metrics"])["nodes"]


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_signals_to_children_and_their_parent(tmp_path, method):
    with (
        Valkey(tmp_path) as valkey,
        Server(
            tmp_path, "--redis-url", valkey.url, "--start-method", method, *RARELY_SAVING
        ) as server,
        keys.connect(valkey.url) as store,
    ):
        eventually(lambda: len(server.parts("child")) == 2)
        (worker,) = server.parts("worker")
        is_forked = server.parts("child")[0].cmdline() == worker.cmdline()
        assert is_forked == (method == "fork")
        location = server.submit(ENDLESS, threads=1)
        server.wait_for_progress(location)

        busiest(server.parts("child")).terminate()
        first = eventually(lambda: saved_nodes(store, location))
        eventually(lambda: server.job(location)["progress"]["nodes"] > first + 10_000)
        assert server.result(server.submit(CAMEL))["status"] == "optimal"

        children = server.parts("child")
        worker.kill()
        eventually(lambda: saved_nodes(store, location) > first)
        eventually(lambda: not still_running(children))
        server.http.delete(location)
        assert server.result(server.submit(CAMEL))["status"] == "optimal"
        assert store.hget(keys.STATS, "requeued") is None, "both turns were handed back"


def test_frozen_children_are_not_ready_and_are_replaced(tmp_path):
    with Server(tmp_path, "--lease-seconds", "4") as server:
        frozen = server.parts("child")
        for child in frozen:
            child.suspend()
        eventually(lambda: server.http.get("/readyz").status_code == 503)
        assert server.result(server.submit(CAMEL))["status"] == "optimal"
        eventually(lambda: not still_running(frozen))
        eventually(lambda: server.http.get("/readyz").status_code == 200)


def test_parts_save_and_end_with_a_killed_supervisor(tmp_path):
    with Server(tmp_path, *RARELY_SAVING) as server:
        location = server.submit(ENDLESS, threads=1)
        nodes = eventually(lambda: (n := server.wait_for_progress(location)["nodes"]) > 1e5 and n)
        parts = server.descendants()
        server.stop(signal.SIGKILL)
    with Server(tmp_path, "--workers", "0", ready=False) as server:
        eventually(lambda: not still_running(parts))
        assert server.job(location)["state"] == "queued"
        (valkey,) = server.parts("valkey")
        socket = next(each.laddr for each in valkey.net_connections("unix") if each.laddr)
        with keys.connect(f"unix://{socket}") as store:
            assert saved_nodes(store, location) >= nodes


@pytest.mark.parametrize(
    "url",
    [
        "redis://:a;b@127.0.0.1:{}/2?health_check_interval=30&socket_timeout=7.5&protocol=2",
        "redis://127.0.0.1:{}?password=a%3Bb&db=2&protocol=3&decode_responses=True&client_name=x",
    ],
)
def test_urls_that_redis_py_accepts(tmp_path, url):
    with (
        Valkey(tmp_path, password="a;b") as valkey,
        Server(tmp_path, "--redis-url", url.format(valkey.port)) as server,
        keys.connect(valkey.url) as store,
    ):
        location = server.submit(CAMEL)
        assert server.result(location)["status"] == "optimal"
        assert len(server.http.get(f"{location}/boxes").json()["items"]) >= 2
        assert store.info("keyspace").keys() == {"db2"}
    assert "a;b" not in server.log.read_text()


def test_an_unknown_option_in_a_url_is_named():
    command = [INFIMUM, "worker", "--redis-url", "redis://:secret@127.0.0.1:1?colour=red"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "colour" in done.stderr, "secret" in done.stderr) == (2, True, False)


def test_a_short_run_of_chaos(tmp_path):
    outcomes = run_chaos(tmp_path, faults=20, seed=2)
    assert outcomes["right"] >= 4
    assert outcomes.keys() <= {"right", "resumed"}

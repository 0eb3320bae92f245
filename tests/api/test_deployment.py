"""The API behind proxies and probes, and shared among keys."""

import json
import os
import socket
import subprocess
import sys
from datetime import datetime

import pytest
from playwright.sync_api import expect

import infimum
from tests.support.browser import chromium
from tests.support.problems import CAMEL, long_sum
from tests.support.servers import INFIMUM, Server, Valkey, eventually, still_running

pytestmark = pytest.mark.usefixtures("kernels")


@pytest.fixture(scope="module")
def prefixed(tmp_path_factory, kernels):
    options = "--root-path", "/tools/solver/", "--allowed-hosts", "lab.example:8443"
    with Server(tmp_path_factory.mktemp("prefixed"), *options) as server:
        yield server


@pytest.mark.parametrize("start", ["", "/tools/solver"])
def test_a_prefix_may_be_stripped_or_not(prefixed, start):
    place = prefixed.http.post(f"{start}/v1/solves", json={"problem": CAMEL}).headers["Location"]
    assert place.startswith("/tools/solver/v1/jobs/")
    assert prefixed.result(place)["status"] == "optimal"
    assert prefixed.http.get(f"{start}/openapi.json").json()["servers"] == [
        {"url": "/tools/solver"}
    ]
    for route in ("/", "/healthz", "/readyz", "/metrics"):
        reply = prefixed.http.head(start + route)
        assert (reply.status_code, reply.content) == (200, b"")


def test_the_page_and_the_api_browser_work_under_a_prefix(prefixed):
    with chromium() as browser:
        page, paths = browser.new_page(), []
        page.on("request", lambda request: paths.append(request.url.removeprefix(prefixed.url)))
        page.goto(f"{prefixed.url}/tools/solver")
        expect(page.locator("#description")).to_have_text("2 variables, 0 constraints")
        page.get_by_role("button", name="Solve").click()
        expect(page.get_by_text("The minimum is proved").first).to_be_visible()
        page.goto(f"{prefixed.url}/tools/solver/docs")
        expect(page.get_by_text("/v1/solves/file").first).to_be_visible()
    assert all(path.startswith(("/tools/solver", "data:", "blob:")) for path in paths)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "https://public.example", "Sec-Fetch-Site": "same-origin"}, 200),
        ({"Origin": "http://public.example", "X-Forwarded-Host": "public.example"}, 200),
        ({"Origin": "http://lab.example:8443"}, 200),
        ({"Origin": "http://lab.example:9"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://lab.example:8443", "Sec-Fetch-Site": "cross-site"}, 403),
        ({"Host": "rebound.example", "Sec-Fetch-Site": "same-origin"}, 403),
    ],
)
def test_a_proxy_may_rewrite_the_host(prefixed, headers, status):
    assert prefixed.http.get("/v1/jobs", headers=headers).status_code == status


def test_an_event_source_outlasts_an_outage(tmp_path):
    with Valkey(tmp_path) as valkey, Server(tmp_path, "--redis-url", valkey.url) as server:
        location = server.submit(CAMEL)
        server.result(location)
        valkey.stop()
        assert server.http.get(f"{location}/events").status_code == 503
        with chromium() as browser:
            page = browser.new_page()
            page.goto(f"{server.url}/healthz")
            page.evaluate(
                """(place) => new Promise((resolve) => {
                    const source = new EventSource(place);
                    source.onerror = resolve;
                    window.end = new Promise((done) => source.addEventListener("end", done));
                }).then(() => null)""",
                f"{location}/events",
            )
            with Valkey(tmp_path, valkey.port):
                page.evaluate(
                    "() => { window.end.then((event) => { window.data = event.data; }); }"
                )
                job = json.loads(page.wait_for_function("window.data").json_value())
        assert job["state"] == "succeeded"


@pytest.fixture(scope="module")
def shared(tmp_path_factory, kernels):
    variables = {"INFIMUM_API_KEYS": "one,two"}
    folder = tmp_path_factory.mktemp("shared")
    with Server(folder, "--workers", "0", ready=False, env=os.environ | variables) as server:
        yield server


def checkers(server):
    return still_running(server.parts("api")[0].children())


def start_a_slow_validation(server, key):
    body = json.dumps(long_sum(110_000))
    client = socket.create_connection(("127.0.0.1", int(server.url.rpartition(":")[2])))
    head = f"POST /v1/problems/validate HTTP/1.1\r\nHost: localhost\r\nX-API-Key: {key}\r\n"
    client.sendall(f"{head}Content-Length: {len(body)}\r\n\r\n{body}".encode())
    return client


def test_one_keys_validations_hold_up_no_other_and_end_with_their_clients(shared):
    clients = [start_a_slow_validation(shared, "one") for _ in range(3)]
    slow = eventually(lambda: len(found := checkers(shared)) == 2 and found)
    for checker in slow:
        checker.suspend()
    reply = shared.http.post(
        "/v1/problems/validate", json=long_sum(10_000), headers={"X-API-Key": "two"}
    )
    assert (reply.status_code, checkers(shared)) == (200, slow)
    for client in clients:
        client.close()
    eventually(lambda: not checkers(shared))


def test_a_killed_checker_is_explained(shared):
    with start_a_slow_validation(shared, "one") as client:
        eventually(lambda: checkers(shared))[0].kill()
        reply = b""
        while b"}" not in reply:
            reply += client.recv(1000)
    assert b" 503 " in reply
    assert b"was killed" in reply


def test_a_cursor_is_the_time_of_ones_own_job(shared):
    for key in ("one", "two", "two", "one", "one"):
        shared.http.post("/v1/solves", json={"problem": CAMEL}, headers={"X-API-Key": key})
    page = shared.http.get("/v1/jobs?limit=2", headers={"X-API-Key": "one"}).json()
    created = datetime.fromisoformat(page["items"][-1]["created_at"])
    assert int(page["next"]) == pytest.approx(1000 * created.timestamp(), abs=2)
    rest = shared.http.get(f"/v1/jobs?cursor={page['next']}", headers={"X-API-Key": "one"}).json()
    assert len(rest["items"]) == 1


def test_the_port_that_kubernetes_injects_is_ignored():
    variables = os.environ | {"INFIMUM_PORT": "tcp://127.0.0.1:8000", "INFIMUM_HOST": "0.0.0.0"}
    done = subprocess.run([INFIMUM, "serve"], env=variables, capture_output=True, text=True)
    assert "Give API keys" in done.stderr, "it got past the port, to the next check"


def test_processors_do_not_share_compiled_code(tmp_path):
    script = "import infimum; print(infimum.Interval(1).exp())"
    for processor in ({}, {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}):
        variables = os.environ | {"INFIMUM_CACHE_DIR": str(tmp_path)} | processor
        subprocess.run([sys.executable, "-c", script], env=variables, check=True)
    assert len({path.parent for path in tmp_path.rglob("*.operate.*")}) == 2


def test_control_characters_stay_out_of_an_xyz_title():
    result = infimum.conform({"chain": 4, "name": "a\x1b[2J\x00b\u202e\nc"})
    assert result.conformations[0].xyz.split("\n")[1] == "a [2J b c, conformation 1"

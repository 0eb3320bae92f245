"""API keys, caps, and pages on other sites."""

import json
import os
import subprocess

import httpx
import pytest

from tests.support.problems import CAMEL, ENDLESS
from tests.support.servers import INFIMUM, Server, eventually

KEYS = {
    "ann": "ann-secret",
    "bob": {
        "key": "bob-secret",
        "queued_jobs": 2,
        "time_limit": 50,
        "threads": 1,
        "memory_limit_mb": 64,
    },
    "eve": {"key": "eve-secret", "requests_per_minute": 3},
}


@pytest.fixture(scope="module")
def keyed(tmp_path_factory, kernels):
    folder = tmp_path_factory.mktemp("keyed")
    (folder / "keys.json").write_bytes(json.dumps(KEYS).encode("utf-16"))
    options = ("--api-keys-file", "keys.json", "--max-workers", "2", "--result-ttl", "3")
    with Server(folder, *options, env=os.environ | {"INFIMUM_API_KEYS": "dan-secret"}) as server:
        yield server
        assert not any("secret" in " ".join(each.cmdline()) for each in server.descendants())
    assert "secret" not in server.log.read_text()
    assert not any(b"secret" in path.read_bytes() for path in folder.glob("data/*/*"))


def as_user(server, name):
    headers = {"Authorization": f"Bearer {name}-secret"}
    return httpx.Client(base_url=server.url, headers=headers, timeout=90, trust_env=False)


def post(client, problem, headers=None, **settings):
    return client.post(
        "/v1/solves", json={"problem": problem, "settings": settings}, headers=headers
    )


def test_a_key_is_needed(keyed):
    for headers in ({}, {"Authorization": "Bearer ann-secreT"}, {"X-API-Key": b"\xff"}):
        response = keyed.http.get("/v1/jobs", headers=headers)
        assert (response.status_code, response.headers["WWW-Authenticate"]) == (401, "Bearer")
    assert keyed.http.get("/v1/jobs", headers={"X-API-Key": "dan-secret"}).status_code == 200


def test_a_key_sees_only_its_own_jobs(keyed):
    ann, dan, same = as_user(keyed, "ann"), as_user(keyed, "dan"), {"Idempotency-Key": "1"}
    location = post(ann, ENDLESS, same).headers["Location"]
    for route in ("", "/result", "/boxes", "/events"):
        assert dan.get(location + route).status_code == 404
    for route in ("/cancel", "/resume"):
        assert dan.post(location + route).status_code == 404
    assert dan.delete(location).status_code == 404
    assert dan.get("/v1/jobs").json()["items"] == []
    assert post(dan, CAMEL, same).headers["Location"] != location
    assert ann.get(location).json()["finished_at"] is None
    assert ann.delete(location).status_code == 204


@pytest.mark.parametrize(
    "settings",
    [
        {"time_limit": 51},
        {"time_limit": None},
        {"threads": 2},
        {"memory_limit_mb": 65},
        {"workers": 3},
    ],
)
def test_a_setting_above_its_cap_is_refused(keyed, settings):
    response = post(as_user(keyed, "bob"), CAMEL, **settings)
    assert response.status_code == 422
    assert response.json()["errors"][0]["field"] == f"settings.{next(iter(settings))}"


def test_defaults_are_lowered_and_jobs_are_counted(keyed):
    bob = as_user(keyed, "bob")
    first, second = (post(bob, ENDLESS).headers["Location"] for _ in range(2))
    refusal = post(bob, CAMEL)
    assert (refusal.status_code, "Retry-After" in refusal.headers) == (429, True)
    eventually(lambda: bob.get(first).json()["progress"])
    bob.post(f"{first}/cancel")
    bob.get(first, params={"wait": 60})
    metrics = bob.get(f"{first}/result").json()["metrics"]
    assert (len(metrics["threads"]), metrics["peak_memory_mb"] <= 64) == (1, True)
    assert bob.post(f"{first}/resume", json={"time_limit": 51}).status_code == 422
    assert post(bob, CAMEL).status_code == 202
    bob.delete(second)


def test_the_rate_is_capped(keyed):
    replies = [as_user(keyed, "eve").get("/v1/jobs") for _ in range(4)]
    assert [reply.status_code for reply in replies] == [200, 200, 200, 429]
    assert 1 <= int(replies[-1].headers["Retry-After"]) <= 20


def test_results_expire(keyed):
    ann = as_user(keyed, "ann")
    location = post(ann, CAMEL).headers["Location"]
    assert ann.get(location, params={"wait": 60}).json()["state"] == "succeeded"
    eventually(lambda: ann.get(location).status_code == 404)
    assert ann.get("/v1/jobs").json()["items"] == []


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://elsewhere.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
    ],
)
def test_without_keys_other_sites_are_refused(server, headers):
    assert post(server.http, CAMEL, headers).status_code == 403
    assert server.http.get("/v1/jobs", headers=headers).status_code == 403


def test_without_keys_our_own_page_is_served(server):
    headers = {"Origin": server.url, "Sec-Fetch-Site": "same-origin"}
    assert post(server.http, CAMEL, headers).status_code == 202


def test_a_public_address_needs_keys(tmp_path):
    # An address for documentation, which no machine has: nothing is ever opened beyond loopback.
    command = [INFIMUM, "serve", "--host", "192.0.2.1", "--data-dir", tmp_path]
    refused = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (refused.returncode, "--allow-unauthenticated" in refused.stderr) == (2, True)
    told = subprocess.run(
        [*command, "--allow-unauthenticated"], capture_output=True, text=True, timeout=60
    )
    assert "cannot listen" in told.stderr

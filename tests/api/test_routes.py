"""The routes, through a real server, worker and Valkey."""

import json
import math
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

import infimum
from tests.support.problems import CAMEL, CAMEL_OPTIMUM, CIRCLE, ENDLESS, encloses


def assert_error(response, status):
    assert response.status_code == status, response.text
    assert response.headers["Content-Type"] == "application/problem+json"
    assert response.json()["status"] == status
    return response.json()


def test_a_problem_is_proved(server):
    response = server.http.post("/v1/solves", json={"problem": CAMEL})
    location = response.headers["Location"]
    assert (response.status_code, location) == (202, f"/v1/jobs/{response.json()['id']}")

    job = server.job(location, wait=60)
    assert (job["kind"], job["name"], job["state"], job["error"]) == (
        "solve",
        "camel",
        "succeeded",
        None,
    )
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    result = server.result(location)
    assert infimum.Result(**result).status == "optimal"
    assert encloses(result["objective"], CAMEL_OPTIMUM)
    assert job["progress"]["objective"] == result["objective"]
    assert [minimizer["unique"] for minimizer in result["minimizers"]] == [True, True]
    assert result["metrics"]["queue_seconds"] > 0


def test_every_digit_reaches_the_worker(server):
    body = '{"problem": {"variables": {"x": [0, 1]}, "parameters": {"a": 0.10000000000000000001},'
    body += '"minimize": "x + 1e20*(a - 0.1)"}}'
    response = server.http.post("/v1/solves", content=body.encode("utf-16"))
    assert server.result(response.headers["Location"])["objective"] == {"lower": 1, "upper": 1}


def test_boxes_come_in_pages(server):
    settings = {"max_boxes": 30_000, "threads": 1}
    location = server.submit(CIRCLE, **settings)
    count, boxes, cursor = server.result(location)["box_count"], [], {}
    while cursor is not None:
        page = server.http.get(f"{location}/boxes", params={"limit": 7001, **cursor}).json()
        boxes += page["items"]
        cursor = page["next"] and {"cursor": page["next"]}
    expected = infimum.solve(CIRCLE, settings).boxes
    assert len(boxes) == count == len(expected) > 20_000
    for index in (0, 7000, 7001, 8192, count - 1):
        assert boxes[index] == {name: dict(side) for name, side in expected[index].items()}
    beyond = server.http.get(f"{location}/boxes", params={"cursor": 10**9})
    assert beyond.json() == {"items": [], "next": None}


def test_cancel_keeps_what_is_proved(server):
    running = server.submit(ENDLESS)
    assert encloses(server.wait_for_progress(running)["objective"], 1)
    assert server.job(running, wait=0.1)["state"] == "running"
    assert_error(server.http.get(f"{running}/result"), 409)
    assert_error(server.http.get(f"{running}/boxes"), 409)

    server.http.post(f"{running}/cancel")
    result = server.result(running)
    assert (server.job(running)["state"], result["stopped_by"]) == ("cancelled", "cancel")
    assert encloses(result["objective"], 1)


def test_cancelling_an_ended_job_changes_nothing(server):
    location = server.submit(CAMEL)
    server.result(location)
    assert server.http.post(f"{location}/cancel").json()["state"] == "succeeded"


def test_deleting_a_running_job_frees_its_worker(server):
    location = server.submit(ENDLESS)
    server.wait_for_progress(location)
    assert server.http.delete(location).status_code == 204
    assert server.result(server.submit(CAMEL))["status"] == "optimal"
    for method, route in [
        ("GET", ""),
        ("GET", "/result"),
        ("GET", "/boxes"),
        ("POST", "/cancel"),
        ("DELETE", ""),
    ]:
        assert_error(server.http.request(method, location + route), 404)


def test_jobs_are_listed_newest_first(server):
    ids = [server.submit(CAMEL).split("/")[-1] for _ in range(5)][::-1]
    first = server.http.get("/v1/jobs", params={"limit": 3}).json()
    second = server.http.get("/v1/jobs", params={"limit": 2, "cursor": first["next"]}).json()
    assert [job["id"] for job in first["items"] + second["items"]] == ids
    assert server.http.get("/v1/jobs", params={"limit": 1000}).json()["next"] is None


@pytest.mark.parametrize("wrap", [lambda problem: problem, lambda problem: {"problem": problem}])
def test_validate_describes_a_problem(server, wrap):
    problem = {"variables": {"x": [0, "pi"], "y": [None, 1]}, "maximize": "sin(x)"}
    description = server.http.post("/v1/problems/validate", json=wrap(problem)).json()
    assert (description["sense"], description["variable_count"]) == ("maximize", 2)
    assert description["variables"]["y"] == {"lower": None, "upper": 1}
    assert description["warnings"] == ["'y' is not used"]


def request_with(**changes):
    return json.dumps({"problem": CAMEL | changes})


@pytest.mark.parametrize(
    ("body", "field", "column"),
    [
        (request_with(minimize="x + z"), "problem.minimize", 5),
        (request_with(minimize="sum(x for i in 1..10^9)"), "problem.minimize", 1),
        (request_with(minimize="(" * 100_000), "problem.minimize", 201),
        (request_with(minimize=None, evaluator="plant"), "settings.method", None),
        (request_with(variables={"x": [1, 0]}), "problem.variables.x", None),
        (request_with().replace("-5", "NaN"), "problem.variables.x[0]", None),
        (request_with().replace("-5", "-1e999"), "problem.variables.x[0]", None),
        (request_with()[:-1] + ', "settings": {"time_limit": 1e999}}', "settings.time_limit", None),
        (request_with()[:-1] + ', "settings": {"speed": 1}}', "settings.speed", None),
        (json.dumps(CAMEL), "problem", None),
        ("{}", "problem", None),
        ('{"problem": }', None, 13),
    ],
    ids=range(12),
)
def test_a_fault_is_named(server, body, field, column):
    fault = assert_error(server.http.post("/v1/solves", content=body), 422)["errors"][0]
    assert (fault["field"], fault["column"]) == (field, column)


def test_other_errors_are_problem_documents_too(server):
    assert_error(server.http.post("/v1/solves", content=b" " * (2**24 + 1)), 413)
    assert_error(server.http.post("/v1/solves", content=(b" " * 2**20 for _ in range(17))), 413)
    assert_error(server.http.get("/nothing"), 404)
    assert_error(server.http.put("/v1/solves"), 405)
    for query in ("/x?wait=nan", "/x?wait=-1", "?cursor=x", "?limit=0"):
        assert assert_error(server.http.get(f"/v1/jobs{query}"), 422)["errors"][0]["field"] in query


def test_small_problems_are_solved_while_a_large_one_is_checked(server):
    large = {"variables": {"x": [0, 1]}, "minimize": "sum(sin(i*x) for i in 1..100000)"}
    with ThreadPoolExecutor() as threads:
        checking = threads.submit(server.http.post, "/v1/problems/validate", json=large)
        solved = 0
        while not checking.done():
            solved += server.result(server.submit(CAMEL))["status"] == "optimal"
    assert checking.result().json()["operation_count"] == 299_998
    assert solved > 3


def test_docs_need_no_network_and_their_examples_solve(server):
    page = server.http.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(assets) == 3
    assert all(url.startswith("/") and server.http.get(url).is_success for url in assets)

    document = server.http.get("/openapi.json")
    schemas = document.json()["components"]["schemas"]
    assert set(re.findall(r"#/components/schemas/([\w-]+)", document.text)) <= schemas.keys()
    for route in ("/v1/solves", "/v1/locations", "/v1/conformations", "/v1/simplex-studies"):
        content = document.json()["paths"][route]["post"]["requestBody"]["content"]
        for example in content["application/json"]["examples"].values():
            location = server.http.post(route, json=example["value"]).headers["Location"]
            assert server.result(location)["stopped_by"] is None


def test_a_job_gives_back_its_request_and_a_landscape(server):
    problem = {
        "variables": {"x": [0, 4], "y": [0, 2], "z": [1, None]},
        "minimize": "log(x - 1) ^ 2 + y + 0.1000000000000000000001*z",
        "constraints": ["y >= 0.5"],
    }
    location = server.submit(problem, time_limit=30)
    server.result(location)
    request = server.http.get(f"{location}/request").json()
    assert request == {"problem": problem, "settings": {"time_limit": 30}}

    grid = server.http.get(f"{location}/landscape").json()
    assert (grid["x"], grid["y"]["name"]) == ({"name": "x", "lower": 0, "upper": 4}, "y")
    assert (grid["values"][0][0], grid["infeasible"][0][-1]) == (None, True)
    assert grid["values"][-1][-1] == pytest.approx(math.log(3) ** 2 + 2.1, abs=0.03)
    curve = server.http.get(f"{location}/landscape?x=z&x_upper=3").json()
    assert (curve["y"], curve["x"]["upper"], len(curve["values"])) == (None, 3, 1)
    for query, field in [("x=w", "x"), ("x=y&y=y", "x"), ("x_lower=9", "x_lower")]:
        refusal = server.http.get(f"{location}/landscape?{query}")
        assert (refusal.status_code, refusal.json()["errors"][0]["field"]) == (422, field)

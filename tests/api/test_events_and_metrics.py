"""Idempotent requests, events, CSV, metrics and logs, on a real server."""

import csv
import json
import uuid
from concurrent.futures import ThreadPoolExecutor

from prometheus_client.parser import text_string_to_metric_families

from tests.support.problems import CAMEL, CIRCLE, ENDLESS


def test_one_idempotency_key_makes_one_job(server):
    headers = {"Idempotency-Key": uuid.uuid4().hex}

    def post(problem):
        return server.http.post("/v1/solves", json={"problem": problem}, headers=headers)

    with ThreadPoolExecutor(8) as threads:
        (location,) = {reply.headers["Location"] for reply in threads.map(post, [CAMEL] * 8)}
    assert post(CIRCLE).json()["errors"][0]["field"] == "Idempotency-Key"
    server.http.delete(location)
    assert post(CAMEL).headers["Location"] != location


def events(server, location, headers=None):
    with server.http.stream("GET", f"{location}/events", headers=headers) as response:
        assert response.headers["Content-Type"].startswith("text/event-stream")
        fields = {}
        for line in response.iter_lines():
            if line:
                fields.update([line.split(": ", 1)])
            elif "data" in fields:
                yield int(fields["id"]), fields["event"], json.loads(fields.pop("data"))


def test_events_go_on_from_the_last_one_seen(server):
    location = server.submit(ENDLESS, time_limit=2, threads=1)
    seen = next(number for number, _, job in events(server, location) if job["progress"])
    rest = list(events(server, location, {"Last-Event-ID": str(seen)}))
    numbers = [seen, *(number for number, _, _ in rest)]
    assert numbers == sorted(set(numbers))
    assert [name for _, name, _ in rest][-2:] == ["progress", "end"]
    assert rest[-1][2] == server.job(location)
    last = {"Last-Event-ID": str(numbers[-1])}
    assert server.http.get(f"{location}/events", headers=last).status_code == 204


def test_boxes_as_csv(server):
    variables = {"x": {"lower": -2, "upper": 2, "label": '=HYPERLINK("x"),y'}, "y": [-2, 2]}
    location = server.submit(CIRCLE | {"variables": variables}, max_boxes=40_000)
    count = server.result(location)["box_count"]
    response = server.http.get(f"{location}/boxes", headers={"Accept": "text/csv"})
    header, *rows = csv.reader(response.text.splitlines())
    assert header == [
        '\'=HYPERLINK("x"),y.lower',
        '\'=HYPERLINK("x"),y.upper',
        "y.lower",
        "y.upper",
    ]
    assert len(rows) == count > 25_000
    (last,) = server.http.get(f"{location}/boxes", params={"cursor": count - 1}).json()["items"]
    assert list(map(float, rows[-1])) == [end for side in last.values() for end in side.values()]
    some = server.http.get(f"{location}/boxes", params={"format": "csv", "cursor": 5, "limit": 2})
    assert list(csv.reader(some.text.splitlines()))[1:] == rows[5:7]


def test_metrics_count_jobs(server):
    def succeeded():
        families = text_string_to_metric_families(server.http.get("/metrics").text)
        samples = {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}
        assert samples["infimum_workers",] == samples["infimum_redis_up",] == 1
        return samples["infimum_jobs_ended_total", "succeeded"]

    before, location = succeeded(), server.submit(CAMEL)
    server.result(location)
    assert succeeded() > before
    assert location.split("/")[-1] not in server.http.get("/metrics").text


def test_logs_are_json_with_the_jobs_id(server):
    job_id = server.job(server.submit(CAMEL), wait=60)["id"]
    lines = [json.loads(line) for line in server.log.read_text().splitlines()]
    assert {line["logger"] for line in lines if line.get("job_id") == job_id} == {
        "infimum.api",
        "infimum.worker",
    }

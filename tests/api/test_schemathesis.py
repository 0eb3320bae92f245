"""Generated requests find no 5xx, and no reply outside the schema."""

import subprocess

from tests.support.problems import CAMEL
from tests.support.servers import Server

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance"
)


def test_schemathesis(tmp_path, kernels):
    with Server(tmp_path, "--max-time-limit", "0.3", "--max-threads", "2") as server:
        job_id = server.job(server.submit(CAMEL), wait=60)["id"]
        # With a real id, the routes of a job get past their 404. Deleting it would spoil that.
        (tmp_path / "schemathesis.toml").write_text(
            f'[[operations]]\ninclude-path-regex = "/{{id}}"\nexclude-method = "DELETE"\n'
            f'parameters = {{ id = "{job_id}" }}\n'
        )
        command = ["schemathesis", "run", f"{server.url}/openapi.json", "--checks", CHECKS]
        command += ["--phases", "examples,fuzzing", "--max-examples", "20", "--seed", "1"]
        command += ["--suppress-health-check", "all", "--generation-database", "none"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=400)
        assert done.returncode == 0, done.stdout + done.stderr
        states = {job["state"] for job in server.http.get("/v1/jobs?limit=1000").json()["items"]}
    assert "failed" not in states, server.log.read_text()

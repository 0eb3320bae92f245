"""The OpenAPI schema, and clients that are generated from it."""

import json
import os
import shutil
import subprocess
import sys

import jsonschema
import pytest

from tests.conftest import ROOT

SCHEMA = ROOT / "docs" / "openapi.json"
PROGRAMS = ROOT / "examples" / "clients"
DOCUMENT = json.loads(SCHEMA.read_text())
NODE_PACKAGES = "@hey-api/openapi-ts@0.90.10", "typescript@5.9"


def call(*command, folder):
    environment = os.environ | {"PYTHONPATH": str(folder), "no_proxy": "127.0.0.1"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def assert_solved(output):
    refusal, answer = output.splitlines()
    status, lower, upper = answer.split()
    assert refusal.startswith("unknown name 'y'")
    assert status == "optimal"
    assert -1 - 1e-6 < float(lower) <= -1 <= float(upper) < -1 + 1e-6


def test_the_committed_schema_is_current(server):
    assert server.http.get("/openapi.json").json() == DOCUMENT, "run `make schema`"


def test_every_field_has_a_description_and_a_valid_example():
    for name, schema in DOCUMENT["components"]["schemas"].items():
        for key, field in schema["properties"].items():
            assert field["description"], (name, key)
            whole = field | {"components": DOCUMENT["components"]}
            jsonschema.Draft202012Validator(whole).validate(field["examples"][0])


def test_operations_have_short_ids_and_typed_errors():
    operations = [each for path in DOCUMENT["paths"].values() for each in path.values()]
    assert len({each["operationId"] for each in operations}) == len(operations)
    for operation in operations:
        assert len(operation["operationId"]) <= 16
        assert all(each["description"] for each in operation.get("parameters", ()))
        for status, reply in operation["responses"].items():
            assert status < "400" or "ErrorDocument" in json.dumps(reply["content"])


def test_a_python_client(server, tmp_path):
    options = "--meta", "none", "--output-path", "infimum_client", "--fail-on-warning"
    call("openapi-python-client", "generate", "--path", SCHEMA, *options, folder=tmp_path)
    assert_solved(call(sys.executable, PROGRAMS / "solve.py", server.url, folder=tmp_path))


def test_a_typescript_client(server, tmp_path):
    if not shutil.which("npm"):
        pytest.skip("needs Node.js and npm")
    shutil.copy(PROGRAMS / "solve.ts", tmp_path)
    (tmp_path / "package.json").write_text("{}")
    call("npm", "install", "--no-audit", "--prefer-offline", *NODE_PACKAGES, folder=tmp_path)
    call("npx", "openapi-ts", "-i", SCHEMA, "-o", "client", folder=tmp_path)
    options = "--strict", "--skipLibCheck", "--target", "es2022", "--module", "nodenext"
    call("npx", "tsc", *options, "solve.ts", folder=tmp_path)
    assert_solved(call("node", "solve.js", server.url, folder=tmp_path))

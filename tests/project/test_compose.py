"""`docker-compose.yml`, as far as it can be tested without Docker: its commands as processes."""

import os
import shutil
import subprocess
import tomllib

import pytest
import yaml

from tests.conftest import ROOT
from tests.support.problems import CAMEL
from tests.support.servers import INFIMUM, Process, Server, eventually, free_port

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_redis_is_private_and_the_image_has_what_it_needs():
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]
    assert SERVICES["redis"]["volumes"]
    lines = (ROOT / SERVICES["api"]["build"]["dockerfile"]).read_text().splitlines()
    copied = {name for line in lines if line.startswith("COPY") for name in line.split()[1:-1]}
    assert copied == {
        line[1:] for line in (ROOT / ".dockerignore").read_text().split() if line[0] == "!"
    }
    assert all((ROOT / name).exists() for name in copied)
    assert lines.index("USER 10001") < lines.index("RUN infimum compile")


@pytest.mark.skipif(not shutil.which("docker-compose"), reason="needs docker-compose")
def test_compose_reads_the_file_with_or_without_keys():
    """`down` and `logs` read it too. The API itself refuses a public address with no keys."""
    assert SERVICES["api"]["environment"]["INFIMUM_HOST"] == "0.0.0.0"
    assert "INFIMUM_ALLOW_UNAUTHENTICATED" not in SERVICES["api"]["environment"]
    for keys in ("secret", ""):
        environment = os.environ | {"INFIMUM_API_KEYS": keys}
        done = subprocess.run(
            ["docker-compose", "config"], cwd=ROOT, env=environment, capture_output=True
        )
        assert done.returncode == 0, done.stderr


@pytest.mark.skipif(not shutil.which("redis-server"), reason="needs redis-server")
def test_the_same_commands_as_processes(tmp_path, kernels):
    port = str(free_port())
    local = {
        "INFIMUM_REDIS_URL": f"redis://127.0.0.1:{port}",
        "INFIMUM_HOST": "127.0.0.1",
        "INFIMUM_API_KEYS": "secret",
    }
    environments = {
        name: os.environ | {key: local[key] for key in service.get("environment", ())}
        for name, service in SERVICES.items()
    }

    def is_healthy(name, **variables):
        _, program, *arguments = SERVICES[name]["healthcheck"]["test"]
        command = [program, *["-p", port] * (name == "redis"), *arguments]
        return (
            subprocess.run(
                command, env=environments[name] | variables, capture_output=True
            ).returncode
            == 0
        )

    subprocess.run([INFIMUM, "compile"], check=True)
    storage = [*SERVICES["redis"]["command"], "--bind", "127.0.0.1", "--port", port]
    with Process(storage, tmp_path / "redis.log", cwd=tmp_path):
        eventually(lambda: is_healthy("redis"))
        assert not is_healthy("worker")
        worker, api = ([INFIMUM, *SERVICES[name]["command"]] for name in ("worker", "api"))
        with (
            Process(worker, tmp_path / "worker.log", env=environments["worker"]),
            Server(tmp_path, command=api, env=environments["api"]) as server,
        ):
            assert is_healthy("worker")
            assert is_healthy("api", INFIMUM_PORT=server.url.split(":")[-1])
            server.http.headers["X-API-Key"] = "secret"
            assert server.result(server.submit(CAMEL, workers=2))["status"] == "optimal"


def test_the_image_is_given_all_that_the_wheel_is_built_from():
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    wheel = wheel["targets"]["wheel"]
    needed = {path.split("/")[0] for path in (*wheel["packages"], *wheel["shared-data"])}
    lines = (ROOT / "docker" / "Dockerfile").read_text().splitlines()
    assert needed <= {name for line in lines if line[:4] == "COPY" for name in line.split()[1:-1]}
    assert {f"!{name}" for name in needed} <= set((ROOT / ".dockerignore").read_text().split())

"""Certificates through the commands and the service."""

import json

import pytest
import redis
from click.testing import CliRunner

from infimum_cli.main import main
from infimum_workers import keys
from tests.conftest import ROOT
from tests.support.certificates import verdict_of
from tests.support.problems import CAMEL
from tests.support.servers import Server, Valkey, eventually

pytestmark = pytest.mark.usefixtures("kernels")

EXAMPLES = ROOT / "examples"


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.mark.parametrize("name", ["camel.json", "can.txt", "pressure_vessel.bch"])
def test_solve_and_verify(tmp_path, name):
    solved = run("solve", EXAMPLES / name, "--certificate", out := tmp_path / "proof")
    assert "The certificate proves this enclosure." in solved.stdout
    checked = run("verify", EXAMPLES / name, out)
    assert (checked.exit_code, checked.stdout[:31]) == (0, "Confirmed: the minimum lies in ")
    assert ("trusted" in checked.stdout) == (name != "camel.json")
    other = run("verify", EXAMPLES / "eggholder.json", out)
    assert (other.exit_code, "another problem" in other.stderr) == (1, True)


def test_files_that_cannot_be_read_or_written(tmp_path):
    camel, absent, faulty = EXAMPLES / "camel.json", tmp_path / "absent", tmp_path / "faulty.json"
    faulty.write_text(json.dumps(CAMEL | {"minimize": "x + z"}))
    for arguments, words in [
        (("verify", camel, absent), "No such file"),
        (("verify", absent, camel), "No such file"),
        (("verify", camel, camel), "no gzip file"),
        (("verify", faulty, camel), "unknown name 'z'"),
        (("solve", camel, "--certificate", absent / "proof"), "folder does not exist"),
        (("solve", faulty, "--certificate", faulty), "would replace the problem"),
        (("solve", EXAMPLES / "chain.json", "--certificate", absent), "only `solve` makes one"),
    ]:
        done = run(*arguments)
        assert (done.exit_code, words in done.stderr) == (2, True), done.output


def test_a_server_keeps_it_like_boxes(tmp_path):
    with Valkey(tmp_path) as outside, Server(tmp_path, "--redis-url", outside.url) as server:
        client, location = redis.from_url(outside.url), server.submit(CAMEL, certificate=True)
        about, reply = (
            server.result(location)["certificate"],
            server.http.get(f"{location}/certificate"),
        )
        assert about["available"]
        assert len(reply.content) == about["bytes"]
        assert float(verdict_of(CAMEL, reply.content).least) >= about["objective"]["lower"]
        job_id = location.split("/")[-1]
        assert client.ttl(keys.CERTIFICATE + job_id) == pytest.approx(
            client.ttl(keys.BOXES + job_id), abs=2
        )
        assert client.ttl(keys.CERTIFICATE + job_id) > 0

        run("follow", job_id, "--certificate", out := tmp_path / "followed", "--server", server.url)
        assert out.read_bytes() == reply.content
        run("solve", EXAMPLES / "can.txt", "--certificate", out, "--server", server.url)
        assert run("verify", EXAMPLES / "can.txt", out).exit_code == 0

        server.http.delete(location)
        eventually(lambda: not client.keys(f"*{job_id}"))
        assert server.http.get(f"{location}/certificate").status_code == 404
        server.result(plain := server.submit(CAMEL))
        refusal = server.http.get(f"{plain}/certificate")
        assert (refusal.status_code, "asks for one" in refusal.text) == (409, True)

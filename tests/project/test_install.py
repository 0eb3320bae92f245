"""The package as users get it: outside the checkout."""

import json
import shutil
import subprocess
import sys
import sysconfig

import pytest

from tests.conftest import ROOT
from tests.support.servers import Server


def call(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_server_solves_an_example(tmp_path, source, kernels):
    project, target = tmp_path / "project", tmp_path / "venv"
    shutil.copytree(ROOT, project, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    pip = (sys.executable, "-m", "pip")
    if source == "wheel":
        call(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, project)
        requirement = next(tmp_path.glob("*.whl"))
    else:
        git = ("git", "-C", project, "-c", "user.name=test", "-c", "user.email=test@example.org")
        for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
            call(*git, *arguments)
        requirement = f"git+{project.as_uri()}"
    call(sys.executable, "-m", "venv", "--without-pip", target)
    call(*pip, "--python", target / "bin/python", "install", "--no-deps", requirement)
    shutil.rmtree(project)
    # It borrows our dependencies. A folder added this way does not bring the editable checkout.
    packages = next(target.glob("lib/*/site-packages"))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    location = call(
        target / "bin/python", "-c", "import infimum; print(infimum.__file__)", cwd=tmp_path
    )
    assert location.startswith(str(packages))

    with Server(tmp_path, command=(target / "bin/infimum", "serve")) as server:
        example = json.loads((ROOT / "examples/camel.json").read_text())
        assert server.result(server.submit(example["problem"]))["status"] == "optimal"
        assert server.http.get("/web/main.js").is_success
        assert "Compiling" not in server.log.read_text()  # the same sources share one cache
    assert not list(packages.rglob("*.operate.*"))

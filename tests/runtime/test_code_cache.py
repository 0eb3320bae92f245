"""Machine code is loaded only if it was made from these sources, for this processor."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT

PROBE = """\
from infimum.probe_step import step
from infimum.runtime.compilation import kernel

@kernel
def raised(x):
    return x + step()

@kernel
def lowered(x):
    return x - step()
"""
STEP = "from infimum.runtime.compilation import compiled\n@compiled\ndef step():\n    return {}\n"
SCRIPT = """\
import sys
from infimum import probe
{}
print(probe.raised(10), "compiled" if "numba" in sys.modules else "loaded")
"""


class Install:
    """A copy of the runtime with two tiny kernels, and a cache of its own."""

    def __init__(self, folder):
        self.package, self.cache = folder / "infimum", folder / "cache"
        shutil.copytree(ROOT / "core" / "infimum" / "runtime", self.package / "runtime")
        (self.package / "__init__.py").touch()
        (self.package / "probe.py").write_text(PROBE)
        (self.package / "probe_step.py").write_text(STEP.format(1))

    def start(self, first="", **variables):
        variables |= {"INFIMUM_CACHE_DIR": str(self.cache), "PYTHONPATH": str(self.package.parent)}
        command = [sys.executable, "-B", "-c", SCRIPT.format(first)]
        return subprocess.Popen(command, env=os.environ | variables, stdout=subprocess.PIPE)

    def run(self, first="", **variables):
        return output_of(self.start(first, **variables))

    def files(self, kernel="raised"):
        return {path for path in self.cache.glob(f"*/*.{kernel}.*") if path.suffix != ".lock"}


def output_of(process):
    output = process.communicate()[0].decode().strip()
    assert process.returncode == 0
    return output


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


def test_a_change_in_what_a_kernel_calls_is_noticed(install):
    assert [install.run(), install.run()] == ["11 compiled", "11 loaded"]
    (install.package / "probe_step.py").write_text(STEP.format(2))
    assert [install.run(), install.run()] == ["12 compiled", "12 loaded"]


def test_code_is_not_kept_if_its_sources_change_under_the_process(install):
    upgrade = f"open({str(install.package / 'probe_step.py')!r}, 'w').write({STEP.format(2)!r})"
    assert install.run(upgrade) == "11 compiled"
    assert not install.files()
    assert install.run() == "12 compiled"


def test_a_damaged_or_foreign_file_is_compiled_again(install):
    install.run("probe.lowered(10)")
    (own,), (other_kernel,) = install.files(), install.files("lowered")
    assert install.run(NUMBA_CPU_NAME="generic") == "11 compiled"
    (other_processor,) = install.files() - {own}
    assert other_processor.parent != own.parent
    sound = own.read_bytes()
    flipped = sound[:200] + bytes([sound[200] ^ 1]) + sound[201:]
    for data in (b"", sound[:-9], flipped, other_kernel.read_bytes(), other_processor.read_bytes()):
        own.write_bytes(data)
        assert install.run() == "11 compiled"
    assert install.run() == "11 loaded"


def test_of_several_processes_one_compiles_and_the_others_load(install):
    processes = [install.start() for _ in range(3)]
    assert sorted(map(output_of, processes)) == ["11 compiled", "11 loaded", "11 loaded"]
    assert len(install.files()) == 1


def test_a_cache_that_cannot_be_written_is_done_without(install):
    install.cache.write_text("a file, where the folder should be")
    assert install.run() == "11 compiled"

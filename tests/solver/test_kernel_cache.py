"""The real cache in an install of its own, with one tiny kernel that calls another."""

import os
import shutil
import subprocess
import sys
from typing import NamedTuple

import pytest

from tests.harness import ROOT
from tests.isolation import as_a_stranger, small_disk

PROGRAM = """
import logging
logging.basicConfig(level="INFO")
from models.outer import outer
print(outer())
"""
OUTER = """
from solver.inner import inner
from solver.jit import kernel
from models.constants import OFFSET

@kernel
def outer():
    return inner() + OFFSET
"""
INNER = """
from solver.jit import kernel

@kernel
def inner():
    return 1
"""


class Run(NamedTuple):
    answer: int
    compiled: bool
    warned: bool = False


class Install:
    def __init__(self, folder):
        self.folder, self.packages = folder, folder / "packages"
        self.place = self.packages / "solver" / "__pycache__" / "thresholdq-kernels"

    def edit(self, name, old, new):
        """Neither the file's size nor its time gives the change away."""
        path = self.packages / name
        before = path.stat()
        path.write_text(path.read_text().replace(old, new))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    def run(self, prefix=(), **variables):
        variables = {"PATH": os.environ["PATH"], "TMPDIR": self.folder / "tmp"} | variables
        command = [*prefix, sys.executable, "-B", "-c", PROGRAM]
        result = subprocess.run(
            command, cwd=self.packages, env=variables, capture_output=True, text=True, check=False
        )
        assert result.returncode == 0, result.stderr
        log = result.stderr
        return Run(int(result.stdout), "Compiling" in log, "Set NUMBA_CACHE_DIR" in log)


@pytest.fixture
def install(tmp_path):
    sources = {
        "solver/__init__.py": "",
        "solver/jit.py": (ROOT / "solver" / "jit.py").read_text(),
        "solver/kernel_cache.py": (ROOT / "solver" / "kernel_cache.py").read_text(),
        "solver/inner.py": INNER,
        "models/__init__.py": "",
        "models/constants.py": "OFFSET = 10",
        "models/outer.py": OUTER,
    }
    install = Install(tmp_path)
    (tmp_path / "tmp").mkdir()
    for name, text in sources.items():
        (install.packages / name).parent.mkdir(parents=True, exist_ok=True)
        (install.packages / name).write_text(text)
    return install


def test_a_change_to_any_source_is_noticed_and_old_kernels_go(install):
    assert install.run() == Run(11, compiled=True)
    oldest = install.place / ("0" * 32)
    oldest.mkdir()
    os.utime(oldest, (0, 0))
    install.edit("solver/inner.py", "return 1", "return 2")
    assert install.run() == Run(12, compiled=True)
    install.edit("models/constants.py", "10", "20")
    assert install.run() == Run(22, compiled=True)
    assert len(list(install.place.iterdir())) == 3
    assert not oldest.exists()


def test_kernels_compiled_ahead_serve_any_user_of_a_read_only_copy(install, tmp_path):
    install.run(NUMBA_CPU_NAME="generic")
    copy = Install(tmp_path / "elsewhere")
    shutil.copytree(install.packages, copy.packages, copy_function=shutil.copy)  # with new times
    assert copy.run(as_a_stranger(), NUMBA_CPU_NAME="generic") == Run(11, compiled=False)
    # Code for one processor is never given to another. Here there is nowhere to save the new.
    assert copy.run(as_a_stranger()) == Run(11, compiled=True, warned=True)


@pytest.mark.parametrize("setting", ["NUMBA_CACHE_DIR", "HOME"])
def test_a_read_only_install_saves_where_it_can(install, tmp_path, setting):
    folder = tmp_path / "writable"
    folder.mkdir()
    prefix = [*as_a_stranger(folder), f"{setting}={folder}"]
    assert install.run(prefix) == Run(11, compiled=True)
    assert install.run(prefix) == Run(11, compiled=False)


def test_a_temporary_folder_is_the_last_resort_unless_others_can_write_to_it(install, tmp_path):
    prefix = as_a_stranger(tmp_path / "tmp")
    assert install.run(prefix) == Run(11, compiled=True)
    assert install.run(prefix) == Run(11, compiled=False)
    (place,) = (tmp_path / "tmp").iterdir()
    place.chmod(0o777)
    assert install.run(prefix) == Run(11, compiled=True, warned=True)


def test_damaged_kernels_are_replaced_even_when_the_first_place_is_full(install, tmp_path):
    install.run()
    for path in install.place.glob("*/*"):
        path.write_bytes(path.read_bytes()[:-100] + bytes(100))
    (tmp_path / "disk").mkdir()
    with small_disk(tmp_path / "disk", size="4k") as disk:
        (disk / "filler").write_bytes(bytes(4096))
        assert install.run(NUMBA_CACHE_DIR=disk) == Run(11, compiled=True)
        assert list(disk.glob("*/*/*")) == []
    assert install.run() == Run(11, compiled=False)

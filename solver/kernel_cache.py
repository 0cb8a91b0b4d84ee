"""Compiled kernels on disk, in place of Numba's own cache.

Numba checks only the file that defines a kernel, though the machine code includes every kernel
and constant that it uses from other files. It also refuses a folder that it cannot write to.

Here a *generation* is a folder named for the content of all the sources. It holds one file for
each kernel, signature and processor, so there is no index for processes to race over. Kernels are
read from any of the `_places`, and saved in the first that will take them.
"""

import hashlib
import inspect
import logging
import os
import pickle
import shutil
import stat
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from platformdirs import user_cache_path

_ROOT = Path(__file__).parents[1]
_FOLDER = "thresholdq-kernels"
_GENERATIONS_KEPT = 3  # Installs of different versions may share a place.
_DIGEST_LENGTH = 32  # hex digits, or 128 bits
_WITHOUT_KERNELS = {"fitting", "plans", "training"}  # No kernel imports these packages either.

_log = logging.getLogger(__name__)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:_DIGEST_LENGTH]


def _generation_on_disk() -> str:
    sources = [
        (path.relative_to(_ROOT).as_posix(), _digest(path.read_bytes()))
        for package in ("solver", "models")
        for path in sorted((_ROOT / package).rglob("*.py"))
        # An editor's lock is a link to nowhere.
        if path.is_file() and _WITHOUT_KERNELS.isdisjoint(path.relative_to(_ROOT).parts)
    ]
    tools = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
    return _digest(repr((sources, tools)).encode())


_GENERATION = _generation_on_disk()


class KernelCache:
    """What a Numba dispatcher asks of its cache, for one function."""

    cache_path = None  # For the dispatcher's statistics. There is no single path.

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        self._package = function.__module__.rsplit(".", 1)[0]
        # A kernel may be defined outside the two packages, as a benchmark's is.
        self._source = _digest(Path(inspect.getfile(function)).read_bytes())

    def load_overload(self, signature: object, context: Any) -> Any:
        """The compiled function, or None if there is no intact copy."""
        # Numba's own cache loads the whole compiler here, which is a third of a command's time.
        rtsys.initialize(context)
        name = self._file_name(signature, context.codegen())
        for place in _places(saving=False):
            with suppress(OSError):
                checksum, _, content = (place / _GENERATION / name).read_bytes().partition(b" ")
                if checksum == _digest(content).encode():
                    return CompileResult._rebuild(context, *pickle.loads(content))
        _say_once(logging.INFO, f"Compiling {self._package}. This is needed only once.")
        return None

    def save_overload(self, signature: object, compiled: Any) -> None:
        """Keep it if possible. A failure costs only time."""
        if compiled.library.has_dynamic_globals:  # It holds addresses in this process.
            return
        if _generation_on_disk() != _GENERATION:  # An upgrade came between two of our imports.
            return
        name, content = self._file_name(signature, compiled.codegen), dumps(compiled._reduce())
        for place in _places(saving=True):
            with suppress(OSError):
                _write(place / _GENERATION / name, _digest(content).encode() + b" " + content)
                _remove_old_generations(place)
                return
        _say_once(
            logging.WARNING,
            "The compiled code cannot be saved, so every run will compile it again. "
            "Set NUMBA_CACHE_DIR to a writable folder on a disk with room.",
        )

    def _file_name(self, signature: object, codegen: Any) -> str:
        variant = self._source, signature, codegen.magic_tuple(), numba.config.BOUNDSCHECK
        return f"{self._name}-{_digest(repr(variant).encode())}"


def _places(*, saving: bool) -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, _FOLDER)
    yield _ROOT / "solver" / "__pycache__" / _FOLDER
    with suppress(RuntimeError):  # The user has no home.
        yield user_cache_path(_FOLDER)
    with suppress(OSError):
        temporary = Path(os.environ.get("TMPDIR") or "/tmp", f"{_FOLDER}-{os.getuid()}")
        if saving:
            temporary.mkdir(mode=0o700, exist_ok=True)
        status = temporary.lstat()
        # Loading a kernel runs it, so nobody else may have had a hand in this folder.
        is_private = status.st_uid == os.getuid() and not status.st_mode & 0o077
        if is_private and stat.S_ISDIR(status.st_mode):
            yield temporary


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(uuid.uuid4().hex)
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _remove_old_generations(place: Path) -> None:
    others = [path for path in place.glob("[0-9a-f]" * _DIGEST_LENGTH) if path.name != _GENERATION]
    with suppress(FileNotFoundError):  # Another process is at it too.
        others.sort(key=lambda path: path.stat().st_mtime, reverse=True)
        for path in others[_GENERATIONS_KEPT - 1 :]:
            shutil.rmtree(path, ignore_errors=True)


@cache
def _say_once(level: int, message: str) -> None:
    _log.log(level, message)

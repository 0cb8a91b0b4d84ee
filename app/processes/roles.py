"""The supervisor's children: `python -m app.processes.roles ROLE [DESCRIPTORS]`. It is internal.

Each role imports what it needs when it runs, so that a worker never loads ONNX Runtime or FastAPI.
"""
# ruff: noqa: PLC0415

import gc
import os
import socket
import sys
from collections.abc import Mapping
from typing import cast

from app.errors import StartupError
from app.jobs.keys import Lane
from app.json_logging import configure_logging
from app.processes.supervisor import Child
from app.settings import Settings, load_settings

# Our arithmetic is on one thread, and a library's idle pool would make forking unsafe.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
# glibc would raise these as large bodies pass, and then keep hundreds of megabytes that are free.
_PROMPT_RELEASE = {"MALLOC_MMAP_THRESHOLD_": str(2**22), "MALLOC_TRIM_THRESHOLD_": str(2**23)}
_COMPILING_NICENESS = 10  # The API starts beside it, and should answer first.


def role(name: str, *descriptors: int, environment: Mapping[str, str] | None = None) -> Child:
    """-P keeps the working directory, where a user's own `app` may lie, off the import path."""
    command = [sys.executable, "-P", "-m", "app.processes.roles", *name.split()]
    command += map(str, descriptors)
    variables = _ONE_THREAD | (_PROMPT_RELEASE if name == "api" else {})
    variables.update(environment or {})
    return Child(name, command, variables, descriptors=descriptors)


def _main(settings: Settings, arguments: list[str]) -> None:
    gc.set_threshold(50_000)  # Imports, or one batch, would set off dozens of collections.
    configure_logging(settings.log_level)
    match arguments:
        case ["compile" | "compile-solver" as which]:
            os.nice(_COMPILING_NICENESS)
            from app.processes.compilation import compile_kernels

            compile_kernels(with_network=which == "compile")
        case ["api", listener, compiling]:
            from app.api.server import run_api

            run_api(settings, socket.socket(fileno=int(listener)), int(compiling))
        case ["worker", lane, compiling]:
            os.read(int(compiling), 1)  # It is closed once the kernels are in the cache.
            from app.jobs.worker import work

            work(settings, cast(Lane, lane))
        case _:
            sys.exit(f"No such role: {arguments}")


if __name__ == "__main__":
    try:
        _main(load_settings(), sys.argv[1:])
    except StartupError as error:
        print(f"thresholdq: {error}", file=sys.stderr)
        sys.exit(os.EX_CONFIG)

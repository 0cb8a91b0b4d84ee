"""The supervisor's children: `python -m app.processes.roles ROLE [ARGUMENT]`. Not a public command.

Each role imports what it needs when it runs, so that a worker never loads ONNX Runtime or FastAPI.
"""
# ruff: noqa: PLC0415

import socket
import sys
from collections.abc import Mapping, Sequence
from typing import cast

from app.jobs.keys import Lane
from app.json_logging import configure_logging
from app.processes.supervisor import Child
from app.settings import Settings, load_settings

# Our arithmetic is on one thread, and a library's idle pool would make forking unsafe.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
# glibc would raise these as large bodies pass, and then keep hundreds of megabytes that are free.
_PROMPT_RELEASE = {"MALLOC_MMAP_THRESHOLD_": str(2**22), "MALLOC_TRIM_THRESHOLD_": str(2**23)}


def role(
    *arguments: str, environment: Mapping[str, str] | None = None, descriptors: Sequence[int] = ()
) -> Child:
    """-P keeps the working directory, where a user's own `app` may lie, off the import path."""
    command = [sys.executable, "-P", "-m", "app.processes.roles", *arguments]
    variables = _ONE_THREAD | (_PROMPT_RELEASE if arguments[0] == "api" else {})
    variables.update(environment or {})
    return Child(" ".join(arguments), command, variables, descriptors=descriptors)


def _main(settings: Settings, arguments: list[str]) -> None:
    configure_logging(settings.log_level)
    match arguments:
        case ["compile" | "compile-solver" as which]:
            from app.processes.compilation import compile_kernels

            compile_kernels(with_network=which == "compile")
        case ["api", descriptor]:
            from app.api.server import run_api

            run_api(settings, socket.socket(fileno=int(descriptor)))
        case ["worker", lane]:
            from app.jobs.worker import work

            work(settings, cast(Lane, lane))
        case _:
            sys.exit(f"No such role: {arguments}")


if __name__ == "__main__":
    _main(load_settings(), sys.argv[1:])

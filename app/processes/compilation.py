"""Filling the kernel cache for the other processes, so that no kernel is compiled twice.

Numba compiles on one thread, so each independent part gets a process of its own.
"""

import os
import signal
import sys
from collections.abc import Callable
from multiprocessing.context import ForkProcess

from app.lifeline import end_with_parent
from solver.jit import load_compiler
from solver.warm_up import PARTS


def compile_kernels(*, with_network: bool) -> None:
    """Compile whatever is not cached, and exit with an error if any part fails."""
    parts = [*PARTS, _load_network] if with_network else [*PARTS]
    load_compiler()
    processes = [ForkProcess(target=_run, args=(part, os.getpid())) for part in parts]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    if any(process.exitcode for process in processes):
        sys.exit(1)


def _run(part: Callable[[], None], parent_pid: int) -> None:
    end_with_parent(parent_pid, signal.SIGKILL)
    part()


def _load_network() -> None:
    from models.network import Network  # noqa: PLC0415 (ONNX Runtime cannot be forked)

    Network().warm_up()

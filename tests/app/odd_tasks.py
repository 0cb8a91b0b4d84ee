"""A kind of job that misbehaves to order.

`python -m tests.app.odd_tasks LANE CLOCK` is its worker. The size of the file CLOCK is the time by
which that judges how long a job has run, so that no test depends on the machine's speed.
"""

import hashlib
import os
import signal
import sys
import time
from pathlib import Path
from types import SimpleNamespace

from pydantic import BaseModel

from app.jobs import attempt, worker
from app.json_logging import configure_logging
from app.schemas.jobs import Progress
from app.schemas.problem import Problem, ProblemError
from app.settings import load_settings
from app.tasks.table import TASKS
from app.tasks.task import Outcome, Task
from solver import ConvergenceError, TooLargeError

ERRORS = {
    "bug": ZeroDivisionError("Alice has no jobs."),
    "unsettled": ConvergenceError("It did not settle."),
    "too large": TooLargeError("It is huge."),
    "memory": MemoryError(),
    "refused": ProblemError(Problem.of(422, "Row 7 names Alice twice.")),
}
_hoard = []


class Seen(BaseModel):
    pid: int
    digest: str


class SlowToUnpickle(str):
    def __reduce__(self):
        return wait_for, (str(self),)


def wait_for(gate):
    Path(f"{gate}-reached").touch()
    while not Path(gate).exists():
        time.sleep(0.01)
    return b""


class Odd(Task):
    kind = "odd"
    result_model = Seen
    advice = "Be less odd."
    too_large_field = "oddity"

    serial: int
    does: str = ""
    gate: str = ""  # a file to wait for

    @classmethod
    def from_request(cls, request):
        return cls(serial=time.monotonic_ns(), **request)

    def is_small(self, memory_limit_mb):
        return True

    def run(self, context):
        if self.does == "detain the worker":
            return Outcome(Seen(pid=os.getpid(), digest=""), {"a": SlowToUnpickle(self.gate)})
        while self.gate and not Path(self.gate).exists():
            context.report(Progress(done=0.5))
            time.sleep(0.01)
        if self.does in ERRORS:
            raise ERRORS[self.does]
        if self.does == "crash":
            os.kill(os.getpid(), signal.SIGUSR1)
        if self.does == "hoard":
            _hoard.append(b"x" * 150 * 2**20)
        return Outcome(Seen(pid=os.getpid(), digest=hashlib.sha256(self.payload).hexdigest()))


if __name__ == "__main__":
    TASKS[Odd.kind] = Odd
    worker.warm_up = lambda: None
    attempt.time = SimpleNamespace(
        monotonic=lambda: Path(sys.argv[2]).stat().st_size, sleep=time.sleep
    )
    configure_logging("INFO")
    worker.work(load_settings(), sys.argv[1])

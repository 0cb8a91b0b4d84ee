"""Running child processes, restarting any that dies, and leaving none behind."""

import logging
import os
import signal
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from types import FrameType
from typing import Self

from app.errors import StartupError
from app.json_logging import fields
from app.lifeline import STOP_SIGNALS, end_with_parent

_POLL_SECONDS = 0.1  # Small beside the time that a child takes to start.
_MIN_SECONDS_BETWEEN_STARTS = 1.0  # So that a child which cannot start does not flood the log.
_GRACE_SECONDS = 5.0  # For each of two stages, so that both end within Docker's 10 s.
_FAILED = "Start-up failed, for the reason above."

_log = logging.getLogger(__name__)


@dataclass
class Child:
    """How to start a process, and its latest incarnation."""

    name: str
    command: Sequence[str]
    environment: Mapping[str, str] = field(default_factory=dict, repr=False)
    directory: Path | None = None
    descriptors: Sequence[int] = ()
    output: int | None = None
    process: "subprocess.Popen[bytes]" = field(init=False)
    started: float = field(init=False)

    def start(self) -> None:
        """In a session of its own, so that Ctrl-C reaches the supervisor alone."""
        self.started = time.monotonic()
        self.process = subprocess.Popen(
            self.command,
            env={**os.environ, **self.environment},
            cwd=self.directory,
            stdin=subprocess.DEVNULL,
            stdout=self.output,
            pass_fds=self.descriptors,
            start_new_session=True,
            # Safe here, since the supervisor has no threads.
            preexec_fn=partial(self._before_exec, os.getpid()),  # noqa: PLW1509
        )

    def tend(self) -> None:
        """Start it again if it has died, but not in a tight loop."""
        code = self.process.poll()
        if code == os.EX_CONFIG:  # It has said what is wrong, and another start would not help.
            raise StartupError(_FAILED)
        if code is not None and time.monotonic() - self.started > _MIN_SECONDS_BETWEEN_STARTS:
            self._restart(code)

    def ask_to_stop(self) -> None:
        """Signal it, and do not wait."""
        self.process.terminate()

    def _restart(self, exit_code: int) -> None:
        _log.warning("Restarting %s", self.name, extra=fields(exit_code=exit_code))
        self.start()

    def _before_exec(self, supervisor_pid: int) -> None:
        end_with_parent(supervisor_pid, signal.SIGKILL)


class Supervisor:
    """A context that ends on SIGINT, SIGTERM or SIGHUP, and then stops every child."""

    def __init__(self) -> None:
        self._stages: list[Sequence[Child]] = []
        self.stopping = False

    def __enter__(self) -> Self:
        for stop_signal in STOP_SIGNALS:
            if stop_signal != signal.SIGHUP or signal.getsignal(stop_signal) != signal.SIG_IGN:
                signal.signal(stop_signal, self._on_signal)  # `nohup` is respected.
        return self

    def __exit__(self, *_: object) -> None:
        for stage in reversed(self._stages):
            _stop(stage)

    def start(self, *children: Child) -> None:
        """Start children together. They will be stopped before any that were started earlier."""
        for child in children:
            child.start()
        self._stages.append(children)

    def run_once(self, child: Child) -> None:
        """Run a child to its end, keeping the others alive. It must succeed."""
        child.start()
        try:
            self.keep_alive(until=lambda: child.process.poll() is not None)
        finally:
            _stop([child])
        if child.process.returncode and not self.stopping:
            raise StartupError(_FAILED)

    def keep_alive(self, until: Callable[[], bool] = lambda: False) -> None:
        """Restart children until that is true, or a signal comes."""
        while not (self.stopping or until()):
            for child in (child for stage in self._stages for child in stage):
                if not self.stopping:
                    child.tend()
            time.sleep(_POLL_SECONDS)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        self.stopping = True


def _stop(children: Sequence[Child]) -> None:
    for child in children:
        child.ask_to_stop()
    deadline = time.monotonic() + _GRACE_SECONDS
    for child in children:
        try:
            child.process.wait(max(0.0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            child.process.kill()
            child.process.wait()

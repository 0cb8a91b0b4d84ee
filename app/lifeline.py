"""What ends a process: a signal to stop, or the death of its parent."""

import ctypes
import os
import signal
import sys

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
_PR_SET_PDEATHSIG = 1


def end_with_parent(parent_pid: int, death_signal: signal.Signals) -> None:
    """Call in the child. Only Linux offers this; it lasts across exec, and stops native code."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(death_signal))
    if os.getppid() != parent_pid:
        os._exit(1)

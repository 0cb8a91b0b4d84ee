"""The folder in which the embedded server keeps jobs."""

import errno
import fcntl
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from platformdirs import user_data_path

from app.errors import StartupError

_LOCK_SECONDS = 3  # After a kill -9, the old server takes a moment to save and leave.
_ROOM_BYTES = 2**20  # With less, the server would stop again after a few jobs.
_POLL_SECONDS = 0.05  # Too short to be felt at start-up.


class DataFolder(NamedTuple):
    """A private folder, and the descriptor that keeps it locked."""

    path: Path
    lock: int

    def obstacle(self) -> str | None:
        """Why nothing can be stored, if so. Unlike the free space, a write tells of quotas too."""
        try:
            with tempfile.TemporaryFile(dir=self.path) as probe:
                probe.write(os.urandom(_ROOM_BYTES))
                probe.flush()
                os.fsync(probe.fileno())
        except OSError as error:
            return _explain(error, self.path.parent)
        return None


@contextmanager
def claim_data_folder(data_dir: Path | None) -> Iterator[DataFolder]:
    """Take the folder for ourselves. The default is in the user's home."""
    try:
        data_dir = (data_dir or user_data_path("thresholdq")).expanduser().absolute()
    except RuntimeError:
        raise StartupError(
            "This user has no home folder to keep jobs in. "
            "Set THRESHOLDQ_DATA_DIR to a writable folder, or set THRESHOLDQ_REDIS_URL."
        ) from None
    path = data_dir / "store"
    with ExitStack() as stack:
        try:
            path.mkdir(parents=True, exist_ok=True)
            path.chmod(0o700)
            folder = DataFolder(path, stack.enter_context((path / "lock").open("w")).fileno())
        except OSError as error:
            raise StartupError(_explain(error, data_dir)) from error
        _acquire(folder.lock, data_dir)
        if obstacle := folder.obstacle():
            raise StartupError(obstacle)
        yield folder


def _explain(error: OSError, data_dir: Path) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return (
            f"The disk that holds the data folder {data_dir} is full: {error.strerror}. "
            "Free some space, or set THRESHOLDQ_DATA_DIR to a folder on another disk."
        )
    return (
        f"Cannot use the data folder {data_dir}: {error.strerror}. "
        "Make it writable, or set THRESHOLDQ_DATA_DIR to another."
    )


def _acquire(lock: int, data_dir: Path) -> None:
    deadline = time.monotonic() + _LOCK_SECONDS
    while True:
        try:
            return fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() > deadline:
                raise StartupError(
                    f"The data folder {data_dir} is in use by another thresholdq. Stop that one, "
                    "or set THRESHOLDQ_DATA_DIR to another folder."
                ) from None
            time.sleep(_POLL_SECONDS)

"""How long each fault takes to mend: `python -m benchmarks.recovery`. Needs redis-server."""

import signal
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.common import duration, print_table
from tests.harness import RedisServer, Service, eventually, fleet, is_gone, kill


def _rows(service: Service) -> Iterator[tuple[str, float]]:
    def until(condition: Callable[[], object]) -> float:
        started = time.perf_counter()
        eventually(condition)
        return time.perf_counter() - started

    def until_running_again(job_id: str) -> float:
        seconds = until(service.freeze_running_job)
        service.delete(f"/solve/{job_id}")
        return seconds

    job_id, child = service.start_long_job()
    kill(child)
    yield "kill -9 of a worker's child, until the job runs again", until_running_again(job_id)

    for name, number in ("kill -9", signal.SIGKILL), ("SIGTERM", signal.SIGTERM):
        job_id, child = service.start_long_job()
        child.parent().send_signal(number)
        yield f"{name} of a worker, its restart included", until_running_again(job_id)

    job_id, _ = service.start_long_job()
    service.process.kill()
    service.process.wait()
    seconds = until(lambda: service.start() or service.outcome(job_id)["status"] == "succeeded")
    yield "kill -9 of the service, until it has restarted and finished the job", seconds

    job_id, child = service.start_long_job(fleet(20))
    child.resume()
    service.delete(f"/solve/{job_id}")
    yield "Cancel, until native code has stopped", until(lambda: is_gone(child))

    def is_refused() -> bool:
        return bool(service.post("/solve", json=fleet()).status_code == 503)

    service.redis_server.process.send_signal(signal.SIGSTOP)
    yield "Redis hung, until a 503", until(is_refused)
    service.redis_server.kill()
    yield "Redis down, until a 503", until(is_refused)
    time.sleep(10)
    service.redis_server.start()
    yield "Redis back, until a new job is solved", until(lambda: service.solve(fleet()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        redis = RedisServer(Path(folder))
        running = Service(Path(folder), redis)
        try:
            print_table(["Event", "Time"], ([name, duration(s)] for name, s in _rows(running)))
        finally:
            running.stop()
            redis.kill()

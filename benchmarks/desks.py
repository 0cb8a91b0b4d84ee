"""Synthetic job logs, from a plain event loop that shares no code with the product.

`python -m benchmarks.desks` prints examples/helpdesk.csv.
"""

import heapq
import math
import random
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

MONDAY = datetime(2025, 3, 3)
_MONDAY_SECONDS = int(MONDAY.replace(tzinfo=UTC).timestamp())
HOUR, DAY = 3600, 86400

# Given the time and those on duty: the order in which to try servers, and each one's threshold.
Policy = Callable[[float, Sequence[int]], Sequence[tuple[int, float]]]


@dataclass(frozen=True)
class Desk:
    """One queue. Times are in seconds."""

    times: Sequence[float]  # each server's mean time per job
    arrival_rate: float
    cv: float = 1.0  # of a job's work, which is lognormal unless this is 1
    types: Sequence[float] = (1.0,)  # the mean work of each equally common type
    favoured: int = 0  # With no policy, this many servers are offered the first type first.
    profile: Sequence[float] = (1.0,)  # multiplies the arrival rate, in equal parts of a day
    shifts: Sequence[tuple[int, int]] | None = None  # each server's hours
    patience: float = math.inf
    wrap_up: float = 0.0

    def on_duty(self, hour: int) -> list[int]:
        """The servers that take jobs in an hour of the day."""
        shifts = self.shifts or [(0, 24)] * len(self.times)
        return [server for server, (on, off) in enumerate(shifts) if (hour - on) % 24 < off - on]


class Job(NamedTuple):
    """A row of a log. A job that gave up has no server, and starts and ends when it leaves."""

    arrival: float
    start: float
    end: float
    server: int | None
    type: int


class Arrival(NamedTuple):
    """A job as it comes."""

    time: float
    work: float
    type: int
    deadline: float


def run(desk: Desk, jobs: int, seed: int, policy: Policy | None = None) -> list[Job]:
    """With no policy, a job takes a random idle server. A seed gives the same jobs under any."""
    chooser = random.Random(-seed - 1)
    coming = deque(islice(arrivals(desk, random.Random(seed)), jobs))
    rosters = [desk.on_duty(hour) for hour in range(24)]
    queue: deque[Arrival] = deque()
    finishes: list[tuple[float, int]] = []
    busy: set[int] = set()
    done, now = [], 0.0
    while coming or (queue and (finishes or desk.shifts)):
        next_hour = (now // HOUR + 1) * HOUR if queue and desk.shifts else math.inf
        next_finish = finishes[0][0] if finishes else math.inf
        now = min(coming[0].time if coming else math.inf, next_finish, next_hour)
        if now == next_finish:
            busy.remove(heapq.heappop(finishes)[1])
        elif now != next_hour:
            queue.append(coming.popleft())
        if desk.patience < math.inf:
            gone = [job for job in queue if job.deadline <= now]
            done += [Job(job.time, job.deadline, job.deadline, None, job.type) for job in gone]
            queue = deque(job for job in queue if job.deadline > now)
        roster = rosters[int(now % DAY // HOUR)]
        while queue and (idle := [server for server in roster if server not in busy]):
            if policy:
                server, threshold = next(step for step in policy(now, roster) if step[0] in idle)
                if len(queue) < threshold and coming:
                    break
            else:
                apt = [each for each in idle if (each < desk.favoured) == (queue[0].type == 0)]
                server = chooser.choice(apt if desk.favoured and apt else idle)
            job = queue.popleft()
            end = now + job.work * desk.times[server]
            done.append(Job(job.time, now, end, server, job.type))
            heapq.heappush(finishes, (end + desk.wrap_up * chooser.expovariate(1), server))
            busy.add(server)
    return sorted(done, key=lambda job: job.arrival)


def as_csv(jobs: Sequence[Job]) -> bytes:
    """To the second, with a type column if there are types."""
    typed = any(job.type for job in jobs)
    lines = ["arrival,start,end,server" + ",type" * typed]
    for job in jobs:
        arrival, start, end = _moments(job)
        name = "" if job.server is None else f"s{job.server:02}"
        lines.append(f"{arrival},{start},{end},{name}" + f",t{job.type}" * typed)
    return "\n".join([*lines, ""]).encode()


def as_queue_log(jobs: Sequence[Job]) -> bytes:
    """As Asterisk writes it: a line for each event, in order of time. A type is a queue."""
    events = []
    for call, job in enumerate(jobs):
        arrival, start, end = (_MONDAY_SECONDS + int(time) for time in job[:3])
        name, agent = f"{arrival}.{call}|q{job.type}", f"s{job.server or 0:02}"
        events.append((arrival, f"{name}|NONE|ENTERQUEUE||{5550100000 + call}|1"))
        if job.server is None:
            events.append((end, f"{name}|NONE|ABANDON|1|1|{end - arrival}"))
        else:
            events.append((start, f"{name}|{agent}|CONNECT|{start - arrival}|{start}.{call}|0"))
            events.append((end, f"{name}|{agent}|COMPLETECALLER|{start - arrival}|{end - start}|1"))
    return "".join(f"{time}|{line}\n" for time, line in sorted(events, key=itemgetter(0))).encode()


def as_haproxy_log(jobs: Sequence[Job]) -> bytes:
    """With `option tcplog`, to the second. A type is a backend."""
    lines = []
    for job in jobs:
        arrival, start, end = (1000 * int(time) for time in job[:3])
        date = f"{MONDAY + timedelta(milliseconds=arrival):%d/%b/%Y:%H:%M:%S}.000"
        middle = f"s{job.server or 0:02} {start - arrival}/0/{end - arrival} 9 --"
        if job.server is None:
            middle = f"<NOSRV> {end - arrival}/-1/{end - arrival} 0 sQ"
        lines.append(f"192.0.2.7:4000 [{date}] in q{job.type}/{middle} 1/1/1/1/0 0/0\n")
    return "".join(lines).encode()


def helpdesk() -> str:
    """A working week at a chat desk, with an early and a late shift and a dip at lunch."""
    agents = {
        "senior-1": (170, (8, 16)),
        "senior-2": (180, (8, 18)),
        "senior-3": (175, (10, 18)),
        "agent-1": (400, (8, 16)),
        "agent-2": (420, (10, 18)),
        "trainee-1": (1150, (8, 16)),
        "trainee-2": (1250, (8, 18)),
        "trainee-3": (1200, (10, 18)),
    }
    topics = {"password": 0.5, "software": 1.1, "hardware": 1.4}
    times, shifts = zip(*agents.values(), strict=True)
    profile = [0] * 8 + [28, 30, 56, 58, 36, 36, 52, 50, 27, 25] + [0] * 6
    desk = Desk(times, 1 / HOUR, 0.7, list(topics.values()), 0, profile, shifts, 1800, wrap_up=15)
    lines = ["ticket,category,queued_at,started_at,ended_at,agent"]
    for ticket, job in enumerate(run(desk, 2500, seed=1), 10_001):
        if job.arrival < 5 * DAY:
            agent = "" if job.server is None else list(agents)[job.server]
            lines.append(",".join([str(ticket), list(topics)[job.type], *_moments(job), agent]))
    return "\n".join(lines)


def _moments(job: Job) -> tuple[str, str, str]:
    arrival, start, end = (str(MONDAY + timedelta(seconds=int(time))) for time in job[:3])
    return arrival, "" if job.server is None else start, end


def arrivals(desk: Desk, chance: random.Random) -> Iterator[Arrival]:
    """Jobs without end."""
    peak, time = max(desk.profile), 0.0
    variance = math.log(1 + desk.cv**2)
    while True:
        time += chance.expovariate(desk.arrival_rate * peak)
        if chance.random() * peak >= desk.profile[int(time % DAY / DAY * len(desk.profile))]:
            continue
        kind = chance.randrange(len(desk.types))
        if desk.cv == 1:
            work = chance.expovariate(1)
        else:
            work = chance.lognormvariate(-variance / 2, math.sqrt(variance))
        patience = desk.patience * chance.expovariate(1)
        yield Arrival(time, work * desk.types[kind], kind, time + patience)


if __name__ == "__main__":
    print(helpdesk())

"""A plain event loop for an autoscaler, and brute force over its settings."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from solver import Autoscaler, Between, Count, Fleet, Plan, ServiceLevel, Targets, Trace, plan
from solver.simulation import autoscaler as loop
from solver.simulation.loop import Jobs

HOUR = 3600
POOL = Fleet([1], 0, [1], startup_times=[90], unlimited=[0])
PROMISE = Targets(service_level=ServiceLevel(30, 0.8))


def pick(rng, *values):
    return values[rng.integers(len(values))]


@dataclass(eq=False)
class _Machine:
    launch: float
    state: str  # starting, idle, busy or stopped
    time: float  # when it will be ready, became idle or stopped


def plain(jobs, owned, pool_rate, scaling):  # noqa: C901
    """Each job's kind and wait, the machines' paid time up to the last arrival, and their peak.

    `jobs` has an arrival, work and deadline for each. `owned` has a kind, rate and start-up for
    each server, in order. The pool's kind is "pool", and that of a job that gave up is None.
    """
    spares, timeout, delay, startup, single_use, increment = scaling
    now = jobs[0][0]
    machines = [_Machine(now, "idle", now) for _ in range(spares)]
    idle, coming, queue, running, fates = machines[:], list(range(len(jobs))), [], {}, {}

    def in_state(*states):
        return [machine for machine in machines if machine.state in states]

    while True:
        for job, (end, server) in sorted(running.items()):
            if end == now:
                del running[job]
                if isinstance(server, _Machine):
                    server.state, server.time = "stopped" if single_use else "idle", now
                    idle += [] if single_use else [server]
        for machine in in_state("starting"):
            if machine.time == now:
                machine.state = "idle"
                idle.append(machine)
        while coming and jobs[coming[0]][0] == now:
            queue.append(coming.pop(0))
        for job in queue[:]:
            taken = [server for _, server in running.values()]
            if free := [server for server in range(len(owned)) if server not in taken]:
                server, (kind, rate, start) = free[0], owned[free[0]]
            elif idle:
                server, kind, rate, start = idle.pop(0), "pool", pool_rate, 0
                server.state = "busy"
            else:
                break
            queue.remove(job)
            fates[job] = kind, now + start - jobs[job][0]
            running[job] = now + start + jobs[job][1] / rate, server
        wanted = spares + sum(jobs[job][0] + delay <= now for job in queue)
        for _ in range(wanted - len(in_state("idle", "starting"))):
            machines.append(_Machine(now, "starting", now + startup))
        times = [end for end, _ in running.values()] + [m.time for m in in_state("starting")]
        if now in times:
            continue
        for job in [job for job in queue if jobs[job][2] <= now]:
            queue.remove(job)
            fates[job] = None, now - jobs[job][0]
        if not (coming or queue or running):
            break
        while len(idle) > spares and idle[0].time + timeout <= now:
            machine = idle.pop(0)
            machine.state, machine.time = "stopped", now
        times += [jobs[job][0] for job in coming[:1]] + [m.time + timeout for m in idle]
        times += [time for job in queue for time in (jobs[job][0] + delay, jobs[job][2])]
        now = min(time for time in times if time > now)

    def paid_until(machine):
        if machine.state != "stopped":
            return math.inf
        if not increment:
            return machine.time
        increments = math.ceil(round((machine.time - machine.launch) / increment, 7))
        return machine.launch + max(increments, 1) * increment

    lives = [(machine.launch, paid_until(machine)) for machine in machines]
    paid = sum(max(min(until, jobs[-1][0]) - launch, 0) for launch, until in lives)
    at_once = (max(sum(a <= launch < b for a, b in lives), 1) for launch, _ in lives)
    return [fates[job] for job in range(len(jobs))], paid, max(at_once, default=0)


def paid_time(jobs, ledger, launches):
    """Up to the last arrival, in the kernel's last run."""
    lives = np.minimum([ledger.launch[:launches], ledger.paid_until[:launches]], jobs.arrival[-1])
    return np.diff(lives, axis=0).sum()


@dataclass(frozen=True)
class Pool:
    """Machines at 0.34 an hour that take 90 s to start, and a promise or a price of waiting."""

    share: float | None = 0.8  # within 30 s
    single_use: bool = False
    billing_increment: float = 60.0

    PRICE, HOLDING = 0.34 / HOUR, 10 / HOUR

    def planned(self, trace: Trace, *settings: float, frontier: bool = False) -> Plan:
        """Spares and the timeout are chosen, unless they are given."""
        holding = 0 if self.share else self.HOLDING
        fleet = Fleet([1], holding, [self.PRICE], startup_times=[90], unlimited=[0])
        spares, timeout, delay = settings or (Count(), Between(), 0)
        return plan(
            fleet,
            trace,
            [None],
            targets=Targets(service_level=ServiceLevel(30, self.share)) if self.share else None,
            autoscaler=Autoscaler(spares, timeout, delay, self.single_use, self.billing_increment),
            with_alternatives=frontier,
        )

    def scores(self, trace: Trace, settings):
        """For each, the cost per unit of time and the share within 30 s, by the kernel alone."""
        order = np.argsort(trace.arrival, kind="stable")
        jobs = Jobs(trace.arrival[order], trace.work[order], np.empty(0))
        ledger, none = loop.Ledger.of(jobs, 10_000), np.zeros(1, np.int64)
        for spares, timeout, delay in settings:
            fixed = 90.0, self.single_use, float(self.billing_increment)
            scaling = loop.Scaling(spares, float(timeout), float(delay), *fixed)
            kinds = loop.Kinds(none, none, np.ones(1), np.zeros(1))
            paid = paid_time(jobs, ledger, loop.autoscale(kinds, scaling, jobs, ledger))
            waits = ledger.left - jobs.arrival
            waiting = 0 if self.share else self.HOLDING * waits.sum()
            cost = (self.PRICE * paid + waiting) / np.ptp(jobs.arrival)
            yield cost, np.mean(waits <= 30 + 1e-5)

    def grid(self):
        """Up to 20 spares, with timeouts up to 4 h in steps of 15 s to 5 min."""
        timeouts = [*range(0, 900, 15), *range(900, HOUR, 60), *range(HOUR, 4 * HOUR + 1, 300)]
        return itertools.product(range(21), [0] if self.single_use else timeouts, [0])

    def cheapest(self, trace: Trace) -> float:
        """By brute force."""
        found = self.scores(trace, self.grid())
        return min(cost for cost, level in found if level >= (self.share or 0))

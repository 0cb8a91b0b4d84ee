"""A rule beside its baseline, on the same jobs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from solver.errors import InvalidInputError, TooLargeError
from solver.fleet import MIN_VALUE, Fleet, check_range
from solver.intervals import GROUPS, Interval, interval, neighbour_correlation, regroup
from solver.rule import BaselineName, Rule, choose_baseline, never_wait_rules, with_lag
from solver.simulation.figures import SimulatedPerformance, summarise
from solver.simulation.loop import Jobs
from solver.simulation.run import Run, records_of, sort_jobs
from solver.simulation.tables import Tables, make_tables
from solver.simulation.tally import Tally, count
from solver.simulation.trace import Trace
from solver.simulation.traffic import Source, Traffic
from solver.system import QueueSystem

_MAX_BACKLOG = 2 * 10**6  # jobs, or about 100 MB for a rule and its baselines

_BLOCK = 15_000  # jobs at a time, which stay in the processor's cache
_MAX_FILLING = 10**6  # jobs, which doubles a run of the default length
_TIME_CONSTANTS = 5  # After so many, under 1% of the empty start is left.
# Among 40 independent batches, chance gives a correlation this high once in a thousand runs.
_SETTLED_CORRELATION = 0.5

OnProgress = Callable[[float], None]
_Run = tuple[Tally, SimulatedPerformance]


@dataclass(frozen=True)
class Simulation:
    """A rule's figures, and those of the cheaper of the two rules that never wait.

    `saving` is per unit of time. The savings' `intervals` are narrower than those of the two costs,
    since both rules met the same jobs. `settled` is False if waits drifted for so long that all the
    intervals may be too narrow, as when the run is too short or the queue grows without end.
    """

    jobs: int
    warm_up: int
    performance: SimulatedPerformance
    baseline: SimulatedPerformance
    baseline_rule: BaselineName
    saving: float
    saving_per_job: float
    relative_saving: float
    intervals: dict[str, Interval]
    settled: bool


def simulate(
    system: Fleet,
    rule: Rule,
    traffic: Traffic | Trace | None = None,
    *,
    within: float | None = None,
    lag: float = 0.0,
    on_progress: OnProgress | None = None,
) -> Simulation:
    """Follow a rule, and a baseline, on the same jobs.

    Args:
        system: A `QueueSystem`. For a trace, which has its own arrivals, a `Fleet` will do.
        rule: A `ThresholdRule` or a `DispatchRule`.
        traffic: How to draw the jobs, or the jobs themselves. The default is `Traffic()`.
        within: The longest wait that counts towards the service level.
        lag: How much later than each delay above 0 the rule really acts.
        on_progress: Is told the share done, and can stop the run by raising.

    Raises `TooLargeError` if generated traffic builds a queue of over two million jobs.

    >>> from solver import DispatchRule
    >>> jobs = Trace(arrival=[0, 1, 2], work=[4, 1, 1])
    >>> simulate(Fleet([1, 0.5]), DispatchRule([1, 2]), jobs).performance.jobs_served
    [2, 1]
    """
    traffic = traffic or Traffic()
    if within is not None:
        check_range(within, 0, "within")
    shifts = traffic.shifts if isinstance(traffic, Trace) else None
    own, rules = make_tables(system, with_lag(rule, lag), shifts), never_wait_rules(system)
    # A baseline that is the rule itself need not be run again.
    baselines = {name: make_tables(system, each, shifts) for name, each in rules.items()}
    others = {name: t for name, t in baselines.items() if not all(map(np.array_equal, t, own))}
    all_tables = [own, *others.values()]
    if isinstance(traffic, Trace):
        jobs, span = sort_jobs(system, traffic)[0], float(np.ptp(traffic.arrival))
        rate = (len(jobs.arrival) - 1) / span if span >= MIN_VALUE else 0.0
        runs = [_on_trace(system, tables, jobs, rate, within) for tables in all_tables]
    elif isinstance(system, QueueSystem):
        rate = system.arrival_rate
        tallies = _tally_traffic(system, all_tables, traffic, within, on_progress)
        runs = [(tally, summarise(system, tally, rate, within is not None)) for tally in tallies]
    else:
        message = "Generated traffic needs an arrival rate. Give a QueueSystem, or a Trace."
        raise InvalidInputError(message, "arrival_rate")
    by_name = dict.fromkeys(baselines, runs[0]) | dict(zip(others, runs[1:], strict=True))
    name = choose_baseline({name: run[1].cost_per_job for name, run in by_name.items()})
    return _compare(runs[0], by_name[name], name, rate)


def _tally_traffic(
    system: QueueSystem,
    all_tables: Sequence[Tables],
    traffic: Traffic,
    within: float | None,
    on_progress: OnProgress | None,
) -> list[Tally]:
    """Run each tables on the same generated jobs.

    A threshold may need later arrivals to release the last counted job, so more follow.
    """
    skipped = _warm_up(system, all_tables, traffic) if traffic.warm_up is None else traffic.warm_up
    wanted = skipped + traffic.jobs
    source, runs = Source(system, traffic), [Run(tables) for tables in all_tables]
    tallies = [Tally.empty(system, skipped, traffic.jobs, within) for _ in all_tables]
    fed = backlog = 0
    while fed - backlog < wanted:
        if backlog > _MAX_BACKLOG and fed < wanted:
            raise TooLargeError(f"The queue grew to over {_MAX_BACKLOG:,} jobs.")
        last = fed >= wanted + _MAX_BACKLOG or backlog > _MAX_BACKLOG
        jobs = source.take(1 if last else max(min(_BLOCK, wanted - fed), backlog, 256))
        for run, tally in zip(runs, tallies, strict=True):
            first = fed - run.backlog
            count(tally, *run.feed(jobs, last=last), first)
        fed += len(jobs.arrival)
        backlog = max(run.backlog for run in runs)
        if on_progress:
            on_progress(min((fed - backlog) / wanted, 1.0))
    return tallies


def _warm_up(system: QueueSystem, all_tables: Sequence[Tables], traffic: Traffic) -> int:
    """A tenth of the run, or else long enough for the servers and the queue to fill."""
    longest = max(1 / min(system.busy_rates), system.patience or 0)
    lengths = np.array([[t.thresholds, t.delays * system.arrival_rate] for t in all_tables])
    filling = system.arrival_rate * longest + lengths[np.isfinite(lengths)].max(initial=0)
    filling *= _TIME_CONSTANTS
    return max(traffic.jobs // 10, math.ceil(min(filling, _MAX_FILLING, 10 * traffic.jobs)))


def _on_trace(fleet: Fleet, tables: Tables, jobs: Jobs, rate: float, within: float | None) -> _Run:
    _, fates = Run(tables).feed(jobs, last=True)
    tally = Tally.empty(fleet, 0, len(jobs.arrival), within)
    count(tally, jobs, fates, 0)
    trace = jobs.arrival, records_of(fleet, jobs, fates)
    return tally, summarise(fleet, tally, rate, within is not None, trace)


def _compare(run: _Run, baseline_run: _Run, name: BaselineName, arrival_rate: float) -> Simulation:
    (tally, performance), (baseline_tally, baseline) = run, baseline_run
    jobs, usual = int(tally.edges[-1] - tally.edges[0]), baseline.cost_per_job
    saving = usual - performance.cost_per_job
    # A baseline that costs next to nothing has no share to save.
    whole = usual if usual > MIN_VALUE * abs(saving) else math.inf
    relative = saving / whole
    intervals, settled = {}, False
    if jobs >= GROUPS:
        usual_costs = baseline_tally.means("cost_per_job")
        savings = usual_costs - tally.means("cost_per_job")
        intervals = {
            "saving": interval(saving * arrival_rate, savings * arrival_rate),
            "saving_per_job": interval(saving, savings),
            # To first order, this is how far each batch moves the ratio.
            "relative_saving": interval(relative, (savings - relative * usual_costs) / whole),
        }
        waits = regroup(tally.means("mean_wait"), min(2 * GROUPS, jobs))
        settled = neighbour_correlation(waits) < _SETTLED_CORRELATION
    return Simulation(
        jobs=jobs,
        warm_up=int(tally.edges[0]),
        performance=performance,
        baseline=baseline,
        baseline_rule=name,
        saving=saving * arrival_rate,
        saving_per_job=saving,
        relative_saving=relative,
        intervals=intervals,
        settled=settled,
    )

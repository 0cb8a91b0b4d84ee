"""The plots of advice."""

from collections.abc import Sequence
from itertools import takewhile
from operator import eq

from app.present.advice.wording import times_per_job
from app.present.axes import Axis, across, figure, graph, upward
from app.present.markup import Markup, tag
from app.present.numbers import HOUR, duration, number, unit_for
from app.schemas.advice import Experience, FittedServer, HourOfDay

_ROW = 22
_MAX_BESIDE = 14  # letters. A longer name needs a line of its own.
_MAX_ABOVE = 40  # as many as fit across a phone


def speeds(servers: Sequence[FittedServer]) -> Markup:
    """A row per server: its own time per job with an interval, and the time that the rules use."""
    slowest = max(1 / min(server.measured_rate, server.service_rate) for server in servers)
    unit, size = unit_for(slowest)
    widest = max(1 / server.interval.low for server in servers)
    axis = Axis.between(0, min(widest, 1.3 * slowest) / size, unit)
    labels, rows = _labels([server.name for server in servers]), []
    longest = max(map(len, labels))
    is_above = longest > _MAX_BESIDE
    height = _ROW * (1 + is_above)
    for row, (server, label) in enumerate(zip(servers, labels, strict=True), 1):
        y, name = height * row - _ROW / 2, server.name
        own, quick, slow, used = (axis.x(time / size) for time in times_per_job(server))
        rows.append(
            tag(
                "g",
                tag("title", f"{name}: {duration(1 / server.measured_rate)} per job"),
                tag("text", label, y=y - _ROW * 0.7)
                if is_above
                else tag("text", label, x=-8, y=y, class_="left"),
                tag("line", x1=used, x2=used, y1=y - _ROW / 2, y2=y + _ROW / 2, class_="used"),
                tag("line", x1=quick, x2=slow, y1=y, y2=y, class_="interval"),
                tag("circle", cx=own, cy=y, r=3.5),
            )
        )
    return figure(
        "Each server's time per job",
        [across(axis, grid=True), rows],
        {"own": "Measured, with its 95% interval", "used": "Taken as"},
        height=height * len(servers),
        margin="bare" if is_above else "wide" if longest > 5 else "",
    )


def _labels(names: Sequence[str]) -> list[str]:
    """A long name keeps the part in which it differs from the name that is most like it."""
    labels, half = [], _MAX_ABOVE // 2
    for name in names:
        shared = (sum(takewhile(bool, map(eq, name, other))) for other in names if other != name)
        alike = max(shared, default=0)
        start = min(max(alike - half, 0), max(len(name) - _MAX_ABOVE, 0))
        end = start + _MAX_ABOVE
        labels.append("…" * bool(start) + name[start:end] + "…" * (end < len(name)))
    return [f"{n}. {each}" if labels.count(each) > 1 else each for n, each in enumerate(labels, 1)]


def load(hours: Sequence[HourOfDay]) -> Markup:
    """Arrivals in each hour, in front of what the servers on duty could do."""
    axis = Axis.between(0, HOUR * max(max(hour.arrival_rate, hour.capacity) for hour in hours))
    key = {"arrivals": "Jobs arriving per hour", "capacity": "What those on duty can do"}
    bars = []
    for hour in hours:
        style = "arrivals"
        if hour.arrival_rate > hour.capacity:
            style, key["overload"] = "overload", "Overloaded"
        jobs, staff = number(HOUR * hour.arrival_rate), number(hour.on_duty)
        title = tag("title", f"{hour.hour:02}:00: {jobs} jobs, {staff} on duty")
        behind = _bar(hour.hour, axis, hour.capacity, 0.04, "capacity")
        bars.append(tag("g", title, behind, _bar(hour.hour, axis, hour.arrival_rate, 0.2, style)))
    clock = [
        tag("text", f"{hour:02}:00", x=f"{hour / 0.24:.2f}%", y="100%", dy=18, class_="under")
        for hour in range(0, 25, 6)
    ]
    return figure("Load by hour of the day", [upward(axis), bars, clock], key)


def waits(lengths: Sequence[float], runs: dict[str, tuple[str, Experience]]) -> Markup:
    """For each run, by its style: the share of jobs that waited longer than each length."""
    unit, size = unit_for(lengths[-1])
    along = Axis.between(0, lengths[-1] / size, unit)
    up = Axis.between(0, 100 * max(run.waited_longer[0] for _, run in runs.values()), "%")
    curves = {
        style: [(x / size, 100 * y) for x, y in zip(lengths, run.waited_longer, strict=True)]
        for style, (_, run) in runs.items()
    }
    key = {style: name for style, (name, _) in runs.items()}
    return figure(
        "The share of jobs that wait longer than each time", graph(along, up, curves), key
    )


def _bar(hour: int, axis: Axis, rate: float, inset: float, style: str) -> Markup:
    return tag(
        "rect",
        x=f"{(hour + inset) / 0.24:.2f}%",
        width=f"{(1 - 2 * inset) / 0.24:.2f}%",
        y=axis.y(HOUR * rate),
        height=axis.x(HOUR * rate),
        class_=style,
    )

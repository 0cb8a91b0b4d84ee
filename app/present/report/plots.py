"""The report's plots. Positions are percentages, so a plot fits any width with legible text."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from app.present.numbers import duration, number, percent, unit_for
from app.present.report.markup import Content, Markup, tag
from app.schemas.advice import Experience, FittedServer, HourOfDay

_ROW = 22
_MAX_NAME = 14


class _Axis(NamedTuple):
    """From 0 to a round number."""

    step: float
    steps: int

    @classmethod
    def up_to(cls, most: float) -> "_Axis":
        rough = (most or 1) / 5
        power = 10 ** math.floor(math.log10(rough))
        step = next(power * multiple for multiple in (1, 2, 5, 10) if power * multiple >= rough)
        return cls(step, math.ceil((most or 1) / step))

    @property
    def ticks(self) -> list[float]:
        return [self.step * n for n in range(self.steps + 1)]

    def share(self, value: float) -> float:
        return min(100 * value / (self.step * self.steps), 100)

    def x(self, value: float) -> str:
        return f"{self.share(value):.2f}%"

    def y(self, value: float) -> str:
        return f"{100 - self.share(value):.2f}%"


def speeds(servers: Sequence[FittedServer]) -> Markup:
    """A row per server: its own time per job with an interval, and the time that the rules use."""
    slowest = max(1 / min(server.measured_rate, server.service_rate) for server in servers)
    unit, size = unit_for(slowest)
    widest = max(1 / server.interval.low for server in servers)
    axis = _Axis.up_to(min(widest, 1.3 * slowest) / size)
    rows = []
    for row, server in enumerate(servers):
        y, name = _ROW * row + _ROW / 2, server.name
        quick, slow, own, used = (
            axis.x(1 / rate / size)
            for rate in (
                server.interval.high,
                server.interval.low,
                server.measured_rate,
                server.service_rate,
            )
        )
        short = name if len(name) <= _MAX_NAME else f"{name[:5]}…{name[6 - _MAX_NAME :]}"
        rows.append(
            tag(
                "g",
                tag("title", f"{name}: {duration(1 / server.measured_rate)} per job"),
                tag("text", short, x=-8, y=y, class_="left"),
                tag("line", x1=used, x2=used, y1=y - _ROW / 2, y2=y + _ROW / 2, class_="used"),
                tag("line", x1=quick, x2=slow, y1=y, y2=y, class_="interval"),
                tag("circle", cx=own, cy=y, r=3.5),
            )
        )
    wide = max(len(server.name) for server in servers) > 5
    return _figure(
        "Each server's time per job",
        [_across(axis, unit, grid=True), rows],
        {"own": "Measured, with its 95% interval", "used": "Taken as"},
        height=_ROW * len(servers),
        margin="wide" if wide else "",
    )


def load(hours: Sequence[HourOfDay]) -> Markup:
    """Arrivals in each hour, in front of what the servers on duty could do."""
    axis = _Axis.up_to(3600 * max(max(hour.arrival_rate, hour.capacity) for hour in hours))
    bars = [
        tag(
            "g",
            tag(
                "title",
                f"{hour.hour:02}:00: {number(3600 * hour.arrival_rate)} jobs, "
                f"{number(hour.on_duty)} on duty",
            ),
            _bar(hour.hour, axis, hour.capacity, 0.04, "capacity"),
            _bar(hour.hour, axis, hour.arrival_rate, 0.2, _strain(hour)),
        )
        for hour in hours
    ]
    clock = [
        tag("text", f"{hour:02}:00", x=f"{hour / 0.24:.2f}%", y="100%", dy=18, class_="under")
        for hour in range(0, 25, 6)
    ]
    key = {"arrivals": "Jobs arriving per hour", "capacity": "What those on duty can do"}
    if any(_strain(hour) == "overload" for hour in hours):
        key["overload"] = "Overloaded"
    return _figure("Load by hour of the day", [_upward(axis, ""), bars, clock], key)


def waits(lengths: Sequence[float], runs: dict[str, tuple[str, Experience]]) -> Markup:
    """For each run, by its style: the share of jobs that waited longer than each length."""
    unit, size = unit_for(lengths[-1])
    across = _Axis.up_to(lengths[-1] / size)
    upward = _Axis.up_to(100 * max(run.waited_longer[0] for _, run in runs.values()))
    lines = [
        tag(
            "polyline",
            tag("title", f"{name}: {percent(run.waited_longer[0])} wait"),
            points=" ".join(
                f"{across.share(wait / size):.2f},{100 - upward.share(100 * share):.2f}"
                for wait, share in zip(lengths, run.waited_longer, strict=True)
            ),
            class_=style,
        )
        for style, (name, run) in runs.items()
    ]
    return _figure(
        "The share of jobs that wait longer than each time",
        [
            _upward(upward, "%"),
            _across(across, unit, grid=False),
            tag("svg", lines, viewBox="0 0 100 100", preserveAspectRatio="none"),
        ],
        {style: name for style, (name, _) in runs.items()},
    )


def _strain(hour: HourOfDay) -> str:
    return "overload" if hour.arrival_rate > hour.capacity else "arrivals"


def _bar(hour: int, axis: _Axis, rate: float, inset: float, style: str) -> Markup:
    return tag(
        "rect",
        x=f"{(hour + inset) / 0.24:.2f}%",
        width=f"{(1 - 2 * inset) / 0.24:.2f}%",
        y=axis.y(3600 * rate),
        height=axis.x(3600 * rate),
        class_=style,
    )


def _across(axis: _Axis, unit: str, *, grid: bool) -> Iterator[Markup]:
    for tick in axis.ticks:
        x = axis.x(tick)
        if grid:
            yield tag("line", x1=x, x2=x, y1=0, y2="100%", class_="grid")
        label = f"{_tick(tick)} {unit}" if tick == axis.ticks[-1] else _tick(tick)
        yield tag("text", label, x=x, y="100%", dy=18, class_="under")


def _upward(axis: _Axis, unit: str) -> Iterator[Markup]:
    for tick in axis.ticks:
        y = axis.y(tick)
        yield tag("line", x1=0, x2="100%", y1=y, y2=y, class_="grid")
        yield tag("text", _tick(tick) + unit, x=-8, y=y, class_="left")


def _tick(value: float) -> str:
    for suffix, size in [("M", 1e6), ("k", 1e3)]:
        if value >= 10 * size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"


def _figure(
    label: str, marks: Content, key: dict[str, str], height: int = 190, margin: str = ""
) -> Markup:
    entries = (tag("li", tag("i", class_=style), text) for style, text in key.items())
    plot = tag("svg", marks, width="100%", height=height, role="img", aria_label=label)
    return tag(
        "figure", tag("ul", entries, class_="key"), tag("div", plot, class_=f"plot {margin}")
    )

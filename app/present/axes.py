"""Plots, axes and keys. Positions are percentages, so a plot fits any width with legible text."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from app.present.markup import Content, Markup, tag

Point = tuple[float, float]

_STEPS = 5  # as many labels as fit on a phone


class Axis(NamedTuple):
    """From one round number to another. `first` is the number of steps from 0 to its start."""

    step: float
    steps: int
    first: int
    unit: str

    @classmethod
    def between(cls, least: float, most: float, unit: str = "", least_step: float = 0) -> "Axis":
        most = most if most > least else least + 1
        rough = max((most - least) / _STEPS, least_step)
        power = 10 ** math.floor(math.log10(rough))
        step = next(power * multiple for multiple in (1, 2, 5, 10) if power * multiple >= rough)
        first = math.floor(least / step)
        return cls(step, math.ceil(most / step) - first, first, unit)

    @property
    def ticks(self) -> list[float]:
        return [self.step * (self.first + n) for n in range(self.steps + 1)]

    def share(self, value: float) -> float:
        return min(100 * (value / self.step - self.first) / self.steps, 100)

    def x(self, value: float) -> str:
        return f"{self.share(value):.2f}%"

    def y(self, value: float) -> str:
        return f"{100 - self.share(value):.2f}%"


def across(axis: Axis, *, grid: bool = False) -> Iterator[Markup]:
    for tick in axis.ticks:
        x = axis.x(tick)
        if grid:
            yield tag("line", x1=x, x2=x, y1=0, y2="100%", class_="grid")
        label = f"{_tick(tick)} {axis.unit}" if tick == axis.ticks[-1] else _tick(tick)
        yield tag("text", label, x=x, y="100%", dy=18, class_="under")


def upward(axis: Axis) -> Iterator[Markup]:
    for tick in axis.ticks:
        y = axis.y(tick)
        yield tag("line", x1=0, x2="100%", y1=y, y2=y, class_="grid")
        yield tag("text", _tick(tick) + axis.unit, x=-8, y=y, class_="left")


def stretched(marks: Content) -> Markup:
    """For lines and areas, whose points cannot be percentages."""
    return tag("svg", marks, viewBox="0 0 100 100", preserveAspectRatio="none")


def graph(
    along: Axis,
    up: Axis,
    curves: Mapping[str, Iterable[Point]],
    dots: Iterable[tuple[str, Point, str]] = (),
) -> Iterator[Content]:
    """Curves by their styles, and dots with a style and a title. All but `own` dots stand out."""
    yield upward(up), across(along)
    for style, points in curves.items():
        line = " ".join(f"{along.share(x):.2f},{100 - up.share(y):.2f}" for x, y in points)
        yield stretched(tag("polyline", points=line, class_=style))
    for style, (x, y), title in dots:
        radius = 3 if style == "own" else 7
        yield tag("circle", tag("title", title), cx=along.x(x), cy=up.y(y), r=radius, class_=style)


def _tick(value: float) -> str:
    for suffix, size in [("M", 1e6), ("k", 1e3)]:
        if value >= 10 * size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"


def figure(
    label: str, marks: Content, key: dict[str, str], height: int = 190, margin: str = ""
) -> Markup:
    entries = (tag("li", tag("i", class_=style), text) for style, text in key.items())
    plot = tag("svg", marks, width="100%", height=height, role="img", aria_label=label)
    return tag(
        "figure", tag("ul", entries, class_="key"), tag("div", plot, class_=f"plot {margin}")
    )

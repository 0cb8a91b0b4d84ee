"""The report's sections on an autoscaler, with its plot of the bill against the service level."""

from app.present import autoscaler as wording
from app.present.numbers import percent
from app.present.plan import money
from app.present.report.axes import Axis, across, curve, dot, figure, upward
from app.present.report.markup import Content, Markup
from app.present.report.parts import note, section, table
from app.schemas.planned import Planned


def sections(plan: Planned) -> Content:
    """The settings and what they give, and then what other promises would cost."""
    cost, level = wording.headings(plan)
    promises = wording.promises(plan)
    return [
        section("The settings", table(wording.comparison(plan))),
        section(
            f"{cost} against the share of jobs that {level.lower()}",
            promises and note("Each point has the cheapest settings found for its share."),
            _plot(plan),
            promises and table(promises),
        ),
    ]


def _plot(plan: Planned) -> Markup:
    sides = {"own": plan.frontier or [], "logged": plan.baseline.periods, "chosen": plan.periods}
    points = [
        (style, 100 * wording.in_time(period), wording.spent(plan, period))
        for style, periods in sides.items()
        for period in periods
    ]
    along = Axis.between(min(90, *(x for _, x, _ in points)), 100)
    up = Axis.up_to(max(y for *_, y in points))
    line = curve(along, up, ((x, y) for style, x, y in points if style == "own"))
    dots = [
        dot(along, up, (x, y), style, f"{percent(x / 100, exact=True)}: {money(y)}")
        for style, x, y in points
    ]
    marks = [upward(up, ""), across(along, "%", grid=False), line, dots]
    key = {"chosen": "This plan", "logged": "Always on"}
    key |= {"own": "Other settings"} if len(sides["own"]) > 1 else {}
    return figure("The bill against the service level", marks, key, height=240)

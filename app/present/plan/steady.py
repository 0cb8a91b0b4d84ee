"""The outline of a plan for a rate, for a log, or for each period of a forecast."""

from collections.abc import Iterator

from app.present.blocks import Plot, Section, Table, section
from app.present.numbers import SAME_COST, between, less
from app.present.plan import plots, tables, wording
from app.present.plan.warnings import spans
from app.present.plan.wording import holds_back
from app.schemas.planned import Planned


def summary(plan: Planned) -> Iterator[str]:
    """The plan, what it gives as a whole, and what the delays save."""
    yield wording.headline(plan)
    which = "the periods"
    if (day := plan.whole_day) and day.periods < len(plan.periods):
        which = f"the {day.periods:,} periods from {wording.period_names(plan)[day.first_period]}"
    yield from wording.about_waiting(plan)
    yield from wording.about_pools(plan)
    if added := [n for n, period in enumerate(plan.periods) if period.erlang_counts]:
        where = spans(added, wording.period_names(plan))
        yield f"To serve jobs that spill over, the counts are above Erlang's in {where}."
    yield from wording.about_days(plan, f"With {which} simulated one after another")
    yield from filter(None, [_saving(plan)])


def sections(plan: Planned) -> Iterator[Section]:
    """The baseline is shown if it is another plan."""
    figures = tables.comparison(plan, "With no delays" if holds_back(plan) else None)
    if len(plan.periods) == 1:
        yield from tables.one_period(plan, figures)
        return
    yield section("head-count", "Head count against demand", Plot(lambda: plots.head_count(plan)))
    yield section("whole", "As a whole", Table(figures, is_detail=not plan.current))
    yield from tables.costs(plan)
    yield tables.each_period(plan, _rules(plan))


def _rules(plan: Planned) -> Iterator[list[str]]:
    """Columns for what differs from period to period, besides the counts."""
    if any(period.erlang_counts for period in plan.periods):
        counts = (period.erlang_counts or period.counts for period in plan.periods)
        yield ["By Erlang", *(f"{wording.head_count(n):,}" for n in counts)]
    if len(wording.names_of(plan)) > 1:
        yield ["Use, in this order", *(wording.rule(plan, period) for period in plan.periods)]


def _saving(plan: Planned) -> str:
    saving, interval = plan.relative_saving, plan.relative_saving_interval
    if saving is None or len(plan.periods[0].counts) == 1:
        return ""
    if not holds_back(plan) or (not interval and saving < SAME_COST):
        return "Delays save nothing here, so the counts and the order are all that matter."
    change = less(saving, "the best plan with no delays", exact=True)
    if not interval:
        return f"It costs {change}."
    doubt = "" if interval.low > 0 else " So the log does not show that delays pay."
    return (
        f"On stretches of the log that were not used to choose, it costs {change}. The saving's "
        f"95% interval is {between(interval, exact=True)}.{doubt}"
    )

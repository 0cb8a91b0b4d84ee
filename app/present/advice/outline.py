"""The outline of advice: the verdict first, then what to do, then the evidence."""

from collections.abc import Iterator

from app.present.advice import plots, wording
from app.present.blocks import (
    Block,
    Paragraph,
    Plot,
    Report,
    Section,
    Table,
    asked_section,
    hint,
    reading_section,
    section,
    warnings_section,
)
from app.present.numbers import between, count, percent
from app.present.rules import BASELINES
from app.schemas.advice import Advice, Experience, Replay

_MAX_PLOTTED = 50  # about a page
_METHOD = (
    "Speeds were fitted on half of the log, and rules made from them. The log's own arrivals were "
    "then replayed, and the rules scored on the other half, with speeds estimated afresh from it. "
    "Each half took each part in turn. The interval allows for chance in the jobs and in the "
    "speeds. It cannot allow for what the log does not show, such as the quality of the work."
)


def outline(advice: Advice) -> Report:
    verdict, replay, steps = advice.verdict.replace("_", " "), advice.replay, list[Block]()
    hours = advice.hours
    for step in advice.next_steps:
        steps += Paragraph(f"{step.purpose}:", "note"), Paragraph(step.command, "command")
    sections = [
        section(
            "summary",
            "",
            Paragraph(verdict.capitalize(), "badge", is_detail=True),
            Paragraph(advice.summary, "headline"),
            Paragraph(f"Verdict: {verdict}, from {wording.scope(advice)}", "note"),
            Paragraph(wording.targets(advice), "note"),
            *(_headlines(advice, replay) if replay else ()),
        ),
        _what_to_do(advice),
        warnings_section(advice.warnings, "Why not" if verdict == "unreliable" else "Bear in mind"),
        section("queues", "The queues", Table(wording.queues(advice))),
        section("next", "What to run next", *steps),
        section("replays", "Before and after", *(_replays(advice, replay) if replay else ())),
        _speeds(advice),
        section("load", "Load by hour", Plot(lambda: plots.load(hours)) if hours else None),
        asked_section(advice.asked),
        reading_section(wording.reading(advice), "log"),
    ]
    return Report(
        f"Dispatch advice: {verdict}", sections, _METHOD if replay else "", advice.verdict
    )


def _headlines(advice: Advice, replay: Replay) -> Iterator[Table]:
    saving, interval = advice.relative_saving, advice.relative_saving_interval
    if saving is None or interval is None:
        return
    baseline = BASELINES[replay.baseline_rule]
    savings = [
        ("The rules save", saving, baseline.lower(), interval),
        (f"{baseline} saves", replay.order_saving, "random idle", replay.order_saving_interval),
    ]
    tiles = [
        [label, percent(share), f"against {rival} (95% interval {between(ends)})"]
        for label, share, rival, ends in savings
    ]
    yield Table(tiles[::-1] if advice.verdict == "order_only" else tiles, "tiles")
    if advice.verdict != "no_gain":
        (rival, before), (_, after) = _before_and_after(advice, replay)
        effects = wording.effects(advice, [before, after])
        tiles = [[label, new, f"{old} with {rival.lower()}"] for label, old, new in effects]
        yield Table(tiles, "tiles", is_detail=True)


def _before_and_after(advice: Advice, replay: Replay) -> list[tuple[str, Experience]]:
    """The two replays that the verdict compares."""
    runs = wording.runs_of(replay)
    return runs[1:3] if advice.verdict == "order_only" else runs[2:]


def _what_to_do(advice: Advice) -> Section:
    if advice.verdict == "order_only" and advice.replay:
        ranks = ((f"{rank}.", equals) for rank, equals in enumerate(advice.replay.order, 1))
        order = Table([("", "Use"), *ranks], "tiers")
        return section("order", "The order", Paragraph(wording.HOW_TO_ORDER, "note"), order)
    rules = list(wording.rules(advice)) if advice.verdict == "adopt" else []
    how = Paragraph(wording.HOW_TO_FOLLOW, "note") if rules else None
    return section("rules", "The rules", how, *rules)


def _replays(advice: Advice, replay: Replay) -> Iterator[Block]:
    before, after = _before_and_after(advice, replay)
    runs = {"logged": wording.runs_of(replay)[0], "before": before, "after": after}
    yield hint(
        f"{count(replay.jobs, 'job')} as logged, and replayed in three ways. The first two "
        "never keep a job waiting while a server is idle."
    )
    yield Table(wording.comparison(advice))
    yield Plot(lambda: plots.waits(replay.waits, runs), "Share of jobs that wait longer than…")


def _speeds(advice: Advice) -> Section:
    busiest = sorted(advice.servers, key=lambda server: -server.jobs)[:_MAX_PLOTTED]
    return section(
        "speeds",
        "Time per job",
        hint(
            "For the same mix of jobs. " * ("type" in advice.columns)
            + "Servers that differ by no more than chance are taken as equal."
            + f" These are the {_MAX_PLOTTED} busiest." * (len(advice.servers) > len(busiest))
        ),
        Plot(lambda: plots.speeds(wording.fastest_first(busiest))),
        Table(wording.speeds(advice), "long", title="As a table"),
    )

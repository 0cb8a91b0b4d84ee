"""The report: the verdict first, then what to do, then the evidence."""

from app.present import advice as wording
from app.present.numbers import count, percent
from app.present.report import plots
from app.present.report.markup import Content, Markup, tag
from app.present.report.parts import bullets, document, note, section, table
from app.present.rules import BY_LENGTH, BY_TIME
from app.schemas.advice import Advice, Replay

_VERDICTS = {
    "adopt": "Adopt",
    "order_only": "Order only",
    "no_gain": "No gain",
    "unreliable": "Unreliable",
}
_MAX_PLOTTED = 50  # about a page
_METHOD = (
    "Speeds were fitted on half of the log, and rules made from them. The log's own arrivals were "
    "then replayed, and the rules scored on the other half, with speeds estimated afresh from it. "
    "Each half took each part in turn. The interval allows for chance in the jobs and in the "
    "speeds. It cannot allow for what the log does not show, such as the quality of the work."
)


def render(advice: Advice) -> str:
    """The whole page."""
    header = tag(
        "header",
        tag("p", "Dispatch advice from ", wording.scope(advice), class_="note"),
        tag("p", _VERDICTS[advice.verdict], class_="verdict"),
        tag("h1", advice.summary),
        note(targets) if (targets := wording.targets(advice)) else None,
        _headlines(advice, advice.replay) if advice.replay else None,
        class_=advice.verdict,
    )
    warnings = advice.warnings and section(
        "Why not" if advice.verdict == "unreliable" else "Bear in mind",
        bullets(advice.warnings),
    )
    main = tag(
        "main",
        _what_to_do(advice),
        warnings,
        section("The queues", table(queues)) if (queues := wording.queues(advice)) else None,
        _next_steps(advice),
        _replays(advice, advice.replay) if advice.replay else None,
        _speeds(advice),
        advice.hours and section("Load by hour", plots.load(advice.hours)),
        section("The log", bullets(wording.reading(advice))),
    )
    title = f"Dispatch advice: {_VERDICTS[advice.verdict].lower()}"
    return document(title, header, main, _METHOD if advice.replay else None)


def _headlines(advice: Advice, replay: Replay) -> Content:
    if advice.relative_saving is None or advice.relative_saving_interval is None:
        return None
    baseline = wording.baseline_name(advice).lower()
    of_rules = _tile(
        "The rules save",
        percent(advice.relative_saving),
        f"against {baseline} (95% interval {wording.between(advice.relative_saving_interval)})",
    )
    of_order = _tile(
        "The order saves",
        percent(replay.order_saving),
        f"against random (95% interval {wording.between(replay.order_saving_interval)})",
    )
    if advice.verdict == "no_gain":
        return tag("dl", of_rules, of_order, class_="tiles")
    saved, before, after, name = (
        (of_rules, replay.baseline, replay.rules, baseline)
        if advice.verdict == "adopt"
        else (of_order, replay.random, replay.baseline, "random")
    )
    effects = (
        _tile(label, new, f"{old} with {name}")
        for label, old, new in wording.effects(advice, [before, after])
    )
    return tag("dl", saved, effects, class_="tiles")


def _tile(label: str, value: str, remark: str) -> Markup:
    return tag("div", tag("dt", label), tag("dd", value, class_="value"), tag("dd", remark))


def _what_to_do(advice: Advice) -> Content:
    if advice.verdict == "order_only" and advice.replay:
        return section(
            "The order",
            note(wording.HOW_TO_ORDER),
            tag(
                "ol", (tag("li", _names(equals)) for equals in advice.replay.order), class_="order"
            ),
        )
    if advice.verdict != "adopt":
        return None
    rules = (
        tag(
            "div",
            tag("div", tag("h3", rule.period), note(rule.demand)),
            _tiers(rule),
            class_="rule",
        )
        for rule in wording.rules(advice)
    )
    return section("The rules", note(wording.HOW_TO_FOLLOW), rules)


def _tiers(rule: wording.Rule) -> Markup:
    head = tag("tr", (tag("th", text, scope="col") for text in (BY_LENGTH, BY_TIME, "Use")))
    body = (
        tag("tr", tag("td", by_length), tag("td", by_time), tag("td", _names(names)))
        for by_length, by_time, names in rule.tiers
    )
    return tag("table", tag("thead", head), tag("tbody", body))


def _next_steps(advice: Advice) -> Content:
    steps = ([tag("p", step.purpose, ":"), tag("pre", step.command)] for step in advice.next_steps)
    return section("What to run next", steps) if advice.next_steps else None


def _replays(advice: Advice, replay: Replay) -> Markup:
    runs = {"logged": ("As logged", replay.logged)}
    if advice.verdict == "order_only":
        runs["before"] = ("Random idle", replay.random)
        runs["after"] = (wording.baseline_name(advice), replay.baseline)
    else:
        runs["before"] = (wording.baseline_name(advice), replay.baseline)
        runs["after"] = ("The rules", replay.rules)
    return section(
        "Before and after",
        note(
            f"{count(replay.jobs, 'job')} as logged, and replayed in three ways. The first two "
            "never keep a job waiting while a server is idle."
        ),
        table(wording.comparison(advice)),
        tag("h3", "Share of jobs that wait longer than…"),
        plots.waits(replay.waits, runs),
    )


def _speeds(advice: Advice) -> Markup:
    busiest = sorted(advice.servers, key=lambda server: -server.jobs)[:_MAX_PLOTTED]
    return section(
        "Time per job",
        note(
            "For the same mix of jobs. " if "type" in advice.columns else "",
            "Servers that differ by no more than chance are taken as equal.",
            f" These are the {_MAX_PLOTTED} busiest." if len(advice.servers) > len(busiest) else "",
        ),
        plots.speeds(wording.fastest_first(busiest)),
        tag("details", tag("summary", "As a table"), table(wording.speeds(advice))),
    )


def _names(names: list[str]) -> Content:
    return ([tag("bdi", name), " "] for name in names)

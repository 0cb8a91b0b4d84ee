"""Advice, laid out for a terminal."""

from collections.abc import Iterator

from app.present import advice as wording
from app.present.numbers import percent
from app.present.rules import BY_LENGTH, BY_TIME
from app.present.terminal import columns, printable, wrap
from app.schemas.advice import Advice

_MAX_SERVERS = 40  # about a screenful


def describe(advice: Advice) -> str:
    """The verdict first, then what to do, then the evidence."""
    speeds = wording.speeds(advice)
    parts = [
        wrap(advice.summary),
        "\n".join(_savings(advice)),
        columns(wording.comparison(advice)),
        *_what_to_do(advice),
        columns(wording.queues(advice)),
        "\n".join(wrap(warning, "Warning: ", "  ") for warning in advice.warnings),
        # A command is never wrapped, so that it can be pasted.
        "\n".join(f"{wrap(s.purpose)}:\n  {printable(s.command)}" for s in advice.next_steps),
        columns(speeds[: _MAX_SERVERS + 1]),
        "The rest are in --json and --html." if len(advice.servers) > _MAX_SERVERS else "",
        "\n".join(wrap(line, "", "  ") for line in wording.reading(advice)),
    ]
    return "\n\n".join(filter(None, parts))


def _savings(advice: Advice) -> Iterator[str]:
    yield f"Verdict: {advice.verdict}, from {wording.scope(advice)}"
    if targets := wording.targets(advice):
        yield wrap(targets)
    saving, interval, replay = (
        advice.relative_saving,
        advice.relative_saving_interval,
        advice.replay,
    )
    if saving is not None and interval and replay:
        baseline = wording.baseline_name(advice)
        yield (
            f"The rules save {percent(saving)} against {baseline.lower()} "
            f"(95% interval {wording.between(interval)})"
        )
        yield (
            f"{baseline} saves {percent(replay.order_saving)} against random idle "
            f"(95% interval {wording.between(replay.order_saving_interval)})"
        )


def _what_to_do(advice: Advice) -> Iterator[str]:
    if advice.verdict == "order_only" and advice.replay:
        ranks = (
            wrap(", ".join(equals), f"{rank:4}. ")
            for rank, equals in enumerate(advice.replay.order, 1)
        )
        yield "\n".join([wording.HOW_TO_ORDER, *ranks])
    if advice.verdict == "adopt":
        yield wrap(wording.HOW_TO_FOLLOW)
        for rule in wording.rules(advice):
            rows = (wrap(", ".join(names), f"  {q:17} {t:17} ") for q, t, names in rule.tiers)
            yield "\n".join([f"{rule.period} ({rule.demand})", f"  {BY_LENGTH:18}{BY_TIME}", *rows])

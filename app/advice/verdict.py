"""From the scores of the replays to a verdict."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from app.advice.cross_validation import Scores
from app.advice.fit import Fit
from app.advice.flaws import Flaw
from app.advice.objective import Objective
from app.advice.schedule import never_wait
from app.advice.score import NO_SAVING, Saving, saving
from app.present.numbers import duration, listed, percent
from app.schemas.advice import Replay, Verdict
from solver.rule import choose_baseline

_WORTH_ANOTHER_LOOK = 0.05  # a saving that the interval must rule out, to say that there is none


class Judgement(NamedTuple):
    verdict: Verdict
    summary: str
    saving: Saving | None = None
    replay: Replay | None = None
    flaws: Sequence[Flaw] = ()

    @property
    def claim(self) -> float | None:
        """The saving for which the verdict asks for a change, if it does."""
        if self.verdict == "order_only" and self.replay:
            return self.replay.order_saving
        return self.saving.share if self.verdict == "adopt" and self.saving else None


ONE_POOL = Judgement(
    "no_gain",
    "There is no order to choose, since the jobs run on single-use servers from one pool: the "
    "question is how many to have.",
    NO_SAVING,
)


def unreliable(flaws: Sequence[Flaw], replay: Replay | None = None) -> Judgement:
    reasons = listed([flaw.clause for flaw in flaws])
    summary = f"This log cannot tell whether holding jobs back would help, because {reasons}."
    return Judgement("unreliable", summary, None, replay, flaws)


def judge(found: Scores, fit: Fit, objective: Objective) -> Judgement:
    """The rules against the better order that never waits, and that order against chance."""
    scores, kinds = found.by_policy, objective.kinds(fit.speeds.rates)
    orders = never_wait(objective, fit.speeds.rates)
    better = choose_baseline({name: scores[name].costs.sum() for name in orders})
    if not kinds.any():  # One half may have seen a difference, but the rules advised have none.
        scores = scores | {"rules": scores[better]}
    of_rules = saving(scores["rules"], scores[better])
    of_order = saving(scores[better], scores["random"])
    replay = Replay(
        jobs=found.jobs,
        waits=found.waits.tolist(),
        logged=scores["logged"].experience(),
        random=scores["random"].experience(),
        baseline=scores[better].experience(),
        rules=scores["rules"].experience(),
        baseline_rule=better,
        order=[
            list(dict.fromkeys(fit.log.server_names[fit.owner[slot]] for slot in equals))
            for _, equals in groupby(orders[better].priority or (), kinds.__getitem__)
        ],
        order_saving=of_order.share,
        order_saving_interval=of_order.interval,
        abandonment_time=objective.abandonment_time,
    )

    is_settled = of_rules.interval.high <= _WORTH_ANOTHER_LOOK
    fails = "is not worth it" if is_settled else "is not shown to pay by a log this short"
    best = "fastest" if better == "fastest_idle" else "cheapest"
    verdict: Verdict = "no_gain"
    if len(fit.slots) == 1:
        summary = "There is nothing to gain, since the log has only one server."
    elif not kinds.any():
        summary = (
            "There is nothing to gain: these servers cannot be told apart, so give each job at "
            "once to any that is idle."
        )
    elif of_rules.is_real:
        verdict, saves = "adopt", _saves(of_rules, objective)
        summary = f"Adopt the rules: holding jobs back for the better servers {saves}."
    elif of_order.is_real:
        verdict = "order_only"
        summary = (
            f"Holding jobs back {fails}, but giving each job to the {best} idle server, and not a "
            f"random one, {_saves(of_order, objective)}."
        )
    else:
        summary = f"Change nothing: holding jobs back {fails}, nor is choosing the {best} server."
    return Judgement(verdict, summary, of_rules, replay)


def _saves(saved: Saving, objective: Objective) -> str:
    """With giving up counted, the saving is not that in the time from arrival to completion."""
    text = f"saves about {percent(saved.share)} of the {objective.measure} per job"
    if objective.abandonment_time is None:
        return text
    return f"{text}, counting {duration(objective.abandonment_time)} for each that gives up"

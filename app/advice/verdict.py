"""From the scores of a trial to a verdict, and the sentence that gives it."""

from itertools import groupby
from typing import NamedTuple

from app.advice.fit import Fit
from app.advice.flaws import Flaw
from app.advice.schedule import never_wait
from app.advice.score import Saving, saving
from app.advice.terms import Terms
from app.advice.trial import Trial
from app.present.numbers import listed, percent
from app.schemas.advice import Replay, Verdict
from solver.rule import choose_baseline

_WORTH_ANOTHER_LOOK = 0.05  # a saving that the interval must rule out, to say that there is none


class Judgement(NamedTuple):
    """What a log comes to."""

    verdict: Verdict
    summary: str
    saving: Saving | None = None
    replay: Replay | None = None


def unreliable(flaws: list[Flaw], replay: Replay | None = None) -> Judgement:
    """No verdict can be given."""
    reasons = listed([flaw.brief for flaw in flaws])
    summary = f"This log cannot tell whether holding jobs back would help, because {reasons}."
    return Judgement("unreliable", summary, replay=replay)


def judge(trial: Trial, fit: Fit, terms: Terms, objective: str) -> Judgement:
    """The rules against the better order that never waits, and that order against chance."""
    scores, kinds = trial.scores, terms.kinds(fit.speeds.rates)
    orders = never_wait(terms, fit.speeds.rates)
    better = choose_baseline({name: scores[name].costs.sum() for name in orders})
    if not kinds.any():  # One half may have seen a difference, but the rules advised have none.
        scores = scores | {"rules": scores[better]}
    of_rules = saving(scores["rules"], scores[better])
    of_order = saving(scores[better], scores["random"])
    replay = Replay(
        jobs=trial.jobs,
        waits=trial.waits.tolist(),
        logged=scores["logged"].experience(),
        random=scores["random"].experience(),
        baseline=scores[better].experience(),
        rules=scores["rules"].experience(),
        baseline_rule=better,
        order=[
            [fit.names[server] for server in equals]
            for _, equals in groupby(orders[better].priority or (), kinds.__getitem__)
        ],
        order_saving=of_order.share,
        order_saving_interval=of_order.interval,
    )

    best = "fastest" if better == "fastest_idle" else "cheapest"
    unsure = of_rules.interval.high > _WORTH_ANOTHER_LOOK
    against = "is not shown to pay by a log this short" if unsure else "is not worth it"
    verdict: Verdict = "no_gain"
    if len(kinds) == 1:
        summary = "There is nothing to gain, since the log has only one server."
    elif not kinds.any():
        summary = (
            "There is nothing to gain: these servers cannot be told apart, so give each job at "
            "once to any that is idle."
        )
    elif of_rules.is_real:
        verdict = "adopt"
        summary = (
            f"Adopt the rules: holding jobs back for the better servers saves about "
            f"{percent(of_rules.share)} of the {objective} per job."
        )
    elif of_order.is_real:
        verdict = "order_only"
        summary = (
            f"Holding jobs back {against}, but giving each job to the {best} idle server, and not "
            f"a random one, saves about {percent(of_order.share)} of the {objective} per job."
        )
    else:
        summary = f"Change nothing: holding jobs back {against}, nor is choosing the {best} server."
    return Judgement(verdict, summary, of_rules, replay)

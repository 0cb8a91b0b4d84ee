"""Answers."""

from typing import Literal

from pydantic import BaseModel, Field

from app.schemas.fields import unless_absent
from app.schemas.parts import Ordered, Percentiles
from app.schemas.problem import Problem


class Answer(Ordered):
    """A threshold rule. At each arrival, and each completion that leaves jobs waiting, take the
    first idle server in `priority` order. If the number of jobs waiting, a new arrival included,
    is at least its threshold, give it the job at the head of the queue."""

    method: Literal["heuristic", "neural", "exact", "optimized"] = Field(
        description="How this was worked out."
    )
    thresholds: list[int] = Field(
        description="One per server, counts expanded, in request order.",
        examples=[[1, 3, 8, 13, 13]],
    )


class SparingAnswer(Answer):
    """A threshold rule that may leave some servers unused."""

    thresholds: list[int | None] = Field(  # type: ignore[assignment]
        description="One per server, counts expanded, in request order. Null means never.",
        examples=[[1, 3, 8, 13, 13]],
    )


class Prediction(Answer):
    """A threshold rule from the neural network."""

    model_version: str = Field(description="Identifies the network. It changes on retraining.")
    in_training_domain: bool = Field(
        description="False for a fleet unlike those trained on. `warnings` then says why."
    )


class AnswerBatch(BaseModel):
    """The heuristic's answers to a batch."""

    results: list[Answer | Problem] = Field(description="An answer or a problem for each fleet.")


class PredictionBatch(BaseModel):
    """The network's answers to a batch."""

    results: list[Prediction | Problem] = Field(
        description="An answer or a problem for each fleet."
    )


class Figures(BaseModel, from_attributes=True):
    """What following a rule gives in the long run, in the request's units."""

    average_cost: float = Field(
        description="Holding, operating and abandonment cost per unit of time."
    )
    mean_queue_length: float = Field(description="Jobs waiting, not counting those in service.")
    mean_wait: float = Field(
        description="Time from a job's arrival until it starts or gives up, over all arrivals."
    )
    mean_time_in_system: float = Field(description="Time from a job's arrival to when it leaves.")
    utilization: list[float] = Field(
        description="The share of time that each server is busy. For a pool, the mean number busy."
    )
    utilization_pooled: bool = Field(
        description="True when, to keep a large fleet tractable, identical servers each report "
        "the mean of their group. This happens only for thresholds that fall along the order."
    )
    # Results stored in format 1 have neither of these.
    share_waiting: float | None = unless_absent("The share of arrivals that do not start at once.")
    abandonment: float | None = unless_absent("The share of arrivals that give up.")


class Evaluation(Figures, SparingAnswer):
    """A given rule, and its exact long-run figures. With `delays`, the thresholds are all null."""

    delays: list[float | None] | None = unless_absent("As in the request.")
    service_level: float | None = unless_absent("The share of arrivals that start `within` time.")
    wait_percentiles: Percentiles | None = unless_absent(
        "For delays, and for thresholds that are all 1. They are over all arrivals."
    )


class ExactAnswer(Answer):
    """The thresholds of the optimal policy, what they buy, and the evidence."""

    average_cost: float = Field(description="The least possible cost per unit of time.")
    threshold_cost: float = Field(
        description="The cost of following the thresholds. It can exceed `average_cost`, since "
        "the optimal policy may also depend on which other servers are busy."
    )
    performance: Figures = Field(description="The figures for these thresholds.")
    baseline: Figures = Field(
        description="The figures for the usual rule: fastest idle server, never wait."
    )
    saving: float = Field(description="The baseline's cost less `threshold_cost`.")
    relative_saving: float = Field(description="The saving as a share of the baseline's cost.")
    bellman_residual: float = Field(
        description="How far the optimality equations are from holding, as a cost per unit of "
        "time. The optimum lies within this of `average_cost`."
    )
    iterations: int = Field(description="Rounds of policy iteration.")
    states: int = Field(description="States that each round checked.")
    seconds: float = Field(description="Time spent in policy iteration.")

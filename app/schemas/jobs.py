"""Jobs and control tables, as clients see them."""

from typing import Literal

from pydantic import BaseModel, Field

from app.schemas.answers import Evaluation, ExactAnswer
from app.schemas.problem import Problem

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class Progress(BaseModel):
    """How far a solve has got. Most take two to five iterations."""

    iteration: int = Field(description="Policies evaluated so far.")
    average_cost: float | None = Field(description="The latest one's cost, which only falls.")


class Job(BaseModel):
    """A background job."""

    id: str = Field(description="A hash of the parameters: equal requests share one job.")
    status: Status = Field(description="Final once `succeeded`, `failed` or `cancelled`.")
    progress: Progress | None = Field(description="Set once a solve has started.")
    result: ExactAnswer | Evaluation | None = Field(description="Set once the job has succeeded.")
    error: Problem | None = Field(description="Set once the job has failed.")

    @property
    def pending(self) -> bool:
        """Whether the job has yet to reach a final status."""
        return self.status in {"queued", "running"}


class SolveJob(Job):
    """A background job that finds the optimal policy."""

    result: ExactAnswer | None = Field(description="Set once the job has succeeded.")


class EvaluateJob(Job):
    """A background job that evaluates a rule."""

    result: Evaluation | None = Field(description="Set once the job has succeeded.")


class Step(BaseModel):
    """An action that holds from one queue length up to the next step's."""

    waiting: int = Field(description="Jobs waiting, a new arrival included.")
    group: int | None = Field(description="The group that gets a job, or null to wait.")


class ControlRow(BaseModel):
    """What to do in one configuration of busy servers."""

    busy: list[int] = Field(description="The number of busy servers in each group.")
    steps: list[Step] = Field(description="Below the first step, wait. The last holds for ever.")


class ControlPage(BaseModel):
    """A page of the optimal control table."""

    groups: list[list[int]] = Field(description="The server indices in each identical group.")
    total: int = Field(description="Rows in the whole table.")
    offset: int = Field(description="The number of this page's first row, from 0.")
    next_offset: int | None = Field(description="The next page's offset, or null at the end.")
    rows: list[ControlRow] = Field(description="In ascending order of `busy`.")

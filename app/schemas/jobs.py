"""Jobs and control tables, as clients see them."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from app.schemas.fields import unless_absent
from app.schemas.problem import Problem

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class Progress(BaseModel, json_schema_serialization_defaults_required=True):
    """How far a job has got."""

    iteration: int = Field(
        0, description="Policies that a solve has evaluated so far. Most take two to five."
    )
    average_cost: float | None = Field(None, description="The latest one's cost, which only falls.")
    done: float | None = unless_absent("The share of the work done, from 0 to 1, if it is known.")


class Job(BaseModel):
    """A background job."""

    id: str = Field(description="A hash of the parameters: equal requests share one job.")
    status: Status = Field(description="Final once `succeeded`, `failed` or `cancelled`.")
    progress: Progress | None = Field(description="Set while the job runs.")
    # Plain JSON, so that it is served whole whichever version stored it.
    result: dict[str, Any] | None = Field(description="Set once the job has succeeded.")
    error: Problem | None = Field(description="Set once the job has failed.")
    names: list[str] | None = unless_absent(
        "In a POST's reply, one per server, when the request names any."
    )
    warnings: list[str] | None = unless_absent(
        "In a POST's reply, what may be amiss in how the request is written."
    )
    warning_codes: list[str] | None = unless_absent("A stable code for each of `warnings`.")

    @property
    def pending(self) -> bool:
        return self.status in {"queued", "running"}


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

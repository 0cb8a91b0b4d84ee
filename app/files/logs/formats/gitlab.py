"""GitLab CI: jobs, as its REST API lists them."""

import numpy as np

from app.files.logs.formats.format import Format
from app.files.logs.outcomes import BY_SERVER, NEVER_QUEUED, SERVED, STOPPED, UNFINISHED, by_word
from app.files.options import Role
from app.files.tables.arrays import Floats, Mask


def _correct(times: dict[Role, Floats], _: Floats) -> Mask | None:
    """A job is created with its pipeline, but joins the queue only when earlier stages are done."""
    if not {"wait", "start", "end"} <= times.keys():
        return None
    wait, created = times.pop("wait"), times.get("arrival", np.nan)
    # The `queued_duration` of a job that never started goes on growing after it is cancelled.
    times["arrival"] = np.fmax(np.fmin(times["start"], times["end"]) - wait, created)
    never_queued: Mask = np.isnan(wait) & np.isnan(times["start"])
    return never_queued


FORMAT = Format(
    "gitlab",
    marks=("status", "started_at", "finished_at", "queued_duration tag_list"),
    columns={
        "arrival": "queued_at created_at",
        "start": "started_at",
        "end": "finished_at",
        "wait": "queued_duration",
        "duration": "",
        "server": "runner.description runner.name runner.id runner",
        "type": "name stage",
        "outcome": "status",
        "queue": "tag_list",
        "id": "id",
    },
    outcomes=by_word(
        (SERVED, "success"),
        (BY_SERVER, "failed"),
        (STOPPED, "canceled"),
        (NEVER_QUEUED, "created skipped manual scheduled waitingforresource waitingforcallback"),
        (UNFINISHED, "preparing pending running canceling"),
    ),
    unit="s",
    correct=_correct,
    has_labels=True,
    start_shows_service=True,  # A runner that has been deleted is null.
)

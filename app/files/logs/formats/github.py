"""GitHub Actions: jobs, as its REST API lists them.

A job that never got a runner has a `started_at` all the same, which is its `created_at`. It waited
until its `completed_at`, as does any job that the outcome column says gave up.
"""

from app.files.logs.formats.format import Format
from app.files.logs.outcomes import BY_SERVER, NEVER_QUEUED, SERVED, STOPPED, UNFINISHED, by_word

FORMAT = Format(
    "github_actions",
    marks=("conclusion", "started_at", "completed_at", "runner_name runner_id labels run_id"),
    columns={
        "arrival": "created_at",
        "start": "started_at",
        "end": "completed_at",
        "server": "runner_name",
        "type": "name job_name workflow_name",
        "outcome": "conclusion",
        "queue": "labels",
        "id": "id job_id",
    },
    outcomes=by_word(
        (SERVED, "success"),
        (BY_SERVER, "neutral"),
        (STOPPED, "failure cancelled timedout stale"),
        (NEVER_QUEUED, "skipped actionrequired startupfailure"),
    )
    | {"": UNFINISHED},  # There is no conclusion until the status is `completed`.
    has_labels=True,
)

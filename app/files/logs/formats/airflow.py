"""Airflow's task instances, from its database or its REST API."""

from app.files.logs.formats.format import Format
from app.files.logs.outcomes import NEVER_QUEUED, by_word

FORMAT = Format(
    "airflow",
    marks=("dag_id", "task_id", "start_date"),
    columns={
        "arrival": "queued_dttm queued_when",
        "server": "hostname",
        "type": "task_id",
        "id": "",
    },
    never_guess=("arrival", "server"),  # An `operator` is a kind of task.
    outcomes=by_word((NEVER_QUEUED, "upstreamfailed removed")),
    unit="s",
    start_shows_service=True,
)

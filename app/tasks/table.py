"""Every kind of job. The routes, the workers and the commands are made from this table."""

from app.tasks.advise import Advise
from app.tasks.evaluate import Evaluate
from app.tasks.plan import Plan
from app.tasks.simulate import Simulate
from app.tasks.solve import Solve
from app.tasks.task import Task

TASKS: dict[str, type[Task]] = {
    task.kind: task for task in (Solve, Evaluate, Simulate, Advise, Plan)
}

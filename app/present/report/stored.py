"""The report of a stored result. A long one is drawn by this module as a program.

Reading it would keep the API's other threads from running, for up to seconds at a stretch.
"""

import json
import signal
import subprocess
import sys
from collections.abc import Mapping

from app.present.report.page import render
from app.present.report.plan_page import render_plan
from app.schemas.advice import Advice
from app.schemas.planned import Planned
from app.schemas.problem import Problem, ProblemError

Names = Mapping[str, list[str] | None]  # the caller's, by the field that has them

_MAX_NAME_TEXT = 16_000_000  # 400 characters in each of the most periods, and 200 MB to draw
_REFUSED = 3


def draw(kind: str, result: bytes, names: Names) -> bytes:
    """Raises `ProblemError` for names that do not fit."""
    if kind == "advise":
        return render(Advice.model_validate_json(result)).encode()
    plan, of_kinds = Planned.model_validate_json(result), names.get("names")
    if of_kinds and len(of_kinds) != (kinds := len(plan.periods[0].counts)):
        raise ProblemError.in_field("name", f"Give one for each kind: {kinds}.")
    if len(plan.periods) * len(ascii(of_kinds)) > _MAX_NAME_TEXT:
        detail = "Each period's row repeats them, so give shorter ones for so long a plan."
        raise ProblemError.in_field("name", detail)
    return render_plan(plan.model_copy(update=names)).encode()


def draw_apart(kind: str, result: bytes, names: Names) -> bytes:
    """The same, in a process of its own."""
    given = b"%b\n%b" % (json.dumps([kind, names]).encode(), result)
    command = [sys.executable, "-P", "-m", __name__]
    child = subprocess.run(command, input=given, stdout=subprocess.PIPE, check=False)
    if child.returncode == _REFUSED:
        raise ProblemError(Problem.model_validate_json(child.stdout))
    if child.returncode == -signal.SIGKILL:
        detail = "The process that drew this report was killed, perhaps for lack of memory."
        raise ProblemError(Problem.of(500, detail))
    child.check_returncode()
    return child.stdout


if __name__ == "__main__":
    _kind, _names = json.loads(sys.stdin.buffer.readline())
    try:
        sys.stdout.buffer.write(draw(_kind, sys.stdin.buffer.read(), _names))
    except ProblemError as error:
        sys.stdout.buffer.write(error.problem.model_dump_json().encode())
        sys.exit(_REFUSED)

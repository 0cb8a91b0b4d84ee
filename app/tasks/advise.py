"""Would thresholds help, by the evidence of a job log?"""

from typing import Self

from app.advice.advise import advise
from app.advice.options import Options
from app.files import LogError
from app.schemas.advice import Advice
from app.schemas.jobs import Progress
from app.tasks.log_size import checked_size
from app.tasks.task import Context, Outcome, Task

_SMALL_BYTES = 2**19  # of text: some 10,000 jobs, which take under a second


class Advise(Task):
    """Fits the fleet in a job log, makes a rule for each period, and replays the log to see whether
    they help. The body is the file itself, as from `curl --data-binary @log.csv`, or a form with
    one file. It is deleted when the job ends. The result names the log's servers."""

    kind = "advise"
    summary = "Advice from a job log"
    noun = "advice"
    takes_file = True
    request_model = Options
    result_model = Advice
    advice = "Send a shorter stretch of the log, or only the columns that are needed."
    too_large_field = "body"

    options: Options = Options()

    @classmethod
    def from_request(cls, request: Options, log: bytes = b"") -> Self:
        return cls(options=request, payload=log)

    def is_small(self, memory_limit_mb: int) -> bool:
        size = checked_size(self.payload, memory_limit_mb)
        return size <= _SMALL_BYTES and self.options.service_level is None

    def run(self, context: Context) -> Outcome:
        def report(stage: str, done: float) -> None:
            context.report(Progress(done=round(done, 2)))

        try:
            return Outcome(advise(self.payload, self.options, report))
        except LogError as error:
            raise error.as_problem("body") from None

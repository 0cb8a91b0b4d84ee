"""Commands to run next, ready to paste into a shell."""

import json
import shlex
from collections.abc import Sequence
from typing import NamedTuple

from app.files.flags import READING_FLAGS
from app.schemas.advice import NextStep

_Flags = Sequence[tuple[str, str]]
_OWNED = {"name": "owned", "fixed_cost": "0.5/h", "operating_cost": 0, "count": {"min": 0}}
_RENTED = {"name": "rented", "operating_cost": "3/h", "startup_time": "90 s", "count": "unlimited"}


class Commands(NamedTuple):
    """Each reads the same log in the same way as the run that it follows."""

    log: str
    flags: _Flags

    def advise(self, purpose: str, *more: tuple[str, str]) -> NextStep:
        """Costs are left out, since the servers that they name may be left out."""
        replaced = {"cost", *dict(more)} - {"column"}  # The last for a role counts.
        flags = [flag for flag in self.flags if flag[0] not in replaced]
        words = ["thresholdq", "advise", self.log, *_words([*flags, *more])]
        return NextStep(purpose=purpose, command=shlex.join(words))

    def plan(self, *, can_rent: bool = False) -> NextStep:
        """How many servers to have, by replaying the log."""
        servers = [_OWNED, _RENTED] if can_rent else [_OWNED | {"count": {"min": 1}}]
        request = json.dumps({"servers": servers, "holding_cost": "1/h"})
        flags = _words([flag for flag in self.flags if flag[0] in READING_FLAGS])
        plan = shlex.join(["thresholdq", "plan", "-", "--log", self.log, *flags])
        question = "own, and when to rent" if can_rent else "have"
        return NextStep(
            purpose=f"To find how many servers to {question}, put in your own prices and run",
            command=f"echo {shlex.quote(request)} | {plan}",
        )


def _words(flags: _Flags) -> list[str]:
    """A value that begins with a dash would be taken for a flag of its own."""
    pairs = ([f"--{n}={text}"] if text.startswith("-") else [f"--{n}", text] for n, text in flags)
    return [word for pair in pairs for word in pair]

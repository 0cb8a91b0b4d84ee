"""A warning, before an answer splits it into its code and its sentence."""

from typing import NamedTuple


class Notice(NamedTuple):
    """One warning."""

    code: str
    text: str

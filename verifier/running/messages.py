"""What a parent and its worker agree on."""

from typing import Any, NamedTuple

from verifier.model.case import Case
from verifier.model.settings import Settings

OUT_OF_MEMORY = 77
"""The worker's exit status."""
RECURSION_LIMIT = 5_000


class Request(NamedTuple):
    task: str
    """`module:function` below `verifier`. The function takes a session and `args`."""
    args: tuple[Any, ...]
    settings: Settings
    case: Case | None
    """None to go on with the session of the request before."""

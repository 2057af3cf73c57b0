"""What a parent and its worker agree on."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from verifier.model.case import Case
    from verifier.model.settings import Settings

MEMORY_IN_USE = Path("/proc/self/statm")
READY = b"\0the worker is ready\n"
"""Before it comes whatever Python printed as it started, and after it only answers."""
OUT_OF_MEMORY = 77
"""The worker's exit status."""
OBJECTS_BETWEEN_COLLECTIONS = 20_000
"""Most new objects are nodes that stay, so Python's 700 would spend a tenth of a run on them."""


class Request(NamedTuple):
    task: Callable[..., object]
    """A function at the top of its module, which is sent by name. It takes a session and `args`."""
    args: tuple[object, ...]
    settings: Settings
    case: Case | None
    """None to go on with the session of the request before."""


def can_limit_memory() -> bool:
    """The limit counts from what the worker uses at its start, which only Linux tells."""
    return MEMORY_IN_USE.exists()


class InWorker:
    """Stands for a module of tasks, so that the parent can name them without loading an engine.

    The type check is given the module itself.
    """

    def __init__(self, module: str):
        self._module = f"verifier.{module}"

    def __getattr__(self, name: str) -> Callable[..., object]:
        return partial(_call, self._module, name)


def _call(module: str, name: str, *arguments: object) -> object:
    return getattr(import_module(module), name)(*arguments)

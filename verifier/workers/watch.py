"""Limits on work that stays in this process, as a run does with its arrays.

The work asks between its steps whether it may go on, and so can stop with its last good layer. One
step may be a single long call to a library, so the caller waits for it only a little longer.
"""

import os
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from contextvars import copy_context
from math import inf
from pathlib import Path
from time import monotonic
from typing import TypeVar

from verifier.errors import InputError, LimitReached, Stopped
from verifier.workers.memory import MEGABYTE, machine_memory
from verifier.workers.messages import MEMORY_IN_USE

Outcome = TypeVar("Outcome")
_SECONDS_BETWEEN_LOOKS = 0.05
_GRACE_SECONDS = 2
_GRACE_MEMORY = 1.1
_STATUS = Path("/proc/self/status")


def _resident() -> int:
    with suppress(OSError):
        return int(MEMORY_IN_USE.read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    return 0


def _peak() -> int:
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+) kB", _STATUS.read_text(errors="replace")):
            return int(found[1]) * 1024
    return 0


class Watch:
    """Both limits count from now. Without one on memory, that of the machine holds."""

    counts_whole_process = False
    """For the command. In a caller's own process, what was in use before is not the work's."""

    def __init__(self, seconds: float | None, megabytes: int | None):
        self._seconds, self._megabytes = seconds, megabytes
        self._began = self._looked = monotonic()
        self._used, self._is_abandoned = 0 if self.counts_whole_process else _resident(), False
        self.room = min(megabytes * MEGABYTE if megabytes else inf, machine_memory())
        """In bytes."""

    @property
    def seconds_left(self) -> float:
        return (self._seconds or inf) - (monotonic() - self._began)

    @property
    def room_text(self) -> str:
        if self._megabytes and self.room == self._megabytes * MEGABYTE:
            return f"the memory limit of {self._megabytes} MB"
        return f"this machine's memory of {self.room / MEGABYTE:,.0f} MB"

    def room_left(self) -> float:
        """Raises InputError if there is none."""
        used = _resident() - self._used
        if used >= self.room:
            cause = f"{used / MEGABYTE:,.0f} MB are in use before the run starts"
            raise InputError(f"{cause}, which is more than {self.room_text}; raise --memory")
        return self.room - used

    def passed(self) -> str:
        """The limit that finished work has passed, if any, even if only for a moment."""
        was_full = self.counts_whole_process and _peak() > self.room
        return f"{self.room_text} was reached" if was_full else self._reached()

    def _reached(self, more_seconds: float = 0, share_of_room: float = 1) -> str:
        if self.seconds_left + more_seconds < 0:
            return f"the time limit of {self._seconds:g} s was reached"
        is_full = _resident() - self._used > share_of_room * self.room
        return f"{self.room_text} was reached" if is_full else ""

    def look(self) -> None:
        """Raises Stopped. It is cheap enough for every step."""
        if self._is_abandoned:
            raise Stopped("nobody waits for it")
        if monotonic() - self._looked > _SECONDS_BETWEEN_LOOKS:
            self._looked = monotonic()
            if cause := self._reached():
                raise Stopped(cause)

    def over(self, work: Callable[[], Outcome], cure: str) -> Outcome:
        """Raises LimitReached if the work passes a limit and does not `look` soon after."""
        if not (self._seconds or self._megabytes):
            return work()
        outcomes, errors = list[Outcome](), list[BaseException]()

        def attempt() -> None:
            try:
                outcomes.append(work())
            except BaseException as error:
                errors.append(error)

        # No daemon: SuperLU spoils the exit status if Python ends in the middle of it.
        thread = threading.Thread(target=copy_context().run, args=(attempt,), daemon=False)
        thread.start()
        try:
            while thread.is_alive():
                if cause := self._reached(_GRACE_SECONDS, _GRACE_MEMORY):
                    raise LimitReached(f"{cause} {cure}")
                thread.join(_SECONDS_BETWEEN_LOOKS)
        finally:
            self._is_abandoned = thread.is_alive()
        if errors:
            raise errors[0]
        return outcomes[0]

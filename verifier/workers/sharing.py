"""Sharing a run's claims between workers: who takes which, and how many workers it is worth."""

import os
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from math import ceil
from pathlib import Path

from verifier.model.case import Case
from verifier.model.ids import ClaimId

Plan = Sequence[tuple[Case, Sequence[ClaimId]]]
"""Each case, with the claims to check."""

START_SECONDS = 0.3
"""About what it takes a worker to load the engines."""
_USUAL_SECONDS, _USUAL_WEIGHT = 0.01, 10
"""What a claim is expected to take, and how many measured claims that guess counts for."""
_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


class Backlog:
    """The claims that no worker has taken yet. Any thread may use it."""

    def __init__(self, plan: Plan):
        self._fresh = deque((case, deque(claims)) for case, claims in plan if claims)
        self._cases = list(self._fresh)
        self._lock = threading.Lock()
        self.waiting = sum(len(claims) for _, claims in plan)

    def share(self) -> Iterator[tuple[Case, ClaimId]]:
        """Those for one worker. A case stays with it, since the claims of a case share work.

        Once every case has a worker, it helps with the longest, from the end.
        """
        while True:
            with self._lock:
                if not self.waiting:
                    return
                if self._fresh:
                    case, claims = self._fresh.popleft()
                    take = claims.popleft
                else:
                    case, claims = max(self._cases, key=lambda pair: len(pair[1]))
                    take = claims.pop
            while True:
                with self._lock:
                    if not claims:
                        break
                    claim = take()
                    self.waiting -= 1
                yield case, claim


def pays_to_add(workers: int, waiting: int, done: int, seconds: float) -> bool:
    """Whether one more worker would save more time than it needs to start.

    `done` claims have taken `seconds`. One more turns the rest R from R/n into R/(n + 1).
    """
    rest = waiting * (seconds + _USUAL_WEIGHT * _USUAL_SECONDS) / (done + _USUAL_WEIGHT)
    return rest / (workers * (workers + 1)) > START_SECONDS


def room_for_workers(megabytes: int) -> int:
    """How many can each have a core and that much memory, so that none meets a limit sooner."""
    most = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # A container may see cores that it is not allowed to use.
        quota, period = map(int, _CPU_QUOTA.read_text().split())
        most = min(most, ceil(quota / period))
    with suppress(AttributeError, OSError, ValueError):
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        most = min(most, memory // (megabytes * 2**20))
    return max(most, 1)

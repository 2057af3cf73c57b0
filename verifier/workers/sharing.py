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
from verifier.workers.memory import MEGABYTE, machine_memory

Workload = Sequence[tuple[Case, Sequence[ClaimId]]]
"""Each case, with the claims to check."""

START_SECONDS = 0.3
"""About what it takes a worker to load the engines."""
_USUAL_SECONDS, _USUAL_WEIGHT = 0.01, 10
"""What a claim is expected to take, and how many measured claims that guess counts for."""
_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


class Backlog:
    """The claims that no worker has begun. Any thread may use it."""

    def __init__(self, plan: Workload):
        self._all = [(case, claim) for case, claims in plan for claim in claims]
        self._shares: list[deque[tuple[Case, ClaimId]]] = []
        self._lock = threading.Lock()
        self.waiting = len(self._all)

    def share(self) -> Iterator[tuple[Case, ClaimId]]:
        """Those for one worker: all for the first, and for an idle one half of the longest share.

        So neighbours stay together. The claims of a case share work, and so do related cases.
        """
        own: deque[tuple[Case, ClaimId]] = deque()
        with self._lock:
            self._shares.append(own)
        while True:
            with self._lock:
                if not self.waiting:
                    return
                if self._all:
                    own += self._all
                    self._all.clear()
                elif not own:
                    longest = max(self._shares, key=len)
                    own.extendleft([longest.pop() for _ in range(_later_half(longest))])
                self.waiting -= 1
                taken = own.popleft()
            yield taken


def _later_half(claims: deque[tuple[Case, ClaimId]]) -> int:
    """How many of the last to take, so as to split no case if there are several."""
    cases = [case for case, _ in reversed(claims)]
    ends = (k for k in range(1, len(cases)) if cases[k] is not cases[k - 1])
    return min(ends, key=lambda k: abs(2 * k - len(cases)), default=ceil(len(cases) / 2))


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
    return max(int(min(most, machine_memory() / (megabytes * MEGABYTE))), 1)

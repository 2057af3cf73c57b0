"""A worker process as its parent sees it: started on demand, and ended at a limit."""

from __future__ import annotations

import atexit
import os
import pickle
import select
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import IO, TYPE_CHECKING, TypeVar, TypeVarTuple, cast

from verifier.errors import LimitReached, Undecided, VerifierError
from verifier.printable import printable
from verifier.recursion import deep_recursion
from verifier.workers.messages import OUT_OF_MEMORY, READY, Request, can_limit_memory

if TYPE_CHECKING:  # The worker is started before these are loaded.
    from verifier.decide.session import Session
    from verifier.model.case import Case
    from verifier.model.settings import Settings

Args = TypeVarTuple("Args")
Answer = TypeVar("Answer")

# The worker takes this very copy of the package, and all else from the parent's path.
# Imports leave no garbage, so the collector rests until `serve`.
_START = """
import gc, importlib, sys, typing
gc.disable()
sys.path[:] = sys.argv[1:2]
import verifier
sys.path[:] = sys.argv[2:]
importlib.import_module("verifier.workers.worker").serve()
"""
_LEAST_START_SECONDS = 20
"""A short time limit is meant for the claims, and a busy machine may be slow to load libraries."""
_LONGEST_LINE = 500


@deep_recursion()
def _pickled(request: Request) -> bytes:
    return pickle.dumps(request)


def _read_within(answers: IO[bytes], seconds: float, end: Callable[[], None]) -> object:
    """The next answer. If it does not begin in time, `end` is called to close the pipe."""
    if hasattr(select, "poll"):  # A thread for each task would cost as much as a small claim.
        waiting = select.poll()
        waiting.register(answers, select.POLLIN)
        if not waiting.poll(1000 * seconds):
            end()
        return pickle.load(answers)
    timer = threading.Timer(seconds, end)
    timer.daemon = True
    timer.start()
    try:
        return pickle.load(answers)
    finally:
        timer.cancel()


def _await_start(process: subprocess.Popen[bytes], seconds: float) -> None:
    """Raises Undecided, with the last line that a worker printed before it failed."""
    assert process.stdout
    timer, began, last = threading.Timer(seconds, process.kill), perf_counter(), b""
    timer.daemon = True
    timer.start()
    try:
        for line in process.stdout:
            if line.endswith(READY):
                return
            last = line.strip() or last
        status = process.wait()
    finally:
        timer.cancel()
    if perf_counter() - began >= seconds:
        raise Undecided(f"the worker process did not start within {seconds:g} s")
    said = printable(last.decode(errors="replace")[:_LONGEST_LINE])
    raise Undecided(
        f"the worker process could not start: {said or f'it ended with status {status}'}"
    )


class Worker:
    def __init__(self) -> None:
        self.seconds = 0.0
        """How long the last task took, without the start of the process."""
        self._process: subprocess.Popen[bytes] | None = None
        self._ready = False
        self._session: tuple[Case, Settings] | None = None

    def start(self) -> subprocess.Popen[bytes]:
        """Returns at once, so that the worker loads its libraries while the caller goes on."""
        if self._process is None:
            # A file such as random.py beside the user's case must not shadow a library.
            paths = [path for path in sys.path if Path(path).resolve() != Path.cwd()]
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(Path(__file__).parents[2]), *paths],
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
            )  # fmt: skip
            self._ready, self._session = False, None
        return self._process

    def kill(self) -> None:
        """Safe to call from any thread."""
        if process := self._process:
            process.kill()

    def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()
            with suppress(OSError):
                process.__exit__(None, None, None)

    def run(
        self, task: Callable[[Session, *Args], Answer], case: Case, settings: Settings,
        *args: *Args, share: float = 1,
    ) -> Answer:  # fmt: skip
        """The task gets that share of the time. Raises LimitReached, and its own VerifierError."""
        if self._process and self._process.poll() is not None:
            self.stop()
        try:
            process, late = self.start(), threading.Event()
        except OSError as error:
            raise Undecided(f"the worker process could not start: {error}") from None
        assert process.stdin and process.stdout

        def end() -> None:
            late.set()
            process.kill()

        began = perf_counter()
        try:
            if not self._ready:
                _await_start(process, max(settings.timeout, _LEAST_START_SECONDS))
                self._ready, began = True, perf_counter()
            known, self._session = self._session == (case, settings), (case, settings)
            process.stdin.write(_pickled(Request(task, args, settings, None if known else case)))
            process.stdin.flush()
            left = began + share * settings.timeout - perf_counter()
            answer = _read_within(process.stdout, max(left, 0), end)
        except (EOFError, OSError, pickle.UnpicklingError):
            cause = self._cause_of_death(process, late.is_set(), settings)
            at_limit = late.is_set() or process.returncode in (OUT_OF_MEMORY, -signal.SIGABRT)
            answer = LimitReached(cause) if at_limit else Undecided(cause)
            self.stop()
        except BaseException:
            self.stop()
            raise
        finally:
            self.seconds = perf_counter() - began
        if late.is_set():
            self.stop()
        if isinstance(answer, VerifierError):
            raise answer
        return cast(Answer, answer)

    def _cause_of_death(
        self, process: subprocess.Popen[bytes], late: bool, settings: Settings
    ) -> str:
        status = process.wait()
        if late:
            return f"the time limit of {settings.timeout:g} s was reached; --timeout raises it"
        limit = f"the memory limit of {settings.memory} MB was reached; --memory raises it"
        if self._ready and status == OUT_OF_MEMORY:
            return limit if can_limit_memory() else "the worker process ran out of memory"
        if status == -signal.SIGABRT:  # FLINT aborts if it gets no memory, but not only then.
            aborted = "the worker process was aborted (SIGABRT)"
            is_limited = self._ready and can_limit_memory()
            return f"{aborted}, most likely because {limit}" if is_limited else aborted
        return f"the worker process ended with status {status}"


_shared: dict[int, tuple[Worker, threading.RLock]] = {}


def shared_worker() -> tuple[Worker, threading.RLock]:
    """One for each process, so that a forked child does not talk to its parent's."""
    if os.getpid() not in _shared:
        _shared[os.getpid()] = Worker(), threading.RLock()
        atexit.register(_shared[os.getpid()][0].stop)
    return _shared[os.getpid()]


def compute(
    task: Callable[[Session, *Args], Answer], case: Case, settings: Settings, *args: *Args,
    share: float = 1,
) -> Answer:  # fmt: skip
    """Run one task within the limits of `settings`, or a share of the time."""
    worker, lock = shared_worker()
    with lock:
        return worker.run(task, case, settings, *args, share=share)

"""Checking claims in worker processes, one or several at a time, and adding their proof lines."""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from time import perf_counter
from typing import TYPE_CHECKING

from verifier.claims.generator import GENERATOR
from verifier.claims.registry import (
    check_claim,
    is_expected_to_fail,
    kind_of,
    sample_claim,
)
from verifier.errors import LimitReached, Undecided
from verifier.model.case import Case
from verifier.model.findings import Proof
from verifier.model.ids import ClaimId
from verifier.model.results import NUMERIC, PROVED, UNDECIDED, Report, Result, adding
from verifier.model.settings import Settings
from verifier.workers.process import Worker, compute, shared_worker
from verifier.workers.sharing import START_SECONDS, Backlog, Workload, pays_to_add, room_for_workers
from verifier.workers.slip_notes import with_slip_note

if TYPE_CHECKING:
    from verifier.decide.session import Session


_PATIENCE_SECONDS = 0.1
_EXACT_SHARE = 0.75
"""Of the time for a claim. The rest is kept for sampling."""


def check_one(
    case: Case, claim: ClaimId, settings: Settings, worker: Worker | None = None
) -> Result:
    if worker is None:
        worker, lock = shared_worker()
        with lock:
            return check_one(case, claim, settings, worker)
    share = _EXACT_SHARE if kind_of(claim).can_be_sampled else 1
    try:
        result = worker.run(check_claim, case, settings, claim, share=share)
    except Undecided as cause:
        result = Result(verdict=UNDECIDED, reason=str(cause))
        if isinstance(cause, LimitReached) and kind_of(claim).can_be_sampled:
            result = _sampled(case, claim, settings, worker, result)
    result = replace(result, id=str(claim), seconds=worker.seconds)
    if is_expected_to_fail(case, claim):
        return replace(result, expected="refuted")
    return with_slip_note(case, claim, result, settings, worker)


def _sampled(
    case: Case, claim: ClaimId, settings: Settings, worker: Worker, ended: Result
) -> Result:
    """In the time that is left after a worker was `ended`. That stands if this finds nothing."""
    spent, result = worker.seconds, ended
    with suppress(Undecided):
        share = max(1 - spent / settings.timeout, 1 - _EXACT_SHARE)
        result = worker.run(sample_claim, case, settings, claim, share=share)
    worker.seconds += spent
    if result.verdict == NUMERIC:
        return replace(result, reason=f"it was only sampled, because {ended.reason}")
    return ended if result.verdict == UNDECIDED else result


def check_plan(
    plan: Workload, settings: Settings, jobs: int = 1, on_result: Callable[[], None] = lambda: None
) -> Generator[Report, None, None]:
    """The reports in the order of the plan, each as soon as it is whole.

    With `jobs` 0, workers are added for as long as the run gains by them.
    """
    done: dict[tuple[Case, str], Result] = {}
    stream = _in_turn(plan, settings) if jobs == 1 else _in_parallel(plan, settings, jobs)
    try:
        for case, claims in plan:
            while any((case, claim) not in done for claim in claims):
                finished, result = next(stream)
                done[finished, result.id] = result
                on_result()
            yield Report(
                case=case.name, title=case.title, results=tuple(done[case, c] for c in claims)
            )
    finally:
        stream.close()


def _in_turn(plan: Workload, settings: Settings) -> Generator[tuple[Case, Result], None, None]:
    return ((case, check_one(case, claim, settings)) for case, claims in plan for claim in claims)


def _in_parallel(
    plan: Workload, settings: Settings, jobs: int
) -> Generator[tuple[Case, Result], None, None]:
    backlog, most = Backlog(plan), jobs or room_for_workers(settings.memory)
    finished: SimpleQueue[tuple[Case, Result] | Exception] = SimpleQueue()
    stopping, threads = threading.Event(), dict[threading.Thread, Worker]()
    shared = shared_worker()[0]

    def work(worker: Worker) -> None:
        try:
            for case, claim in backlog.share():
                if stopping.is_set():
                    return
                own = None if worker is shared else worker  # The shared one needs its lock.
                finished.put((case, check_one(case, claim, settings, own)))
        except Exception as error:
            finished.put(error)
        finally:
            if worker is not shared:
                worker.stop()

    total = backlog.waiting
    done, seconds, last = 0, 0.0, perf_counter()

    def needs_another() -> bool:
        if jobs or not threads:
            return len(threads) < min(most, total)
        running = max(perf_counter() - last - START_SECONDS, 0)
        return len(threads) < most and pays_to_add(
            len(threads), backlog.waiting, done, seconds + running
        )

    try:
        while done < total:
            while needs_another():
                worker = Worker() if threads else shared
                thread = threading.Thread(target=work, args=(worker,), daemon=True)
                threads[thread] = worker
                thread.start()
            try:
                item = finished.get(timeout=_PATIENCE_SECONDS)
            except Empty:
                continue
            if isinstance(item, Exception):
                raise item
            done, seconds, last = done + 1, seconds + item[1].seconds, perf_counter()
            yield item
    finally:
        stopping.set()
        for thread, worker in threads.items():
            while thread.is_alive():
                if done < total:
                    worker.kill()
                thread.join(0.02)


_MOST_SECONDS = 5


def _lines(session: Session, name: str) -> list[str] | None:
    from verifier.symmetry.proof_lines import write_proof  # Only the worker needs the engines.

    return write_proof(session, name)


def with_proof(case: Case, result: Result, settings: Settings) -> Result:
    """A task of its own, after the verdict, so that reaching a limit loses only the lines."""
    claim = ClaimId(result.id)
    if kind_of(claim) is not GENERATOR or result.verdict != PROVED:
        return result
    brief = replace(settings, timeout=min(settings.timeout, _MOST_SECONDS))
    try:
        lines = compute(_lines, case, brief, claim.name)
    except Undecided:
        return result
    return adding(result, Proof(lines)) if lines else result


def with_proofs(case: Case, report: Report, settings: Settings) -> Report:
    return replace(report, results=tuple(with_proof(case, r, settings) for r in report.results))

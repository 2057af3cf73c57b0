"""Checking claims in worker processes, one or several at a time."""

import threading
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from queue import Empty, SimpleQueue

from verifier.claims.registry import check_claim, is_expected_to_fail
from verifier.errors import Undecided
from verifier.model.case import Case
from verifier.model.ids import ClaimId
from verifier.model.results import UNDECIDED, Report, Result
from verifier.model.settings import Settings
from verifier.workers.process import Worker, shared_worker

Plan = Sequence[tuple[Case, Sequence[ClaimId]]]
"""Each case, with the claims to check."""


def check_one(
    case: Case, claim: ClaimId, settings: Settings, worker: Worker | None = None
) -> Result:
    if worker is None:
        worker, lock = shared_worker()
        with lock:
            return check_one(case, claim, settings, worker)
    try:
        result = worker.run(check_claim, case, settings, claim)
    except Undecided as cause:
        result = Result(verdict=UNDECIDED, reason=str(cause))
    result = replace(result, id=str(claim), seconds=worker.seconds)
    return replace(result, expected="refuted") if is_expected_to_fail(case, claim) else result


def check_plan(
    plan: Plan, settings: Settings, jobs: int = 1, on_result: Callable[[], None] = lambda: None
) -> Generator[Report, None, None]:
    """The reports in the order of the plan, each as soon as it is whole."""
    done: dict[tuple[Case, str], Result] = {}
    stream = _in_parallel(plan, settings, jobs) if jobs > 1 else _in_turn(plan, settings)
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


def _in_turn(plan: Plan, settings: Settings) -> Generator[tuple[Case, Result], None, None]:
    return ((case, check_one(case, claim, settings)) for case, claims in plan for claim in claims)


def _in_parallel(
    plan: Plan, settings: Settings, jobs: int
) -> Generator[tuple[Case, Result], None, None]:
    """A case stays with one worker, which shares work between its claims, unless cases are few."""
    units = plan if len(plan) >= jobs else [(case, [c]) for case, claims in plan for c in claims]
    waiting: SimpleQueue[tuple[Case, Sequence[ClaimId]]] = SimpleQueue()
    finished: SimpleQueue[tuple[Case, Result] | Exception] = SimpleQueue()
    stopping = threading.Event()

    def work(worker: Worker) -> None:
        try:
            while True:
                case, claims = waiting.get_nowait()
                for claim in claims:
                    if stopping.is_set():
                        return
                    finished.put((case, check_one(case, claim, settings, worker)))
        except Empty:
            pass
        except Exception as error:
            finished.put(error)
        finally:
            worker.stop()

    for unit in units:
        waiting.put(unit)
    workers = [shared_worker()[0], *(Worker() for _ in range(min(jobs, len(units)) - 1))]
    threads = {threading.Thread(target=work, args=(w,), daemon=True): w for w in workers}
    try:
        for thread in threads:
            thread.start()
        while not isinstance(item := finished.get(), Exception):
            yield item
        raise item
    finally:
        stopping.set()
        for thread, worker in threads.items():
            while thread.is_alive():
                worker.kill()
                thread.join(0.02)

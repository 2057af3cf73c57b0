"""Which worker takes which claim, and how many workers a run gets."""

import pytest

import verifier
from verifier.workers import checks, sharing
from verifier.workers.sharing import Backlog, pays_to_add, room_for_workers


def test_an_idle_worker_takes_later_cases_whole_and_then_half_a_case():
    backlog = Backlog([("long", "abcde"), ("empty", ""), ("short", "x"), ("last", "y")])
    first, second = backlog.share(), backlog.share()
    taken = [next(worker) for worker in (first, second, second, second, first, second)]
    assert [claim for _, claim in taken] == list("axydbe")
    assert (list(second), list(first), backlog.waiting) == ([("long", "c")], [], 0)


@pytest.mark.parametrize(
    ("workers", "waiting", "done", "seconds", "pays"),
    [
        (1, 25, 0, 0, False),
        (1, 700, 0, 0, True),
        (8, 700, 0, 0, False),
        (1, 20, 2, 1, True),
        (1, 0, 2, 100, False),
    ],
)
def test_a_worker_is_added_only_for_a_long_rest(workers, waiting, done, seconds, pays):
    assert pays_to_add(workers, waiting, done, seconds) is pays


def test_workers_fit_the_memory_and_the_quota_of_a_container(tmp_path, monkeypatch):
    monkeypatch.setattr(sharing, "_CPU_QUOTA", tmp_path / "cpu.max")
    monkeypatch.setattr(sharing.os, "sched_getaffinity", lambda _: range(8), raising=False)
    assert (room_for_workers(16), room_for_workers(10**9)) == (8, 1)
    for quota, room in (("max 100000", 8), ("250000 100000", 3)):
        (tmp_path / "cpu.max").write_text(quota)
        assert room_for_workers(16) == room


def test_a_run_that_gains_gets_more_workers_and_the_same_results(monkeypatch):
    started = []

    class Counted(checks.Worker):
        def __init__(self):
            super().__init__()
            started.append(self)

    def verdicts(pays):
        monkeypatch.setattr(checks, "pays_to_add", lambda *_: pays)
        batch = verifier.check("heat/standard-explicit", only="generator/*", jobs=0)
        return [(result.id, result.verdict, result.witness) for result in batch.results]

    monkeypatch.setattr(checks, "Worker", Counted)
    monkeypatch.setattr(checks, "room_for_workers", lambda _: 2)
    alone = verdicts(False)
    assert not started
    assert verdicts(True) == alone and len(started) == 1


def test_a_watcher_may_check_claims_itself():
    found = []

    class Curious(verifier.Watcher):
        def progress(self, done, total):
            found.append(verifier.load("kdv").check("pde/V1")["pde/V1"].verdict)

    assert verifier.check("kdv/explicit", only="generator/*", jobs=0, watcher=Curious())
    assert set(found) == {"proved"}

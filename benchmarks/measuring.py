"""Timing from a cold start."""

import gc
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from verifier.claims.registry import check_claim
from verifier.decide.session import Session
from verifier.exact.budget import with_capacity
from verifier.model.settings import Settings
from verifier.workers.messages import OBJECTS_BETWEEN_COLLECTIONS, InWorker


def clear_caches():
    modules = [module for name, module in sys.modules.items() if name.startswith("verifier.")]
    for value in (value for module in modules for value in vars(module).values()):
        if not isinstance(value, InWorker) and hasattr(value, "cache_clear"):
            value.cache_clear()
    gc.collect()


def time_claims(benchmark, read, prefix, rounds=7, **settings):
    """The median time for the claims of a case. Each round reads it anew, with no cache."""

    def setup():
        clear_caches()
        return (Session(read(), Settings(**settings)),), {}

    def decide(session):
        claims = [claim for claim in session.case.claims if claim.startswith(prefix)]
        return [
            with_capacity(lambda claim=claim: check_claim(session, claim), session.forget).verdict
            for claim in claims
        ]

    before = gc.get_threshold()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)  # As in a worker.
    try:
        verdicts = benchmark.pedantic(decide, setup=setup, rounds=rounds)
    finally:
        gc.set_threshold(*before)
    assert verdicts and "undecided" not in verdicts
    return benchmark.stats.stats.median


def _peak_kilobytes(pid):
    """Of a process and its children, where there is a /proc."""
    with suppress(OSError, IndexError):
        own = int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0])
        children = (
            child
            for task in Path(f"/proc/{pid}/task").iterdir()
            for child in (task / "children").read_text().split()
        )
        return own + sum(map(_peak_kilobytes, children))
    return 0


def wall_time(*arguments, watch_memory=False):
    """Seconds for a whole Python process, and the summed peaks of its processes in MB."""
    began, peak = time.perf_counter(), 0
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL) as process:
        while watch_memory and process.poll() is None:
            peak = max(peak, _peak_kilobytes(process.pid))
            time.sleep(0.005)
    assert process.returncode == 0
    return time.perf_counter() - began, peak / 1024

"""Assertions whose failure shows the witness."""

from verifier.fuzzing.findings import Replay
from verifier.model.results import Report, Result, finding, verdict_text
from verifier.printable import printable


def failure_text(result: Result) -> str:
    head = f"{result.id} is {verdict_text(result)}" + (
        f": {result.reason}" if result.reason else ""
    )
    failure = finding(result, Replay)
    replay = [f"replay it with: {failure.replay}"] if failure else []
    return printable("\n".join([head, *str(result.witness or "").splitlines(), *replay]))


def assert_holds(outcome: Result | Report, *, proved: bool = False) -> None:
    """Fail unless the result holds, or every claim of the report came out as its file expects.

    `undecided` always fails. With `proved`, so does `numeric`.
    """
    __tracebackhide__ = True
    if isinstance(outcome, Result):
        failed = [outcome] * (not outcome.holds)
    else:
        failed = [result for result in outcome if not result.ok]
    results = [outcome] if isinstance(outcome, Result) else list(outcome)
    failed += [result for result in results if proved and result.ok and result.verdict == "numeric"]
    if failed or not results:
        raise AssertionError("\n\n".join(map(failure_text, failed)) or "no claim was checked")

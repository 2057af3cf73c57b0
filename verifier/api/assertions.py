"""Assertions whose failure shows the witness."""

from verifier.api.batches import Batch
from verifier.model.results import Report, Result, finding, note_of, verdict_text
from verifier.printable import printable
from verifier.symmetry.findings import Replay


def failure_text(result: Result) -> str:
    head = f"{result.id} is {verdict_text(result)}" + (
        f": {result.reason}" if result.reason else ""
    )
    failure = finding(result, Replay)
    replay = [f"replay it with: {failure.replay}"] if failure else []
    lines = [head, *str(result.witness or "").splitlines(), *note_of(result).splitlines(), *replay]
    return printable("\n".join(lines))


def assert_holds(outcome: Result | Report | Batch, *, proved: bool = False) -> None:
    """Fail unless the result holds, or every claim of a report or batch came out as expected.

    `undecided` always fails. With `proved`, so does `numeric`. The AssertionError shows the
    witness.

    >>> kdv = verifier.load("kdv/explicit")
    >>> verifier.assert_holds(kdv.check_generator("V3"), proved=True)
    >>> verifier.assert_holds(kdv.check_generator({"u": "u"}))
    Traceback (most recent call last):
    AssertionError: generator/given is refuted...
    """
    __tracebackhide__ = True
    results: list[Result]
    if isinstance(outcome, Result):
        results, failed = [outcome], [] if outcome.holds else [outcome]
    elif isinstance(outcome, Batch) and outcome.errors:
        raise AssertionError(printable("\n".join(outcome.errors)))
    else:
        results = list(outcome.results if isinstance(outcome, Batch) else outcome)
        failed = [result for result in results if not result.ok]
    failed += [result for result in results if proved and result.ok and result.verdict == "numeric"]
    if failed or not results:
        raise AssertionError("\n\n".join(map(failure_text, failed)) or "no claim was checked")

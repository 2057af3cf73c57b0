"""Checking many cases at once, as `verifier check`, `fuzz` and `report` do, and asserting it."""

import os
import shlex
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from itertools import count
from typing import Any, Literal, Unpack

from verifier.api.formulas import Formula
from verifier.api.options import Options, fixed_values, nothing_to_check, select, settings_of
from verifier.claims.fuzz import FUZZ
from verifier.claims.statements import with_statements
from verifier.errors import InputError
from verifier.loading.targets import load_targets
from verifier.model.case import Case
from verifier.model.ids import ClaimId
from verifier.model.results import (
    Report,
    Result,
    finding,
    note_of,
    tally,
    verdict_text,
    witness_lines,
)
from verifier.model.settings import Settings, require_range
from verifier.printable import printable
from verifier.symmetry.findings import Replay
from verifier.workers.checks import check_plan, with_proofs
from verifier.workers.sharing import Workload

_MOST_JOBS = 256
Target = str | os.PathLike[str]
Format = Literal["html", "markdown", "latex"]


class Watcher:
    """Hears of a batch while it runs. Override what you need, and pass it to `check` or `fuzz`.

    >>> class Printer(verifier.Watcher):
    ...     def error(self, message):
    ...         print(message)
    ...
    ...     def progress(self, done, total):
    ...         print(done, "of", total)
    >>> batch = verifier.check("kdv/explicit", "typo", only="generator/V1", watcher=Printer())
    typo: no such file, folder or catalogue id...
    0 of 1
    1 of 1
    """

    def error(self, message: str) -> None:
        """An input could not be used. All such calls come before any claim is checked."""

    def progress(self, done: int, total: int) -> None:
        """`done` claims of `total` have their verdict. The first call has none done."""


class Batch:
    """What `check` and `fuzz` give: `reports`, one for each case, and `errors` in the input.

    It is true if it is `ok`.

    >>> batch = verifier.check("kdv/explicit", "kdv/implicit", only="generator/V3")
    >>> batch.ok, batch.errors, [result.verdict for result in batch.results]
    (True, (), ['proved', 'proved'])
    >>> batch.to_json()["cases"][1]["case"]
    'kdv/implicit'
    """

    def __init__(
        self, sections: Sequence[tuple[Case, Report]], errors: Sequence[str], settings: Settings
    ):
        self._sections, self._settings = sections, settings
        self.reports = tuple(report for _, report in sections)
        self.errors = tuple(errors)

    @property
    def results(self) -> list[Result]:
        """Those of every report, in the order of the cases."""
        return [result for report in self.reports for result in report.results]

    @property
    def ok(self) -> bool:
        """Whether every input was read, and every claim came out as expected."""
        return not self.errors and all(report.ok for report in self.reports)

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        lines = [f"{report.case}: {tally(report)}" for report in self.reports]
        return printable("\n".join([*lines, *(f"error: {error}" for error in self.errors)]))

    def to_json(self) -> dict[str, Any]:
        """The object that `verifier check --json` prints, without its `format`."""
        cases = {"cases": [report.to_json() for report in self.reports]}
        return {**cases, "errors": list(self.errors)} if self.errors else cases

    def document(self, format: Format = "html") -> str:
        """The verdicts as "html" that needs no network, as "markdown", or as "latex" to \\input.

        Raises InputError for any other format.

        >>> "V3" in verifier.check("kdv/explicit", only="generator/V3").document("markdown")
        True
        """
        from verifier.api.pictures import report_figures
        from verifier.reports.documents import html_page, latex_document, markdown

        results, settings = self.results, self._settings
        summary = f"{len(results)} claims: {tally(results)}."
        summary += f" Seed {settings.seed}, {settings.digits} digits."
        if self.errors:
            summary += f" {len(self.errors)} of the inputs could not be read."
        match format:
            case "html":
                return html_page(
                    [(c, r, report_figures(c, settings)) for c, r in self._sections], summary
                )
            case "markdown":
                return markdown(self._sections, summary)
            case "latex":
                return latex_document(self._sections)
        raise InputError(f"the format is html, markdown or latex, not {format!r}")


def check(
    *targets: Target,
    only: Sequence[str] = (),
    fixed: Mapping[str, Formula] | None = None,
    jobs: int = 1,
    proof: bool = False,
    watcher: Watcher | None = None,
    **options: Unpack[Options],
) -> Batch:
    """Decide the claims of files, folders and catalogue ids, or of the whole catalogue.

    `only` has patterns of claim ids, and `fixed` gives values to parameters. `jobs` is the number
    of worker processes, with 0 for as many as the run gains by, up to one on each core. `proof`
    and the options are those of `Scheme.check`. A bad option raises InputError. A bad file does
    not: it is listed in `Batch.errors`, and the others are checked.

    >>> verifier.check("kdv/explicit", only=["generator/V[12]"])
    kdv/explicit: 2 proved
    """
    settings, watcher = settings_of(options), watcher or Watcher()
    require_range("jobs", jobs, 0, _MOST_JOBS)
    work, errors = _workload(targets, only, fixed, lambda case: case.claims, watcher)
    sections = _run(work, settings, jobs, watcher)
    if proof:
        sections = [(case, with_proofs(case, report, settings)) for case, report in sections]
    return Batch(sections, errors, settings)


def fuzz(
    *targets: Target,
    only: Sequence[str] = (),
    fixed: Mapping[str, Formula] | None = None,
    jobs: int = 1,
    examples: int = 100,
    replay: str | None = None,
    watcher: Watcher | None = None,
    **options: Unpack[Options],
) -> Batch:
    """Do `Scheme.fuzz` for several cases, which are chosen as for `check`.

    `replay` is one example to try in place of random ones, as a failure prints it. A malformed one
    raises InputError.

    >>> verifier.fuzz("heat/standard-explicit", only="fuzz/generator/V5", replay="0 V5=1")
    heat/standard-explicit: 1 refuted as expected
    """
    settings, watcher = replace(settings_of(options), examples=examples), watcher or Watcher()
    require_range("jobs", jobs, 0, _MOST_JOBS)
    work, errors = _workload(targets, only, fixed, FUZZ.ids, watcher)
    if replay:
        settings = replace(settings, replay=_example(replay, work))
    return Batch(_run(work, settings, jobs, watcher), errors, settings)


def _workload(
    targets: Sequence[Target],
    only: Sequence[str],
    fixed: Mapping[str, Formula] | None,
    claims_of: Callable[[Case], Sequence[ClaimId]],
    watcher: Watcher,
) -> tuple[Workload, list[str]]:
    """What to check, and what was wrong with the input."""
    names = [os.fspath(target) for target in targets]
    only = [only] if isinstance(only, str) else only
    cases, failures = load_targets(names, fixed_values(fixed))
    work = [(case, claims) for case in cases if (claims := select(claims_of(case), only))]
    errors = list(map(str, failures))
    if work:
        silent = (case.name for case in cases if not claims_of(case) and case.name in names)
        errors += [nothing_to_check(name, (), ()) for name in silent]
    elif not errors:
        known = list(dict.fromkeys(claim for case in cases for claim in claims_of(case)))
        errors.append(nothing_to_check(", ".join(names) or "the catalogue", known, only))
    for error in errors:
        watcher.error(error)
    return work, errors


def _run(
    work: Workload, settings: Settings, jobs: int, watcher: Watcher
) -> list[tuple[Case, Report]]:
    total, done = sum(len(claims) for _, claims in work), count()

    def advance() -> None:
        watcher.progress(next(done), total)

    advance()
    with closing(check_plan(work, settings, jobs, advance)) as reports:
        pairs = zip(work, reports, strict=True)
        return [(case, with_statements(case, report)) for (case, _), report in pairs]


def _example(text: str, work: Workload) -> tuple[int, tuple[tuple[str, Fraction], ...]]:
    try:
        sample, *letters = shlex.split(text)
        word = tuple(
            (name, Fraction(time))
            for name, _, time in (letter.rpartition("=") for letter in letters)
            if "e" not in time.lower()
        )
        if (
            word
            and len(word) == len(letters)
            and all(name in case.generators for case, _ in work for name, _ in word)
        ):
            return int(sample), word
    except (ValueError, ZeroDivisionError):
        pass
    raise InputError(
        f"--replay {text}: give a sample's number and a word in the generators, as in '0 V5=1/2'"
    )


def failure_text(result: Result) -> str:
    head = f"{result.id} is {verdict_text(result)}" + (
        f": {result.reason}" if result.reason else ""
    )
    failure = finding(result, Replay)
    replay = [f"replay it with: {failure.replay}"] if failure else []
    lines = [head, *witness_lines(result), *note_of(result).splitlines(), *replay]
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

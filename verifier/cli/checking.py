"""`verifier check` and `verifier fuzz`."""

import os
import shlex
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from fractions import Fraction

from verifier.claims.fuzz import FUZZ
from verifier.cli.common import fixed_of, say_json, settings_of, status_of
from verifier.cli.main import BAD_INPUT, complain
from verifier.errors import InputError
from verifier.loading.targets import load_targets
from verifier.model.case import Case
from verifier.model.ids import ClaimId
from verifier.model.results import Report
from verifier.model.settings import Settings, require_range
from verifier.reading.scope import did_you_mean
from verifier.workers.checks import Plan, check_plan, select
from verifier.workers.proofs import with_proofs

_CASES_IN_FULL = 3
_MOST_JOBS = 256


def plan_of(
    options: Namespace, claims_of: Callable[[Case], Sequence[ClaimId]]
) -> tuple[Plan, list[str]]:
    """What to check, and what was wrong with the input. The errors are printed at once."""
    require_range("jobs", options.jobs, 0, _MOST_JOBS)
    cases, failures = load_targets(options.targets, fixed_of(options))
    plan = [(case, claims) for case in cases if (claims := select(claims_of(case), options.only))]
    errors = list(map(str, failures))
    known = list(dict.fromkeys(claim for case in cases for claim in claims_of(case)))
    if not errors and not plan:
        where = ", ".join(options.targets) or "the catalogue"
        cause = (
            f"no claim matches {', '.join(options.only)}{did_you_mean(options.only[0], known)}"
            if known
            else "it makes no claim"
        )
        errors.append(f"{where}: nothing to check: {cause}")
    for case in cases if plan else ():
        if not claims_of(case) and case.name in options.targets:
            errors.append(f"{case.name}: nothing to check: it makes no claim")
    for error in errors:
        complain(f"error: {error}")
    return plan, errors


@contextmanager
def _progress(total: int) -> Iterator[Callable[[], None]]:
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    from verifier.reports.terminal import console

    columns = ("checking", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(
        *columns, console=console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda: bar.advance(task)


def run_plan(
    options: Namespace, plan: Plan, settings: Settings, proofs: bool = False
) -> list[Report]:
    jobs = options.jobs or os.cpu_count() or 1
    with (
        _progress(sum(len(claims) for _, claims in plan)) as advance,
        closing(check_plan(plan, settings, jobs, advance)) as reports,
    ):
        found = list(reports)
        if not proofs:
            return found
        pairs = zip(plan, found, strict=True)
        return [with_proofs(case, report, settings) for (case, _), report in pairs]


def _conclude(options: Namespace, reports: list[Report], errors: list[str]) -> int:
    results = [result for report in reports for result in report.results]
    if options.json:
        say_json(
            {
                "cases": [report.to_json() for report in reports],
                **({"errors": errors} if errors else {}),
            }
        )
    elif reports:
        from verifier.reports import terminal

        out = terminal.console()
        for report in reports:
            if options.verbose or len(reports) <= _CASES_IN_FULL:
                terminal.show_report(out, report, options.verbose)
            else:
                terminal.show_line(out, report)
        unread = f"; {len(errors)} error{'s' * (len(errors) > 1)} in the input, shown above" * bool(
            errors
        )
        out.print(
            f"{len(results)} claim{'s' * (len(results) > 1)}: {terminal.tally(results)}{unread}",
            soft_wrap=True,
        )
    return BAD_INPUT if errors else status_of(results)


def check(options: Namespace) -> int:
    settings = settings_of(options)
    plan, errors = plan_of(options, lambda case: case.claims)
    reports = run_plan(options, plan, settings, proofs=options.verbose or options.json)
    return _conclude(options, reports, errors)


def fuzz(options: Namespace) -> int:
    settings = settings_of(options)
    plan, errors = plan_of(options, FUZZ.ids)
    if options.replay:
        settings = replace(settings, replay=_example(options.replay, plan))
    return _conclude(options, run_plan(options, plan, settings), errors)


def _example(text: str, plan: Plan) -> tuple[int, tuple[tuple[str, Fraction], ...]]:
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
            and all(name in case.generators for case, _ in plan for name, _ in word)
        ):
            return int(sample), word
    except (ValueError, ZeroDivisionError):
        pass
    raise InputError(
        f"--replay {text}: give a sample's number and a word in the generators, as in '0 V5=1/2'"
    )

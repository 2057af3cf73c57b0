"""Adding the written proof to results that are to be shown."""

from dataclasses import replace

from verifier.errors import Undecided
from verifier.model.case import Case
from verifier.model.results import PROVED, Report, Result
from verifier.model.settings import Settings
from verifier.running.process import compute

_MOST_SECONDS = 5


def with_proof(case: Case, result: Result, settings: Settings) -> Result:
    """A task of its own, after the verdict, so that reaching a limit loses only the lines."""
    kind, _, name = result.id.partition("/")
    if kind != "generator" or result.verdict != PROVED:
        return result
    brief = replace(settings, timeout=min(settings.timeout, _MOST_SECONDS))
    try:
        lines = compute("claims.proofs:write_proof", case, brief, name)
    except Undecided:
        return result
    return replace(result, details={**result.details, "proof": lines}) if lines else result


def with_proofs(case: Case, report: Report, settings: Settings) -> Report:
    return replace(report, results=tuple(with_proof(case, r, settings) for r in report.results))

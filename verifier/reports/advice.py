"""What to try after a refutation."""

import shlex

from verifier.claims.registry import FLOW, GENERATOR, PDE, kind_of
from verifier.model.ids import ClaimId
from verifier.model.results import REFUTED, Report, Result, finding, note_of
from verifier.symmetry.findings import Replay


def next_step(report: Report, result: Result) -> str:
    if failure := finding(result, Replay):
        return f"replay it with: {failure.replay}"
    known = f'if it is meant to fail, put "{result.id}" = "refuted" under [expect]'
    claim, case = ClaimId(result.id), report.case
    refuted = {own.id for own in report.results if own.verdict == REFUTED}
    if kind_of(claim) in (GENERATOR, FLOW) and PDE.id(claim.name) in refuted:
        return (
            f"{claim.name} is no symmetry of the PDE either, so no scheme is to blame: "
            f"check its signs and factors in [generators]; {known}"
        )
    if note_of(result):
        return f"see the note below; {known}"
    advice = kind_of(claim).advice
    return f"{advice.format(case=shlex.quote(case))}; {known}" if advice else known

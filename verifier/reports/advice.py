"""What to try after a refutation."""

import shlex

from verifier.claims.registry import kind_of
from verifier.fuzzing.findings import Replay
from verifier.model.ids import ClaimId
from verifier.model.results import Result, finding


def next_step(case: str, result: Result) -> str:
    if failure := finding(result, Replay):
        return f"replay it with: {failure.replay}"
    known = f'if it is meant to fail, put "{result.id}" = "refuted" under [expect]'
    advice = kind_of(ClaimId(result.id)).advice
    return f"{advice.format(case=shlex.quote(case))}; {known}" if advice else known

"""What a result says beyond its verdict, and what to try after a refutation."""

import shlex

from verifier.model.results import NUMERIC, Result

_NEXT_STEPS = {
    "generator": "`verifier symmetries {case}` finds what the scheme does keep, and "
    "`verifier invariantize {case}` builds a scheme that keeps this too",
    "flow": "`verifier algebra {case}` prints the flow and its domain",
    "transformation": "look at the map's signs and its `assume`; `reverse` turns an index round",
    "solution": "a solution of the PDE is exact on few lattices, if any; try another lattice",
    "orbit": "`verifier orbit {case} SOLUTION V=1/4` shows one image at a time",
    "limit": "`verifier limit {case}` prints what the scheme does tend to",
    "order": "`verifier limit {case}` prints the leading error terms",
    "invariant": "`verifier invariants {case}` computes a complete set from the generators",
    "invariants": "`verifier invariants {case}` computes a complete set from the generators",
    "pde": "compare the generator's signs and factors with those of the PDE",
    "algebra": "`verifier algebra {case}` prints the commutators; add the missing one",
    "equivalence": "`given` adds equations under which the two should agree",
}


def next_step(case: str, result: Result) -> str:
    if "replay" in result.details:
        return f"replay it with: {result.details['replay']}"
    known = f'if it is meant to fail, put "{result.id}" = "refuted" under [expect]'
    step = _NEXT_STEPS.get(result.id.partition("/")[0])
    return f"{step.format(case=shlex.quote(case))}; {known}" if step else known


def remark(result: Result) -> str:
    """One line."""
    details, parts = result.details, []
    if result.verdict == NUMERIC and "points" in details:
        parts.append(f"at {details['points']} points to {details['digits']} digits")
    if details.get("discarded"):
        parts.append(f"{details['discarded']} examples left a domain")
    if result.holds and "order" in details:
        parts.append("order " + ", ".join(f"{k} in {name}" for name, k in details["order"].items()))
    if result.holds and "rank" in details:
        parts.append(
            f"dim M - rank Z = {details['dimension']} - {details['rank']} = {details['count']}"
        )
    if details.get("except"):
        parts.append("except where " + ", or ".join(details["except"]))
    if result.holds and details.get("patch", {}).get("points"):
        patch = details["patch"]
        parts.append(f"residual {patch['residual']} on {patch['points']} points")
        parts += [f"{patch['outside']} outside the domain"] * bool(patch["outside"])
    if result.holds and result.id.startswith("flow/") and details.get("domain"):
        parts.append("where " + ", ".join(details["domain"]))
    parts += [result.reason] * bool(result.reason)
    if result.witness and not result.reason:
        parts.append(f"breaks {result.witness.equation}")
    return "; ".join(parts)


def verdict_text(result: Result) -> str:
    if result.expected == "refuted":
        return (
            f"{result.verdict}, as expected"
            if result.ok
            else f"{result.verdict}, but expected to be refuted"
        )
    return result.verdict

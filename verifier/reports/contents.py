"""What a document says about a case and its claims, apart from the format that it is written in."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from verifier.claims.generator import Invariance
from verifier.claims.hypotheses import equations_in, generator_formula
from verifier.claims.statements import OUTCOMES
from verifier.conservation.findings import Balance, ThroughEnds
from verifier.model.case import Case
from verifier.model.results import (
    Report,
    Result,
    Witness,
    finding,
    findings_of,
    is_a_count,
    note_of,
    witness_heading,
    witness_values,
)
from verifier.model.statements import (
    Math,
    Phrase,
    Statement,
    listed,
    math,
    own_functions,
    own_names,
    phrase,
)
from verifier.parsing.tokens import names_in
from verifier.reports.case_latex import can_name_origin
from verifier.reports.typesetting import OwnNames
from verifier.stability.short_factors import ShortFactors

_PROOF_LINE = re.compile(r"(pr .*?\] = )?(.*?)(, by .*| on the grid.*|, given .*)?")


class Listing(NamedTuple):
    heading: str
    rows: Sequence[tuple[str, Math]]
    """A name, which may be empty, and a formula."""


class Refutation(NamedTuple):
    lines: Sequence[Phrase]
    values: Mapping[str, str]


@dataclass(frozen=True)
class ClaimEntry:
    result: Result
    statement: Phrase
    found: Sequence[Phrase]
    """What backs the verdict or came with it, a line each."""
    proof: Sequence[Phrase]
    witnesses: Sequence[Refutation]
    note: str


@dataclass(frozen=True)
class Chapter:
    case: Case
    listings: Sequence[Listing]
    entries: Sequence[ClaimEntry]
    own_names: OwnNames


def chapter(case: Case, report: Report) -> Chapter:
    entries = [_entry(case, result) for result in report.results]
    listings = list(_listings(case))
    phrases = (own for e in entries for own in (e.statement, *e.found, *e.proof, *_lines_in(e)))
    used = [part for own in phrases for part in own if isinstance(part, Math)]
    used += (formula for own in listings for _, formula in own.rows)
    listings.insert(1, Listing("Abbreviations", _definitions(case, used)))
    names = OwnNames(own_names(case), own_functions(case))
    return Chapter(case, [own for own in listings if own.rows], entries, names)


def _lines_in(entry: ClaimEntry) -> Iterator[Phrase]:
    return (line for witness in entry.witnesses for line in witness.lines)


def _listings(case: Case) -> Iterator[Listing]:
    scheme = list(equations_in(case, "scheme").items())
    if case.lagrangian:
        scheme.append(("Lagrangian", math(f"L = {case.written['lagrangian']['L']}")))
    for axis in case.grid:
        x, i = axis.variable, axis.index
        here = [z if z != i else f"{i}+1" for z in case.space.indices]
        step = f"{axis.step} = {x}[{','.join(here)}] - {x}"
        if axis.uniform and can_name_origin(case, x):
            scheme.append(("grid", math(f"{x} = {x}_0 + {i}*{axis.step}")))
        else:
            scheme.append(("uniform grid" if axis.uniform else "grid", math(step)))
    yield Listing("Scheme", scheme)
    yield Listing("Differential equation", list(equations_in(case, "pde").items()))
    yield Listing("Generators", [(v, generator_formula(case, v)) for v in case.generators])


def _defined_name(heading: str) -> str:
    return heading.partition("(")[0].strip()


def _definitions(case: Case, formulas: Iterable[str]) -> list[tuple[str, Math]]:
    """Those that the formulas use, and those that these use in turn."""
    written = case.written.get("define", {})
    used, count = set().union(*map(names_in, formulas)), -1
    while count < len(used):
        count = len(used)
        used = used.union(
            *(names_in(str(e)) for k, e in written.items() if _defined_name(k) in used)
        )
    return [("", math(f"{k} = {e}")) for k, e in written.items() if _defined_name(k) in used]


def _entry(case: Case, result: Result) -> ClaimEntry:
    statement, witness = finding(result, Statement), result.witness
    witnesses = [witness, *witness.others] if witness else []
    refutations = (_refutation(own, is_a_count(result)) for own in witnesses)
    return ClaimEntry(
        result=result,
        statement=statement.in_full if statement else (),
        found=[*_remarks(result), *_formulas(case, result)],
        proof=[_proof_line(case, line) for line in result.proof],
        witnesses=[own for own in refutations if own.lines],
        note=note_of(result),
    )


def _remarks(result: Result) -> Iterator[Phrase]:
    """Those that are neither in the statement nor among the formulas."""
    if result.reason and not result.holds:
        yield phrase(result.reason)
    for own in findings_of(result):
        if isinstance(own, Invariance):
            yield phrase(own.breakdown())
        elif isinstance(own, OUTCOMES) and not isinstance(own, (Balance, ThroughEnds)):
            yield from map(phrase, own.remarks(result.holds))


def _formulas(case: Case, result: Result) -> Iterator[Phrase]:
    data = result.to_json()
    if factors := finding(result, ShortFactors):
        ratios = phrase(", with ", listed(map(math, factors.definitions))) if factors.ratios else ()
        yield phrase(math(factors.equation), ratios, factors.note and f"; {factors.note}")
    if images := data.get("map"):
        yield phrase("flow: ", listed((math(f"{z} -> {e}") for z, e in images.items()), ", "))
    if "density" in data and result.holds:
        yield phrase(
            "density in the interior: " if case.ranges else "density: ", math(data["density"])
        )
    headings = {
        "flux": "flux along {}: ",
        "multipliers": "multiplier of {}: ",
        "through_ends": "gain in a step at {}: ",
        "divergence": "divergence along {}: ",
        "limit": "limit of {}: ",
        "error": "leading error of {}: ",
        "commutators": "{} = ",
    }
    for key, heading in headings.items():
        for name, formula in data.get(key, {}).items():
            if (key, formula) == ("error", "0"):  # No term was found, which is not to say exact.
                continue
            yield phrase(
                heading.format(name), math(f"{formula} = 0" if key == "limit" else formula)
            )


def _proof_line(case: Case, line: str) -> Phrase:
    """A label in quotes is no mathematics, and one such as uniform_t has no subscript."""
    start, formula, end = parts.groups("") if (parts := _PROOF_LINE.fullmatch(line)) else ("",) * 3
    is_sentence = not formula or (line.startswith("pr ") and not start)
    labels = names_in(" ".join([*case.equations, *case.ends])) & names_in(start + formula)
    is_sentence = is_sentence or '"' in start + formula or any("_" in label for label in labels)
    if re.fullmatch(r"pr \w+\[\w+\] = ", start):
        start, formula = "", start + formula
    return phrase(line) if is_sentence else phrase(start, math(formula), end)


def _refutation(witness: Witness, is_counted: bool) -> Refutation:
    if witness.term:
        return Refutation(
            [phrase(f"{witness.equation} is set by the error term ", math(witness.term))], {}
        )
    lines = [] if is_counted else [phrase(witness_heading(witness))]
    lines += [phrase("remainder: ", math(witness.remainder))] if witness.remainder else []
    return Refutation(lines, witness_values(witness))

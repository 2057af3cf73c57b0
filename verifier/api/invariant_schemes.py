"""The search for an invariant scheme: candidates in turn, and then smaller algebras."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from time import perf_counter
from typing import TYPE_CHECKING

from verifier.api.python_cases import case_from_python, with_values_defined
from verifier.api.scheme_symmetries import read_ansatz
from verifier.discovery.findings import UNCHANGED, Construction
from verifier.errors import InputError, LimitReached, Undecided
from verifier.invariantize.findings import SCHEME_TABLES, Requirements, Validation
from verifier.model.case import Case
from verifier.model.case_tables import CaseTables, generators_table, operator_text
from verifier.model.settings import Settings
from verifier.workers.messages import InWorker
from verifier.workers.process import compute

if TYPE_CHECKING:
    from verifier.invariantize import construction, requirements, validation
else:
    construction = InWorker("invariantize.construction")
    requirements = InWorker("invariantize.requirements")
    validation = InWorker("invariantize.validation")

_TIME_LIMITS = 3
"""No new attempt starts once so many time limits have passed."""
_HURRIED = 1 / 8
"""The share of the time limit for a first look at a candidate."""
_ABOUT_GENERATORS = ("algebra", "commutators", "invariants", "manifolds")


def invariantize(
    case: Case, settings: Settings, degree: int, factors: Iterable[str], closing: bool
) -> Construction:
    if case.ranges:
        cure = "remove [range] and the end equations, and add them to the result"
        raise InputError(f"{case.name}: only the interior of a scheme is invariantized; {cure}")
    if case.space.continuous:
        raise InputError(f"{case.name}: a scheme with continuous variables is not invariantized")
    required = compute(
        requirements.requirements_of, case, settings, degree, read_ansatz(case, degree, factors)
    )
    search, names = (_CandidateSearch(required, settings, closing), list(required.case.generators))
    whole = search.closed_part(sorted(names, key=lambda name: name not in required.kept))
    whole = required.kept if whole <= required.kept else whole
    first = search.attempt(whole)
    best = whole if first.construction else search.largest()
    found = search.attempt(best).construction if best else None
    if found is None:
        raise Undecided(f"no invariant scheme was found: {first.failure}")
    found = search.with_remarks(best, found)
    warnings, notes = [*found.warnings, *required.warnings], list(required.notes)
    if closing and found.method == UNCHANGED:
        warnings.append("--close did nothing: the nodes are placed, or left free, as they were.")
    if strays := [name for name in names if name not in whole | best]:
        remark = f"Left out, as their commutators are not seen to close: {', '.join(strays)}."
        (notes if required.were_found else warnings).append(remark)
    if lost := [name for name in names if name in whole - best]:
        warnings += [
            f"This scheme does not keep {', '.join(lost)}. It keeps the largest subalgebra that "
            "was reached by adding one generator at a time.",
            f"For the whole algebra: {first.failure}.",
        ]
    unknown = [name for name in names if name not in best and name not in case.generators]
    notes += [f"{name} is {operator_text(required.case.generators[name])}." for name in unknown]
    notes += _losses(case, found)
    return replace(
        found,
        notes=[*warnings, *notes, *found.notes],
        warnings=warnings,
        left_out=[name for name in (*names, *required.families) if name not in best],
        complete=not lost and (required.were_found or not strays),
    )


def _losses(case: Case, found: Construction) -> Iterator[str]:
    """What the input has, and the result has not."""
    if case.fixed and found.method != UNCHANGED:
        yield f"It is written for {', '.join(f'{k} = {v}' for k, v in case.fixed.items())}."
    known = (*SCHEME_TABLES, *found.tables, "expect", "limit")
    if gone := [f"[{key}]" for key, table in case.written.items() if table and key not in known]:
        yield f"These claims of the input were not carried over: {', '.join(gone)}."


def _with_generators(case: Case, tables: CaseTables, names: Sequence[str]) -> CaseTables:
    """With just these generators, and without what is said about any others."""
    tables = dict(tables)
    if not set(names).issuperset(tables.get("generators", ())):
        tables = {key: table for key, table in tables.items() if key not in _ABOUT_GENERATORS}
    tables["generators"] = generators_table({name: case.generators[name] for name in names})
    tables["transformations"] = {
        name: {key: v for key, v in own.items() if key != "flow_of" or v in names}
        for name, own in tables.get("transformations", {}).items()
    }
    expected = tables.pop("expect", {})
    tables = {key: table for key, table in tables.items() if table}
    claims = case_from_python((), dict(tables.items())).claims if expected else ()
    expected = {claim: verdict for claim, verdict in expected.items() if claim in claims}
    return tables | ({"expect": expected} if expected else {})


class _CandidateSearch:
    def __init__(self, required: Requirements, settings: Settings, closing: bool):
        self.required, self._case = required, required.case
        self._settings, self._closing = settings, closing
        self._deadline = perf_counter() + _TIME_LIMITS * settings.timeout
        self._attempts: dict[frozenset[str], Validation] = {}

    def closed_part(self, names: Iterable[str]) -> frozenset[str]:
        """As many of the generators as close, taken in their order."""
        found = frozenset[str]()
        for name in names:
            found = self.required.brackets.closure(found | {name}) or found
        return found

    def largest(self) -> frozenset[str]:
        """From what the standard scheme keeps, each generator is added if a scheme is found."""
        best = self.required.kept
        for name in self._case.generators:
            larger = self.required.brackets.closure(best | {name})
            if larger and self.attempt(larger).construction:
                best = larger
        return best

    def _in_order(self, names: frozenset[str]) -> tuple[str, ...]:
        return tuple(name for name in self._case.generators if name in names)

    def attempt(self, names: frozenset[str]) -> Validation:
        if names not in self._attempts:
            is_kept = names <= self.required.kept
            self._attempts[names] = (
                Validation(self._as_written(names)) if is_kept else self._best(names)
            )
        return self._attempts[names]

    def _as_written(self, names: frozenset[str]) -> Construction:
        tables = with_values_defined(self._case)
        if names != set(tables.get("generators", ())):
            tables = _with_generators(self._case, tables, self._in_order(names))
        note = "The scheme keeps these generators as it is, and was not changed."
        return Construction(tables=dict(tables.items()), notes=[note], dropped=[], replaced=[])

    def _best(self, names: frozenset[str]) -> Validation:
        """The first candidate without a flaw, or else the first with one."""
        flawed, failures = None, dict[str, str]()
        for method, outcome in self._validations(names):
            if outcome.construction and not outcome.failure:
                return outcome
            flawed = flawed or (outcome if outcome.construction else None)
            failures.setdefault(method, f"with {method}, " * bool(method) + outcome.failure)
        return flawed or Validation(None, "; ".join(filter(None, failures.values())))

    def _validations(self, names: frozenset[str]) -> Iterator[tuple[str, Validation]]:
        """By method, with those that are slow to check last. Then why there are no more."""
        slow = []
        for number in count():
            found = self._candidate(names, number)
            if isinstance(found, str):
                obstacle = found
                break
            try:
                yield found.method, self._validated(found, _HURRIED)
            except LimitReached:
                slow.append(found)
        for found in slow:
            try:
                self._require_time()
                yield found.method, self._validated(found, 1)
            except Undecided as cause:
                yield found.method, Validation(None, str(cause))
        yield "", Validation(None, obstacle)

    def _require_time(self) -> None:
        if perf_counter() > self._deadline:
            raise Undecided("the search ran out of time; --timeout raises the limit")

    def _candidate(self, names: frozenset[str], number: int) -> Construction | str:
        arguments = self._in_order(names), self._closing, number
        try:
            self._require_time()
            return compute(construction.nth_candidate, self._case, self._settings, *arguments)
        except Undecided as cause:
            return str(cause)

    def _validated(self, candidate: Construction, share: float) -> Validation:
        """The flows get little time, since a proved generator already gives the local group."""
        case, settings, order = self._case, self._settings, self.required.order
        try:
            outcome = compute(validation.validated, case, settings, candidate, order, share=share)
        except LimitReached:
            raise
        except Undecided as cause:
            return Validation(None, str(cause))
        if (found := outcome.construction) is None:
            return outcome
        try:
            is_refuted, failure = compute(
                validation.failing_flow, case, settings, found, share=_HURRIED
            )
        except LimitReached:
            is_refuted, failure = False, "its flows are slow to check, and were not decided"
        except Undecided as cause:
            is_refuted, failure = False, f"the flows are undecided ({cause})"
        if is_refuted or not failure:
            return Validation(None, failure) if is_refuted else outcome
        warnings = [*found.warnings, f"Its generators hold, but {failure}."]
        return Validation(replace(found, warnings=warnings), " ".join(warnings))

    def with_remarks(self, names: frozenset[str], found: Construction) -> Construction:
        """On where a new scheme has values, and on how its nodes could be placed."""
        case, settings = self._case, self._settings
        if found.method == UNCHANGED:
            return found
        if not self._closing:
            with suppress(Undecided):
                found = compute(
                    construction.with_offer, case, settings, self._in_order(names), found
                )
        try:
            return compute(validation.with_new_needs, case, settings, found, share=_HURRIED)
        except Undecided:
            note = "It was not compared where this scheme and the standard one have values."
            return replace(found, notes=[*found.notes, note])

"""Verdicts and what backs them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Literal, NamedTuple, TypeVar

from verifier.errors import Undecided
from verifier.expressions.printing import full_name
from verifier.expressions.tree import Expr
from verifier.model.display import VerdictRow, value_lines, verdict_table
from verifier.model.findings import Finding, Note, Proof
from verifier.model.statements import Statement, plain

Verdict = Literal["proved", "numeric", "refuted", "undecided"]
PROVED: Verdict = "proved"
NUMERIC: Verdict = "numeric"
REFUTED: Verdict = "refuted"
UNDECIDED: Verdict = "undecided"
SomeFinding = TypeVar("SomeFinding", bound=Finding)
WEAKEST_FIRST = (REFUTED, UNDECIDED, NUMERIC, PROVED)
_WIDEST = 110


class WitnessValue(NamedTuple):
    value: Fraction
    """The middle of its enclosure, unless it is exact."""
    is_exact: bool
    text: str


class WitnessPoint(dict[str, str]):
    """The values of a witness as people read them. The numbers travel with them."""

    coordinates: Mapping[Expr, WitnessValue] = {}

    @classmethod
    def of(cls, coordinates: Mapping[Expr, WitnessValue]) -> WitnessPoint:
        point = cls({full_name(leaf): own.text for leaf, own in coordinates.items()})
        point.coordinates = coordinates
        return point


@dataclass(frozen=True, kw_only=True)
class Witness:
    """Values that satisfy a claim's premises, with a residual that is certainly not zero.

    Every value is text in the case-file language: a fraction where it is exact, else a decimal.
    `equation` names what fails at `point`, and `functions` has the choice for each arbitrary one.
    `remainder` is the residual in symbols, and `formula` what was evaluated, where these are given.
    `shown` names the values that matter, and `others` are witnesses for other broken equations.
    `term` is the term of the truncation error that sets an order.

    >>> doubling = verifier.Scheme("u[n+1] = 2*u", indices=["n"], dependent=["u"])
    >>> witness = doubling.check_generator("d_u").witness
    >>> witness.equation, witness.residual, sorted(witness.to_json()["point"])
    ('E1', '-1', ['u[n+1]', 'u[n]'])
    """

    equation: str
    point: Mapping[str, str]
    residual: str
    functions: Mapping[str, str] = field(default_factory=dict)
    remainder: str | None = None
    formula: str | None = None
    shown: tuple[str, ...] | None = None
    others: tuple[Witness, ...] = ()
    term: str | None = None

    def to_json(self) -> dict[str, Any]:
        """The `witness` of a claim's JSON, without the fields that are empty."""
        always = {"equation": self.equation, "point": dict(self.point), "residual": self.residual}
        extra = {
            "functions": dict(self.functions),
            "remainder": self.remainder,
            "formula": self.formula,
            "term": self.term,
            "shown": list(self.shown or ()),
            "others": [other.to_json() for other in self.others],
        }
        return always | {key: value for key, value in extra.items() if value}

    def __str__(self) -> str:
        return "\n".join(_lines_of(self, _WIDEST))


def witness_values(witness: Witness) -> dict[str, str]:
    """Those that matter, with long decimals cut."""
    shown = witness.point if witness.shown is None else witness.shown
    values = {name: _short(value) for name, value in witness.point.items() if name in shown}
    return {**values, **witness.functions}


def witness_heading(witness: Witness) -> str:
    return f"{witness.equation} leaves the residual {_short(witness.residual)}"


def _lines_of(witness: Witness, width: int) -> list[str]:
    if witness.term:
        return [f"{witness.equation} is set by the error term {witness.term}"]
    lines = [witness_heading(witness), *value_lines(witness_values(witness), width)]
    if witness.remainder:
        lines.append(f"remainder: {witness.remainder}")
    return [*lines, *(line for other in witness.others for line in _lines_of(other, width))]


def is_a_count(result: Result) -> bool:
    """Whether the witness has no point, and the reason says all that its residual does."""
    witness = result.witness
    return bool(witness and result.reason and not (witness.point or witness.term))


def witness_lines(result: Result, width: int = _WIDEST) -> list[str]:
    return _lines_of(result.witness, width)[is_a_count(result) :] if result.witness else []


def coordinates_of(witness: Witness) -> Mapping[Expr, WitnessValue]:
    """The exact values of a witness. Empty if it is no point of premises, as for an order."""
    return witness.point.coordinates if isinstance(witness.point, WitnessPoint) else {}


def restricted(witness: Witness, is_kept: Callable[[Expr], bool]) -> Witness:
    """The witness with the values of some of its symbols only."""
    point = WitnessPoint.of({z: own for z, own in coordinates_of(witness).items() if is_kept(z)})
    return replace(
        witness,
        point=point,
        shown=witness.shown and tuple(filter(point.__contains__, witness.shown)),
    )


def _short(value: str) -> str:
    """Each decimal cut to about twelve digits, in both parts of a complex value too."""
    return re.sub(r"-?\d+\.\d+", lambda z: f"{z[0][:13]}..." if len(z[0]) > 16 else z[0], value)


class _Details(dict[str, Any]):
    """The JSON fields of some findings. They travel together, so neither can go stale."""

    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Result:
    """The `verdict` on the claim `id`: proved, numeric, refuted or undecided. True if it `holds`.

    A refutation has a `witness`, and an undecided claim a `reason`. `expected` is what the file
    says, and `details` holds the fields that the kind of claim adds to the JSON.

    >>> report = verifier.load("kdv/standard-explicit").check("generator/V[13]", proof=True)
    >>> result = report["generator/V3"]
    >>> result.holds, result.ok, result.to_json()["expected"]
    (False, True, 'refuted')
    >>> bool(result.proof), bool(report["generator/V1"].proof)
    (False, True)
    """

    verdict: Verdict
    id: str = ""
    reason: str = ""
    witness: Witness | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    expected: Literal["holds", "refuted"] = "holds"
    seconds: float = 0.0

    @property
    def _findings(self) -> tuple[Finding, ...]:
        return self.details.findings if isinstance(self.details, _Details) else ()

    @property
    def holds(self) -> bool:
        """Whether it is `proved` or `numeric`, whatever was expected."""
        return self.verdict in (PROVED, NUMERIC)

    @property
    def ok(self) -> bool:
        """Whether it came out as expected. `undecided` never does."""
        return self.verdict == REFUTED if self.expected == "refuted" else self.holds

    @property
    def proof(self) -> tuple[str, ...]:
        """The lines that prove a generator, if they were asked for and found."""
        found = finding(self, Proof)
        return tuple(found.proof) if found else ()

    @property
    def statement(self) -> str:
        """What is claimed, with all its conditions. Empty for the test of a solver.

        >>> verifier.load("advection/upwind").check("stability")["stability"].statement
        'If 0 <= c <= 1, with c = a*tau/h, no Fourier mode has an amplification factor above 1...'
        """
        found = finding(self, Statement)
        return plain(found.in_full) if found else ""

    def __bool__(self) -> bool:
        return self.holds

    def to_json(self) -> dict[str, Any]:
        """The claim as `verifier check --json` prints it."""
        data = {"id": self.id, "verdict": self.verdict, "ok": self.ok, "expected": self.expected}
        data |= {"seconds": round(self.seconds, 4), **self.details}
        if self.reason:
            data["reason"] = self.reason
        if self.witness:
            data["witness"] = self.witness.to_json()
        return data

    def __str__(self) -> str:
        head = f"{self.id}: {self.verdict}" + (f" ({self.reason})" if self.reason else "")
        lines = [head, *witness_lines(self), *self.proof, note_of(self)]
        return "\n".join(filter(None, lines))

    def _repr_html_(self) -> str:
        return claims_html([self])


def findings_of(result: Result) -> tuple[Finding, ...]:
    return result._findings


def finding(result: Result, kind: type[SomeFinding]) -> SomeFinding | None:
    return next((own for own in result._findings if isinstance(own, kind)), None)


def with_findings(result: Result, *findings: Finding | None) -> Result:
    """The result with these findings alone. `details` is their view, and is set only here."""
    kept = tuple(own for own in findings if own)
    details = _Details(item for own in kept for item in own.to_json().items())
    details.findings = kept
    return replace(result, details=details)


def adding(result: Result, *findings: Finding | None) -> Result:
    """A finding takes the place of an earlier one of its class."""
    by_class = {type(own): own for own in (*result._findings, *findings) if own}
    return with_findings(result, *by_class.values())


def note_of(result: Result) -> str:
    found = finding(result, Note)
    return found.note if found else ""


def remark(result: Result) -> str:
    """What a result says beyond its verdict, in one line."""
    parts = [text for own in result._findings for text in own.remarks(result.holds)]
    if result.reason:
        parts.append(result.reason)
    elif result.witness:
        parts.append(
            f"breaks {', '.join(w.equation for w in (result.witness, *result.witness.others))}"
        )
    return "; ".join(parts)


def verdict_text(result: Result) -> str:
    if result.expected == "holds":
        return result.verdict
    return f"{result.verdict}, {'as expected' if result.ok else 'but expected to be refuted'}"


def tally(results: Iterable[Result]) -> str:
    counts = Counter(
        verdict_text(result).replace(", as", " as").replace(", but", " but") for result in results
    )
    return ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())


def claims_html(results: Iterable[Result]) -> str:
    def row(result: Result) -> VerdictRow:
        notes = [*(own.breakdown() for own in result._findings), remark(result)]
        return VerdictRow(
            claim=result.id,
            verdict=verdict_text(result),
            ok=result.ok,
            decided=result.verdict != UNDECIDED,
            statement=result.statement,
            notes="; ".join(filter(None, notes)),
            witness="\n".join(witness_lines(result)),
            proof="\n".join(result.proof),
        )

    return verdict_table(map(row, results))


def attempt(check: Callable[[], Result]) -> Result:
    """The result, or why there is none."""
    try:
        return check()
    except Undecided as cause:
        return Result(verdict=UNDECIDED, reason=str(cause))


def weakest(results: Iterable[Result]) -> Result:
    """The verdict on several claims together. It stops at the first refutation."""
    found = Result(verdict=PROVED)
    for result in results:
        if result.verdict == REFUTED:
            return result
        if WEAKEST_FIRST.index(result.verdict) < WEAKEST_FIRST.index(found.verdict):
            found = result
    return found


@dataclass(frozen=True, kw_only=True)
class Report:
    """The `results` for one `case`. Index it by claim id, or iterate over it. True if `ok`.

    >>> report = verifier.load("kdv/explicit").check("generator/V[12]")
    >>> report.ok, len(report), report["generator/V2"].verdict, list(report.to_json())
    (True, 2, 'proved', ['case', 'title', 'claims'])
    """

    case: str
    title: str = ""
    results: tuple[Result, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether there are results, and each came out as expected."""
        return bool(self.results) and all(result.ok for result in self.results)

    def __bool__(self) -> bool:
        return self.ok

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __getitem__(self, claim: str) -> Result:
        return {result.id: result for result in self.results}[claim]

    def to_json(self) -> dict[str, Any]:
        """One of the `cases` that `verifier check --json` prints."""
        claims = [result.to_json() for result in self.results]
        return {"case": self.case, "title": self.title, "claims": claims}

    def __str__(self) -> str:
        return "\n".join(map(str, self.results))

    def _repr_html_(self) -> str:
        return claims_html(self.results)

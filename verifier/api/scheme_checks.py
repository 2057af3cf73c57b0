"""Deciding the claims of one scheme, its continuous limit among them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar, Unpack

from verifier.api.formulas import Formula, to_sympy
from verifier.api.options import Options, nothing_to_check, select, settings_of
from verifier.api.scheme_parts import Generator, SchemeParts, Solution, Transformation
from verifier.claims.fuzz import FUZZ
from verifier.claims.generator import GENERATOR
from verifier.claims.kinds import ClaimKind
from verifier.claims.limit import LIMIT, end_names
from verifier.claims.solution import SOLUTION
from verifier.claims.statements import stated
from verifier.claims.transformation import TRANSFORMATION
from verifier.errors import InputError
from verifier.limits.findings import AtTheEnds, EndError, TendsTo, TruncationError
from verifier.model.case import Case
from verifier.model.case_tables import formulas_table
from verifier.model.ids import ClaimId
from verifier.model.results import Report, Result, adding, finding
from verifier.model.settings import Settings
from verifier.parsing.arguments import named
from verifier.workers.checks import check_one, with_proof, with_proofs

if TYPE_CHECKING:
    import sympy

Item = TypeVar("Item")


class SchemeChecks(SchemeParts):
    """The methods of `Scheme` that give verdicts."""

    def check(self, *only: str, proof: bool = False, **options: Unpack[Options]) -> Report:
        """Decide every claim, or those that match one of the patterns, such as "generator/*".

        With `proof`, a proved generator has the lines of its proof in `Result.proof`.
        Raises InputError if no claim matches. The options are described at `Scheme`.

        >>> print(verifier.load("kdv/explicit").check("generator/V[12]", seed=1))
        generator/V1: proved
        generator/V2: proved
        """
        report = self._report(self._case.claims, only, settings_of(options))
        return with_proofs(self._case, report, settings_of(options)) if proof else report

    def fuzz(self, *only: str, examples: int = 100, **options: Unpack[Options]) -> Report:
        """Push points of the scheme, and its solutions, through random words of group elements.

        The claims are fuzz/scheme, fuzz/solution/S, and fuzz/generator/V for one that is expected
        to fail. Each gets `examples` words, and is at best `numeric`.

        >>> print(verifier.load("kdv/explicit").fuzz("fuzz/scheme", examples=3))
        fuzz/scheme: numeric
        """
        return self._report(
            FUZZ.ids(self._case), only, replace(settings_of(options), examples=examples)
        )

    def _report(self, claims: Sequence[ClaimId], only: Sequence[str], settings: Settings) -> Report:
        case, chosen = self._case, select(claims, only)
        if not chosen:
            raise InputError(nothing_to_check(case.name, claims, only))
        return Report(
            case=case.name,
            title=case.title,
            results=tuple(_checked(case, c, settings) for c in chosen),
        )

    def _check_alone(
        self, kind: ClaimKind, name: str, case: Case, options: Options, proof: bool = False
    ) -> Result:
        """`case` is this one, with the object to check under `name`."""
        if not (case.equations or kind.id(name) in kind.ids(case)):
            raise InputError(f"{case.name}: there are no equations to check against")
        case, settings = replace(case, expected_false=frozenset()), settings_of(options)
        result = _checked(case, kind.id(name), settings)
        return with_proof(case, result, settings) if proof else result

    def check_generator(
        self,
        which: str | Mapping[str, Formula] | Generator,
        *,
        proof: bool = False,
        **options: Unpack[Options],
    ) -> Result:
        """Whether pr V[E] = 0 on the scheme, for every equation E. `which` is as for `generator`.

        With `proof`, a proved one has the lines of its proof in `Result.proof`.

        >>> kdv = verifier.load("kdv/explicit")
        >>> kdv.check_generator("V3").verdict, kdv.check_generator("u*d_u").verdict
        ('proved', 'refuted')
        """
        name, fields = _among(self._case.generators, which, self.generator(which)._field)
        return self._check_alone(
            GENERATOR, name, replace(self._case, generators=fields), options, proof
        )

    def check_transformation(
        self, which: str | Mapping[str, Formula] | Transformation, **options: Unpack[Options]
    ) -> Result:
        """Whether a point map takes the scheme's solutions to solutions. See `transformation`.

        >>> verifier.load("heat/explicit").check_transformation({"u": "-u"}).verdict
        'proved'
        """
        name, maps = _among(self._case.transformations, which, self.transformation(which)._action)
        return self._check_alone(
            TRANSFORMATION, name, replace(self._case, transformations=maps), options
        )

    def check_solution(
        self, which: str | Mapping[str, Formula] | Solution, **options: Unpack[Options]
    ) -> Result:
        """Whether a lattice with its values satisfies every equation. See `solution`.

        With `"of": "pde"` in its table, whether it solves the differential equations.

        >>> verifier.load("heat/explicit").check_solution({"t": "m", "x": "n", "u": "x^2"}).verdict
        'refuted'
        """
        name, solutions = _among(self._case.solutions, which, self.solution(which)._solution)
        return self._check_alone(SOLUTION, name, replace(self._case, solutions=solutions), options)

    def limit(self, *, lattice: str | None = None, **options: Unpack[Options]) -> Result:
        """Whether the scheme tends to its PDE. Without a PDE, the result says what it tends to.

        `lattice` names an entry of [lattices], to use in place of the most general lattice.
        Without it, `details["ends"]` has the limit of each end equation. The verdict is that of
        the interior.

        >>> result = verifier.load("advection/upwind").limit()
        >>> result.verdict, result.details["order"]
        ('proved', {'m': 1, 'n': 1})
        """
        case = self._case
        name = named(case, lattice, case.lattices, "lattice") if lattice else None
        result, names = _checked(case, LIMIT.id(name), settings_of(options)), end_names(case)
        if lattice or not names:
            return result
        ends = {end: _checked(case, LIMIT.id(end), settings_of(options)) for end in names}
        return adding(result, AtTheEnds(ends))

    def modified_equation(
        self, *, lattice: str | None = None, **options: Unpack[Options]
    ) -> ModifiedEquation:
        """The limit with the leading terms of the truncation error. `lattice` is as for `limit`.

        >>> verifier.load("ode/euler-riccati").modified_equation()
        E1: y_x - y^2 + h*y^3 = 0
        """
        if not self._case.equations:
            raise InputError(f"{self._case.name}: there is no [scheme] to take the limit of")
        return ModifiedEquation(self.limit(lattice=lattice, **options))


def _checked(case: Case, claim: ClaimId, settings: Settings) -> Result:
    return stated(case, check_one(case, claim, settings))


def _among(own: Mapping[str, Item], which: object, item: Item) -> tuple[str, Mapping[str, Item]]:
    """The name to check an object under, and the table that has it."""
    return (
        (which, own)
        if isinstance(which, str) and which in own
        else ("given", {**own, "given": item})
    )


class ModifiedEquation:
    """What each equation of a scheme tends to, with the leading error term in each step.

    `result` is the verdict on the limit. Unless it holds, there are no error terms.
    `ends` has the same for each end equation.

    >>> euler = verifier.load("ode/euler-riccati").modified_equation()
    >>> euler.equations["E1"] == euler.to_json()["modified"]["E1"]
    True
    >>> euler.limit["E1"], euler.error["E1"]
    (-y**2 + y_x, h*y**3)
    """

    def __init__(self, result: Result):
        self.result = result
        tends, ends = finding(result, TendsTo), finding(result, AtTheEnds)
        error = finding(result, TruncationError) or finding(result, EndError)
        self.ends = {k: ModifiedEquation(own) for k, own in ends.ends.items()} if ends else {}
        self._limits = tends.limit if tends else {}
        self._errors = error.error if error else {}

    @property
    def limit(self) -> dict[str, sympy.Expr]:
        """The left side of the differential equation that each equation tends to."""
        return to_sympy(self._limits)

    @property
    def error(self) -> dict[str, sympy.Expr]:
        """The leading terms of each truncation error, on solutions."""
        return to_sympy(self._errors)

    @property
    def equations(self) -> dict[str, str]:
        """Limit plus error, as text, for each label."""
        limits, errors = formulas_table(self._limits), formulas_table(self._errors)
        return {label: f"{_sum(limits[label], error)} = 0" for label, error in errors.items()}

    def to_json(self) -> dict[str, Any]:
        """The fields of the claim, and `modified`, as `verifier limit --json` prints them."""
        return self.result.to_json() | ({"modified": self.equations} if self._errors else {})

    def __repr__(self) -> str:
        own = "\n".join(f"{k}: {text}" for k, text in self.equations.items()) or str(self.result)
        return "\n".join([own, *map(repr, self.ends.values())])


def _sum(first: str, second: str) -> str:
    """As text, so that the terms of the limit stay ahead of those of the error."""
    if second == "0":
        return first
    return f"{first} - {second[1:]}" if second.startswith("-") else f"{first} + {second}"

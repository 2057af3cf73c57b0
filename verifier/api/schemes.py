"""A scheme and its claims, from a file or from Python."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from verifier.api.findings import Invariants, Symmetries
from verifier.api.groups import Generator, Solution, Transformation, require_same_space
from verifier.api.tables import ORIGIN, case_from_python, in_variables
from verifier.api.values import Formula, plain, to_sympy
from verifier.claims.fuzz import FUZZ
from verifier.claims.limit import LIMIT
from verifier.errors import InputError
from verifier.groups.prolonging import prolong
from verifier.loading.cases import load_case
from verifier.model.case import Case
from verifier.model.ids import ClaimId
from verifier.model.results import Report, Result
from verifier.model.settings import Settings
from verifier.reading import objects
from verifier.reading.entries import Entry
from verifier.reading.parser import parse_equation
from verifier.reading.places import Place
from verifier.reading.scope import did_you_mean, scope_of
from verifier.reading.words import named, read_points
from verifier.reports.mathematics import definition_lines, display, equation_latex, scheme_lines
from verifier.reports.toml import toml_text
from verifier.workers import discoveries
from verifier.workers.checks import check_one, select
from verifier.workers.proofs import with_proof, with_proofs

if TYPE_CHECKING:
    import sympy


class Options(TypedDict, total=False):
    """As the flags of the same names."""

    seed: int
    digits: int
    timeout: float
    memory: int
    patch: int


def _settings(options: Options) -> Settings:
    for name in options.keys() - Options.__annotations__.keys():
        raise TypeError(f"there is no option {name!r}{did_you_mean(name, Options.__annotations__)}")
    return Settings(**options)


def load(case: str | os.PathLike[str], *, fixed: Mapping[str, Formula] | None = None) -> Scheme:
    """A case file, or a case of the catalogue by its id. `fixed` gives values to parameters."""
    values = {name: str(value) for name, value in plain(fixed or {}, "fixed").items()}
    return Scheme._of(load_case(os.fspath(case), values))


class Scheme:
    """The equations, and any other key of a case file as a keyword.

    Equations in a list are named E1, E2 and so on. A formula is a string or a SymPy expression.

    >>> ramp = Scheme(["u[n+1] = u + 1"], indices=["n"], dependent=["u"])
    >>> ramp.check_generator({"u": 1}).verdict, ramp.check_generator({"u": "u"}).verdict
    ('proved', 'refuted')
    """

    def __init__(
        self, equations: Formula | Sequence[Formula] | Mapping[str, Formula] = (), **tables: Any
    ):
        self._case = case_from_python(equations, tables)

    @classmethod
    def _of(cls, case: Case) -> Scheme:
        scheme = cls.__new__(cls)
        scheme._case = case
        return scheme

    def _entry(self, value: Any, what: str) -> Entry:
        return Entry.of(plain(value, what, self._case.space.variables), Place(ORIGIN, (what,)))

    @property
    def claims(self) -> list[str]:
        return list(map(str, self._case.claims))

    @property
    def equations(self) -> dict[str, sympy.Expr]:
        """Each left side minus its right side, with the abbreviations written out."""
        return to_sympy(self._case.residuals, indexed=True)

    def generator(self, which: str | Mapping[str, Formula] | Generator) -> Generator:
        """By its name, by its coefficients, or as an operator such as "t*d_x - d_u"."""
        case = self._case
        if isinstance(which, Generator):
            require_same_space(case, which._case)
            return which
        if isinstance(which, str) and (which in case.generators or which.isalnum()):
            return Generator(
                case, case.generators[named(case, which, case.generators, "generator")]
            )
        return Generator(
            case, objects.read_generator(self._entry(which, "generator"), scope_of(case))
        )

    def transformation(self, which: str | Mapping[str, Formula] | Transformation) -> Transformation:
        """By its name, or by a table as in a case file."""
        case = self._case
        if isinstance(which, Transformation):
            require_same_space(case, which._case)
            return which
        if isinstance(which, str):
            return Transformation(
                case,
                case.transformations[named(case, which, case.transformations, "transformation")],
            )
        return Transformation(
            case,
            objects.read_transformation(self._entry(which, "transformation"), scope_of(case), ()),
        )

    def solution(self, which: str | Mapping[str, Formula] | Solution) -> Solution:
        """By its name, or by a table as in a case file."""
        case = self._case
        if isinstance(which, Solution):
            require_same_space(case, which._case)
            return which
        if isinstance(which, str):
            return Solution(case, case.solutions[named(case, which, case.solutions, "solution")])
        return Solution(case, objects.read_solution(self._entry(which, "solution"), scope_of(case)))

    def prolong(
        self, generator: str | Mapping[str, Formula] | Generator, expression: Formula
    ) -> sympy.Expr:
        """pr V[expression], not simplified. The expression may be the name of an equation."""
        case = self._case
        if isinstance(expression, str) and expression in case.equations:
            target = case.residuals[expression]
        else:
            target = (
                self._entry(expression, "expression").parse(parse_equation, scope_of(case)).residual
            )
        return to_sympy({"": prolong(self.generator(generator)._field, target)}, indexed=True)[""]

    def check(self, *only: str, proof: bool = False, **options: Unpack[Options]) -> Report:
        """Decide every claim, or those that match one of the patterns, such as "generator/*".

        With `proof`, a proved generator has the lines of its proof in `Result.proof`.
        """
        report = self._report(self._case.claims, only, _settings(options))
        return with_proofs(self._case, report, _settings(options)) if proof else report

    def fuzz(self, *only: str, examples: int = 100, **options: Unpack[Options]) -> Report:
        """Push points of the scheme, and its solutions, through random words of group elements."""
        return self._report(
            FUZZ.ids(self._case), only, replace(_settings(options), examples=examples)
        )

    def _report(self, claims: Sequence[ClaimId], only: Sequence[str], settings: Settings) -> Report:
        case, chosen = self._case, select(claims, only)
        if not chosen:
            cause = (
                f"no claim matches {', '.join(only)}{did_you_mean(only[0], claims)}"
                if only
                else "it makes no claim"
            )
            raise InputError(f"{case.name}: nothing to check: {cause}")
        return Report(
            case=case.name,
            title=case.title,
            results=tuple(check_one(case, c, settings) for c in chosen),
        )

    def _check_alone(
        self, kind: str, which: object, value: object, options: Options, proof: bool = False
    ) -> Result:
        own = getattr(self._case, f"{kind}s")
        name = which if isinstance(which, str) and which in own else "given"
        if not self._case.equations:
            raise InputError(f"{self._case.name}: there are no equations to check against")
        changed: dict[str, Any] = {f"{kind}s": own if name is which else {**own, name: value}}
        case = replace(self._case, expected_false=frozenset(), **changed)
        result = check_one(case, ClaimId.of(kind, name), _settings(options))
        return with_proof(case, result, _settings(options)) if proof else result

    def check_generator(
        self,
        which: str | Mapping[str, Formula] | Generator,
        *,
        proof: bool = False,
        **options: Unpack[Options],
    ) -> Result:
        return self._check_alone("generator", which, self.generator(which)._field, options, proof)

    def check_transformation(
        self, which: str | Mapping[str, Formula] | Transformation, **options: Unpack[Options]
    ) -> Result:
        return self._check_alone(
            "transformation", which, self.transformation(which)._action, options
        )

    def check_solution(
        self, which: str | Mapping[str, Formula] | Solution, **options: Unpack[Options]
    ) -> Result:
        return self._check_alone("solution", which, self.solution(which)._solution, options)

    def limit(self, **options: Unpack[Options]) -> Result:
        """The claim `limit`. Without a PDE, it says what the scheme tends to."""
        return check_one(self._case, LIMIT.id(), _settings(options))

    def symmetries(
        self, *, degree: int = 3, factors: Iterable[Formula] = (), **options: Unpack[Options]
    ) -> Symmetries:
        """The point symmetries whose terms are monomials, each times 1 or one of `factors`."""
        found = discoveries.symmetries(
            self._case, _settings(options), degree, _texts(factors, "factors")
        )
        generators = tuple(map(self.generator, found["generators"]))
        return Symmetries(
            generators=generators, complete=found["complete"], surviving=tuple(found["surviving"])
        )

    def invariants(
        self,
        *,
        stencil: str | Iterable[Sequence[int]] | None = None,
        on: Iterable[Formula] | None = None,
        **options: Unpack[Options],
    ) -> Invariants:
        """`stencil` lists the shifts of its points, or gives ranges as in "0..1,-1..1"."""
        case, scope = self._case, scope_of(self._case)
        if stencil is not None and not isinstance(stencil, str):
            stencil = " ".join(",".join(map(str, point)) for point in stencil)
        points = (
            []
            if stencil is None
            else read_points(stencil, case.space.indices, discoveries.MOST_STENCIL_POINTS)
        )
        found = discoveries.invariants(
            case, _settings(options), points, None if on is None else _texts(on, "on")
        )
        formulas = {
            key: tuple(
                to_sympy(
                    {e: parse_equation(e, scope).residual for e in found[key]}, indexed=True
                ).values()
            )
            for key in ("invariants", "manifolds")
        }
        return Invariants(dimension=found["dimension"], rank=found["rank"], **formulas)

    def invariantize(self, **options: Unpack[Options]) -> Scheme:
        """A scheme for the same PDE that keeps every generator. Raises Undecided."""
        return Scheme(**discoveries.invariantize(self._case, _settings(options))["tables"])

    def in_variables(
        self, old: Mapping[str, Formula], *, independent: Sequence[str] | None = None,
        dependent: Sequence[str] | None = None, assume: Sequence[Formula] = (),
    ) -> Scheme:  # fmt: skip
        """The scheme, PDE, generators, maps and solutions in new variables.

        `old` gives each variable that is replaced in the new ones, which have new names.
        """
        return Scheme._of(in_variables(self._case, old, independent, dependent, assume))

    def to_toml(self) -> str:
        """The text of a case file, with all that the scheme includes written into it."""
        tables, fixed = dict(self._case.written), self._case.fixed
        if fixed:
            tables["parameters"] = list(self._case.parameters)
            tables["define"] = {name: str(value) for name, value in fixed.items()} | tables.get(
                "define", {}
            )
        return toml_text(tables)

    def __repr__(self) -> str:
        return f"<Scheme {self._case.title or self._case.name}>"

    def _repr_latex_(self) -> str:
        case = self._case
        return display(
            scheme_lines(case) + definition_lines(case)
            or [(k, equation_latex(e)) for k, e in case.pde.items()]
        )


def _texts(formulas: Iterable[Formula], what: str) -> list[str]:
    listed = (
        list(formulas)
        if isinstance(formulas, Iterable) and not isinstance(formulas, str)
        else [formulas]
    )
    return list(map(str, plain(listed, what)))

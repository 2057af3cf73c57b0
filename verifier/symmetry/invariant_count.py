"""Whether some invariants are independent, and as many as dim M - rank Z.

k independent invariants are at most dim M - rank Z, so certified lower bounds on the ranks are
enough. They must hold on every open part of M and at every lattice point, so M is cut into parts
until the ranks can drop on none. Special values of the parameters are listed as exceptions.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product

from verifier import effort
from verifier.decide.generic_rank import Ranks
from verifier.decide.numeric_evidence import far_scales
from verifier.decide.rank_drops import find_rank_drops, has_variables
from verifier.decide.session import Session
from verifier.errors import Undecided
from verifier.expressions.conditions import POSITIVE, Condition, domain, linear_form
from verifier.expressions.derivatives import jacobian
from verifier.expressions.linear import Rows
from verifier.expressions.sites import on_sites
from verifier.expressions.substitution import Rewriter
from verifier.expressions.tree import (
    ONE,
    Arbitrary,
    Expr,
    Index,
    Leaf,
    Parameter,
    Shift,
    Variable,
    arbitrary,
    leaves_of,
    number,
    walk,
)
from verifier.model.case import Case, VectorField, is_family
from verifier.model.findings import Evidence, Exceptions, InvariantCount
from verifier.model.premises import Layout, Premises
from verifier.model.results import (
    NUMERIC,
    REFUTED,
    UNDECIDED,
    Result,
    Witness,
    adding,
    finding,
    weakest,
    with_findings,
)
from verifier.model.window import Window, stencil
from verifier.symmetry.criterion import annihilated, manifold
from verifier.symmetry.prolongation import coefficient_at

_GENERIC = "the arbitrary functions are taken as generic"
_NEAR_INDICES = (0, 1, -1, 2, -2)
_COMMON_VALUES = tuple(map(Fraction, ("0", "1", "-1", "2", "-2", "1/2")))


def instances(case: Case, count: int) -> list[VectorField]:
    """The generators. One with an arbitrary function stands for `count` independent ones."""
    found: list[VectorField] = []
    for generator in case.generators.values():
        for copy in range(count if is_family(generator) else 1):

            def renamed(expr: Expr, copy: int = copy) -> Expr:
                if not isinstance(expr, Arbitrary):
                    return expr
                if expr.name in case.function_rules:
                    raise Undecided("rank Z is not computed for a function bound by an equation")
                return arbitrary(f"{expr.name}({copy})", expr.args, expr.orders)

            found.append({name: Rewriter(renamed)(speed) for name, speed in generator.items()})
    return found


@dataclass(frozen=True)
class Count:
    """The matrices behind dim M - rank Z, for the manifold `premises` seen on some points."""

    case: Case
    premises: Premises
    points: Sequence[Shift]

    @property
    def functions(self) -> list[Expr]:
        return list(self.case.invariants.functions.values())

    @property
    def coordinates(self) -> list[Expr]:
        return self.case.space.values_on(self.points)

    @property
    def others(self) -> list[Expr]:
        used, own = leaves_of(self.premises.equations), set(self.coordinates)
        return [z for z in used if isinstance(z, Variable) and z not in own]

    def jacobian(
        self, exprs: Sequence[Expr], columns: Sequence[Expr] | None = None
    ) -> list[list[Expr]]:
        return jacobian(exprs, self.coordinates + self.others if columns is None else columns)

    @property
    def z(self) -> list[list[Expr]]:
        space, count = self.case.space, len(self.coordinates)
        fields = [on_sites(space, field) for field in instances(self.case, count)]
        return [[coefficient_at(field, z) for z in self.coordinates] for field in fields]

    def dimension(self, ranks: Ranks) -> tuple[int, int]:
        """dim M and the rank of its equations."""
        found = []
        for columns in (None, self.others):
            rows = self.jacobian(self.premises.equations, columns)
            found.append(ranks.at_least(rows))
            if ranks.at_most(rows) != found[-1]:
                raise Undecided("the dimension of the manifold could not be established")
        return len(self.coordinates) - found[0] + found[1], found[0]

    @property
    def matrices(self) -> list[Rows]:
        equations = self.premises.equations
        return [
            self.jacobian(equations),
            self.jacobian(equations, self.others),
            self.jacobian([*equations, *self.functions]),
            self.z,
        ]

    def symbols(self, kind: type[Leaf]) -> list[Expr]:
        entries = (entry for rows in self.matrices for row in rows for entry in row)
        return [leaf for leaf in leaves_of(entries) if isinstance(leaf, kind)]


@dataclass(frozen=True)
class ManifoldPart:
    """A part of the manifold: some kinks have a sign, and some constant expressions vanish."""

    sides: tuple[Condition, ...] = ()
    zeros: tuple[Expr, ...] = ()

    def where_zero(self, *exprs: Expr) -> "ManifoldPart":
        return ManifoldPart(self.sides, (*self.zeros, *exprs))

    @property
    def is_exceptional(self) -> bool:
        return any(isinstance(leaf, Parameter) for leaf in leaves_of(self.zeros))

    def __str__(self) -> str:
        return " and ".join([*sorted(map(_equation_text, self.zeros)), *map(str, self.sides)])


def _equation_text(zero: Expr) -> str:
    form = linear_form(zero) or {}
    symbols = [leaf for leaf in form if leaf is not ONE]
    if len(symbols) != 1:
        return f"{zero} = 0"
    return f"{symbols[0]} = {number(-Fraction(form.get(ONE, 0)) / form[symbols[0]])}"


class Census:
    """The count on each part of M."""

    def __init__(self, session: Session, count: Count, invariance: Result):
        self.session, self.count, self.invariance = session, count, invariance
        self.exceptions: list[ManifoldPart] = []
        self.seen: set[tuple[frozenset[Condition], frozenset[Expr]]] = set()
        self.exhaustive = True

    def results(self, part: ManifoldPart) -> Iterator[Result]:
        """The verdicts on a part and its subparts. An exceptional part that fails is noted."""
        key = frozenset(part.sides), frozenset(part.zeros)
        if key in self.seen:
            return
        self.seen.add(key)
        if len(self.seen) > effort.MOST_RANK_CASES:
            yield Result(verdict=UNDECIDED, reason="the ranks depend on too many signs and values")
            return
        for result in self._on(part):
            if not part.is_exceptional:
                yield result
            elif not result.holds:
                self.exceptions.append(part)
                return

    def _places(self, part: ManifoldPart) -> list[Ranks]:
        variety = self.session.variety(self.count.premises.plus(part.zeros, part.sides))
        return [Ranks(variety, *found) for found in variety.samples.points]

    def _on(self, part: ManifoldPart) -> Iterator[Result]:
        if self.session.variety(self.count.premises.plus(part.zeros, part.sides)).samples.unsampled:
            reason = f"no point was found to count at, on a part of M {_where(part)}"
            yield Result(verdict=UNDECIDED, reason=reason.strip())
        for ranks in self._places(part):
            result = self._counted(ranks, part)
            if ranks.branch.about.special and (special := self._special(ranks, part)):
                yield from (found for own in special for found in self.results(own))
                continue
            if result.verdict == UNDECIDED:
                result = self._refutation_near(ranks, part) or result
            if result.verdict == REFUTED:
                yield result
                return
            drops = find_rank_drops(ranks, self.count.matrices)
            kinks = [z for z in drops.kinks if Condition(z, POSITIVE) not in part.sides]
            kinks = [z for z in kinks if Condition(-z, POSITIVE) not in part.sides]
            if kinks:
                parts = _around(part, kinks[0])
            else:
                yield result
                # Some member of a family of generators has a function that is not zero there.
                found = [z for z in drops.zeros if not self._is_instance(z)]
                zeros = [z for z in found if not any(map(self._is_instance, walk(z)))]
                zeros = [zero for zero in zeros if zero not in part.zeros]
                settled = not drops.kinks and len(zeros) == len(found)
                self.exhaustive &= drops.exhaustive and settled
                parts = [part.where_zero(zero) for zero in zeros]
            for smaller in parts:
                yield from self.results(smaller)

    def _is_instance(self, expr: Expr) -> bool:
        """Whether it is a call of one of the functions that `instances` makes up."""
        return isinstance(expr, Arbitrary) and expr.name not in self.count.case.functions

    def _special(self, ranks: Ranks, part: ManifoldPart) -> list[ManifoldPart]:
        """The values of the parameters for which alone this branch of M exists."""
        bindings = ranks.branch.field.bindings
        zeros = [leaf - value for leaf, value in bindings.items() if isinstance(leaf, Parameter)]
        zeros = [z for z in (*zeros, *ranks.branch.implicit) if not has_variables(z)]
        special = part.where_zero(*zeros)
        return [special] if special.is_exceptional and not part.is_exceptional else []

    def _refutation_near(self, ranks: Ranks, part: ManifoldPart) -> Result | None:
        """Exact algebra sees more once the indices have the values of the sample point."""
        indices = self.count.symbols(Index)
        free = [i for i in indices if i not in ranks.branch.field.bindings]
        pinned = part.where_zero(*(i - ranks.point.value(i) for i in free))
        found = (self._counted(own, pinned) for own in self._places(pinned) if free)
        return next((result for result in found if result.verdict == REFUTED), None)

    def _counted(self, ranks: Ranks, part: ManifoldPart) -> Result:
        try:
            result = _counted(self.count, ranks, self.invariance)
        except Undecided as cause:
            result = Result(verdict=UNDECIDED, reason=str(cause))
        if result.holds:
            return result
        return replace(result, reason=f"{result.reason} {_where(part)}".strip())

    def spot_checks(self) -> Iterator[Result]:
        """Small indices, common parameters and far points, where algebra is not conclusive."""
        indices = self.count.symbols(Index)[:2]
        for values in product(_NEAR_INDICES, repeat=len(indices)):
            part = ManifoldPart(zeros=tuple(i - k for i, k in zip(indices, values, strict=True)))
            yield from (self._counted(ranks, part) for ranks in self._places(part))
        for leaf, value in product(self.count.symbols(Parameter), _COMMON_VALUES):
            yield from self.results(ManifoldPart(zeros=(leaf - value,)))
        entries = [entry for rows in self.count.matrices for row in rows for entry in row]
        for ranks, rows in product(self._places(ManifoldPart()), self.count.matrices):
            if ranks.may_drop_at(rows, far_scales(entries)):
                yield Result(verdict=UNDECIDED, reason="a rank seems to drop far from the origin")


def _around(part: ManifoldPart, kink: Expr) -> list[ManifoldPart]:
    """The kink itself is an open part of M only if it is in the indices or parameters."""
    sides = [ManifoldPart((*part.sides, Condition(z, POSITIVE)), part.zeros) for z in (kink, -kink)]
    return sides if has_variables(kink) else [*sides, part.where_zero(kink)]


def _where(part: ManifoldPart) -> str:
    return f"where {part}" if part.sides or part.zeros else ""


def require_point_action(case: Case) -> None:
    """Invariants are counted on finitely many values, which the group must keep to themselves."""
    if case.space.continuous:
        raise Undecided("invariants are not counted or sought where there are continuous variables")
    for name in (v for v in case.generators if v not in case.generators_of_points):
        cause = "invariants are counted and sought only for generators that move points"
        raise Undecided(f"{cause}, and {name} is generalised")


def check_complete(session: Session, each: Sequence[Result], points: Sequence[Shift]) -> Result:
    """`each` has the verdicts on the invariants. M lies over `points`, or those they use."""
    case = session.case
    require_point_action(case)
    functions = list(case.invariants.functions.values())
    points = points or stencil([*functions, *case.invariants.on])
    window = Window.around([*points, *stencil(case.invariants.on)], case.space.indices)
    premises = manifold(case, case.invariants.on, window).plus((), domain(functions))
    kept = (annihilated(session, premises, str(e), e, window) for e in case.invariants.on)
    invariance = weakest([*each, *kept])
    if not invariance.holds:
        return invariance
    # A part of M that the assumptions at the next points exclude refutes nothing.
    larger = Layout((), case.assumptions, window).larger_window()
    premises = premises.plus((), larger.lay_conditions(case.assumptions))
    if emptiness := session.variety(premises).emptiness:
        return Result(verdict=UNDECIDED, reason=emptiness)
    census = Census(session, Count(case, premises, points), invariance)
    results = list(census.results(ManifoldPart()))
    if not results:
        return Result(verdict=UNDECIDED, reason="M has no known point for generic parameters")
    if weakest(results).verdict == UNDECIDED or (weakest(results) and not census.exhaustive):
        results += census.spot_checks()
    result = weakest(results)
    if not result.holds:
        return result
    counted = finding(results[0], InvariantCount)
    exceptions = Exceptions.widest([list(map(_equation_text, p.zeros)) for p in census.exceptions])
    if census.exhaustive:
        used = walk(*(entry for rows in census.count.matrices for row in rows for entry in row))
        generic = _GENERIC if any(isinstance(part, Arbitrary) for part in used) else ""
        return adding(replace(results[0], reason=results[0].reason or generic), exceptions)
    reason = "the ranks are right at the sample points, but may drop on another part of M"
    evidence = Evidence(len(results), session.settings.digits)
    return with_findings(Result(verdict=NUMERIC, reason=reason), evidence, counted, exceptions)


def _counted(count: Count, ranks: Ranks, so_far: Result) -> Result:
    functions = count.functions
    dimension, constraints = count.dimension(ranks)
    z, rows = count.z, count.jacobian([*count.premises.equations, *functions])
    rank, independent = ranks.at_least(z), ranks.at_least(rows) - constraints
    counted = InvariantCount(dimension, rank, len(functions))
    if independent == len(functions) == dimension - rank:
        return adding(so_far, counted)
    if independent < len(functions) and (most := ranks.at_most(rows) - constraints) < len(
        functions
    ):
        label, residual = "independence", len(functions) - most
        reason = f"at most {most} of the {len(functions)} invariants are functionally independent"
    elif len(functions) < dimension - rank and ranks.at_most(z) == rank:
        label, residual = "the count", dimension - rank - len(functions)
        reason = (
            f"dim M - rank Z = {dimension} - {rank}, but {len(functions)} invariants are listed"
        )
    else:
        reason = "a rank is too low at every sample point, but exact algebra does not confirm it"
        return with_findings(Result(verdict=UNDECIDED, reason=reason), counted)
    witness = Witness(equation=label, point={}, residual=str(residual))
    return with_findings(Result(verdict=REFUTED, reason=reason, witness=witness), counted)

"""invariant/I, invariants/complete and manifold/M."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from verifier.claims.session import Session
from verifier.deciding.ranks import Ranks
from verifier.errors import Undecided
from verifier.expressions.conditions import domain
from verifier.expressions.differentiating import gradient
from verifier.expressions.substituting import Rewriter
from verifier.expressions.tree import ARBITRARY, VARIABLE, ZERO, Expr, Offsets, leaves_of, node
from verifier.groups.prolonging import coefficient_at, prolong
from verifier.model.case import Case, VectorField, has_flow
from verifier.model.premises import Premises
from verifier.model.results import REFUTED, UNDECIDED, Result, Witness, weakest
from verifier.model.window import Window, stencil


def manifold(case: Case, equations: Sequence[Expr], window: Window) -> Premises:
    """Where the equations and the assumptions hold in the window, and every generator is real."""
    speeds = [speed for generator in case.generators.values() for speed in generator.values()]
    return Premises.laid(case, equations, window).plus((), window.lay_conditions(domain(speeds)))


def annihilated(session: Session, premises: Premises, label: str, expr: Expr,
                window: Window | None = None) -> Result:  # fmt: skip
    """Whether every generator annihilates `expr`. With a window, it is one of the equations."""
    question = session.ask(premises, needs_rank=window is not None)

    def results() -> Iterator[Result]:
        for name, generator in session.case.generators.items():
            goal = prolong(generator, expr)
            result = question.one(label, window.copies(goal, expr) if window else [goal])
            if result.verdict == REFUTED:
                reason = f"pr {name}[{label}] is not zero"
                result = replace(result, reason=reason, details={"generator": name})
            yield result

    return weakest(results())


def check_invariant(session: Session, name: str) -> Result:
    claimed = session.case.invariants
    function = claimed.functions[name]
    window = session.window_around([*claimed.functions.values(), *claimed.on])
    premises = manifold(session.case, claimed.on, window).plus((), domain([function]))
    return annihilated(session, premises, name, function)


def check_manifold(session: Session, name: str) -> Result:
    equation = session.case.manifolds[name]
    window = session.window_around([equation])
    return annihilated(session, manifold(session.case, [equation], window), name, equation, window)


def instances(case: Case, count: int) -> list[VectorField]:
    """The generators. One with an arbitrary function stands for `count` independent ones."""
    found: list[VectorField] = []
    for generator in case.generators.values():
        for copy in range(1 if has_flow(generator) else count):

            def renamed(expr: Expr, copy: int = copy) -> Expr:
                if expr.kind != ARBITRARY:
                    return expr
                if expr.data[0] in case.function_rules:
                    raise Undecided("rank Z is not computed for a function bound by an equation")
                return node(ARBITRARY, (f"{expr.data[0]}({copy})", expr.data[1]), expr.args)

            found.append({name: Rewriter(renamed)(speed) for name, speed in generator.items()})
    return found


@dataclass(frozen=True)
class Count:
    """The matrices behind dim M - rank Z, for the manifold `premises` seen on some points."""

    case: Case
    premises: Premises
    points: Sequence[Offsets]

    @property
    def coordinates(self) -> list[Expr]:
        space = self.case.space
        return [space.at(name, point) for name in space.variables for point in self.points]

    @property
    def others(self) -> list[Expr]:
        used = leaves_of(self.premises.equations)
        return [z for z in used if z.kind == VARIABLE and z.data[1] not in self.points]

    def jacobian(
        self, exprs: Sequence[Expr], columns: Sequence[Expr] | None = None
    ) -> list[list[Expr]]:
        columns = self.coordinates + self.others if columns is None else columns
        return [[gradient(expr).get(z, ZERO) for z in columns] for expr in exprs]

    @property
    def z(self) -> list[list[Expr]]:
        fields = instances(self.case, len(self.points) * len(self.case.space.variables))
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


def check_complete(
    session: Session, each: Sequence[Result], points: Sequence[Offsets] = ()
) -> Result:
    """k independent invariants are at most dim M - rank Z, so a lower bound on the rank is enough.

    `each` has the verdicts on the invariants. M lies over `points`, by default those they use.
    """
    case = session.case
    functions = list(case.invariants.functions.values())
    points = points or stencil([*functions, *case.invariants.on])
    window = Window.around([*points, *stencil(case.invariants.on)], case.space.indices)
    premises = manifold(case, case.invariants.on, window).plus((), domain(functions))
    kept = (annihilated(session, premises, str(e), e, window) for e in case.invariants.on)
    result = weakest([*each, *kept])
    locus = session.locus(premises)
    if not result.holds or locus.emptiness:
        return (
            result if not result.holds else Result(verdict=UNDECIDED, reason=locus.emptiness or "")
        )
    count = Count(case, premises, points)
    counted = [
        _counted(count, functions, Ranks(locus, *found), result) for found in locus.survey.points
    ]
    return next((found for found in counted if not found.holds), counted[0])


def _counted(count: Count, functions: Sequence[Expr], ranks: Ranks, so_far: Result) -> Result:
    dimension, constraints = count.dimension(ranks)
    z, rows = count.z, count.jacobian([*count.premises.equations, *functions])
    rank, independent = ranks.at_least(z), ranks.at_least(rows) - constraints
    details = {"dimension": dimension, "rank": rank, "count": len(functions)}
    if independent == len(functions) == dimension - rank:
        return replace(so_far, details={**so_far.details, **details})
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
        return Result(verdict=UNDECIDED, reason=reason, details=details)
    witness = Witness(equation=label, point={}, residual=str(residual))
    return Result(verdict=REFUTED, reason=reason, witness=witness, details=details)

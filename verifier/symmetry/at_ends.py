"""What a generator, a map and a solution ask of one row at an end of the lattice."""

from collections.abc import Collection

from verifier.decide.end_rows import RowClaim, Setting, with_ends
from verifier.decide.session import Session
from verifier.errors import Undecided
from verifier.expressions.conditions import domain
from verifier.expressions.printing import full_name
from verifier.expressions.sites import on_sites
from verifier.expressions.substitution import placing
from verifier.expressions.tree import Expr, Variable, symbols_of
from verifier.lattice.reading import lattice_of
from verifier.model.case import Case, LatticeSolution, PointMap, VectorField, variables_in
from verifier.model.region import Row
from verifier.model.results import Result
from verifier.symmetry.criterion import criterion
from verifier.symmetry.point_maps import on_lattice, whole_domain
from verifier.symmetry.prolongation import prolong_on


def unnamed(case: Case, named: Collection[str]) -> tuple[list[str], list[str]]:
    """The stages that a claim leaves to their equations, and the variables that may be such."""
    lattice = lattice_of(case)
    return lattice.stages_besides(named), lattice.ambiguous_besides(named)


def generator_with_ends(session: Session, generator: VectorField, inside: Result) -> Result:
    case = session.case
    ranged = list(map(case.space.indices.index, case.ranges))
    used = symbols_of(Variable, generator.values())
    beyond = [z for z in used if any(z.position[axis] for axis in ranged)]

    def ask(own: Session, setting: Setting, row: Row) -> Result:
        if beyond:
            raise Undecided(f"it uses {full_name(beyond[0])}, which does not exist at an end")

        def speed(expr: Expr) -> Expr:
            return setting.region.fix(prolong_on(case.space, generator, expr))

        real = setting.lay(domain(on_sites(case.space, generator).values()))
        premises = setting.premises.plus((), [*real, *domain([row.formula])])
        return criterion(own, premises, row.label, row.formula, speed, None, is_equation=True)[1]

    claim = RowClaim(ask, case, case, *unnamed(case, variables_in(generator)))
    return with_ends(session, inside, claim)


def map_with_ends(
    session: Session, action: PointMap, named: Collection[str], inside: Result
) -> Result:
    case = session.case

    def ask(own: Session, setting: Setting, row: Row) -> Result:
        placed, region = on_lattice(action, case.space), setting.region
        place = placing(placed.images)

        def image(expr: Expr) -> Expr:
            return region.fix(place(expr))

        goal = image(row.formula)
        defined = setting.premises.plus((), [*setting.lay(whole_domain(placed)), *domain([goal])])
        assumed = setting.of_the_image(case.assumptions)
        premises = defined.plus((), [condition.map(image) for condition in assumed])
        # As inside, a map that no solution survives with its assumptions is about the equations.
        return own.ask(defined if own.variety(premises).root is None else premises).one(
            row.label, [goal]
        )

    stages, ambiguous = unnamed(case, named)
    claim = RowClaim(ask, case, case, stages, ambiguous, (), action.reversed_indices)
    return with_ends(session, inside, claim)


def solution_with_ends(session: Session, solution: LatticeSolution, inside: Result) -> Result:
    case, place = session.case, placing(solution.values)

    def ask(own: Session, setting: Setting, row: Row) -> Result:
        def value(expr: Expr) -> Expr:
            return setting.region.fix(place(expr))

        assumed = [c.map(value) for c in setting.lay([*solution.conditions, *case.assumptions])]
        goal = value(row.formula)
        return own.ask(setting.premises.plus((), [*assumed, *domain([goal])])).one(
            row.label, [goal]
        )

    stages = [*solution.derived, *solution.guessed]
    return with_ends(session, inside, RowClaim(ask, case, case, stages, gives_values=True))

"""What the equations of a scheme tend to, in one regime."""

from dataclasses import dataclass

from verifier import effort
from verifier.errors import Fractional, HiddenStep, NoValue, Undecided
from verifier.exact.quotients import Quotient
from verifier.expressions.conditions import NONZERO, Condition
from verifier.expressions.substitution import substitute
from verifier.expressions.tree import (
    ZERO,
    Expr,
    Jet,
    Parameter,
    Variable,
    leaves_of,
    multiply,
    symbols_of,
)
from verifier.lattice.differences import Differences
from verifier.lattice.reading import lattice_of
from verifier.limits.moving_lattice import MovingLattice
from verifier.limits.regimes import Regime
from verifier.limits.small_steps import general_lattice, particular_lattice
from verifier.limits.stage_series import ImplicitStages, SeriesRow, independent_rows
from verifier.limits.taylor_expansion import Truncation, Truncator
from verifier.model.case import Case, ParticularLattice


@dataclass(frozen=True)
class Continuum:
    truncator: Truncator
    moving: MovingLattice
    rows: dict[str, SeriesRow]
    """All but the lattice equations, and those that hold identically."""
    given: ParticularLattice | None
    stages: ImplicitStages

    def at_limit(self, expr: Expr) -> Expr:
        """Put in the limits of the stages, and of the lattice's jets that were solved for."""
        return substitute(self.stages.at_limit(expr), self.moving.starts)

    def factors(self, value: Quotient) -> tuple[Expr, list[Expr]]:
        """The part of a limit that is a differential equation, and the factors beside it."""
        field, space = self.truncator.field, self.truncator.case.space
        found = [
            (field.write.polynomial(f), k)
            for f, k in field.ring.factor(value.top)[1]
            if not field.signs.factor_is_nonzero(f)
        ]
        core = [(f, k) for f, k in found if any(isinstance(z, Jet) for z in f.leaves)]
        core = core or [(f, k) for f, k in found if space.has_dependent(f)] or found
        return multiply(*(f**k for f, k in core)), [f for f, k in found if (f, k) not in core]


def continuum(case: Case, given: ParticularLattice | None, regime: Regime) -> Continuum:
    """Raises Undecided, FixedStep and HiddenStep; and Contradiction if no small steps fit."""
    roots = 1
    try:
        if given:
            lattice = particular_lattice(case, given, regime.at_residues)
        else:
            lattice = general_lattice(case, Differences(case, regime.smallest_first, regime.margin))
        while roots <= effort.MOST_STEP_ROOT_DEGREE:
            try:
                return _expanded(Truncator(case, lattice, regime, roots), given)
            except Fractional as needed:
                roots *= needed.degree
    except NoValue:
        raise Undecided("a denominator vanishes on every smooth lattice of the scheme") from None
    raise Undecided("the steps are under roots of too high a degree")


def _expanded(truncator: Truncator, given: ParticularLattice | None) -> Continuum:
    case, field = truncator.case, truncator.field
    equations = {
        label: found
        for label, equation in lattice_of(case).equations.items()
        if (found := truncator.truncation(equation))
    }
    wanted = len(case.pde or case.space.dependent) + len(case.space.implicit)
    surplus = max(len(equations) - wanted, 0)
    leaves = {label: field.leaves(found.leading) for label, found in equations.items()}
    about_lattice = [label for label in equations if leaves[label] & truncator.lattice.jets.keys()]
    about_lattice.sort(
        key=lambda label: max(
            (sum(z.orders) for z in leaves[label] if isinstance(z, Jet)), default=0
        )
    )
    if surplus and not given:
        _look_for_steps(truncator, equations)
    moving = MovingLattice(truncator)
    for label in about_lattice[:surplus]:
        moving.impose(label, case.residuals[label])
        del equations[label]
    rows = {
        k: SeriesRow(case.residuals[k], moving.along(k, found)) for k, found in equations.items()
    }
    if moving.starts and case.space.implicit:
        raise Undecided("implicit stages are not eliminated on a lattice that follows the solution")
    stages = ImplicitStages(truncator, independent_rows(moving, rows))
    return Continuum(truncator, moving, stages.rows, given, stages)


def moves_nodes(case: Case, equation: Expr) -> bool:
    """Whether the equation has a step in it, and so could be solved for the lattice."""
    positions = symbols_of(Variable, [equation])
    return any(z.name in case.space.independent and any(z.shift) for z in positions)


def _look_for_steps(truncator: Truncator, equations: dict[str, Truncation]) -> None:
    case, field = truncator.case, truncator.field
    fixed = leaves_of(equation.residual for equation in case.pde.values())
    for label, found in equations.items():
        if moves_nodes(case, case.residuals[label]) and found.regular:
            top = field.value(truncator.coefficient(found.leading)).top
            for z in leaves_of([field.write.polynomial(top.term_content())]):
                is_free = isinstance(z, Parameter) and z.name in case.parameters and z not in fixed
                alone = not case.space.has_dependent(field.write.polynomial(top))
                if is_free and (alone or _is_small(truncator, case.residuals[label], z)):
                    raise HiddenStep(label, z)


def _is_small(truncator: Truncator, equation: Expr, constant: Expr) -> bool:
    """Whether all that is left of the equation without the parameter is a step that cannot be 0."""
    rest = truncator.truncation(substitute(equation, {constant: ZERO}))
    if rest is None or not rest.regular:
        return False
    return truncator.field.implies(Condition(truncator.coefficient(rest.leading), NONZERO))

"""What each equation of a scheme tends to."""

from dataclasses import dataclass

from verifier.errors import NoValue, Undecided
from verifier.exact.quotients import Quotient
from verifier.exact.signs import Contradiction
from verifier.expressions.tree import JET, Expr, multiply
from verifier.limits.lattices import general_lattice, particular_lattice
from verifier.limits.moving import MovingLattice
from verifier.limits.series import Fractional
from verifier.limits.truncation import Truncation, Truncator
from verifier.model.case import Case, ParticularLattice

_MOST_ROOTS = 12


@dataclass(frozen=True)
class Continuum:
    truncator: Truncator
    moving: MovingLattice
    equations: dict[str, Truncation]
    """All but the lattice equations."""

    def factors(self, value: Quotient) -> tuple[Expr, list[Expr]]:
        """The part of a limit that is a differential equation, and the factors beside it."""
        field, space = self.truncator.field, self.truncator.case.space
        found = [
            (field.write.polynomial(f), k)
            for f, k in field.ring.factor(value.top)[1]
            if not field.signs.factor_is_nonzero(f)
        ]
        core = [(f, k) for f, k in found if any(z.kind == JET for z in f.leaves)]
        core = core or [(f, k) for f, k in found if space.has_dependent(f)] or found
        return multiply(*(f**k for f, k in core)), [f for f, k in found if (f, k) not in core]


def continuum(case: Case, given: ParticularLattice | None = None) -> Continuum:
    """Raises Undecided and FixedStep."""
    if len(case.space.indices) != len(case.space.independent):
        raise Undecided("a continuous limit needs as many independent variables as indices")
    roots = 1
    try:
        lattice = particular_lattice(case, given) if given else general_lattice(case)
        while roots <= _MOST_ROOTS:
            try:
                return _expanded(Truncator(case, lattice, roots))
            except Fractional as needed:
                roots *= needed.args[0]
    except (Contradiction, NoValue):
        raise Undecided(
            "no smooth lattice with small steps satisfies the lattice equations and assumptions"
        ) from None
    raise Undecided("the steps are under roots of too high a degree")


def _expanded(truncator: Truncator) -> Continuum:
    case, field = truncator.case, truncator.field
    equations = {}
    for label, equation in case.residuals.items():
        if case.space.has_dependent(equation):
            found = truncator.truncation(equation)
            if found is None:
                raise Undecided(f"every term of {label} that was computed vanishes")
            equations[label] = found
    leaves = {label: field.leaves(found.series[found.first]) for label, found in equations.items()}
    about_lattice = [label for label in equations if leaves[label] & truncator.lattice.jets.keys()]
    about_lattice.sort(
        key=lambda label: max((sum(z.data[1]) for z in leaves[label] if z.kind == JET), default=0)
    )
    moving = MovingLattice(truncator)
    for label in about_lattice[: max(len(equations) - len(case.pde or case.space.dependent), 0)]:
        moving.impose(label, case.residuals[label])
        del equations[label]
    return Continuum(
        truncator, moving, {k: moving.along(k, found) for k, found in equations.items()}
    )

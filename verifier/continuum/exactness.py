"""Proving that a scheme has no truncation error at all, by putting in the general solution.

That is known for ordinary equations whose flow has a closed form, and for one equation in two
variables that is a product of distinct directional derivatives, as u_tt = u_xx is.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from verifier.continuum.comparing import Comparison
from verifier.continuum.lattices import sampling
from verifier.errors import Contradiction, NoValue, TooLarge
from verifier.exact.field import Field
from verifier.exact.quotients import Quotient
from verifier.expressions.affine import affine_parts
from verifier.expressions.conditions import NONZERO, NOT_NEGATIVE, Condition, domain, with_domain
from verifier.expressions.differentiating import differentiate
from verifier.expressions.functions import has_kink
from verifier.expressions.space import Space
from verifier.expressions.substituting import ConcreteFunction, choosing_functions, substitute
from verifier.expressions.tree import (
    ONE,
    Arbitrary,
    Expr,
    Jet,
    Orders,
    Parameter,
    add,
    arbitrary,
    leaves_of,
    parameter,
    parts_of,
    symbols_of,
    walk,
)
from verifier.groups.flows import lie_equations, solve_flow
from verifier.groups.integrals import Path
from verifier.model.premises import Premises

_PLACES = parameter("(first place)"), parameter("(second place)")


class GeneralSolution(NamedTuple):
    """Near the base point, every smooth solution is one of these."""

    functions: Mapping[str, ConcreteFunction]
    at_base: Mapping[Expr, Expr]
    conditions: Sequence[Condition] = ()
    """In the first argument. They hold near the base point."""


def is_exact_on_solutions(comparison: Comparison) -> bool | None:
    """True if each equation is proved to vanish on all solutions, for small steps.

    False if one is seen not to vanish. That refutes nothing, as the steps there may be large.
    """
    truncator, limit = comparison.truncator, comparison.limit
    case, lattice = truncator.case, truncator.lattice
    if lattice.base or limit.moving.equations or case.space.implicit or truncator.regime.residues:
        return None
    pde = list(comparison.pde.values())
    known = with_domain([*truncator.certain, *domain(pde)])
    solve = _by_flow if len(case.space.independent) == 1 else _by_characteristics
    try:
        general = solve(case.space, pde, known)
        if general is None:
            return None
        proved = True
        for equation in filter(case.space.has_dependent, case.residuals.values()):
            sampled = substitute(sampling(case, lattice)(equation), general.at_base)
            goal = choosing_functions(general.functions)(sampled)
            placed = [c.map(lambda e: substitute(e, general.at_base)) for c in known]
            given = [*placed, *_at_points(general, sampled), *domain([goal])]
            question = comparison.session.ask(Premises.of(case).plus((), given))
            if not question.confirms(goal):
                if question.variety.nonzero_at(goal) or list(question.counterexamples("", goal)):
                    return False
                proved = False
    except (NoValue, TooLarge, Contradiction):
        return None
    return proved or None


def _at_points(general: GeneralSolution, sampled: Expr) -> Iterator[Condition]:
    for call in parts_of(Arbitrary, [sampled]):
        for expr, relation in general.conditions if call.name in general.functions else ():
            yield Condition(substitute(expr, {_PLACES[0]: call.args[0]}), relation)


def _by_flow(space: Space, pde: Sequence[Expr], known: list[Condition]) -> GeneralSolution | None:
    """A smooth right side has one solution through the values at the base point."""
    field, x, eps = Field(known), space.at(space.independent[0]), parameter("(distance)")
    jets = symbols_of(Jet, pde)
    highest = dict.fromkeys(space.dependent, 0)
    for z in jets:
        highest[z.name] = max(highest[z.name], z.orders[0])
    tops = {space.derivative(u, Orders((k,))): u for u, k in highest.items() if k}
    speeds = {x: ONE}
    for equation in pde:
        own = [top for top in tops if top in equation.leaves]
        parts = affine_parts(equation, own[0]) if len(own) == 1 else None
        if parts is None or not field.implies(Condition(parts.slope, NONZERO)):
            return None
        u = tops[own[0]]
        lower = [space.derivative(u, Orders((k,))) for k in range(highest[u])]
        speeds |= zip(lower, [*lower[1:], parts.root], strict=True)
    is_smooth = not any(map(has_kink, walk(*pde))) and not parts_of(Arbitrary, pde)
    is_smooth = is_smooth and all(c.relation is not NOT_NEGATIVE for c in domain(pde))
    if not is_smooth or len(pde) != len(highest) or not all(space.at(u) in speeds for u in highest):
        return None
    path = Path(Field(known), eps)
    images = solve_flow(path, speeds)
    if images is None:
        return None
    conditions = with_domain([*path.conditions, *domain(images.values())])
    # What is strict and holds at the start holds near it, for every solution.
    if any(map(has_kink, walk(*(c.expr for c in conditions), *images.values()))) or not all(
        (c.relation is not NOT_NEGATIVE or eps not in c.expr.leaves)
        and field.implies(c.map(path.at_start))
        for c in conditions
    ):
        return None
    field.assume(conditions)
    if not all(field.is_zero(e) for _, *both in lie_equations(images, speeds, eps) for e in both):
        return None
    there = {eps: _PLACES[0] - x}
    return GeneralSolution(
        {u: ConcreteFunction(_PLACES[:1], substitute(images[space.at(u)], there)) for u in highest},
        {},
        [Condition(substitute(expr, there), relation) for expr, relation in conditions],
    )


def _by_characteristics(
    space: Space, pde: Sequence[Expr], known: list[Condition]
) -> GeneralSolution | None:
    """A sum of arbitrary functions, one for each direction in which the operator differentiates."""
    if len(space.independent) != 2 or len(space.dependent) != 1 or len(pde) != 1:
        return None
    (u,), (equation,), field = space.dependent, pde, Field(known)
    jets = symbols_of(Jet, pde)
    weights = {z: field.simplified(differentiate(equation, z)) for z in jets}
    constant = not parts_of(Arbitrary, pde) and all(
        isinstance(z, Parameter) for z in leaves_of(weights.values())
    )
    rest = equation - add(*(z * weight for z, weight in weights.items()))
    if not (jets and constant and field.is_zero(rest)):
        return None
    first, second = _PLACES
    symbol = add(*(w * first ** z.orders[0] * second ** z.orders[1] for z, w in weights.items()))
    directions: list[tuple[Quotient, Quotient]] = []
    ring, signs = field.ring, field.signs
    for factor, multiplicity in ring.factor(field.value(symbol).top)[1]:
        a, b = (ring.whole(factor.derivative(field.slot(z))) for z in _PLACES)
        if a.is_zero and b.is_zero and signs.is_nonzero(factor):
            continue
        linear = ring.whole(factor) - a * field.value(first) - b * field.value(second)
        crossings = (ring.normal(a * d - b * c).top for c, d in directions)
        if (
            multiplicity > 1
            or not linear.is_zero
            or not (field.leaves(a) | field.leaves(b)).isdisjoint(_PLACES)
            or not (signs.is_nonzero(a.top) or signs.is_nonzero(b.top))
            or not all(map(signs.is_nonzero, crossings))
        ):
            return None
        directions.append((a, b))
    write = field.write.expanded
    waves = (
        arbitrary(f"(wave {k})", [write(b) * first - write(a) * second])
        for k, (a, b) in enumerate(directions)
    )
    function = ConcreteFunction(_PLACES, add(*waves))
    base = tuple(map(space.at, space.independent))
    used = leaves_of([space.at(u), *(condition.expr for condition in known)])
    values = {z: function.at(base, own[1]) for z in used if (own := space.as_derivative(z))}
    return GeneralSolution({u: function}, values)

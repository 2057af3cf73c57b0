"""Writing out the values that an equation gives outright, such as MacCormack's predictor."""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from verifier.expressions.conditions import NOT_NEGATIVE, domain, is_unit
from verifier.expressions.linear import affine_parts
from verifier.expressions.substitution import placing, shift
from verifier.expressions.tree import ZERO, Expr, Shift, Sum, Variable, symbols_of, unscaled
from verifier.model.case import Case, Equation

IsNonzero = Callable[[Case, Expr], bool]


class WrittenOut(NamedTuple):
    case: Case
    """Without the values that were solved for, and without the equations that this used up."""
    values: Mapping[str, Expr]
    """Each in the base cell, and in the values that are left."""


def is_nonzero_by_form(case: Case, slope: Expr) -> bool:
    """Whether each factor of the slope is evidently not 0. This needs no algebra."""
    assumed = case.window.lay_conditions(case.assumptions)
    return is_unit(slope, {c.expr for c in assumed if c.relation is not NOT_NEGATIVE})


def written_out(
    case: Case, names: Iterable[str], is_nonzero: IsNonzero = is_nonzero_by_form
) -> WrittenOut:
    """Replace these unknowns by their formulas where possible. Solutions correspond one to one."""
    left, equations, values = set(names), dict(case.residuals), dict[str, Expr]()
    while found := next(_solutions(case, equations, left, is_nonzero), None):
        label, name, value = found
        left.remove(name)
        put = placing({name: value})
        equations = {k: put(equation) for k, equation in equations.items() if k != label}
        values = {k: put(earlier) for k, earlier in values.items()} | {name: value}
    return WrittenOut(_without(case, values, equations) if values else case, values)


def _solutions(
    case: Case, equations: Mapping[str, Expr], names: Container[str], is_nonzero: IsNonzero
) -> Iterator[tuple[str, str, Expr]]:
    """Solve each equation that has one value of an unknown, and has it linearly.

    Those with fewer of the unknowns go first, which for several stages is their order. The slope
    must never be 0: dividing by one that can be would leave solutions out.
    """
    space = case.space
    used = {
        k: [z for z in symbols_of(Variable, [e]) if z.unknown in names]
        for k, e in equations.items()
    }
    for label in sorted(equations, key=lambda label: len({z.unknown for z in used[label]})):
        equation = equations[label]
        for leaf in used[label]:
            is_single = sum(z.unknown == leaf.name for z in used[label]) == 1
            parts = affine_parts(equation, leaf) if is_single else None
            if (
                parts
                and parts.slope is not ZERO
                and parts.slope.leaves.isdisjoint(used[label])
                and is_nonzero(case, parts.slope)
            ):
                back = Shift(tuple(-k for k in leaf.shift))
                yield label, leaf.name, shift(parts.root, back, space.indices)


def formula_for(case: Case, name: str, layer: Callable[[Variable], int]) -> list[Variable] | None:
    """The values in the formula, if an equation reads name = formula and they are not all older."""
    for equation in case.equations.values():
        values = [
            z for z in symbols_of(Variable, [equation.residual]) if case.space.has_dependent(z)
        ]
        own = [z for z in values if z.unknown == name]
        others = [z for z in values if z not in own]
        is_current = len(own) == 1 and any(layer(z) >= layer(own[0]) for z in others)
        if is_current and not own[0].rates and _stands_left(equation, own[0]):
            return others
    return None


def _stands_left(equation: Equation, value: Expr) -> bool:
    """Whether the equation reads value = formula or value - formula = 0, up to a factor."""
    left, *right = unscaled(equation.left), equation.right
    if equation.right is ZERO and isinstance(left, Sum):
        left, *right = left.args
    return left is value and len(right) == 1 and value not in right[0].leaves


def _without(case: Case, values: Mapping[str, Expr], equations: Mapping[str, Expr]) -> Case:
    space, put = case.space, placing(values)
    # The equation of a stage goes, and where it has a value stays.
    kept = set(domain(equations.values()))
    real = (c for c in domain(values.values()) if c not in kept)

    def others(formulas: Mapping[str, Expr]) -> dict[str, Expr]:
        return {name: put(formula) for name, formula in formulas.items() if name not in values}

    return replace(
        case,
        space=replace(
            space,
            dependent=tuple(u for u in space.dependent if u not in values),
            sites=tuple((u, site) for u, site in space.sites if u not in values),
        ),
        equations={
            k: Equation(put(e.left), put(e.right))
            for k, e in case.equations.items()
            if k in equations
        },
        assumptions=tuple(c.map(put) for c in (*case.assumptions, *real)),
        definitions=others(case.definitions),
        generators={k: others(field) for k, field in case.generators.items()},
        transformations={
            k: replace(own, images=others(own.images)) for k, own in case.transformations.items()
        },
        solutions={
            k: replace(own, values=others(own.values), written=others(own.written))
            for k, own in case.solutions.items()
        },
    )

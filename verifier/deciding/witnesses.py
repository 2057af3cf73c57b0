"""Writing down a point that refutes a claim."""

from collections.abc import Iterable, Mapping

from verifier.errors import NoValue
from verifier.expressions.printing import full_name, text
from verifier.expressions.substituting import ConcreteFunction, choosing_functions
from verifier.expressions.tree import Arbitrary, Expr, Variable, leaves_of, walk
from verifier.model.premises import Premises
from verifier.model.results import Witness
from verifier.numeric.balls import bits_for, is_exact, is_nonzero, magnitude, number_text
from verifier.numeric.points import Certified

_RESIDUAL_DIGITS = 20


def write_witness(
    label: str,
    goal: Expr,
    residual: Expr,
    premises: Premises,
    point: Certified,
    bits: int,
    digits: int,
) -> Witness:
    """`residual` equals `goal` at the point, and is not zero there when computed with `bits`.

    The values get enough digits to show the residual again, however small it is.
    """
    at = point.at(bits)
    value = at(residual)
    assert is_nonzero(value)
    terms = [magnitude(v) for v in map(at, walk(goal, residual)) if is_nonzero(v)]
    digits += min(max(max(terms) - magnitude(value), 0) * 3 // 10 // 10 * 10, 10_000)
    at = point.at(max(bits, bits_for(2 * digits)))
    given = [*premises.equations, *(condition.expr for condition in premises.conditions)]
    if any(is_nonzero(at(equation)) for equation in premises.equations):
        raise NoValue
    functions = _functions(point, [goal, *given])
    leaves = dict.fromkeys(
        leaves_of([goal, choosing_functions(functions)(goal)]) + leaves_of(given)
    )
    shown = _that_matter([goal, choosing_functions(functions)(goal)], premises)
    value = at(residual)
    short = is_exact(value) and value.height_bits() < 200
    return Witness(
        equation=label,
        point={full_name(leaf): number_text(at(leaf), digits) for leaf in leaves},
        shown=tuple(full_name(leaf) for leaf in leaves if leaf in shown),
        residual=str(value) if short else number_text(value, _RESIDUAL_DIGITS),
        functions={
            f"{name}({', '.join(map(text, formula.arguments))})": text(formula.body)
            for name, formula in functions.items()
        },
    )


def _that_matter(goals: Iterable[Expr], premises: Premises) -> set[Expr]:
    """What the residual is computed from, and the equation that says most about its unknowns."""
    used = set(leaves_of(goals))
    unknowns = {z for z in used if isinstance(z, Variable) and z.name in premises.dependent}
    related = (e.leaves for e in premises.equations if not unknowns.isdisjoint(e.leaves))
    return used.union(
        max(related, key=lambda own: len(used.intersection(own)), default=frozenset())
    )


def _functions(point: Certified, exprs: Iterable[Expr]) -> Mapping[str, ConcreteFunction]:
    calls = (part for part in walk(*exprs) if isinstance(part, Arbitrary))
    return {part.name: point.formula(part.name, len(part.args)) for part in calls}

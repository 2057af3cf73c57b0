"""Vector fields on a stencil: their shortest form, their flows and the inverse maps."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from verifier.exact.closed_forms import solve_system, square_root
from verifier.exact.field import Field
from verifier.expressions.conditions import Condition
from verifier.expressions.substitution import replacing
from verifier.expressions.tree import ZERO, Expr, parameter
from verifier.symmetry.flow_integrals import Path, Roots
from verifier.symmetry.flows import Speeds, solve_flow

EPS = parameter("(eps)")


class Flow(NamedTuple):
    images: Mapping[Expr, Expr]
    conditions: Sequence[Condition]
    """Under which EPS can be reached from 0."""


def follow(conditions: Sequence[Condition], speeds: Speeds) -> Flow | None:
    path = Path(Field(conditions), EPS, with_sympy=False)
    images = solve_flow(path, speeds)
    return None if images is None else Flow(images, path.conditions)


def arrivals(field: Field, equation: Expr) -> Iterator[Expr]:
    """Both values of EPS, for each factor of the equation that is quadratic in it."""
    ring, own = field.ring, field.slot(EPS)
    for factor, _ in ring.factor(field.value(equation).top)[1]:
        degrees = ring.degrees(factor)
        if degrees.get(own) == 2 and not any(own in ring.atoms[s].inside - {s} for s in degrees):
            c, b, a = map(field.write.polynomial, ring.coefficients(factor, own))
            root = square_root(field, field.value(b**2 - 4 * a * c))
            yield from (field.simplified((sign * root - b) / (2 * a)) for sign in (1, -1))


def inverse(conditions: Sequence[Condition], new: Mapping[Expr, Expr]) -> dict[Expr, Expr] | None:
    """The old coordinates in the new ones, which go by the same names."""
    roots = Roots(new.values(), new)
    marks: dict[Expr, Expr] = {z: parameter(f"({z})") for z in new}
    equations = [roots.raised(value) - marks[z] for z, value in new.items()]
    old = solve_system(Field(roots.conditions(conditions)), equations, list(new))
    unmark = replacing({mark: z for z, mark in marks.items()})
    return old and {z: unmark(value) ** roots.degrees.get(z, 1) for z, value in old.items()}


Coordinate = TypeVar("Coordinate", str, Expr)


def tidied(field: Field, speeds: Mapping[Coordinate, Expr]) -> dict[Coordinate, Expr]:
    """The field with each coefficient simplified, and without those that are zero."""
    return {
        z: simple for z, speed in speeds.items() if (simple := field.simplified(speed)) is not ZERO
    }

"""Writing what a frame does briefly: its later moves get a name each for how far they go."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from verifier.discovery.following import EPS
from verifier.discovery.frames import Frame
from verifier.discovery.shortening import Shortener, written_out
from verifier.errors import Contradiction, NoValue, TooLarge
from verifier.expressions.functions import ATAN, COS, EXP, LOG, SIN, is_call
from verifier.expressions.printing import is_negated
from verifier.expressions.substituting import Rewriter, replacing
from verifier.expressions.tree import (
    HALF,
    Expr,
    Parameter,
    Power,
    Product,
    add,
    is_divisor,
    leaves_of,
    multiply,
    parameter,
)

_SHORT_ENOUGH = 40
_COST_OF_A_NAME = 12
_NO_NAME_NEEDED = 4


class Staged(NamedTuple):
    times: Mapping[Expr, Expr]
    """Symbols for group parameters and lengths, each in the coordinates and the earlier ones."""
    formulas: Mapping[Expr, Expr]

    @property
    def size(self) -> int:
        parts = [*self.times.values(), *self.formulas.values()]
        return sum(written_out(part).size for part in parts) + _COST_OF_A_NAME * len(self.times)


def staged(frame: Frame, wanted: Sequence[Expr], shortener: Shortener) -> Staged:
    """The coordinates `wanted` on the cross-section, in the shortest way of those tried."""
    best = Staged({}, {z: shortener.written(frame.left[z]) for z in wanted})
    for first in reversed(range(1, len(frame.stages))):
        if best.size <= _SHORT_ENOUGH * len(wanted) / 2:
            break
        with suppress(NoValue, TooLarge, Contradiction):
            best = min(best, _named_from(first, frame, wanted, shortener), key=lambda s: s.size)
    return Staged(*({z: _merged(v) for z, v in part.items()} for part in best))


def _named_from(first: int, frame: Frame, wanted: Sequence[Expr], shortener: Shortener) -> Staged:
    times: dict[Expr, Expr] = {}
    current = frame.stages[first - 1].left
    for number, stage in enumerate(frame.stages[first:], first):
        name = parameter(f"(time {number})")
        time = shortener.written_where_real(replacing(current)(stage.time))
        values = {EPS: written_out(time)}
        turn = next((k for k in (1, 2) if _triangle(k * time)), 1)
        if sides := _triangle(turn * time):
            times[name] = (sides[0] ** 2 + sides[1] ** 2) ** HALF
            values |= {
                SIN(turn * EPS): written_out(sides[0]) / name,
                COS(turn * EPS): written_out(sides[1]) / name,
            }
        elif time.size > _NO_NAME_NEEDED:
            times[name], values[EPS] = time, name
        move = replacing({**current, **values})
        current = {z: move(image) for z, image in stage.images.items()}
    formulas = {z: shortener.written_where_real(current[z]) for z in wanted}
    needed: dict[Expr, Expr] = {}
    for name in reversed(times):
        if name in leaves_of([*formulas.values(), *needed.values()]):
            needed = {name: times[name], **needed}
    return Staged(needed, formulas)


def _triangle(angle: Expr) -> tuple[Expr, Expr] | None:
    """The sides a and b, if it is atan(a/b). Roots are easier to prove things about than angles."""
    sign = -1 if is_negated(angle) else 1
    if not is_call(sign * angle, ATAN):
        return None
    (slope,) = (sign * angle).args
    factors = slope.args if isinstance(slope, Product) else (slope,)
    bottom = multiply(*(f.args[0] ** -f.args[1] for f in factors if is_divisor(f)))
    return sign * multiply(*(f for f in factors if not is_divisor(f))), bottom


def _merged(expr: Expr) -> Expr:
    """Powers whose exponents grow as the steps shrink have a limit only as one exponential."""

    def exponent(part: Expr) -> Expr | None:
        if is_call(part, EXP):
            return part.args[0]
        varies = isinstance(part, Power) and any(
            not isinstance(z, Parameter) for z in part.exponent.leaves
        )
        return part.args[1] * LOG(part.args[0]) if varies else None

    def rule(part: Expr) -> Expr:
        if not isinstance(part, Product):
            return part
        exponents = [found for factor in part.args if (found := exponent(factor))]
        others = (factor for factor in part.args if exponent(factor) is None)
        return multiply(*others, EXP(add(*exponents))) if len(exponents) > 1 else part

    return Rewriter(rule)(expr)

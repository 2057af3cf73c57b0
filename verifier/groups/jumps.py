"""Lie's criterion where a formula jumps, as a sign or a conditional does.

The derivative of a jump at z = 0 is its height times delta(z) times pr V[z]. So beside
pr V[E] = 0, the generator must keep each surface z = 0 wherever the formula is not continuous.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

from verifier.deciding.session import Session
from verifier.deciding.variety import Variety
from verifier.errors import NoValue, TooLarge
from verifier.expressions.conditions import NONZERO, Condition
from verifier.expressions.functions import JUMP, is_call
from verifier.expressions.substituting import replacing, substitute
from verifier.expressions.tree import ONE, ZERO, Expr, parameter, walk
from verifier.model.premises import Premises
from verifier.model.results import REFUTED, UNDECIDED, Result

_LARGEST_SHOWN = 200


def across_jumps(
    session: Session,
    premises: Premises,
    label: str,
    expr: Expr,
    speed: Callable[[Expr], Expr],
    can_refute: bool = True,
) -> Iterator[Result]:
    """Nothing for a jump that does no harm. `speed` applies the prolonged generator."""
    jumps = [part for part in walk(expr) if is_call(part, JUMP)]
    for jump in jumps:
        z = jump.args[0]
        if _is_harmless(session, premises, expr, jump, jumps, speed):
            continue
        # At such a point a short flow changes this jump alone, and the rest is continuous.
        crossed = replacing({jump: ONE})
        switches = (crossed(own.args[0]) for own in jumps if own not in (jump, JUMP(-z)))
        others = [Condition(own, NONZERO) for own in switches if speed(own) is not ZERO]
        height = crossed(expr) - expr
        question = session.ask(premises.plus([z], others))
        result = question.one(label, [speed(z) * height]) if can_refute else None
        surface = f"{z} = 0" if z.size <= _LARGEST_SHOWN else "a switch that is too long to show"
        if result is not None and result.verdict == REFUTED:
            reason = f"it carries points across the jump of {label} at {surface}"
            yield replace(result, reason=reason)
        else:
            reason = f"{label} may jump at {surface}, and that surface was not shown to be kept"
            yield Result(verdict=UNDECIDED, reason=reason)


def _is_harmless(
    session: Session,
    premises: Premises,
    expr: Expr,
    jump: Expr,
    jumps: list[Expr],
    speed: Callable[[Expr], Expr],
) -> bool:
    """For any values of the other jumps, since several may switch at once."""
    space = session.case.space
    others = (own for own in jumps if jump not in walk(own))
    free = {own: parameter(f"(jump {i})") for i, own in enumerate(others)}
    z = substitute(jump.args[0], free)
    if speed(z) is ZERO:
        return True
    lattice = [e for e in premises.equations if not space.has_dependent(e) and e is not expr]
    lattice = [e for e in lattice if not any(is_call(part, JUMP) for part in walk(e))]
    everywhere = premises.without_equations().plus(lattice)
    if _keeps_sign(session.variety(everywhere), z, speed(z)):
        return True
    height = substitute(expr, free | {jump: ONE}) - substitute(expr, free | {jump: ZERO})
    surface = session.ask(everywhere.plus([z]))
    return surface.variety.root is None or surface.confirms(height)


def _keeps_sign(variety: Variety, z: Expr, speed: Expr) -> bool:
    """It does if pr V[z] is z times a finite factor. Vanishing with z is not enough: take u^3."""
    if variety.root is None:
        return False
    branch = variety.root.fresh()
    try:
        top, bottom = branch.held_remainder(speed), branch.held_remainder(z)
        if top.is_zero:
            return True
        factor = branch.field.holding.written_out(top / bottom)  # An atom may hide a pole.
        return branch.field.signs.is_nonzero(branch.reduced(factor).bottom)
    except (NoValue, TooLarge):
        return False

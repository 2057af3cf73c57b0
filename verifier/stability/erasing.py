"""Whether a constant state on a uniform lattice answers the question that was asked.

Where it does not, a mode that grows there is still a counterexample, but nothing else follows.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product
from random import Random

from flint import ctx, fmpq

from verifier.errors import NoValue, Undecided
from verifier.exact.field import Field
from verifier.expressions.conditions import POSITIVE, Condition
from verifier.expressions.substituting import shift
from verifier.expressions.tree import Expr, Shift, Variable, add, leaves_of, parameter, walk
from verifier.numeric.balls import Evaluator, Number, satisfies
from verifier.stability.amplifying import Amplification
from verifier.stability.frozen_coefficients import FrozenLattice
from verifier.stability.linearising import Linearised
from verifier.stability.modes import BITS, Values, some_function
from verifier.stability.slopes import slope_leads
from verifier.stability.spacing import Spacing

_DRAWS = 6
_FACTORS = (1 + fmpq(1, 2**20), 1 - fmpq(1, 2**20), fmpq(3), fmpq(1, 3), fmpq(2**20))


def erased(
    scheme: Linearised, polynomial: Amplification, when: Sequence[Condition], seed: int
) -> str:
    """What is lost, if anything. `when` is as it was written."""
    spacing = Spacing(scheme.state.rest)
    assumed = [c for c in scheme.state.rest.case.assumptions if not _only_narrows(scheme, c)]
    for key, conditions in (("when", when), ("assume", assumed)):
        for condition in conditions:
            if lost := _lost_from(scheme, spacing, condition.expr, is_claimed=key == "when"):
                return f"`{key}` speaks of {lost}"
    return next(_lost_from_scheme(scheme, polynomial, spacing, seed), "")


def _only_narrows(scheme: Linearised, assumption: Condition) -> bool:
    """One that bounds only the solution of a linear scheme has no bearing on its factors."""
    state = scheme.state
    if not (state.is_linear and state.unknowns_in(assumption.expr)):
        return False
    field = Field()
    return field.leaves(field.value(state.at(state.rest.exact(assumption.expr)))) <= state.free


def _lost_from(scheme: Linearised, spacing: Spacing, expr: Expr, is_claimed: bool) -> str:
    rest = scheme.state.rest
    if spacing.has_ratio(_with_sources(scheme, spacing, expr), rest.axes):
        return "neighbouring steps, which a uniform lattice makes equal"
    # An assumption may hold the steps of the next layer, only to keep the nodes in order.
    if spacing.has_motion(expr) and (is_claimed or not _is_implied(scheme, expr)):
        return "the motion of the lattice, which is analysed at rest"
    if _has_differences(scheme, spacing, expr, frozenset()):
        return "differences of the solution, which a constant state erases"
    if _compares_positions(rest, expr) and any(
        _is_blurred(rest, e) for e in scheme.state.equations.values()
    ):
        return "neighbouring positions, which frozen coefficients make equal"
    return ""


def _with_sources(
    scheme: Linearised, spacing: Spacing, expr: Expr, seen: frozenset[str] = frozenset()
) -> Expr:
    """A formula that also depends on whatever its stages and stored values were made from."""
    state, terms = scheme.state, [expr]
    for z in state.unknowns_in(expr):
        source = state.sources.get(z.name)
        if source and z.name not in seen and not spacing.has_motion(source):
            made = (own.shift for own in state.unknowns_in(source) if own.name == z.name)
            if newest := max(made, key=lambda point: point[scheme.along], default=None):
                by = Shift(tuple(a - b for a, b in zip(z.shift, newest, strict=True)))
                inner = _with_sources(
                    scheme, spacing, shift(source, by, z.indices), seen | {z.name}
                )
                terms.append(parameter(f"(weight of {z})") * inner)
    return add(*terms)


def _compares_positions(rest: FrozenLattice, expr: Expr) -> bool:
    """Whether freezing would cancel the position from a part of it, as from x[n,i+1]/x."""
    field = Field()

    def varies(part: Expr) -> bool:
        return not field.leaves(field.value(part)).isdisjoint(rest.positions)

    parts = (part for part in walk(expr) if not rest.space.has_dependent(part))
    try:
        return any(varies(rest.exact(part)) and not varies(rest.frozen(part)) for part in parts)
    except (NoValue, Undecided):
        return True


def _is_blurred(rest: FrozenLattice, equation: Expr) -> bool:
    return not Field().is_zero(rest.exact(equation) - rest.frozen(equation))


def _is_implied(scheme: Linearised, expr: Expr) -> bool:
    """Whether at rest it is a step, or a product of steps."""
    rest = scheme.state.rest
    steps = Field(Condition(step, POSITIVE) for step in rest.steps.values())
    return steps.implies(Condition(rest.exact(expr), POSITIVE))


def _has_differences(
    scheme: Linearised, spacing: Spacing, expr: Expr, seen: frozenset[str]
) -> bool:
    """Also through the equations that gave its stages their values."""
    state = scheme.state
    values = [z for z in state.unknowns_in(expr) if z.name not in seen]
    for level in {state.values[z.name] for z in values}:
        alike = [z for z in values if state.values[z.name] is level]
        if len(alike) > 1 and not _is_mean(scheme, state.rest.exact(expr), alike):
            return True
    sources = {z.name: state.sources[z.name] for z in values if z.name in state.sources}
    return any(
        spacing.has_motion(source) or _has_differences(scheme, spacing, source, seen | {name})
        for name, source in sources.items()
    )


def _is_mean(scheme: Linearised, expr: Expr, values: Sequence[Variable]) -> bool:
    """Whether moving one value changes it as moving all does, but no further, at drawn points.

    So it is for a mean or a maximum of neighbours, which a constant state keeps.
    """
    random, steps, is_tried = Random(0), leaves_of(scheme.steps.values()), False
    for turn, factor in product(range(_DRAWS), _FACTORS):
        point = {z: fmpq(random.randint(20, 200), 97) for z in leaves_of([expr])}
        point |= {z: point[z] / 2 ** (40 * (turn % 2)) for z in steps if z in point}
        level = point[values[0]]
        point |= dict.fromkeys(values, level)
        with suppress(NoValue), ctx.workprec(BITS):
            start = _value(expr, point)
            end = _value(expr, {**point, **dict.fromkeys(values, level * factor)})
            between = [_value(expr, {**point, z: level * factor}) for z in values]
            if any(satisfies((own - start) * (own - end), POSITIVE) for own in between):
                return False
            is_tried = True
    return is_tried


def _value(expr: Expr, point: Values) -> Number:
    return Evaluator(BITS, point.__getitem__, {}, some_function)(expr)


def _lost_from_scheme(
    scheme: Linearised, polynomial: Amplification, spacing: Spacing, seed: int
) -> Iterator[str]:
    state = scheme.state
    times = [x for x, axis in state.rest.axes.items() if axis == scheme.along]
    for label, equation in state.equations.items():
        if spacing.has_ratio(_with_sources(scheme, spacing, equation), times):
            yield f"{label} depends on the ratio of time steps, which a uniform lattice makes 1"
    if state.is_linear:
        return
    for place, axis in enumerate(scheme.across):
        if _is_coupled(scheme, axis) and not any(term.waves[place] for term in polynomial):
            yield f"a constant state removes the coupling along {state.rest.space.indices[axis]}"
    if _is_nonlinear_in_differences_alone(scheme) or slope_leads(scheme, seed):
        yield "the leading terms depend on the slope of the solution, which a constant state erases"


def _is_coupled(scheme: Linearised, axis: int) -> bool:
    rows = map(scheme.state.unknowns_in, scheme.state.equations.values())
    return any(len({z.shift[axis] for z in row}) > 1 for row in rows)


def _is_nonlinear_in_differences_alone(scheme: Linearised) -> bool:
    """Without steps of space in the scheme, nothing tells which terms lead."""
    steps = leaves_of(step for axis, step in scheme.steps.items() if axis != scheme.along)
    used = set(leaves_of(scheme.calls.get(z, z) for z in leaves_of(scheme.coefficients)))
    is_coupled = any(_is_coupled(scheme, axis) for axis in scheme.across)
    return is_coupled and used.isdisjoint([*steps, *scheme.state.free])

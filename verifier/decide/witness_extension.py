"""Whether a point of a window extends to the lattice points around it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, partial
from itertools import chain, islice
from random import Random
from statistics import median_low

from verifier import effort
from verifier.decide.cross_check import empty_probe
from verifier.decide.generic_rank import rank_at
from verifier.decide.marching_order import unmarched
from verifier.decide.numeric_evidence import far_scales
from verifier.decide.variety import Variety, near_ramp
from verifier.errors import NoValue
from verifier.exact.branches import Branch
from verifier.exact.budget import budgeted_cache
from verifier.expressions.derivatives import jacobian
from verifier.expressions.linear import affine_parts
from verifier.expressions.tree import Expr, Index, Variable, leaves_of, symbols_of, walk
from verifier.model.premises import Layout, Premises, lay_out
from verifier.numeric.balls import Number, exact, is_nonzero, magnitude
from verifier.numeric.points import Certified, Point
from verifier.numeric.probes import Probe
from verifier.numeric.propagation import System, complete, continues
from verifier.numeric.random_values import Style
from verifier.numeric.sampling import SEARCH_BITS

LARGE_TREE = 2_000
_POINTS, _MARCHED_POINTS = 8, 6
_OTHER_WITNESSES, _RELAXED_POINTS = 3, 6
_ORDINARY_OCTAVES = 4


def extends(
    point: Certified,
    goal: Expr,
    premises: Premises,
    seed: int,
    backwards: bool = True,
    assuming: bool = True,
) -> bool:
    """Whether values were found that satisfy the widened premises and keep those of the point.

    Only the symbols of the premises and the goal are kept. False proves nothing.
    """
    if premises.layout is None:
        return True
    used = [goal, *premises.equations, *(condition.expr for condition in premises.conditions)]
    try:
        at = point.at(SEARCH_BITS)
        kept = {leaf: at(leaf) for leaf in leaves_of(used)}
    except NoValue:
        return False
    margin = unmarched(_margin(premises.layout, backwards, assuming), kept, at)
    random = Random(seed)
    searches = (
        partial(complete, special=True), continues, partial(complete, special=False)
    )  # fmt: skip
    return any(search(Probe("", point.formula, dict(kept)), margin, random) for search in searches)


def extending_points(
    variety: Variety, goal: Expr, witness: Certified
) -> Iterator[tuple[Branch | None, Certified]]:
    """Points that extend, and at which the goal is not zero. Far cheaper than a larger variety."""
    premises, seed = variety.premises, variety.seed

    def marched(scales: Sequence[Fraction]) -> Iterator[tuple[None, Probe]]:
        turns = range(_MARCHED_POINTS if premises.layout else 0)
        probes = (_marched_point(premises, seed, k, scale) for scale in scales for k in turns)
        return ((None, probe) for probe in probes if probe and _breaks(probe, goal))

    # Sample points give simpler witnesses, but those of a large scheme seldom extend.
    if is_large := any(equation.size > LARGE_TREE for equation in premises.equations):
        yield from marched(_scales_like(witness, goal, premises))
    for branch, _ in variety.samples.points:
        simple = variety.sample(branch, Style.SIMPLE, "margin", 2 * _POINTS)
        for points in (simple, _some_points(variety, branch)):
            for point in islice((p for p in points if _breaks(p, goal)), _OTHER_WITNESSES):
                if extends(point, goal, premises, seed):
                    yield branch, point
    if not is_large:
        yield from marched([Fraction(1)])
    for turn in range(_RELAXED_POINTS):
        probe = _relaxed_point(premises, seed, turn)
        if probe and _breaks(probe, goal):
            yield None, probe


def _scales_like(witness: Certified, goal: Expr, premises: Premises) -> list[Fraction]:
    """A threshold in a limiter shows only near the witness's size, or beyond all the constants."""
    leaves = (z for z in symbols_of(Variable, [goal]) if z.name in premises.dependent)
    sizes = [0]
    with suppress(NoValue):
        sizes += map(magnitude, filter(is_nonzero, map(witness.at(SEARCH_BITS), leaves)))
    octaves = median_low(sizes)
    is_unusual = _ORDINARY_OCTAVES < abs(octaves) < effort.MOST_WITNESS_OCTAVES
    own = [Fraction(2) ** octaves] if is_unusual else []
    return [*own, Fraction(1), *far_scales([goal])[-2:]]


@budgeted_cache(maxsize=32)
def _marched_point(premises: Premises, seed: int, turn: int, scale: Fraction) -> Probe | None:
    """A point of the larger window, marched from its first layer: undoing a step is harder."""
    equations, dependent = premises.widened().equations, premises.dependent
    values = [z for z in symbols_of(Variable, equations) if z.name in dependent]
    given = dict.fromkeys(values)
    for equation in equations:
        own = [z for z in values if z in equation.leaves and affine_parts(equation, z)]
        if own := [z for z in own if z in given]:
            del given[min(own, key=lambda z: sum(z in part.leaves for part in walk(equation)))]
    random = Random(f"{seed}/marched/{turn}")
    noise = {z: Fraction(random.randint(-8, 8), 4) for z in given}
    start = {z: noise[z] if turn % 3 == 2 else near_ramp(z, turn, noise[z]) for z in given}
    scaled: dict[Expr, Number] = {z: exact(scale * k) for z, k in start.items()}
    return _wider_point(premises, seed, turn, scaled, partial(complete, special=False))


@budgeted_cache(maxsize=16)
def _relaxed_point(premises: Premises, seed: int, turn: int) -> Probe | None:
    """A nearly constant solution on the whole of the larger window."""
    return _wider_point(premises, seed, turn, {}, partial(continues, certify=True))


def wider_point(
    premises: Premises, seed: int, turn: int, given: Mapping[Expr, Number]
) -> Probe | None:
    """A certified solution on the larger window, with the given values and the seed's functions."""
    searches = (partial(continues, certify=True), partial(complete, special=False))
    return next(
        filter(None, (_wider_point(premises, seed, turn, given, s) for s in searches)), None
    )


def _wider_point(
    premises: Premises,
    seed: int,
    turn: int,
    given: Mapping[Expr, Number],
    search: Callable[[Probe, System, Random], bool],
) -> Probe | None:
    wider = premises.widened()
    probe = empty_probe(premises.rules, seed, 0, f"{seed}/margin/{turn}")
    probe.known.update(given)
    solved = search(probe, System(wider.equations, wider.conditions), Random(probe.name))
    return probe if solved and not probe.unsure else None


def _breaks(point: Certified, goal: Expr) -> bool:
    try:
        return is_nonzero(point.at(SEARCH_BITS)(goal))
    except NoValue:
        return False


def can_begin(variety: Variety, goal: Expr) -> bool:
    """Whether a solution may start in the window, with values that no earlier point leads to.

    It may unless the earlier points force one more equation on the window. They do not if each
    branch has a point in general position that extends: u[n+1] = abs(u) forces only u >= 0.
    The symbols of the goal belong to that point, also those that no equation of the window has.
    """
    premises, seed, branches = variety.premises, variety.seed, variety.samples.points
    if branches and all(
        any(extends(point, goal, premises, seed) for point in _some_points(variety, branch))
        for branch, _ in branches
    ):
        return True
    return len(branches) == 1 and _keeps_dimension(variety, branches[0][1])


def _keeps_dimension(variety: Variety, inner: Point) -> bool:
    """The same for one branch, by ranks, which also see a range as far off as u > 10^6.

    The wider equations put rank(J) - rank(J in the outer symbols) equations on the window.
    """
    premises = variety.premises
    assert premises.layout
    equations, inside = premises.widened().equations, set(premises.layout.window.points())
    symbols = [leaf for leaf in leaves_of(equations) if not isinstance(leaf, Index)]
    outer = [z for z in symbols if isinstance(z, Variable) and z.shift not in inside]

    try:
        allowed = rank_at(inner, jacobian(premises.equations, symbols))
        whole, outside = jacobian(equations, symbols), jacobian(equations, outer)
        points = _general_wider_points(variety)
        return any(rank_at(p, whole) - rank_at(p, outside) == allowed for p in points)
    except NoValue:
        return False


def _general_wider_points(variety: Variety) -> Iterator[Certified]:
    """Relaxed ones if there are any, since exact algebra on the larger window can take long."""
    turns = range(_RELAXED_POINTS)
    relaxed = filter(None, (_relaxed_point(variety.premises, variety.seed, k) for k in turns))
    if first := next(relaxed, None):
        return chain([first], relaxed)
    return (point for branch, point in variety.widened().samples.points if not branch.about.special)


def _some_points(variety: Variety, branch: Branch) -> Iterator[Point]:
    for style in (Style.GENERIC, Style.WIDE):
        yield from islice(variety.sample(branch, style, "margin", 4 * _POINTS), _POINTS)


@lru_cache(maxsize=16)
def _margin(layout: Layout, backwards: bool, assuming: bool) -> System:
    """What widening adds."""
    narrow = replace(lay_out(layout), layout=layout)
    inside, wider = {*narrow.equations, *narrow.conditions}, narrow.widened(backwards, assuming)
    return System(
        (equation for equation in wider.equations if equation not in inside),
        (condition for condition in wider.conditions if condition not in inside),
    )

"""Random points of a region: draw values, mend the inequalities, then solve the equations."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from random import Random

from flint import arb, ctx

from verifier.errors import NoValue
from verifier.expressions.conditions import NONZERO, Condition
from verifier.expressions.derivatives import gradient
from verifier.expressions.tree import ZERO, Arbitrary, Expr, Index, Step, leaves_of, walk
from verifier.numeric.balls import Evaluator, Number, as_fraction, exact, is_exact, is_nonzero
from verifier.numeric.certified_rank import echelon
from verifier.numeric.newton import Guess, find_root
from verifier.numeric.points import Guesses, Point, SolutionSet
from verifier.numeric.random_values import Style, draw_value

SEARCH_BITS = 192
_MOVES_PER_ROUND = 8


def sample(
    region: SolutionSet, style: Style, seed: str, attempts: int, scale: Fraction | None = None
) -> Iterator[Point]:
    """Certified points, from at most `attempts` tries. The same seed gives the same points."""
    random = Random(seed)
    for attempt in range(attempts):
        point = Point(region, style, random, scale=scale)
        try:
            found = _repair(point) and (not region.equations or solve(point))
        except NoValue:
            found = False
        if found:
            point.name = f"{seed}/{attempt}"
            yield point


def _first_violated(point: Point, at: Evaluator) -> int | None:
    conditions = point.region.conditions
    return next((i for i, condition in enumerate(conditions) if not at.holds(condition)), None)


def _free_symbols(expr: Expr, region: SolutionSet) -> list[Expr]:
    found: dict[Expr, None] = {}
    pending = leaves_of([expr])
    while pending:
        leaf = pending.pop()
        if leaf not in found:
            found[leaf] = None
            pending += leaves_of([region.bindings[leaf]]) if leaf in region.bindings else []
    return [leaf for leaf in found if leaf not in region.bindings]


def _keeps_sign(leaf: Expr, value: Number | Fraction) -> bool:
    if not isinstance(leaf, Step):
        return True
    return bool(value > 0 or (leaf.relation is NONZERO and value < 0))


def _repair(point: Point) -> bool:
    """Move one symbol at a time until every condition holds, mending the earliest first."""
    random, conditions = point.random, point.region.conditions
    violated = _first_violated(point, point.trial(SEARCH_BITS))
    patience = 2 if point.style is Style.SIMPLE else 4
    while violated is not None and patience:
        patience -= 1
        condition = conditions[violated]
        symbols = _free_symbols(condition.expr, point.region)
        functions = [part.name for part in walk(condition.expr) if isinstance(part, Arbitrary)]
        for _ in range(_MOVES_PER_ROUND):
            before = dict(point.values), dict(point.formulas)
            if functions and (not symbols or random.random() < 0.3):
                point.formulas.pop(random.choice(functions), None)
            elif symbols:
                leaf = random.choice(symbols)
                point.values[leaf] = _moved(point, leaf, condition)
            now = _first_violated(point, point.trial(SEARCH_BITS))
            if now is None or now > violated:
                violated, patience = now, max(patience, 3)
                break
            if now < violated:
                point.values, point.formulas = before
    return violated is None


def _moved(point: Point, leaf: Expr, condition: Condition) -> Fraction:
    """A fresh value, or one just past where the condition's secant crosses zero."""
    random, old = point.random, point.value(leaf)
    fresh = draw_value(leaf, point.style, random)
    if point.style is Style.SIMPLE or fresh == old or random.random() < 0.3:
        return fresh
    try:
        here = point.trial(SEARCH_BITS)(condition.expr)
        there = point.trial(SEARCH_BITS, {leaf: exact(fresh)})(condition.expr)
        if not is_nonzero(there - here):
            return fresh
        root = old + as_fraction(-here / (there - here)) * (fresh - old)
    except NoValue:
        return fresh
    margin = random.choice((abs(root - old), abs(root), Fraction(1))) or Fraction(1)
    margin *= Fraction(random.randint(4, 15), 16) / random.choice((1, 1, 1, 8, 1024, 2**24))
    target = root + (margin if root >= old else -margin)
    target = target.limit_denominator(int(64 / margin) + 64)
    if isinstance(leaf, Index):
        return Fraction(round(target) + (1 if root >= old else -1)) if abs(target) < 1000 else fresh
    usable = _keeps_sign(leaf, target) and max(abs(target.numerator), target.denominator) < 2**4000
    return target if usable else old / random.choice((2, 16))


def solve(point: Point) -> bool:
    """Choose one unknown for each equation, and find them by damped Newton iteration."""
    at = point.trial(SEARCH_BITS)
    equations = point.region.equations
    symbols = [
        leaf
        for leaf in leaves_of(equations)
        if not isinstance(leaf, Index) and leaf not in point.given
    ]
    point.random.shuffle(symbols)
    rows = {e: [at(gradient(e).get(z, ZERO)) for z in symbols] for e in equations}
    # An equation in signs or indices alone cannot be solved for anything: it holds or it does not.
    discrete = [e for e, row in rows.items() if all(is_exact(v) and v == 0 for v in row)]
    point.equations = [e for e in equations if e not in discrete]
    with ctx.workprec(SEARCH_BITS):  # Fractions would grow long in the elimination.
        pivots = echelon([list(map(arb, rows[e])) for e in point.equations], SEARCH_BITS)[1]
    if len(pivots) < len(point.equations):
        return False
    point.unknowns = {symbols[i]: arb(exact(point.value(symbols[i]))).mid() for i in pivots}
    if point.unknowns:
        trial = Guesses(point, SEARCH_BITS, at)
        is_allowed = partial(_is_allowed, point)
        root = find_root(point.equations, is_allowed, point.unknowns, trial, SEARCH_BITS)
        if root is None:
            return False
        point.unknowns = dict(root)
        _snap(point, trial)
    at = point.at(SEARCH_BITS)
    return (
        all(is_exact(at(e)) and at(e) == 0 for e in discrete)
        and all(_keeps_sign(leaf, at(leaf)) for leaf in point.unknowns)
        and _first_violated(point, at) is None
    )


def _is_allowed(point: Point, guess: Guess, at: Evaluator) -> bool:
    return all(_keeps_sign(*item) for item in guess.items()) and _first_violated(point, at) is None


def _snap(point: Point, trial: Guesses) -> None:
    """Make the unknowns exact if small fractions happen to solve the equations."""
    near = {z: as_fraction(value).limit_denominator(10_000) for z, value in point.unknowns.items()}
    at = trial({z: exact(value) for z, value in near.items()})
    try:
        solved = all(is_exact(at(e)) and at(e) == 0 for e in point.equations)
    except NoValue:
        return
    if solved and all(_keeps_sign(*item) for item in near.items()):
        point.values |= near
        point.unknowns = {}

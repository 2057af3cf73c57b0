"""What sampling can say where exact algebra left a remainder: a witness, evidence, or nothing."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice
from typing import NamedTuple

from flint import arb

from verifier import effort
from verifier.decide.bound_functions import polynomials_suffice
from verifier.decide.variety import Variety
from verifier.errors import Contradiction, NoValue, TooFine, TooLarge
from verifier.exact.branches import Branch
from verifier.exact.field import Field
from verifier.exact.zero_test import Unproved
from verifier.expressions.conditions import NONZERO, NOT_NEGATIVE, POSITIVE, Condition, linear_form
from verifier.expressions.derivatives import gradient
from verifier.expressions.functions import COS, JUMP, SIN, TANH, has_kink, is_call
from verifier.expressions.substitution import choosing_functions, substitute
from verifier.expressions.tree import ONE, Arbitrary, Expr, Rational, leaves_of, parameter, walk
from verifier.model.findings import Evidence
from verifier.model.results import NUMERIC, UNDECIDED, Result, with_findings
from verifier.numeric.balls import as_fraction, bits_for, is_exact, is_nonzero
from verifier.numeric.points import Certified, Point
from verifier.numeric.random_values import Style
from verifier.numeric.sampling import SEARCH_BITS

HARD_LOOK_BITS = 12_000
_SPARE_OCTAVES = 6


POINTS = 24
_ATTEMPTS_PER_SCALE = 4
_BEYOND_LOGARITHMS = (Fraction(2**256), Fraction(2**1024))


class Nonzero(NamedTuple):
    """A point of a branch at which `residual`, a form of the goal, is not 0 with `bits`."""

    branch: Branch
    point: Point
    residual: Expr
    bits: int = SEARCH_BITS


class BranchSampler:
    """Looks hard at a branch on which exact algebra found no proof."""

    def __init__(self, variety: Variety, label: str, goal: Expr, unproved: Unproved, digits: int):
        self.variety, self.label, self.goal, self.digits = variety, label, goal, digits
        self.unproved, self.branch = unproved, unproved.branch
        self.forms = [goal] if unproved.remainder is None else [goal, unproved.remainder]
        self.sides = Sides([goal, *variety.premises.equations] if unproved.is_unsplit else [])
        self.zeros = self.too_fine = 0

    def outcome(self) -> Nonzero | Result:
        """A point that breaks the goal, or else `numeric` or `undecided`."""
        if found := self._at_ordinary_points() or self._at_far_points():
            return found
        if doubt := self._doubt():
            return Result(verdict=UNDECIDED, reason=f"no proof for {self.label}, {doubt}")
        return with_findings(Result(verdict=NUMERIC), Evidence(self.zeros, self.digits))

    def _at_ordinary_points(self) -> Nonzero | None:
        count = POINTS // 2 if self.branch.about.strata == 0 else 2
        styles = (Style.GENERIC, Style.WIDE)
        drawn = (self.variety.sample(self.branch, s, self.label, 4 * count) for s in styles)
        for point in chain.from_iterable(islice(own, count) for own in drawn):
            try:
                least_bits = HARD_LOOK_BITS if self.zeros < 2 else 0
                if found := examine(point, self.forms, self.digits, least_bits):
                    return Nonzero(self.branch, point, *found)
                self.zeros += mpmath_agrees(point, self.goal, self.digits)
                self.sides.visit(point)
            except NoValue:
                continue
            except TooFine:
                self.too_fine += point.style is Style.GENERIC
                if self.too_fine > 2:
                    break
        return None

    def _at_far_points(self) -> Nonzero | None:
        """Other roots and other branches of a function may lie there. A zero is no evidence."""
        variety, branch = self.variety, self.branch
        for scale in (*far_scales([self.goal, *variety.premises.equations]), *_BEYOND_LOGARITHMS):
            purpose = f"{self.label}/{scale}"
            for point in variety.sample(branch, Style.GENERIC, purpose, _ATTEMPTS_PER_SCALE, scale):
                with suppress(NoValue):
                    if is_nonzero(point.at(SEARCH_BITS)(self.goal)):
                        return Nonzero(branch, point, self.goal)
                    self.sides.visit(point)
        return None

    def _doubt(self) -> str:
        """Why zeros at all those points are no evidence, if there is a reason."""
        unproved, rules, left = self.unproved, self.variety.premises.rules, self.forms[-1]
        bound = {name for name, rule in rules if not polynomials_suffice(rule)}
        # A stratum has few points to offer, but one without any is no evidence.
        needed = int(not unproved.undefined) if self.branch.about.strata else POINTS // 4
        if any(isinstance(part, Arbitrary) and part.name in bound for part in walk(left)):
            return "and its bound function was tried only in part"
        if self.too_fine:
            return "and its terms differ too much in size to sample it"
        if unproved.signs_open:
            return "which depends on too many signs to sample them all"
        if unproved.may_jump:
            return "and an atan in it may change branch at a pole"
        if self.zeros < needed:
            return "and too few solution points were found on one branch"
        if not self.sides.are_all_seen(self.branch):
            return "and sampling did not reach both sides of every kink"
        if _may_have_other_sheets(self.variety, self.branch, left):
            return "and an implicit equation may have roots that were missed"
        return ""


def examine(
    point: Certified, forms: Sequence[Expr], digits: int, least_bits: int = 0
) -> tuple[Expr, int] | None:
    """A form that is certainly not zero and the precision that shows it, or None if all is zero.

    The forms are equal at the point. The precision grows with the spread between the sizes of
    the values met, so that a tiny term cannot hide under the rounding of a large one.
    """
    bits = bits_for(digits)
    while True:
        at = point.at(bits)
        values = [at(form) for form in forms]
        for form, value in zip(forms, values, strict=True):
            if is_nonzero(value):
                return form, bits
        if any(is_exact(value) for value in values):
            return None
        if (saturation := at.saturation()) > effort.MOST_SATURATION_BITS:
            raise TooFine
        needed = max(bits_for(digits) + 4 * at.spread() + 2 * saturation, least_bits)
        if (
            needed < min(bits, effort.MOST_PRECISION_BITS)
            and arb(values[-1]).rad() < arb(2) ** -needed
        ):
            return None
        if bits >= effort.MOST_PRECISION_BITS:
            raise TooFine
        bits = min(max(2 * bits, needed * 5 // 4 + 64), effort.MOST_PRECISION_BITS)


class Sides:
    """The sides of the kinks in some formulas on which sample points lay.

    Points that all lie on one side of a threshold say nothing about the other.
    """

    def __init__(self, exprs: Sequence[Expr]):
        kinks = (part for part in walk(*exprs) if has_kink(part) and part.leaves)
        self._unseen = dict.fromkeys((kink, side) for kink in kinks for side in (1, -1))

    def visit(self, point: Point) -> None:
        for kink, side in list(self._unseen):
            with suppress(NoValue):
                value = point.at(SEARCH_BITS)(kink.args[0])
                # A jump counts 0 to its lower side.
                if value * side > 0 or (side < 0 and is_call(kink, JUMP) and value <= 0):
                    del self._unseen[kink, side]

    def are_all_seen(self, branch: Branch) -> bool:
        """Apart from those that the conditions of the branch rule out."""
        if not self._unseen:
            return True
        field = branch.fresh().field
        try:
            return all(field.implies(_other_side(kink, side)) for kink, side in self._unseen)
        except (NoValue, TooLarge, Contradiction):
            return False


def _other_side(kink: Expr, side: int) -> Condition:
    strict = side < 0 and is_call(kink, JUMP)
    return Condition(-side * kink.args[0], POSITIVE if strict else NOT_NEGATIVE)


def far_scales(exprs: Sequence[Expr]) -> list[Fraction]:
    """Powers of 2 and their inverses, to well beyond the product of the two longest constants."""
    lengths = sorted(part.bits for part in walk(*exprs) if isinstance(part, Rational))
    octaves = min(sum(lengths[-2:]) + _SPARE_OCTAVES, effort.MOST_SAMPLED_OCTAVES)
    return [Fraction(2) ** (sign * k) for k in range(2, octaves) for sign in (1, -1)]


def mpmath_agrees(point: Point, goal: Expr, digits: int) -> bool:
    """Whether mpmath, on its own, finds the goal to be zero to `digits` digits."""
    from verifier.numeric.mpmath_values import Columns, from_fraction, is_real, size

    at = point.at(bits_for(digits))
    at(goal)
    bits = 2 * bits_for(digits) + 2 * at.spread()
    at, goal = point.at(bits), choosing_functions(point.formulas)(goal)
    try:
        leaves = {z: [from_fraction(as_fraction(at(z)), bits)] for z in leaves_of([goal])}
    except NoValue:
        return False
    (relative,) = Columns(bits, leaves.__getitem__).relative(goal)
    return is_real(relative) and size(relative) < -digits * 3.33


def _may_have_other_sheets(variety: Variety, branch: Branch, goal: Expr) -> bool:
    """Newton's method finds the roots with wide basins, and may miss a narrow fold.

    That does no harm if each equation has one root only, or if the goal does not need it.
    """
    equations = variety.region(branch).equations
    if not equations or _vanishes_beside(variety, branch, goal):
        return False
    return not _have_one_root(branch, equations)


def _vanishes_beside(variety: Variety, branch: Branch, goal: Expr) -> bool:
    """Whether it is zero off the implicit equations too, and so on all their sheets alike."""
    seen = False
    for point in islice(variety.search(branch, "sheets"), 3):
        near = {z: as_fraction(value) for z, value in point.unknowns.items()}
        near = near or {z: point.value(z) for z in leaves_of(point.equations)}
        moved = {z: v * (1 + Fraction(1, 1000 + 7 * k)) for k, (z, v) in enumerate(near.items())}
        with suppress(NoValue):
            if is_nonzero(replace(point.moved(moved), unknowns={}).at(SEARCH_BITS)(goal)):
                return False
            seen = True
    return seen


def _have_one_root(branch: Branch, equations: Sequence[Expr]) -> bool:
    """Whether they can be solved one after another, each for a symbol that it is monotone in."""
    field, waiting = branch.fresh().field, list(equations)

    def is_last(equation: Expr) -> bool:
        others = leaves_of(own for own in waiting if own is not equation)
        slopes = (slope for z, slope in gradient(equation).items() if z not in others)
        return any(_keeps_sign(field, slope) for slope in slopes)

    while last := next(filter(is_last, waiting), None):
        waiting.remove(last)
    return not waiting


def _keeps_sign(field: Field, slope: Expr) -> bool:
    """Whether a slope keeps its sign: by algebra, or as a number that outweighs its sines."""
    with suppress(NoValue, TooLarge):
        bounded = [part for part in walk(slope) if is_call(part, SIN, COS, TANH)]
        symbols: dict[Expr, Expr] = {z: parameter(f"(wave {k})") for k, z in enumerate(bounded)}
        form = linear_form(field.simplified(substitute(slope, symbols))) or {}
        waves = [abs(Fraction(weight)) for z, weight in form.items() if z in symbols.values()]
        if len(waves) == len(form) - 1 and abs(Fraction(form.get(ONE, 0))) >= sum(waves) > 0:
            return True
        return field.implies(Condition(slope, NONZERO))
    return False

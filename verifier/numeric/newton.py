"""Newton's method in ball arithmetic: a damped search for a root, and Krawczyk's proof of one.

`find_root` and `relax` only search, and no verdict rests on them. `enclose_root` certifies.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from flint import arb, arb_mat, ctx

from verifier.errors import NoValue
from verifier.expressions.conditions import Condition
from verifier.expressions.derivatives import gradient, jacobian
from verifier.expressions.functions import JUMP, is_call
from verifier.expressions.tree import Expr, walk
from verifier.numeric.balls import Evaluator, is_exact

Guess = Mapping[Expr, arb]
Trial = Callable[[Guess], Evaluator]
"""The values of all formulas at a guess for the unknowns."""
IsAllowed = Callable[[Guess, Evaluator], bool]


class _Step(NamedTuple):
    change: Sequence[arb]
    """What to subtract from each unknown."""
    is_negligible: bool
    is_progress: IsAllowed


def _damped(
    guess: Guess, trial: Trial, step_at: Callable[[Guess, Evaluator], _Step], steps: int, tries: int
) -> tuple[Guess, Evaluator] | None:
    """Halve each step until it makes progress, and stop at one that is negligible."""
    at = trial(guess)
    for _ in range(steps):
        step = step_at(guess, at)
        if step.is_negligible:
            return guess, at
        for halvings in range(tries):
            pairs = zip(guess.items(), step.change, strict=True)
            moved = {z: (value - d / 2**halvings).mid() for (z, value), d in pairs}
            if step.is_progress(moved, at := trial(moved)):
                break
        else:
            return None
        guess = moved
    return None


def _residuals(equations: Sequence[Expr], at: Evaluator) -> arb_mat:
    return arb_mat([[arb(at(equation))] for equation in equations])


def _jacobian(equations: Sequence[Expr], unknowns: Collection[Expr], at: Evaluator) -> arb_mat:
    return arb_mat([[arb(at(slope)) for slope in row] for row in jacobian(equations, unknowns)])


def _newton_step(equations: Sequence[Expr], guess: Guess, at: Evaluator) -> tuple[Guess, arb_mat]:
    """The step to subtract, and the approximate inverse of the Jacobian that gave it."""
    try:
        inverse = _jacobian(equations, guess, at).mid().inv().mid()
    except ZeroDivisionError:
        raise NoValue from None
    return dict(zip(guess, (inverse * _residuals(equations, at)).entries(), strict=True)), inverse


def find_root(
    equations: Sequence[Expr], is_allowed: IsAllowed, start: Guess, trial: Trial, bits: int
) -> Guess | None:
    """Solve a square system. A step counts if it lowers the residual. Raises NoValue."""

    def distance(guess: Guess, at: Evaluator) -> arb | None:
        if is_allowed(guess, at):
            with suppress(NoValue):
                return sum((abs(arb(at(e))) for e in equations), arb(0)).mid()
        return None

    def step_at(guess: Guess, at: Evaluator) -> _Step:
        before, step = distance(guess, at), _newton_step(equations, guess, at)[0]
        return _Step(
            list(step.values()),
            all(abs(step[z]) < (abs(value) + 2.0**-40) * 2.0**-60 for z, value in guess.items()),
            lambda *new: (now := distance(*new)) is not None and (before is None or now < before),
        )

    with ctx.workprec(bits):
        found = _damped(start, trial, step_at, steps=40, tries=8)
    return found[0] if found else None


def relax(
    equations: Sequence[Expr], conditions: list[Condition], start: Guess, trial: Trial, bits: int
) -> Guess | None:
    """Gauss-Newton, for fewer equations than unknowns. The Jacobian must have full rank."""

    def step_at(guess: Guess, at: Evaluator) -> _Step:
        scaled, inverse = _weighted_pseudoinverse(equations, guess, at)

        def step(there: Evaluator) -> list[arb]:
            return list((scaled * (inverse * _residuals(equations, there))).mid().entries())

        length = _length(change := step(at))
        # Deuflhard's test of progress, which does not mind how the equations are scaled.
        return _Step(
            change,
            length < 2.0**-70,
            lambda _, new: all(map(new.holds, conditions)) and _length(step(new)) < length,
        )

    with ctx.workprec(bits), suppress(NoValue, ZeroDivisionError):
        found = _damped(start, trial, step_at, steps=30, tries=7)
        if found and all(map(found[1].holds, conditions)):
            return found[0]
    return None


def _length(step: Sequence[arb]) -> arb:
    return sum((d * d for d in step), arb(0)).mid().sqrt().mid()


def _weighted_pseudoinverse(
    equations: Sequence[Expr], guess: Guess, at: Evaluator
) -> tuple[arb_mat, arb_mat]:
    """The factors of S J' (J S J')^-1, where S holds the squared sizes of the unknowns.

    It gives the shortest step, so that a start which is nearly right stays nearly as it is.
    """
    columns = {leaf: j for j, leaf in enumerate(guess)}
    slopes, scaled = arb_mat(len(equations), len(guess)), arb_mat(len(guess), len(equations))
    for i, equation in enumerate(equations):
        for leaf, derivative in gradient(equation).items():
            if leaf in columns:
                slope = slopes[i, columns[leaf]] = arb(at(derivative)).mid()
                scaled[columns[leaf], i] = slope * (abs(guess[leaf]) + 2.0**-6) ** 2
    return scaled, (slopes * scaled).inv()


def enclose_root(equations: Sequence[Expr], guess: Guess, trial: Trial, bits: int) -> Guess:
    """Krawczyk's test: a box that its operator maps into its own interior holds a root.

    Full steps first double the digits of a guess that is already close. Raises NoValue.
    """
    with ctx.workprec(bits):
        for _ in range(bits.bit_length() + 4):
            step, inverse = _newton_step(equations, guess, trial(guess))
            radii = {z: (abs(v) + 2.0**-40) * arb(2) ** (-bits // 2) for z, v in guess.items()}
            if all(abs(step[z]) * 256 < radii[z] for z in guess):
                break
            guess = {z: (value - step[z]).mid() for z, value in guess.items()}
        else:
            raise NoValue
        box = {z: arb(value, radii[z].upper()) for z, value in guess.items()}
        identity = arb_mat([[int(a is b) for a in box] for b in box])
        on_box = trial(box)
        # The test needs a continuous function, and the Jacobian does not see a jump.
        if not all(is_exact(on_box(jump)) for jump in _jumps_in(tuple(equations))):
            raise NoValue
        contraction = identity - inverse * _jacobian(equations, box, on_box)
        drift = contraction * arb_mat([[box[z] - guess[z]] for z in box])
        image = {z: guess[z] - step[z] + drift[i, 0] for i, z in enumerate(box)}
    if not all(box[z].contains_interior(image[z]) for z in box):
        raise NoValue
    return image


@lru_cache(maxsize=256)
def _jumps_in(equations: tuple[Expr, ...]) -> list[Expr]:
    return [part for part in walk(*equations) if is_call(part, JUMP)]

"""Gauss-Newton iteration for fewer equations than unknowns.

Each step is the shortest that solves the linearised equations, d = S J' (J S J')^-1 F, so that a
start which is nearly right stays nearly as it is. S holds the squared sizes of the unknowns.
"""

from collections.abc import Callable, Mapping, Sequence

from flint import arb, arb_mat, ctx

from verifier.errors import NoValue
from verifier.expressions.conditions import Condition
from verifier.expressions.derivatives import gradient
from verifier.expressions.tree import Expr
from verifier.numeric.balls import Evaluator
from verifier.numeric.sampling import SEARCH_BITS

_STEPS, _HALVINGS = 30, 7
_CLOSE = 2.0**-70
_LEAST_SIZE = 2.0**-6
Guess = Mapping[Expr, arb]


def relax(
    equations: Sequence[Expr],
    conditions: Sequence[Condition],
    guess: Guess,
    trial: Callable[[Guess], Evaluator],
) -> Guess | None:
    """Where the steps shrink to nothing inside the conditions, with a Jacobian of full rank."""
    with ctx.workprec(SEARCH_BITS):
        try:
            at = trial(guess)
            for _ in range(_STEPS):
                shorten = _shortest_step(equations, guess, at)
                step = shorten(at)
                length = _length(step)
                if length < _CLOSE:
                    return guess if all(map(at.holds, conditions)) else None
                for halvings in range(_HALVINGS):
                    pairs = zip(guess.items(), step, strict=True)
                    moved = {z: (value - d / 2**halvings).mid() for (z, value), d in pairs}
                    at = trial(moved)
                    # Deuflhard's test of progress, which does not mind how equations are scaled.
                    if all(map(at.holds, conditions)) and _length(shorten(at)) < length:
                        break
                else:
                    return None
                guess = moved
        except (NoValue, ZeroDivisionError):
            pass
    return None


def _length(step: Sequence[arb]) -> arb:
    return sum((d * d for d in step), arb(0)).mid().sqrt().mid()


def _shortest_step(
    equations: Sequence[Expr], guess: Guess, at: Evaluator
) -> Callable[[Evaluator], list[arb]]:
    """From the values of the equations to a step, by the Jacobian at the guess."""
    columns = {leaf: j for j, leaf in enumerate(guess)}
    jacobian = arb_mat(len(equations), len(guess))
    scaled = arb_mat(len(guess), len(equations))
    for i, equation in enumerate(equations):
        for leaf, derivative in gradient(equation).items():
            if leaf in columns:
                slope = jacobian[i, columns[leaf]] = arb(at(derivative)).mid()
                scaled[columns[leaf], i] = slope * (abs(guess[leaf]) + _LEAST_SIZE) ** 2
    inverse = scaled * (jacobian * scaled).inv()

    def step(there: Evaluator) -> list[arb]:
        residuals = arb_mat([[arb(there(equation))] for equation in equations])
        return list((inverse * residuals).mid().entries())

    return step

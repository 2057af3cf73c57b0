"""How far a patch raises its precision."""

from fractions import Fraction

from verifier.expressions.conditions import POSITIVE, Condition
from verifier.expressions.tree import index, variable
from verifier.model.window import Window
from verifier.numeric.patches import Patch, Trial

u, following = (variable("u", (k,), ("n",)) for k in (0, 1))


def _read(formula, step):
    """A solution of u[n+1] = u + step, assumed to rise. Also the precisions that were tried."""
    tried = []

    def start(patch, bits):
        tried.append(bits)
        return {"u": patch.columns({}, bits)(formula)}

    patch = Patch(Window.box(("n",), [0], [2]), Window.box(("n",), [0], [3]), None)
    rising = [Condition(following - u, POSITIVE)]
    return Trial(patch, start, {"E": following - u - step}, rising).read(50), tried


def test_windows_that_plainly_lie_outside_are_not_tried_again_and_again():
    reading, tried = _read(1 - index("n") / 3, Fraction(-1, 3))
    assert (reading.inside, reading.outside, len(tried)) == (0, 3, 2)


def test_windows_that_only_rounding_puts_outside_are_found():
    tiny = Fraction(1, 2**1000)
    reading, tried = _read(1 + tiny * index("n"), tiny)
    assert reading.inside == 3 and reading.is_zero(50) and tried[-1] > 1000

"""The equations that can be solved last, whatever the other symbols are.

An equation a*z + b = 0 has a solution for all values of the rest if a is not 0 and nothing else
restricts z. Taking it away may free another such z, as in marching a scheme layer by layer.
"""

from collections.abc import Callable, Collection
from contextlib import suppress

from verifier.errors import NoValue
from verifier.expressions.conditions import NOT_NEGATIVE, is_unit
from verifier.expressions.linear import affine_parts, curved_leaves
from verifier.expressions.tree import Expr, Product, Variable
from verifier.numeric.balls import Number, is_nonzero
from verifier.numeric.propagation import System


def unmarched(system: System, given: Collection[Expr], at: Callable[[Expr], Number]) -> System:
    """A part of the system whose solutions all extend to the whole. `at` knows the given values.

    All conditions stay, and they say where the equations have values.
    """
    nonzero = {expr for expr, relation in system.conditions if relation != NOT_NEGATIVE}

    def cannot_vanish(slope: Expr) -> bool:
        if is_unit(slope, nonzero):
            return True
        if all(leaf in given for leaf in slope.leaves):
            with suppress(NoValue):
                return is_nonzero(at(slope))
        return isinstance(slope, Product) and all(map(cannot_vanish, slope.args))

    users: dict[Expr, list[Expr]] = {
        z: list(own)
        for z, own in system.equations_of.items()
        if isinstance(z, Variable) and z not in given and z not in system.conditions_of
    }
    waiting, marched = [z for z, own in users.items() if len(own) == 1], set[Expr]()
    while waiting:
        z = waiting.pop()
        for equation in users[z][:]:
            parts = None if z in curved_leaves(equation) else affine_parts(equation, z)
            if parts and cannot_vanish(parts.slope):
                marched.add(equation)
                for other in equation.leaves & users.keys():
                    users[other].remove(equation)
                    waiting += [other] * (len(users[other]) == 1)
    if not marched:
        return system
    return System((own for own in system.equations if own not in marched), system.conditions)

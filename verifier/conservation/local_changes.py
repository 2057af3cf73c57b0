"""Two solutions that differ only on a short stretch, as a certificate that no local flux exists.

Far from the stretch any local flux is the same for both, whatever it makes of the positions. So
their totals would change by the same amount. This needs neither an explicit nor a periodic scheme.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from random import Random

from verifier import effort
from verifier.conservation.explicit_schemes import fixed_names, levels
from verifier.conservation.periodic_states import TOTAL, with_positions_of
from verifier.decide.cross_check import empty_probe
from verifier.decide.session import Session
from verifier.decide.witnesses import write_witness
from verifier.errors import NoValue
from verifier.expressions.conditions import domain
from verifier.expressions.linear import curved_leaves
from verifier.expressions.substitution import replacing, shift
from verifier.expressions.tree import Expr, Variable, add, symbols_of, variable
from verifier.lattice.reading import Lattice
from verifier.model.premises import Premises
from verifier.model.results import REFUTED, Result
from verifier.model.window import Window, stencil
from verifier.numeric.balls import is_nonzero
from verifier.numeric.probes import Probe
from verifier.numeric.propagation import System, continues
from verifier.numeric.sampling import SEARCH_BITS

_TRIES = 2


def by_local_change(session: Session, lattice: Lattice, change: Expr, depth: int) -> Result | None:
    """Both solutions go on for `depth` layers or more on each side of the change.

    A flux may use those layers, and two solutions need not stay alike outside a stretch for ever.
    """
    case, structure = session.case, lattice.structure
    if len(lattice.across) != 1 or case.space.continuous:
        return None
    if not all(case.window.moves(c.expr) for c in case.assumptions):
        return None  # One that is wider than the stencil may rule both solutions out.
    layers, (axis,) = levels(lattice, change), lattice.across
    depth += max(structure.state_size, structure.span, 1) - 1
    low, high = layers[0] - depth, layers[-1] + depth
    reach = (
        Window.around(stencil([change, *case.residuals.values()]), case.space.indices).shape[axis]
        - 1
    )
    # Each step asks `reach` more equations of the stretch than it gives it new values.
    length = reach * (high - low) + 1
    corners = lattice.as_shift((-reach,), low), lattice.as_shift((length + reach - 1,), high)
    window = Window.around(corners, case.space.indices)
    first = Premises.laid(case, case.residuals.values(), window)
    moves = (lattice.as_shift((k,)) for k in range(-2 * reach, length + 2 * reach))
    changes = [shift(change, move, case.space.indices) for move in moves]
    values = symbols_of(Variable, [*first.equations, *changes])
    inside = [
        z for z in values if z.name not in fixed_names(lattice) and 0 <= z.shift[axis] < length
    ]
    is_linear = all(curved_leaves(e).isdisjoint(inside) for e in first.equations)
    if len(inside) > effort.MOST_LOCALLY_CHANGED_VALUES // (1 if is_linear else 3):
        return None
    names = {z.name: case.fresh_name(f"other_{z.name}") for z in inside}
    other = replacing({z: variable(names[z.name], z.shift, z.indices, z.site) for z in inside})
    goal = add(*(other(own) - own for own in changes if other(own) is not own))
    if not set(inside) <= set(symbols_of(Variable, first.equations)):
        return None  # No equation ties such a value to the others.
    both = first.plus(
        map(other, first.equations), [*(c.map(other) for c in first.conditions), *domain([goal])]
    )
    for probe in islice(_solutions(both, session.settings.seed), 1):
        with suppress(NoValue):
            if is_nonzero(probe.at(SEARCH_BITS)(goal)):
                label, digits = f"the difference in {TOTAL}", session.settings.digits
                witness = write_witness(label, goal, goal, both, probe, SEARCH_BITS, digits)
                reason = (
                    "two solutions that differ only on a short stretch change the total differently"
                )
                result = Result(verdict=REFUTED, reason=reason, witness=witness)
                return with_positions_of(both.equations, case, result)
    return None


def _solutions(premises: Premises, seed: int) -> Iterator[Probe]:
    system = System(premises.equations, premises.conditions)
    for turn in range(_TRIES):
        probe = empty_probe(premises.rules, seed, 0, f"{seed}/local/{turn}")
        if continues(probe, system, Random(probe.name), certify=True) and not probe.unsure:
            yield probe

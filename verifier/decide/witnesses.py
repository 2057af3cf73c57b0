"""From a point at which a goal is not zero to a witness that a person can check by hand."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from verifier.decide.numeric_evidence import (
    Nonzero,
)
from verifier.decide.variety import Variety
from verifier.errors import NoValue, TooLarge
from verifier.exact.branches import Branch
from verifier.expressions.printing import full_name, text
from verifier.expressions.substitution import abbreviated, choosing_functions
from verifier.expressions.tree import ZERO, Expr, Variable, leaves_of, walk
from verifier.model.premises import Premises
from verifier.model.results import (
    REFUTED,
    UNDECIDED,
    Result,
    Witness,
    WitnessPoint,
    WitnessValue,
)
from verifier.numeric.balls import (
    Number,
    as_fraction,
    bits_for,
    is_exact,
    is_nonzero,
    magnitude,
    number_text,
)
from verifier.numeric.points import Certified, functions_at
from verifier.numeric.random_values import Style
from verifier.numeric.sampling import SEARCH_BITS

_SIMPLE_ATTEMPTS = 12
_SMALL_TERMS, _SMALL_TEXT, _SMALL_TREE = 12, 160, 20_000
_RESIDUAL_DIGITS = 20


def write_witness(
    label: str,
    goal: Expr,
    residual: Expr,
    premises: Premises,
    point: Certified,
    bits: int,
    digits: int,
) -> Witness:
    """`residual` equals `goal` at the point, and is not zero there when computed with `bits`.

    The values get enough digits to show the residual again, however small it is.
    """
    at = point.at(bits)
    value = at(residual)
    assert is_nonzero(value)
    terms = [magnitude(v) for v in map(at, walk(goal, residual)) if is_nonzero(v)]
    digits += min(max(max(terms) - magnitude(value), 0) * 3 // 10 // 10 * 10, 10_000)
    at = point.at(max(bits, bits_for(2 * digits)))
    given = [*premises.equations, *(condition.expr for condition in premises.conditions)]
    if any(is_nonzero(at(equation)) for equation in premises.equations):
        raise NoValue
    functions = functions_at(point, [goal, *given])
    leaves = dict.fromkeys(
        leaves_of([goal, choosing_functions(functions)(goal)]) + leaves_of(given)
    )
    shown = _that_matter([goal, choosing_functions(functions)(goal)], premises)
    value = at(residual)
    short = is_exact(value) and value.height_bits() < 200
    return Witness(
        equation=label,
        point=WitnessPoint.of({leaf: _coordinate(at(leaf), digits) for leaf in leaves}),
        shown=tuple(full_name(leaf) for leaf in leaves if leaf in shown),
        residual=str(value) if short else number_text(value, _RESIDUAL_DIGITS),
        functions={
            f"{name}({', '.join(map(text, formula.arguments))})": text(formula.body)
            for name, formula in functions.items()
        },
    )


def _that_matter(goals: Iterable[Expr], premises: Premises) -> set[Expr]:
    """What the residual is computed from, and the equation that says most about its unknowns."""
    used = set(leaves_of(goals))
    unknowns = {z for z in used if isinstance(z, Variable) and z.unknown in premises.dependent}
    related = (e.leaves for e in premises.equations if not unknowns.isdisjoint(e.leaves))
    return used.union(
        max(related, key=lambda own: len(used.intersection(own)), default=frozenset())
    )


def _coordinate(value: Number, digits: int) -> WitnessValue:
    return WitnessValue(as_fraction(value), is_exact(value), number_text(value, digits))


@dataclass(frozen=True)
class WindowVerdict:
    """A verdict on the window alone."""

    result: Result
    goal: Expr = ZERO
    point: Certified | None = None
    """Where the goal is not zero, for a refutation."""

    @classmethod
    def undecided(cls, reason: str) -> "WindowVerdict":
        return cls(Result(verdict=UNDECIDED, reason=reason))


@dataclass(frozen=True)
class Refuter:
    """Writes the refutations on one variety."""

    variety: Variety
    digits: int
    names: Callable[[], Mapping[Expr, str]]
    """Gives the abbreviations for showing a remainder, which most questions never need."""

    def at_point(
        self, label: str, goal: Expr, point: Certified, branch: Branch | None = None,
        residual: Expr | None = None, bits: int = SEARCH_BITS,
    ) -> WindowVerdict:  # fmt: skip
        """Refute at this point, and show the branch's remainder if short. Raises NoValue."""
        premises = self.variety.premises
        witness = write_witness(label, goal, residual or goal, premises, point, bits, self.digits)
        witness = replace(witness, remainder=self._remainder(branch, goal) if branch else None)
        return WindowVerdict(Result(verdict=REFUTED, witness=witness), goal, point)

    def at_simple_point(self, label: str, goal: Expr, found: Nonzero) -> WindowVerdict:
        """Swaps the point for one with small fractions, if such a one refutes too."""
        branch, point, residual, bits = found
        candidates = []
        for simple in self.variety.sample(branch, Style.SIMPLE, label, _SIMPLE_ATTEMPTS):
            with suppress(NoValue):
                if is_nonzero(value := simple.at(bits)(residual)):
                    candidates.append(simple)
                    if is_exact(value) or len(candidates) == 3:
                        break
        for chosen in [*candidates[::-1], point]:
            with suppress(NoValue):
                return self.at_point(label, goal, chosen, branch, residual, bits)
        return WindowVerdict.undecided(f"a point that seems to break {label} failed its check")

    def _remainder(self, leaf: Branch, goal: Expr) -> str | None:
        leaf = leaf.fresh()
        try:
            value = leaf.held_remainder(goal) if goal.size < _SMALL_TREE else None
        except (NoValue, TooLarge):
            return None
        if value is None or len(value.top) > 5 * _SMALL_TERMS or len(value.bottom) > _SMALL_TERMS:
            return None
        written = leaf.field.write.factored(value)
        if written.size > _SMALL_TREE:
            return None
        shown = abbreviated(written, self.names())
        return shown if len(shown) <= _SMALL_TEXT else None

"""Whether a density is conserved: by a flux that is found and then proved, or a certificate."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

from verifier import effort
from verifier.conservation.euler_operator import by_euler_operator
from verifier.conservation.explicit_schemes import Multipliers, explicit, levels
from verifier.conservation.findings import Balance, LocalLaw
from verifier.conservation.flux_reach import depth_of_weights
from verifier.conservation.local_changes import by_local_change
from verifier.conservation.logarithms import split, sums_of_logarithms
from verifier.conservation.multipliers import find_multipliers
from verifier.conservation.periodic_states import (
    by_periodic_state,
    depth_of_past,
    is_periodic,
)
from verifier.conservation.summation_by_parts import Summation, flux_of, implies, shown
from verifier.decide.session import Session
from verifier.errors import Contradiction, NoValue, TooLarge
from verifier.exact.field import Field
from verifier.expressions.conditions import Condition, domain
from verifier.expressions.derivatives import differentiate
from verifier.expressions.functions import LOG, is_call
from verifier.expressions.printing import point_text
from verifier.expressions.sites import value_name
from verifier.expressions.substitution import shift
from verifier.expressions.tree import ZERO, Expr, Variable, add, leaves_of, symbols_of, walk
from verifier.lattice.reading import Lattice
from verifier.model.premises import Premises
from verifier.model.results import PROVED, REFUTED, UNDECIDED, Result, adding, finding
from verifier.model.window import Window, stencil

_SHORT_PERIODS, _LONG_PERIODS = range(1, 3), range(3, 10)
"""By their number of points."""
_PAST = "only for values that earlier steps can give: the first ones may change the total"
_NO_FLUX = "no flux was found, and no certificate that there is none; state one with `flux`"


@dataclass(frozen=True)
class Attempt:
    """A flux tried, in the lattice's normal form. The source is what it does not account for."""

    flux: Sequence[Expr]
    multipliers: Multipliers | None
    source: Expr = ZERO


class Law:
    def __init__(self, session: Session, lattice: Lattice, label: str, density: Expr):
        self.session, self.lattice, self.case = session, lattice, session.case
        self.label, self.density, self.change = label, density, lattice.change(density)
        self.evolution = explicit(lattice)

    @cached_property
    def _depth(self) -> int:
        return depth_of_past(self.session, self.lattice, levels(self.lattice, self.change))

    @cached_property
    def _reach(self) -> int | None:
        """How many layers away a flux could reach, if that is known."""
        more = depth_of_weights(self.lattice, self.change)
        return None if more is None else self._depth + more

    def decide(self, flux: Sequence[Expr] | None) -> Result:
        return self.without_flux() if flux is None else self.with_flux(flux)

    def with_flux(self, flux: Sequence[Expr]) -> Result:
        """The flux is the user's, and so claims nothing where it has no value."""
        result = self._balanced_by(flux)
        if result.holds and flux and not self._has_a_value(self.lattice.divergence(flux)):
            return replace(result, reason=result.reason or "only where the stated flux has a value")
        return result

    def _has_a_value(self, divergence: Expr) -> bool:
        """Wherever the change of the density has one."""
        window = self._window([self.change, divergence])
        laid = Premises.laid(self.case, self.case.residuals.values(), window)
        return self._is_real(laid.plus((), domain([self.change])), [divergence])

    def _balanced_by(self, flux: Sequence[Expr]) -> Result:
        balance = self.change + self.lattice.divergence(flux)
        for multipliers in self._multipliers_of(balance):
            result = self._by_multipliers(balance, multipliers, domain([balance]))
            if result is not None:
                return self._described(result, flux, multipliers)
        result = self._on_scheme(balance, domain([balance]))
        return self._described(result, flux, None) if result.holds else result

    def _multipliers_of(self, balance: Expr) -> Iterator[Multipliers]:
        with suppress(TooLarge, NoValue):
            if self.evolution and balance.size < effort.MOST_BALANCE_SIZE:
                found = self.evolution.multipliers(balance, levels(self.lattice, balance)[0])
                yield from [found] if found else []
            for degree in range(2):
                found = find_multipliers(self.lattice, self.change, degree)
                yield from [found] if found else []

    def without_flux(self) -> Result:
        if not self.lattice.directions:
            return self.with_flux(())
        for found in self._steps():
            result = self._judged(found) if isinstance(found, Attempt) else found
            if result is not None:
                is_late = result.holds and self._fails_from_free_data(result)
                return replace(result, reason=self._past_needed()) if is_late else result
        return Result(verdict=UNDECIDED, reason=_NO_FLUX)

    def _past_needed(self) -> str:
        names = " and ".join(value_name(self.case.space, u) for u in self.lattice.defined)
        return f"if the first values of {names} are as the scheme defines them" if names else _PAST

    def _fails_from_free_data(self, proof: Result) -> bool:
        """Whether the proof looks back, and values without a past do change the total."""
        law, first = finding(proof, LocalLaw), levels(self.lattice, self.change)[0]
        if self.evolution is None or law is None or self.case.space.continuous:
            return False
        used = symbols_of(Variable, [*law.flux, self._combination(dict(law.multipliers))])
        layers = (self.lattice.layer(z) for z in used if self.case.space.has_dependent(z))
        if law.multipliers and min(layers, default=first) >= first:
            return False
        return by_euler_operator(self.session, self.evolution, self.change, lambda: 0) is not None

    def _steps(self) -> Iterator[Attempt | Result | None]:
        """Searches and refutations, the cheap ones first."""
        first = levels(self.lattice, self.change)[0]
        is_even = not any(map(self.lattice.is_free, leaves_of(self.lattice.equations.values())))
        if not is_even:  # There an ansatz is slow, and has few of the weights.
            yield self._read_off()
        yield self._by_ansatz(0)
        if any(is_call(part, LOG) for part in walk(self.change)):
            yield from self._by_logarithms(first)
        if self.lattice.defined:  # The equation of a stored value is needed at each of its layers.
            yield self._by_ansatz(0, past=self.lattice.structure.span)
        if is_even:
            yield self._by_ansatz(1)
        if self.evolution:
            yield by_euler_operator(self.session, self.evolution, self.change, lambda: self._reach)
        if not is_even:
            yield self._by_ansatz(1)
        if self.evolution:
            yield self._by_substitution(first)
            yield from (
                self._by_substitution(first - k) for k in sorted({1, self._depth, self._reach or 1})
            )
        else:
            yield self._by_period(_SHORT_PERIODS)
        if not is_even:
            yield self._by_period(_LONG_PERIODS)
        yield from (self._by_ansatz(degree, past=int(degree < 2)) for degree in range(3))
        if is_even:
            yield self._by_period(_LONG_PERIODS)
        if not self.evolution and self._reach:
            yield by_local_change(self.session, self.lattice, self.change, self._reach)
        yield self._by_ansatz(3)

    def _combination(self, multipliers: Multipliers) -> Expr:
        indices, equations = self.case.space.indices, self.lattice.equations
        return add(
            *(z * shift(equations[k], move, indices) for (k, move), z in multipliers.items())
        )

    def _attempt(self, divergence: Expr, multipliers: Multipliers | None) -> Attempt | None:
        found = flux_of(self.lattice, -divergence)
        return Attempt(found[0], multipliers, -found[1]) if found else None

    def _read_off(self) -> Attempt | None:
        """In conservation form, the change is a multiple of the part of one equation."""
        lattice, last = self.lattice, levels(self.lattice, self.change)[-1]
        values = filter(lattice.space.has_dependent, symbols_of(Variable, [self.change]))
        newest = next((z for z in values if lattice.layer(z) == last), None)
        for label, equation in lattice.equations.items():
            if newest is not None and newest in equation.leaves:
                with suppress(TooLarge, NoValue):
                    ratio = differentiate(self.change, newest) / differentiate(equation, newest)
                    ratio = Field(symbols=len(ratio.leaves)).simplified(
                        lattice.geometry.normal(ratio)
                    )
                    found = {(label, lattice.space.origin): ratio}
                    if not lattice.space.has_dependent(ratio):
                        return self._attempt(self.change - self._combination(found), found)
        return None

    def _by_logarithms(self, first: int) -> Iterator[Attempt | None]:
        updated = [self.evolution.from_layer(first)(self.change)] if self.evolution else []
        for own in chain(updated, (self.change - z for z in sums_of_logarithms(self.lattice))):
            with suppress(TooLarge, NoValue, Contradiction):
                found = own.size < effort.MOST_BALANCE_SIZE and self._attempt(
                    split(self.lattice, own), None
                )
                if found and found.source is ZERO:
                    yield found

    def _by_ansatz(self, degree: int, past: int = 0) -> Attempt | None:
        with suppress(TooLarge, NoValue):
            found = find_multipliers(self.lattice, self.change, degree, past)
            if found is not None:
                return self._attempt(self.change - self._combination(found), found)
        return None

    def _by_substitution(self, first: int) -> Attempt | None:
        assert self.evolution
        reduced = self.evolution.from_layer(first)(self.change)
        with suppress(TooLarge, NoValue):
            if reduced.size < effort.MOST_BALANCE_SIZE and (found := self._attempt(reduced, None)):
                return replace(found, multipliers=self.evolution.multipliers(self.change, first))
        return None

    def _by_period(self, sizes: range) -> Result | None:
        lattice, change = self.lattice, self.change
        if not is_periodic(lattice, change, (2,) * len(lattice.across)):
            with suppress(TooLarge, NoValue):
                searches = (
                    find_multipliers(lattice, change, k, only_positions=True) for k in (0, 1)
                )
                if found := next(filter(None, searches), None):
                    summation = Summation(lattice, expands=True)
                    terms = summation.terms(
                        lattice.geometry.normal(change - self._combination(found))
                    )
                    rest = summation.remainder(terms)
                    rest.pop((), None)  # A source in the position alone is a divergence.
                    change = lattice.geometry.restored(summation.written(rest))
        return by_periodic_state(self.session, lattice, change, sizes)

    def _judged(self, attempt: Attempt) -> Result | None:
        lattice, flux = self.lattice, list(attempt.flux)
        if attempt.source is not ZERO:
            # Any source is a difference of its own partial sums, so such a flux proves nothing.
            reason = (
                f"each point gains {shown(lattice, attempt.source)} in a step, which only a flux "
                "that sums it over the positions can balance; state one with `flux`"
            )
            return Result(verdict=UNDECIDED, reason=reason)
        balance = self.change + lattice.divergence(list(map(lattice.geometry.restored, flux)))
        real = domain([self.change])
        multipliers = attempt.multipliers
        result = None if multipliers is None else self._by_multipliers(balance, multipliers, real)
        if result is None:
            multipliers, result = None, self._on_scheme(balance, real)
        return self._described(result, flux, multipliers) if result.holds else None

    def _window(self, exprs: Sequence[Expr]) -> Window:
        own = self.case.window
        return Window.around([*stencil(exprs), own.low, own.high], own.indices)

    def _is_real(self, premises: Premises, exprs: Sequence[Expr]) -> bool:
        """Whether what was found has a value wherever the claim is made."""
        return implies(self.lattice, premises.conditions, domain(exprs))

    def _by_multipliers(
        self, balance: Expr, multipliers: Multipliers, real: Sequence[Condition]
    ) -> Result | None:
        """Prove the law as an identity on the lattice, without solving an implicit scheme."""
        lattice, session = self.lattice, self.session
        identity = balance - lattice.geometry.restored(self._combination(multipliers))
        window = self._window([identity])
        known = [*real, *domain(window.lay(lattice.equations.values()))]
        premises = Premises.laid(self.case, lattice.geometric.values(), window).plus((), known)
        if not self._is_real(premises, [identity]):
            return None
        if not all(map(session.ask(premises).confirms, premises.rows(identity))):
            return None
        smallest = session.window_around(lattice.equations.values())
        scheme = Premises.laid(self.case, self.case.residuals.values(), smallest)
        if emptiness := session.variety(scheme).emptiness:
            return Result(verdict=UNDECIDED, reason=emptiness)
        return session.unless_vacuous(Result(verdict=PROVED))

    def _on_scheme(self, balance: Expr, real: Sequence[Condition]) -> Result:
        laid = Premises.laid(self.case, self.case.residuals.values(), self._window([balance]))
        premises = laid.plus((), real)
        if not self._is_real(premises, [balance]):
            return Result(verdict=UNDECIDED, reason="the flux that was found is not always real")
        result = self.session.unless_vacuous(
            self.session.ask(premises).one(self.label, premises.rows(balance))
        )
        return (
            replace(result, reason="the balance does not close")
            if result.verdict == REFUTED
            else result
        )

    def _described(
        self, result: Result, flux: Sequence[Expr], multipliers: Multipliers | None
    ) -> Result:
        lattice, indices = self.lattice, self.case.space.indices
        fluxes = {z: shown(lattice, f) for z, f in zip(lattice.directions, flux, strict=True)}
        named = {
            f"{label}[{point_text(move, indices)}]" if any(move) else label: self._short(value)
            for (label, move), value in (multipliers or {}).items()
        }
        restored = lattice.geometry.restored
        factors = [(row, restored(value)) for row, value in (multipliers or {}).items()]
        result = adding(result, LocalLaw(list(map(restored, flux)), factors))
        return adding(result, Balance(shown(lattice, self.density), fluxes or None, named or None))

    def _short(self, expr: Expr) -> str:
        normal = self.lattice.geometry.normal(expr)
        with suppress(TooLarge, NoValue):
            if normal.size < effort.MOST_BALANCE_SIZE // 20:
                normal = Field(symbols=len(normal.leaves)).shortest(normal, normal)
        return shown(self.lattice, normal)

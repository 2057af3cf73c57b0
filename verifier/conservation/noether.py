"""Noether's theorem on a lattice.

For a variation Q, summation by parts gives pr Q[L] = sum of Q_v E_v + div P. If pr V[L] = div B by
the grid alone, then div(P - B) is minus the sum of Q_v E_v. That is a conservation law wherever the
sum vanishes. It runs over all lattice variables, also over those that are not varied.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from verifier.conservation.divergences import WholeLattice, divergence_parts
from verifier.conservation.findings import Balance
from verifier.conservation.short_laws import shortened
from verifier.conservation.summation_by_parts import implies
from verifier.decide.session import Session
from verifier.errors import Undecided
from verifier.expressions.conditions import domain
from verifier.expressions.rates import require_no_jump
from verifier.expressions.sites import on_sites, value_name
from verifier.expressions.substitution import shift
from verifier.expressions.tree import ZERO, Expr, Variable, add, symbols_of
from verifier.expressions.variations import boundary_terms, euler_expressions, total_divergence
from verifier.lattice.reading import lattice_of
from verifier.model.case import Case, VectorField
from verifier.model.findings import AssumedTime, Finding
from verifier.model.premises import Premises
from verifier.model.results import REFUTED, Result, adding, finding, weakest, with_findings
from verifier.symmetry.criterion import check_field
from verifier.symmetry.prolongation import prolong_on

Parts = Mapping[str, Expr]
"""A formula for each index and continuous variable."""


@dataclass(frozen=True)
class DivergenceTerm(Finding):
    """pr V[L] is the divergence of these parts."""

    parts: Parts
    texts: Mapping[str, str]

    def to_json(self) -> dict[str, Any]:
        return {"divergence": dict(self.texts)}

    def remarks(self, holds: bool) -> list[str]:
        shown = [f"{own} along {name}" for name, own in self.texts.items() if own != "0"]
        return [f"up to the divergence of {', '.join(shown)}"] if holds and shown else []


@dataclass(frozen=True)
class NoetherLaw(Balance):
    def remarks(self, holds: bool) -> list[str]:
        return [f"conserves {self.density}", *super().remarks(holds)] if holds else []


class Variation(NamedTuple):
    """What a generator does to the action."""

    speeds: Mapping[str, Expr]
    """Q for each lattice variable, with the continuous ones held where they are."""
    carried: Parts
    """tau*L for each continuous variable that moves."""
    change: Expr
    """pr V[L] + L D tau."""


def grid_equations(case: Case) -> dict[str, Expr]:
    """The equations on the nodes alone, but for those on a variable that is varied."""
    assert case.lagrangian
    varied = set(case.lagrangian.varied)
    return {
        label: equation
        for label, equation in lattice_of(case).geometric.items()
        if label in case.grid_equations
        or varied.isdisjoint(z.name for z in symbols_of(Variable, [equation]))
    }


class Action:
    def __init__(self, session: Session):
        self.session, self.case, self.space = session, session.case, session.case.space
        assert self.case.lagrangian
        self.formula, self.varied = self.case.lagrangian.formula, self.case.lagrangian.varied
        self.grid = grid_equations(self.case)
        self.expressions = euler_expressions(self.space, self.formula)

    @cached_property
    def lattice(self) -> WholeLattice:
        """It knows the grid, and nothing that the scheme says beyond."""
        case, own = self.case, lattice_of(self.case).equations
        kept = {k: e for k, e in case.equations.items() if k in self.grid or k in own}
        return WholeLattice(replace(case, equations=kept), None)

    def variation(self, generator: VectorField) -> Variation:
        """Raises Undecided."""
        space = self.space
        require_no_jump([self.formula], "L")
        if not generator.keys() <= set(space.variables):
            raise Undecided("it moves a parameter, which Noether's theorem does not cover")
        clocks = {t: generator[t] for t in space.continuous if t in generator}
        field = {
            v: generator.get(v, ZERO)
            - add(*(k * space.rate(space.at(v), t) for t, k in clocks.items()))
            for v in (*space.positions, *space.dependent)
        }
        field = {v: speed for v, speed in field.items() if speed is not ZERO}
        carried = {t: speed * self.formula for t, speed in clocks.items()}
        change = prolong_on(space, field, self.formula) + total_divergence(space, carried)
        return Variation(on_sites(space, field), carried, change)

    def _on_the_grid(self, goal: Expr, real: Iterable[Expr]) -> Premises:
        window = self.session.window_around([goal, self.formula])
        return Premises.laid(self.case, self.grid.values(), window).plus((), domain(real))

    def variational(self, generator: VectorField, stated: Parts | None = None) -> Result:
        """The scheme plays no part. Raises Undecided."""
        variation, kept = self.variation(generator), self._keeps_grid(generator)
        if not kept.holds:
            return replace(kept, reason=kept.reason or "it does not keep the grid")
        change, parts = variation.change, stated
        if parts is None and self.session.ask(self._on_the_grid(change, [change])).confirms(change):
            parts = {}
        if parts is None and (refuted := self._no_divergence(change)) is not None:
            return refuted
        parts = self._found_parts(change) if parts is None else parts
        goal = change - total_divergence(self.space, parts)
        result = self.session.ask(self._on_the_grid(goal, [goal])).one("pr V[L]", [goal])
        if result.verdict == REFUTED and stated is None:
            raise Undecided("no divergence was found for pr V[L]; state one with `divergence`")
        if result.verdict == REFUTED:
            return replace(result, reason="pr V[L] is not the stated divergence")
        if result.holds and stated and not self._is_real(stated, change):
            raise Undecided("the stated divergence has no value at some points where L has one")
        directions = (*self.space.indices, *self.space.continuous)
        texts = {k: shortened(self.lattice, parts.get(k, ZERO)).text for k in directions}
        return adding(weakest([result, kept]), DivergenceTerm(parts, texts))

    def _keeps_grid(self, generator: VectorField) -> Result:
        if not self.grid:
            return weakest([])
        nodes = replace(self.case, equations={k: self.case.equations[k] for k in self.grid})
        return check_field(Session(nodes, self.session.settings), generator)

    def obstructions(self, change: Expr) -> dict[str, Expr]:
        """Euler expressions that are 0 for any divergence: those by the values that are free."""
        tied = {z.name for z in symbols_of(Variable, self.grid.values())}
        return {v: e for v, e in euler_expressions(self.space, change).items() if v not in tied}

    def _no_divergence(self, change: Expr) -> Result | None:
        found = self.obstructions(change)
        for name, goal in sorted(found.items(), key=lambda own: own[0] not in self.varied):
            shown = value_name(self.space, name)
            question = self.session.ask(self._on_the_grid(goal, [goal, change]))
            if (result := question.one(f"E_{shown}(pr V[L])", [goal])).verdict == REFUTED:
                return replace(result, reason=f"the sum of pr V[L] depends on {shown}")
        return None

    def _found_parts(self, change: Expr) -> Parts:
        parts = divergence_parts(self.lattice, change, lattice_of(self.case).time_index)
        if parts is None or not self._is_real(parts, change):
            raise Undecided("no divergence was found for pr V[L]; state one with `divergence`")
        return parts

    def _is_real(self, parts: Parts, change: Expr) -> bool:
        """Whether the divergence has a value wherever the change of L has."""
        goal = total_divergence(self.space, parts)
        window = self.session.window_around([goal, change])
        known = [*self._on_the_grid(goal, [change]).conditions, *domain(window.lay([self.formula]))]
        return implies(self.lattice, known, domain([goal]))

    def defect(self, variation: Variation, names: Iterable[str]) -> Expr:
        """The sum of Q_v E_v over these variables."""
        speeds, expressions = variation.speeds, self.expressions
        return add(*(speeds[v] * expressions[v] for v in names if v in speeds and v in expressions))

    def law(self, generator: VectorField, variational: Result) -> Result:
        """`variational` is the verdict of that name. Raises Undecided."""
        term = finding(variational, DivergenceTerm)
        if term is None or not variational.holds:
            cause = "is not variational" if variational.witness else "may not be variational"
            return replace(variational, reason=f"it {cause}: {variational.reason}")
        session, case, variation = self.session, self.case, self.variation(generator)
        goal = self.defect(variation, self.expressions)
        window = session.window_around([goal, *case.residuals.values()])
        premises = Premises.laid(case, case.residuals.values(), window).plus((), domain([goal]))
        result = session.unless_vacuous(session.ask(premises).one("the sum of Q*E", [goal]))
        if result.verdict == REFUTED:
            return replace(result, reason=self._why_no_law(variation))
        if not result.holds:
            return result
        note = lattice_of(case).time_note
        findings = (
            self._described(variation, term.parts, goal),
            AssumedTime(note) if note else None,
        )
        return with_findings(weakest([result, variational]), *findings)

    def _why_no_law(self, variation: Variation) -> str:
        held = [v for v in self.expressions if v in variation.speeds and v not in self.varied]
        if not held:
            return "the scheme does not imply the Euler equations along it"
        names = " and ".join(value_name(self.space, v) for v in held)
        verb, lacking = (
            ("are", "their Euler equations") if held[1:] else ("is", "that Euler equation")
        )
        is_lattice = set(held) <= set(self.space.positions)
        cure = "varying the lattice too, with free steps," if is_lattice else "varying that too"
        return (
            f"it moves {names}, which {verb} not varied, so the scheme lacks {lacking}; "
            f"{cure} would restore the law"
        )

    def _described(self, variation: Variation, term: Parts, defect: Expr) -> NoetherLaw:
        """The law as it is printed, once it is proved that its divergence is minus the defect."""
        space, reading = self.space, lattice_of(self.case)
        current = {
            name: part + variation.carried.get(name, ZERO) - term.get(name, ZERO)
            for name, part in boundary_terms(space, self.formula, variation.speeds).items()
        }
        if not reading.continuous_time:  # A paper writes the density on this layer and the next.
            values = symbols_of(Variable, [current[reading.time_index]])
            first = min(
                (z.shift[reading.time] for z in values if space.has_dependent(z)), default=0
            )
            move = space.along(reading.time, -first)
            current = {name: shift(part, move, space.indices) for name, part in current.items()}
            defect = shift(defect, move, space.indices)
        short = {name: shortened(self.lattice, part) for name, part in current.items()}
        identity = total_divergence(space, {k: own.formula for k, own in short.items()}) + defect
        if not self.session.ask(self._on_the_grid(identity, [identity])).one("", [identity]).holds:
            raise Undecided("the sum of Q*E is 0, but the law that follows was not confirmed")
        density = short.pop(reading.time_index).text
        return NoetherLaw(density, {name: own.text for name, own in short.items()} or None, None)

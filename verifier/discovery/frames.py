"""A moving frame, by Cartan's method of normalisation, one quantity at a time.

Each step follows the flow of one field V until a chosen quantity q is zero: it solves
q(exp(eps V) z) = 0 for eps. The fields W - (Wq/Vq) V leave q alone, and act on what is left. So no
step needs more than a one-parameter flow, and the algebra need not be solvable.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from verifier.deciding.variety import Variety
from verifier.discovery.tidying import tidied
from verifier.errors import Contradiction, NoValue, TooLarge, Undecided
from verifier.exact.field import Field
from verifier.exact.linear import preference
from verifier.exact.solving import solve_for
from verifier.expressions.conditions import Condition, domain, with_domain
from verifier.expressions.differentiating import differentiate
from verifier.expressions.substituting import replacing, substitute
from verifier.expressions.tree import (
    ZERO,
    Arbitrary,
    Expr,
    Variable,
    leaves_of,
    parameter,
    parts_of,
)
from verifier.groups.flows import Speeds, along, solve_flow
from verifier.groups.integrals import Path
from verifier.groups.prolonging import coefficient_at
from verifier.model.case import Case
from verifier.model.premises import Premises
from verifier.model.window import Window

_EPS = parameter("(eps)")
_FIELDS_TRIED = 4


@dataclass(frozen=True)
class Frame:
    fields: Sequence[Speeds]
    """They act on the coordinates that are left, and keep the cross-section."""
    left: Mapping[Expr, Expr]
    """Where the projection onto the cross-section takes each coordinate that is left."""
    section: Mapping[Expr, Expr]
    """Each of the other coordinates, on the cross-section, in those that are left."""
    conditions: Sequence[Condition]
    """What is known on the cross-section."""
    known: Sequence[Condition]
    """What is known, or was taken to hold, before the projection."""

    @classmethod
    def start(
        cls, case: Case, on: Sequence[Expr], window: Window, coordinates: Sequence[Expr]
    ) -> Frame:
        root = Variety(Premises.of(case).plus(window.lay(on)), 0).root
        branch = root and next(root.leaves(), None)
        if not branch or branch.implicit:
            raise Undecided(
                "the equations of the manifold could not be solved for some of the coordinates"
            )
        section = {z: branch.field.simplified(z) for z in coordinates if z in branch.field.bindings}
        free = [z for z in coordinates if z not in section]
        if any(isinstance(z, Variable) and z not in free for z in leaves_of(section.values())):
            raise Undecided("the manifold ties the stencil to points outside it")
        restrict = replacing(section)
        assumed = [c.map(restrict) for c in window.lay_conditions(case.assumptions)]
        fields = [
            {z: restrict(coefficient_at(g, z)) for z in free} for g in case.generators.values()
        ]
        known = with_domain([*assumed, *domain(v for speeds in fields for v in speeds.values())])
        field = Field(known)
        parts = [part for speeds in fields for part in _by_function(tidied(field, speeds))]
        return cls([part for part in parts if part], {z: z for z in free}, section, known, known)

    def pulled_back(self, expr: Expr) -> Expr:
        return substitute(substitute(expr, self.section), self.left)

    def normalised(self, quantity: Expr) -> Frame | None:
        """The frame that also makes `quantity` zero, if one of the fields can do that."""
        quantity = substitute(quantity, self.section)
        unknowns = quantity.leaves & self.left.keys()
        if not unknowns:
            return None
        unknown = max(unknowns, key=lambda z: preference(z, ()))
        try:
            field = Field(self.conditions)
            rates = [field.simplified(along(speeds, quantity)) for speeds in self.fields]
            value = solve_for(field, quantity, unknown)
            if value is None:
                return None
            restrict = replacing({unknown: value})
            after = Field([condition.map(restrict) for condition in self.conditions])
            movers = [i for i, rate in enumerate(rates) if not after.is_zero(restrict(rate))]
        except (NoValue, Contradiction):
            return None
        movers.sort(key=lambda i: sum(speed.size for speed in self.fields[i].values()))
        for mover in movers[:_FIELDS_TRIED]:
            with suppress(NoValue, TooLarge, Contradiction):
                if projection := self._projection(self.fields[mover], quantity, unknown):
                    left, known = projection
                    tangents = (
                        tidied(after, {z: restrict(speeds[z]) for z in left})
                        for speeds in self._tangents(rates, mover)
                    )
                    section = {z: restrict(v) for z, v in self.section.items()} | {unknown: value}
                    return Frame([f for f in tangents if f], left, section, after.conditions, known)
        return None

    def _tangents(self, rates: Sequence[Expr], mover: int) -> Iterator[Speeds]:
        """W - (Wq/Vq) V for each field W, where V is the mover, whose rate Vq is not zero."""
        own = self.fields[mover]
        for speeds, rate in zip(self.fields, rates, strict=True):
            share = rate / rates[mover]
            yield {z: speeds.get(z, ZERO) - share * own.get(z, ZERO) for z in self.left}

    def _projection(
        self, speeds: Speeds, quantity: Expr, unknown: Expr
    ) -> tuple[dict[Expr, Expr], list[Condition]] | None:
        """The new `left` and `known`, after following one field until the quantity is zero."""
        path = Path(Field(self.conditions), _EPS)
        images = solve_flow(path, speeds)
        time = images and solve_for(path.field, substitute(quantity, images), _EPS)
        if not (images and time):
            return None
        arrive, earlier = replacing({_EPS: time}), replacing(self.left)
        needed = [
            *domain([time]),
            *(c.map(arrive) for c in path.field.conditions[len(self.conditions) :]),
        ]
        here = Field(with_domain([*self.conditions, *needed]))
        moved = {
            z: here.simplified(arrive(images.get(z, z))) for z in self.left if z is not unknown
        }
        learned = [c.map(here.simplified).map(earlier) for c in needed]
        before = Field(with_domain([*self.known, *learned]))
        return {
            z: before.simplified(earlier(value)) for z, value in moved.items()
        }, before.conditions


def _by_function(speeds: Speeds) -> list[Speeds]:
    """An arbitrary function has independent values at different points: one field for each."""
    calls = parts_of(Arbitrary, speeds.values())
    marks: dict[Expr, Expr] = {call: parameter(f"({i})") for i, call in enumerate(calls)}
    marked = {z: substitute(speed, marks) for z, speed in speeds.items()}
    parts = [
        {z: differentiate(speed, mark) for z, speed in marked.items()} for mark in marks.values()
    ]
    parts.append(
        {z: substitute(speed, dict.fromkeys(marks.values(), ZERO)) for z, speed in marked.items()}
    )
    return [{z: speed for z, speed in part.items() if speed is not ZERO} for part in parts]


def require_whole_points(case: Case) -> None:
    if case.space.sites:
        raise Undecided(
            "a moving frame needs every variable at every lattice point, and this scheme has "
            "values at half indices"
        )

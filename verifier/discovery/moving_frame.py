"""A moving frame, by Cartan's method of normalisation, one quantity at a time.

Each step follows the flow of one field V until a chosen quantity q is zero: it solves q(exp(eps V)
z) = 0 for eps. The fields W - (Wq/Vq) V leave q alone, and act on what is left. So no step needs
more than a one-parameter flow, and the algebra need not be solvable.

The flow of f(u) d_u may have no closed form. The time that it takes from one value to another is an
integral of 1/f, which is invariant and as small as the steps. So a few terms of the flow's series
in that time match the frame in the limit, and like any function of invariants they are invariant.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import factorial
from typing import NamedTuple

from verifier.decide.variety import Variety
from verifier.discovery.stencil_flows import EPS, arrivals, follow, tidied
from verifier.errors import Contradiction, NoValue, TooLarge, Undecided
from verifier.exact.closed_forms import solve_for
from verifier.exact.field import Field
from verifier.expressions.conditions import NONZERO, Condition, domain, linear_form, with_domain
from verifier.expressions.derivatives import differentiate
from verifier.expressions.linear import Elimination
from verifier.expressions.substitution import replacing, substitute
from verifier.expressions.tree import (
    ZERO,
    Arbitrary,
    Expr,
    Variable,
    add,
    leaves_of,
    parameter,
    parts_of,
    symbols_of,
)
from verifier.model.case import Case
from verifier.model.premises import Premises
from verifier.model.window import Window
from verifier.symmetry.flow_integrals import Path
from verifier.symmetry.flows import Speeds, along
from verifier.symmetry.prolongation import coefficient_at


class Match(NamedTuple):
    times: Mapping[Expr, Expr]
    """From the base value to each of the others."""
    series: Mapping[Expr, Expr]
    """Each of the others on the cross-section. Its own name stands for its time."""
    conditions: Sequence[Condition]


def matched(
    conditions: Sequence[Condition], speeds: Speeds, base: Expr, value: Expr, degree: int
) -> Match | None:
    """Flow times and series for the section base = value, without a closed flow. Raises NoValue."""
    field, speed = Field(conditions), speeds.get(base)
    if speed is None or not value.leaves.isdisjoint(speeds):
        return None
    if not all(field.is_zero(own - substitute(speed, {base: z})) for z, own in speeds.items()):
        return None
    path = Path(field, EPS, with_sympy=False)
    clock = path.integral(1 / substitute(speed, {base: value + EPS}))
    if clock is None or not (speed.leaves - {base}).isdisjoint(speeds):
        return None
    derivatives = [base]
    for _ in range(degree):
        derivatives.append(field.simplified(along({base: speed}, derivatives[-1])))
    weights = [field.simplified(substitute(d, {base: value})) for d in derivatives]
    reading = {z: substitute(clock, {EPS: z - value}) for z in speeds}
    others = [z for z in speeds if z is not base]
    return Match(
        {z: reading[z] - reading[base] for z in others},
        {z: add(*(w / factorial(k) * z**k for k, w in enumerate(weights))) for z in others},
        [
            Condition(substitute(c.expr, {EPS: z - value}), c.relation)
            for c in path.conditions
            for z in speeds
        ],
    )


_FIELDS_TRIED = 4


class Mover(NamedTuple):
    """A field that changes a quantity, and so may serve to make it zero."""

    speeds: Speeds
    dilates: bool
    rate: Expr
    never_rests: bool
    """Whether the rate is seen to be nonzero everywhere."""
    always_crosses: bool
    """Whether it is seen to be nonzero wherever the quantity is zero."""


class Stage(NamedTuple):
    """One move on the way to the cross-section."""

    images: Mapping[Expr, Expr]
    """In the coordinates after the stage before, and in EPS."""
    time: Expr
    """The value of EPS."""
    left: Mapping[Expr, Expr]
    """The same after all stages so far, in the first coordinates."""


@dataclass(frozen=True, eq=False)
class Frame:
    fields: Sequence[Speeds]
    """They act on the coordinates that are left, and keep the cross-section."""
    stages: Sequence[Stage]
    section: Mapping[Expr, Expr]
    """Each of the other coordinates, on the cross-section, in those that are left."""
    conditions: Sequence[Condition]
    """What is known on the cross-section."""
    known: Sequence[Condition]
    """What is known, or was taken to hold, before the projection."""
    dilations: int = 0
    """So many of the fields, from the first on, are marked as changing the size of the steps."""
    degree: int = 1
    """Of the series that stands in for a flow without a closed form."""
    matched: frozenset[Expr] = frozenset()
    """The coordinates that are left as invariants of such a flow; `section` has their series."""

    @classmethod
    def start(
        cls, case: Case, on: Sequence[Expr], window: Window, coordinates: Sequence[Expr],
        real: Sequence[Expr] = (),
    ) -> Frame:  # fmt: skip
        """The first frame on the manifold `on`. The formulas `real` must keep their values."""
        laid = window.lay_conditions(case.assumptions)
        section = _solved(case, window.lay(on), coordinates, laid)
        free = [z for z in coordinates if z not in section]
        if any(isinstance(z, Variable) and z not in free for z in leaves_of(section.values())):
            raise Undecided("the manifold ties the stencil to points outside it")
        restrict = replacing(section)
        assumed = [c.map(restrict) for c in laid]
        assumed += domain(map(restrict, real))
        fields = [
            {z: restrict(coefficient_at(g, z)) for z in free} for g in case.generators.values()
        ]
        known = with_domain([*assumed, *domain(v for speeds in fields for v in speeds.values())])
        field = Field(known)
        parts = [part for speeds in fields for part in _by_function(tidied(field, speeds))]
        same = {z: z for z in free}
        return cls(list(filter(None, parts)), [Stage(same, ZERO, same)], section, known, known)

    @property
    def left(self) -> Mapping[Expr, Expr]:
        """Where the projection onto the cross-section takes each coordinate that is left."""
        return self.stages[-1].left

    def pulled_back(self, expr: Expr) -> Expr:
        return substitute(substitute(expr, self.section), self.left)

    def normalised(
        self, quantity: Expr, may_move: Callable[[Mover], bool] = lambda mover: True
    ) -> Frame | None:
        """The frame that also makes `quantity` zero, if a field that `may_move` can do that."""
        quantity = substitute(quantity, self.section)
        unknowns = [z for z in symbols_of(Variable, [quantity]) if z in self.left]
        if not unknowns:
            return None
        unknown = max(unknowns, key=_remoteness)
        try:
            field = Field(self.conditions)
            rates = [field.simplified(along(speeds, quantity)) for speeds in self.fields]
            value = any(rate is not ZERO for rate in rates) and solve_for(field, quantity, unknown)
            if not value:
                return None
            restrict = replacing({unknown: value})
            after = Field([condition.map(restrict) for condition in self.conditions])

            def is_zero_there(expr: Expr) -> bool:
                return after.is_zero(restrict(expr))

            movers = [
                i
                for i, rate in enumerate(rates)
                if not is_zero_there(rate)
                and may_move(
                    Mover(
                        self.fields[i],
                        i < self.dilations,
                        rate,
                        field.implies(Condition(rate, NONZERO)),
                        after.implies(Condition(restrict(rate), NONZERO)),
                    )
                )
            ]
        except (NoValue, Contradiction):
            return None
        movers.sort(key=lambda i: sum(speed.size for speed in self.fields[i].values()))
        for mover in movers[:_FIELDS_TRIED]:
            with suppress(NoValue, TooLarge, Contradiction):
                if projection := self._projection(
                    self.fields[mover], quantity, unknown, is_zero_there
                ):
                    stage, known = projection
                    tangents = [
                        tidied(after, {z: restrict(speeds.get(z, ZERO)) for z in stage.left})
                        for speeds in without(self.fields, mover, rates)
                    ]
                    section = {z: restrict(v) for z, v in self.section.items()} | {unknown: value}
                    return replace(
                        self,
                        fields=[speeds for speeds in tangents if speeds],
                        stages=[*self.stages, stage],
                        section=section,
                        conditions=after.conditions,
                        known=known,
                        dilations=sum(map(bool, tangents[: self.dilations])),
                    )
        for mover in movers[:1]:
            with suppress(NoValue, TooLarge, Contradiction):
                return self._matched(mover, unknown, value)
        return None

    def _matched(self, mover: int, unknown: Expr, value: Expr) -> Frame | None:
        """The other fields must not touch what this one moves, as it is only known as a series."""
        speeds, others = self.fields[mover], [*self.fields[:mover], *self.fields[mover + 1 :]]
        touched = leaves_of(part for own in others for pair in own.items() for part in pair)
        if not speeds.keys().isdisjoint(touched):
            return None
        match = matched(self.conditions, speeds, unknown, value, self.degree)
        if match is None:
            return None
        earlier, placed = replacing(self.left), {**match.series, unknown: value}
        images = {z: match.times.get(z, z) for z in self.left if z is not unknown}
        stage = Stage(images, ZERO, {z: earlier(image) for z, image in images.items()})
        return replace(
            self,
            fields=others,
            stages=[*self.stages, stage],
            section=placed | {z: substitute(v, placed) for z, v in self.section.items()},
            conditions=[c for c in self.conditions if c.expr.leaves.isdisjoint(speeds)],
            known=with_domain([*self.known, *(c.map(earlier) for c in match.conditions)]),
            dilations=self.dilations - (mover < self.dilations),
            matched=self.matched.union(match.times),
        )

    def _projection(
        self, speeds: Speeds, quantity: Expr, unknown: Expr, is_zero_there: Callable[[Expr], bool]
    ) -> tuple[Stage, list[Condition]] | None:
        """Follow one field until the quantity is zero. Gives that move and the new `known`."""
        flow = follow(self.conditions, speeds)
        if flow is None:
            return None
        images, field = flow.images, Field([*self.conditions, *flow.conditions])
        equation = substitute(quantity, images)
        # Of two roots, the frame needs the one that leaves the cross-section where it is.
        time = solve_for(field, equation, EPS) or next(
            filter(is_zero_there, arrivals(field, equation)), None
        )
        if time is None:
            return None
        arrive, earlier = replacing({EPS: time}), replacing(self.left)
        needed = [
            *domain([time]),
            *(c.map(arrive) for c in field.conditions[len(self.conditions) :]),
        ]
        here = Field(with_domain([*self.conditions, *needed]))
        moved = {
            z: here.simplified(arrive(images.get(z, z))) for z in self.left if z is not unknown
        }
        learned = [c.map(here.simplified).map(earlier) for c in needed]
        before = Field(with_domain([*self.known, *learned]))
        left = {z: before.simplified(earlier(value)) for z, value in moved.items()}
        return Stage({z: images.get(z, z) for z in left}, time, left), before.conditions


def _remoteness(z: Variable) -> tuple[int, int, str]:
    """A sort key by which the nearest points ahead stay as coordinates, if there is a choice."""
    return sum(map(abs, z.shift)), -sum(z.shift), z.name


def _solved(
    case: Case, equations: Sequence[Expr], coordinates: Sequence[Expr], assumed: Sequence[Condition]
) -> dict[Expr, Expr]:
    """Some coordinates in the others, on a part that the assumptions allow."""
    forms = list(map(linear_form, equations))
    if all(form and all(isinstance(z, Variable) for z in form) for form in forms):
        system = Elimination()
        for form in filter(None, (system.reduce(form or {}) for form in forms)):
            values = symbols_of(Variable, form)
            last = max(values, key=lambda z: (z not in coordinates, _remoteness(z)))
            system.solve(form, last)
        return {z: value for z, value in system.bindings().items() if z in coordinates}
    root = Variety(Premises.of(case).plus(equations), 0).root
    for branch in root.leaves() if root else ():
        field = branch.field
        section = {z: field.simplified(z) for z in coordinates if z in field.bindings}
        with suppress(NoValue, Contradiction):
            Field(with_domain(c.map(field.simplified) for c in assumed))
            if not branch.implicit:
                return section
    raise Undecided("the equations of the manifold could not be solved for some of the coordinates")


def without(fields: Sequence[Speeds], mover: int, rates: Sequence[Expr]) -> Iterator[Speeds]:
    """W - (Wq/Vq) V for each field W, where V is the mover, whose rate Vq is not zero."""
    own = fields[mover]
    for speeds, rate in zip(fields, rates, strict=True):
        share = rate / rates[mover]
        yield {z: speeds.get(z, ZERO) - share * own.get(z, ZERO) for z in {**speeds, **own}}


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

"""Candidates for an invariant scheme, by invariantization with a moving frame.

A group element rho(z) moves each window z to where the standard lattice equations hold, as far as
the group can do that, and the standard scheme is imposed there: E(rho(z) z) = 0. It is invariant
since rho(g z) = rho(z) g^-1. What the group cannot put in place is ignored, interpolated or made
a lattice equation, and each of these gives a candidate.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from verifier.deciding.variety import Variety
from verifier.discovery.contracting import contracted, with_dilations_apart
from verifier.discovery.frames import Frame
from verifier.discovery.lattices import Equations, NodeEquations, nearest_first, unused_label
from verifier.discovery.normalising import Normaliser
from verifier.discovery.regridding import Regridder
from verifier.exact.field import Field
from verifier.exact.linear import eliminate_linear
from verifier.expressions.conditions import NONZERO, POSITIVE, Condition, domain, linear_form
from verifier.expressions.functions import SIN, is_call
from verifier.expressions.substituting import replacing, substitute
from verifier.expressions.tree import ZERO, Expr, Power, Shift, Variable, multiply, symbols_of, walk
from verifier.groups.flows import Speeds
from verifier.model.case import Case
from verifier.model.premises import Premises
from verifier.model.window import stencil

_LONGEST_NEED = 60
_NO_MOTION = "no invariant motion of the nodes was found, with a scheme that allows for it"


@dataclass(frozen=True)
class Draft:
    """Equations that are imposed on the cross-section of a frame."""

    frame: Frame
    equations: Equations
    is_contracted: bool = False
    values: Mapping[Expr, Expr] = field(default_factory=dict)
    """What stands for the values in `equations` whose nodes are out of place."""
    lattice: Mapping[str, Expr] = field(default_factory=dict)
    """The residuals of new lattice equations."""

    @property
    def method(self) -> str:
        steps = {
            "contraction": self.is_contracted,
            "invariants matched to the limit": self.frame.matched,
            "interpolation": self.values,
            "new lattice equations": self.lattice,
        }
        return " and ".join(["a moving frame", *(step for step, used in steps.items() if used)])

    @property
    def residuals(self) -> list[Expr]:
        interpolate = replacing(self.values)
        return [*(interpolate(e.residual) for e in self.equations.values()), *self.lattice.values()]


class Drafter:
    def __init__(self, case: Case, closing: bool):
        """With `closing`, the nodes follow the solution, and so cannot stay evenly spaced."""
        self.case, self.space, self._closing = case, case.space, closing
        self.standard = standard = NodeEquations.of(case)
        source = standard.without(standard.within_layers()) if closing else standard
        self.kept = source.invariant_part()
        """The lattice equations that are written as they are."""
        self.broken = [k for k in standard.equations if k not in self.kept.equations]
        self._equations = {k: e for k, e in case.equations.items() if k not in standard.equations}
        self._stencil = stencil(e.residual for e in self._equations.values())
        self.points = nearest_first(standard.window.points())
        valued = self._points_with_values()
        coordinates = [self.space.at(x, p) for x in self.space.independent for p in self.points]
        coordinates += [self.space.at(u, p) for u in self.space.dependent for p in valued]
        real = [e.residual for e in self._equations.values()]
        start = Frame.start(case, self.kept.residuals, standard.window, coordinates, real)
        # A difference across k steps divides by at most k of them, and one more keeps its order.
        widths = (max(own) - min(own) for own in zip(*self._stencil, strict=True))
        self._start = replace(start, degree=max(widths, default=0) + 1)
        self._normaliser = Normaliser(standard, self._start, valued, bool(case.pde))
        self.obstacle = ""
        """What kept a frame from being finished, once `drafts` has run out."""

    def is_spared(self, label: str) -> bool:
        """Whether a lattice equation is left out to make room for the motion of the nodes."""
        return self._closing and label in self.standard.within_layers()

    def needs(self, frame: Frame) -> list[Condition]:
        """What else a frame asks of the lattice, as that a row is spacelike.

        These are the linear factors under its roots, with the signs of the standard lattice. A
        step under a sine is taken to be short of a half turn, where the scheme would degenerate.
        """
        stage = eliminate_linear(
            Premises.laid(self.case, self.standard.residuals, self.standard.window)
        )
        standard, field = Field(stage.conditions, stage.bindings), Field(self._start.known)
        found: list[Condition] = []
        for expr, relation in frame.known:
            if relation is NONZERO or expr.size > _LONGEST_NEED or self.space.has_dependent(expr):
                continue
            for part, _ in field.ring.factor_quotient(field.value(expr))[1]:
                factor = field.write.polynomial(part)
                signed = (
                    Condition(field.write.polynomial(sign * part), POSITIVE) for sign in (1, -1)
                )
                true = [c for c in signed if linear_form(factor) and standard.implies(c)]
                found += [c for c in true if field.assume_new([c])]
        for angle in (z.args[0] for z in walk(*frame.left.values()) if is_call(z, SIN)):
            is_ahead = linear_form(angle) and not any(min(stencil([angle]), default=(1,)))
            for step in (angle, -angle) if is_ahead else ():
                if standard.implies(Condition(step, POSITIVE)) and len(step.leaves) == 2:
                    found += field.assume_new([Condition(SIN(step), POSITIVE)])
        return found

    def _points_with_values(self) -> list[Shift]:
        space, used = self.space, {*self._stencil, *stencil(c.expr for c in self.case.assumptions)}
        speeds = (g[x] for g in self.case.generators.values() for x in space.independent if x in g)
        if any(map(space.has_dependent, speeds)):
            return self.points
        return [p for p in self.points if p in used or sum(map(abs, p)) <= 1]

    def drafts(self) -> Iterator[Draft]:
        """The plainest first, and those whose frames exist at every point before the others."""
        seen: set[tuple[Expr, ...]] = set()
        for draft, surely in self.unfinished():
            frame = self._normaliser.completed(draft.frame, draft.residuals, surely, self._closing)
            if frame and (key := tuple(map(frame.pulled_back, draft.residuals))) not in seen:
                seen.add(key)
                yield replace(draft, frame=frame)
        if not seen:
            self.obstacle = _NO_MOTION if self._closing else self._normaliser.obstacle

    def unfinished(self) -> Iterator[tuple[Draft, bool]]:
        """With whether the frame exists at every point. It may yet lack steps for the scheme."""
        normaliser, treat = self._normaliser, self._closed if self._closing else self._free
        # With the base point at the origin, the fields that are left have simple flows.
        frame = normaliser.at_origin(self._start, self.space.independent)

        def from_frame(frame: Frame, surely: bool) -> Iterator[tuple[Draft, bool]]:
            for start in self._homogeneous(frame, surely):
                yield from ((draft, surely) for draft in treat(start, surely))

        yield from from_frame(frame, True)
        yield from from_frame(frame, False)
        frame = normaliser.at_origin(frame, self.space.variables, False)
        yield from from_frame(frame, False)
        if (level := normaliser.at_slopes(frame)) is not frame:
            yield from from_frame(level, False)

    def _homogeneous(self, frame: Frame, surely: bool) -> Iterator[Draft]:
        """Contracted along each dilation that the standard scheme breaks, and then as it is."""
        lattice = self.standard.window.lay(self.standard.residuals)

        def breaking(draft: Draft) -> list[Speeds]:
            return self._normaliser.breaking(draft.frame, [*draft.residuals, *lattice])

        apart = with_dilations_apart(self.space, frame, breaking(Draft(frame, self._equations)))
        plain = draft = Draft(apart, self._equations)
        for k in range(apart.dilations):
            dilation = draft.frame.fields[k]
            if dilation in breaking(draft):
                found = contracted(self.space, draft.frame, dilation, draft.equations)
                draft = Draft(*found, is_contracted=True) if found else draft
        yield draft
        if draft is not plain and not surely:
            yield plain

    def _free(self, start: Draft, surely: bool) -> Iterator[Draft]:
        draft = replace(start, frame=self._normaliser.on_lattice(start.frame, surely))
        if self._is_ordinary:
            yield self._with_lattice(draft)
        regridder = self._regridder(draft)
        if regridder and regridder.misplaced():
            yield from _regridded(draft, regridder)
        else:
            yield draft
        if not self._is_ordinary and not self._is_overdetermined(tied := self._with_lattice(draft)):
            yield tied

    def _is_overdetermined(self, draft: Draft) -> bool:
        """Nodes that depend on the solution cannot obey a second equation as well."""
        pulled = (essence(draft.frame, equation) for equation in draft.lattice.values())
        spacings = [k for k in self.standard.within_layers() if k in self.kept.equations]
        is_crowded = len(draft.lattice) + len(spacings) > 1
        return is_crowded and any(map(self.space.has_dependent, pulled))

    @property
    def _is_ordinary(self) -> bool:
        """Then the lattice equation is half of the scheme, and is better replaced than dropped."""
        return len(self.space.indices) == 1

    def _regridder(self, draft: Draft) -> Regridder | None:
        if not self.standard.axes:
            return None
        field, restrict = Field(draft.frame.conditions), replacing(draft.frame.section)
        return Regridder(self.standard, draft.equations, lambda e: field.simplified(restrict(e)))

    def _with_lattice(self, draft: Draft) -> Draft:
        """With the shifts of the broken equations on the stencil that do not hold by themselves."""
        standard, found = self.standard, dict[str, Expr]()
        within = set(self.points if self._is_ordinary or not standard.axes else self._stencil)
        imposed = list(self.kept.residuals)
        for label in self.broken:
            copies = standard.window.lay([standard.equations[label].residual])
            for copy in sorted(copies, key=_distance):
                if not within.issuperset(stencil([copy])):
                    continue
                pulled = essence(draft.frame, copy)
                variety = Variety(Premises.laid(self.case, imposed, standard.window), 0)
                if pulled is not ZERO and (
                    variety.nonzero_at(pulled) or not variety.proves(pulled)
                ):
                    found[unused_label(label, found)] = copy
                    imposed.append(pulled)
        return replace(draft, lattice=found)

    def _closed(self, start: Draft, surely: bool) -> Iterator[Draft]:
        """The frame is made of values. That the nodes rest in it is the new lattice equation."""
        space, labels = self.space, self.case.equations
        moves = {
            unused_label(f"motion_{x}", labels): self._next_node(x) - space.at(x) for x in self.free
        }
        frame = self._normaliser.completed(start.frame, list(moves.values()), surely, True)
        if frame is None:
            return
        resting = {self._next_node(x): substitute(space.at(x), frame.section) for x in self.free}
        at_rest = replace(frame, section={**frame.section, **resting})
        if regridder := self._regridder(replace(start, frame=at_rest)):
            for draft in _regridded(replace(start, frame=frame, lattice=moves), regridder):
                yield replace(draft, values=self._from_next_node(draft.values, resting))

    def _from_next_node(
        self, values: Mapping[Expr, Expr], resting: Mapping[Expr, Expr]
    ) -> dict[Expr, Expr]:
        """Places on the next layer are measured from its own node, so that they are steps."""
        time, moved = self.standard.time, dict[Expr, Expr]()
        for z in symbols_of(Variable, values.values()):
            if z.name in self.free and time is not None and z.shift[time] == 1:
                node = self._next_node(z.name)
                moved[z] = z - node + resting[node]
        return {z: substitute(value, moved) for z, value in values.items()}

    def _next_node(self, name: str) -> Expr:
        assert self.standard.time is not None
        return self.space.at(name, self.space.along(self.standard.time))

    @cached_property
    def free(self) -> list[str]:
        """The variables in which the kept equations leave the nodes of flat layers free to move."""
        axes, time = self.standard.axes, self.standard.time
        level = (e for (x, _), e in self.standard.vanishing(1).items() if axes.get(x) == time)
        if time is None or not all(map(self.kept.implies, level)):
            return []
        across = (x for x, axis in axes.items() if axis != time)
        return [x for x in across if not self.kept.implies(self._next_node(x) - self.space.at(x))]


def _distance(expr: Expr) -> tuple[int, int]:
    offsets = [k for point in stencil([expr]) for k in point]
    return sum(map(abs, offsets)), -sum(offsets)


def _regridded(draft: Draft, regridder: Regridder) -> Iterator[Draft]:
    """With the expected positions alone, and then with interpolated values too."""
    for interpolating in (False, True) if regridder.can_interpolate() else ():
        found = regridder.regridded(interpolating)
        yield replace(draft, equations=found.equations, values=found.values)


def essence(frame: Frame, residual: Expr) -> Expr:
    """An equation on the cross-section, pulled back, and without factors that cannot vanish."""
    pulled = frame.pulled_back(residual)
    field = Field([*frame.known, *domain([pulled])])
    top = field.value(pulled).top
    if top.is_zero():
        return ZERO
    factors = (f for f, _ in field.ring.factor(top)[1] if not field.signs.factor_is_nonzero(f))
    written = list(map(field.write.polynomial, factors))
    # A root that was cleared from a denominator comes back as a factor.
    return multiply(*([f for f in written if not isinstance(f, Power)] or written))

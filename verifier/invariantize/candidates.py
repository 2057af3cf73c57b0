"""Candidates for an invariant scheme, by invariantization with a moving frame.

A group element rho(z) moves each window z to where the standard lattice equations hold, as far as
the group can do that, and the standard scheme is imposed there: E(rho(z) z) = 0. It is invariant
since rho(g z) = rho(z) g^-1. What the group cannot put in place is ignored, made a lattice
equation, or interpolated, and each of these gives a candidate.

To interpolate, the scheme is given the positions that it expects, and its values are carried there
from the actual nodes, along one index after another. On its own lattice nothing changes.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from verifier.decide.variety import Variety
from verifier.discovery.dilations import contracted, with_dilations_apart
from verifier.discovery.moving_frame import Frame
from verifier.discovery.node_equations import Equations, NodeEquations, nearest_first, unused_label
from verifier.exact.field import Field
from verifier.exact.linear_stage import eliminate_linear
from verifier.expressions.conditions import NONZERO, POSITIVE, Condition, domain, linear_form
from verifier.expressions.functions import SIN, is_call
from verifier.expressions.substitution import replacing, substitute
from verifier.expressions.tree import ZERO, Expr, Power, Shift, Variable, multiply, symbols_of, walk
from verifier.invariantize.cross_section import Normaliser
from verifier.model.case import Case, Equation
from verifier.model.premises import Premises
from verifier.model.window import stencil
from verifier.symmetry.flows import Speeds


@dataclass(frozen=True)
class Regridded:
    equations: Equations
    """With the expected positions, and with the values still as they were."""
    values: Mapping[Expr, Expr]
    """What stands for each value whose node is out of place."""


class Regridder:
    def __init__(self, lattice: NodeEquations, equations: Equations, tidy: Callable[[Expr], Expr]):
        """`tidy` simplifies on the cross-section. The lattice must have axes."""
        self.lattice, self.space, self._equations, self._tidy = (
            lattice,
            lattice.space,
            equations,
            tidy,
        )
        self._used = symbols_of(Variable, (e.residual for e in equations.values()))
        self._values = [z for z in self._used if z.name in self.space.dependent]

    def expected(self, name: str, point: Shift) -> Expr:
        space, axis = self.space, self.lattice.axes[name]

        def on_axis(k: int) -> Expr:
            return space.at(name, space.along(axis, k))

        if not self.lattice.is_uniform(name):
            return self._tidy(on_axis(point[axis]))
        reach = [0, *(z.shift[axis] for z in self._used)]
        ahead, behind = min(max(reach), 1), max(min(reach), -1)
        step = (on_axis(ahead) - on_axis(behind)) / (ahead - behind or 1)
        return self._tidy(on_axis(0) + point[axis] * step)

    def misplaced(self) -> dict[str, list[Shift]]:
        """For each independent variable, the points of the stencil where it is not as expected."""
        points = sorted({z.shift for z in self._used})
        found = {
            x: [p for p in points if self._tidy(self.space.at(x, p)) is not self.expected(x, p)]
            for x in self.space.independent
        }
        return {x: own for x, own in found.items() if own}

    def can_interpolate(self) -> bool:
        """Rows must be straight within the base layer, and every layer must be flat."""
        space, time = self.space, self.lattice.time
        return all(
            self._tidy(space.at(x, z.shift)) is self._tidy(space.at(x, space.along(a, z.shift[a])))
            for x, a in self.lattice.axes.items()
            for z in self._used
            if time is None or a == time or not z.shift[time]
        )

    def regridded(self, interpolating: bool) -> Regridded:
        positions: dict[Expr, Expr] = {
            z: self.expected(z.name, z.shift) for z in self._used if z not in self._values
        }
        put = replacing(positions)
        equations = {k: Equation(put(e.left), put(e.right)) for k, e in self._equations.items()}
        values: dict[Expr, Expr] = {}
        misplaced = self.misplaced() if interpolating else {}
        for x in sorted(misplaced, key=lambda x: self.lattice.axes[x] == self.lattice.time):
            moved = (z for z in self._values if z.shift in misplaced[x])
            values = values | {z: self._carried(x, z, values) for z in moved}
        return Regridded(equations, values)

    def _carried(self, x: str, value: Variable, earlier: Mapping[Expr, Expr]) -> Expr:
        """A value that is alone in its row borrows the polynomial of the nearest longer one."""
        axis = self.lattice.axes[x]
        row = sorted(self._row(value, axis), key=lambda z: abs(z.shift[axis]))
        nodes = {self._tidy(self.space.at(x, z.shift)): earlier.get(z, z) for z in row}
        there, here = self.expected(x, value.shift), self._tidy(self.space.at(x, value.shift))
        if value in row:
            return self._polynomial(nodes, there)
        return (
            earlier.get(value, value)
            + self._polynomial(nodes, there)
            - self._polynomial(nodes, here)
        )

    def _row(self, value: Variable, axis: int) -> Sequence[Variable]:
        rows: dict[tuple[int, ...], list[Variable]] = {}
        for z in self._values:
            if z.name == value.name:
                apart = (a - b for a, b in zip(z.shift, value.shift, strict=True))
                rows.setdefault(tuple(k * (i != axis) for i, k in enumerate(apart)), []).append(z)
        long = [apart for apart, row in rows.items() if len(row) > 1]
        if long:
            return rows[min(long, key=lambda apart: sum(map(abs, apart)))]
        window, space = self.lattice.window, self.space
        reach = range(max(window.low[axis], -1), min(window.high[axis], 1) + 1)
        return symbols_of(Variable, (space.at(value.name, space.along(axis, k)) for k in reach))

    def _polynomial(self, values: Mapping[Expr, Expr], x: Expr) -> Expr:
        """Newton's form, whose divided differences serve every point of the row."""
        nodes, differences = list(values), list(values.values())
        leading = [differences[0]]
        for span in range(1, len(nodes)):
            differences = [
                (differences[k + 1] - differences[k]) / self._tidy(nodes[k + span] - nodes[k])
                for k in range(len(differences) - 1)
            ]
            leading.append(differences[0])
        total = leading.pop()
        for node, coefficient in reversed(list(zip(nodes, leading, strict=False))):
            total = coefficient + self._tidy(x - node) * total
        return total


_LONGEST_NEED = 60
_NO_MOTION = "no invariant motion of the nodes was found, with a scheme that allows for it"


@dataclass(frozen=True)
class Candidate:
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


class CandidateBuilder:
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
        """What kept a frame from being finished, once `candidates` has run out."""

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

    def candidates(self) -> Iterator[Candidate]:
        """The plainest first, and those whose frames exist at every point before the others."""
        seen: set[tuple[Expr, ...]] = set()
        for candidate, surely in self.unfinished():
            frame = self._normaliser.completed(
                candidate.frame, candidate.residuals, surely, self._closing
            )
            if frame and (key := tuple(map(frame.pulled_back, candidate.residuals))) not in seen:
                seen.add(key)
                yield replace(candidate, frame=frame)
        if not seen:
            self.obstacle = _NO_MOTION if self._closing else self._normaliser.obstacle

    def unfinished(self) -> Iterator[tuple[Candidate, bool]]:
        """Raw candidates, which may yet lack steps, and whether each frame exists everywhere."""
        normaliser, treat = self._normaliser, self._closed if self._closing else self._free
        # With the base point at the origin, the fields that are left have simple flows.
        frame = normaliser.at_origin(self._start, self.space.independent)

        def from_frame(frame: Frame, surely: bool) -> Iterator[tuple[Candidate, bool]]:
            for start in self._homogeneous(frame, surely):
                yield from ((candidate, surely) for candidate in treat(start, surely))

        yield from from_frame(frame, True)
        yield from from_frame(frame, False)
        frame = normaliser.at_origin(frame, self.space.variables, False)
        yield from from_frame(frame, False)
        if (level := normaliser.at_slopes(frame)) is not frame:
            yield from from_frame(level, False)

    def _homogeneous(self, frame: Frame, surely: bool) -> Iterator[Candidate]:
        """Contracted along each dilation that the standard scheme breaks, and then as it is."""
        lattice = self.standard.window.lay(self.standard.residuals)

        def breaking(candidate: Candidate) -> list[Speeds]:
            return self._normaliser.breaking(candidate.frame, [*candidate.residuals, *lattice])

        apart = with_dilations_apart(self.space, frame, breaking(Candidate(frame, self._equations)))
        plain = candidate = Candidate(apart, self._equations)
        for k in range(apart.dilations):
            dilation = candidate.frame.fields[k]
            if dilation in breaking(candidate):
                found = contracted(self.space, candidate.frame, dilation, candidate.equations)
                candidate = Candidate(*found, is_contracted=True) if found else candidate
        yield candidate
        if candidate is not plain and not surely:
            yield plain

    def _free(self, start: Candidate, surely: bool) -> Iterator[Candidate]:
        candidate = replace(start, frame=self._normaliser.on_lattice(start.frame, surely))
        if self._is_ordinary:
            yield self._with_lattice(candidate)
        regridder = self._regridder(candidate)
        if regridder and regridder.misplaced():
            yield from _regridded(candidate, regridder)
        else:
            yield candidate
        if not self._is_ordinary and not self._is_overdetermined(
            tied := self._with_lattice(candidate)
        ):
            yield tied

    def _is_overdetermined(self, candidate: Candidate) -> bool:
        """Nodes that depend on the solution cannot obey a second equation as well."""
        pulled = (essence(candidate.frame, equation) for equation in candidate.lattice.values())
        spacings = [k for k in self.standard.within_layers() if k in self.kept.equations]
        is_crowded = len(candidate.lattice) + len(spacings) > 1
        return is_crowded and any(map(self.space.has_dependent, pulled))

    @property
    def _is_ordinary(self) -> bool:
        """Whether there is one index. The lattice equation is then replaced, and not dropped."""
        return len(self.space.indices) == 1

    def _regridder(self, candidate: Candidate) -> Regridder | None:
        if not self.standard.axes:
            return None
        field, restrict = Field(candidate.frame.conditions), replacing(candidate.frame.section)
        return Regridder(
            self.standard, candidate.equations, lambda e: field.simplified(restrict(e))
        )

    def _with_lattice(self, candidate: Candidate) -> Candidate:
        """Add the shifts of broken equations on the stencil that do not hold by themselves."""
        standard, found = self.standard, dict[str, Expr]()
        within = set(self.points if self._is_ordinary or not standard.axes else self._stencil)
        imposed = list(self.kept.residuals)
        for label in self.broken:
            copies = standard.window.lay([standard.equations[label].residual])
            for copy in sorted(copies, key=_distance):
                if not within.issuperset(stencil([copy])):
                    continue
                pulled = essence(candidate.frame, copy)
                variety = Variety(Premises.laid(self.case, imposed, standard.window), 0)
                if pulled is not ZERO and (
                    variety.nonzero_at(pulled) or not variety.proves(pulled)
                ):
                    found[unused_label(label, found)] = copy
                    imposed.append(pulled)
        return replace(candidate, lattice=found)

    def _closed(self, start: Candidate, surely: bool) -> Iterator[Candidate]:
        """The frame is made of values. That the nodes rest in it is the new lattice equation."""
        space, labels = self.space, self.case.equations
        moves = {
            unused_label(f"motion_{x}", labels): self._next_node(x) - space.at(x) for x in self.free
        }
        frame = self._normaliser.completed(start.frame, list(moves.values()), surely, True)
        if frame is None:
            return
        fixed_nodes = {
            self._next_node(x): substitute(space.at(x), frame.section) for x in self.free
        }
        at_rest = replace(frame, section={**frame.section, **fixed_nodes})
        if regridder := self._regridder(replace(start, frame=at_rest)):
            for candidate in _regridded(replace(start, frame=frame, lattice=moves), regridder):
                yield replace(candidate, values=self._from_next_node(candidate.values, fixed_nodes))

    def _from_next_node(
        self, values: Mapping[Expr, Expr], fixed_nodes: Mapping[Expr, Expr]
    ) -> dict[Expr, Expr]:
        """Places on the next layer are measured from its own node, so that they are steps."""
        time, moved = self.standard.time, dict[Expr, Expr]()
        for z in symbols_of(Variable, values.values()):
            if z.name in self.free and time is not None and z.shift[time] == 1:
                node = self._next_node(z.name)
                moved[z] = z - node + fixed_nodes[node]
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


def _regridded(candidate: Candidate, regridder: Regridder) -> Iterator[Candidate]:
    """The candidate on the expected positions, and then with interpolated values too."""
    for interpolating in (False, True) if regridder.can_interpolate() else ():
        found = regridder.regridded(interpolating)
        yield replace(candidate, equations=found.equations, values=found.values)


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

"""The reading of a case: its geometry, its time, its carried and defined values, and its ends.

`described` puts it in words, as `verifier show` prints it.
"""

from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache

from verifier.expressions.conditions import NOT_NEGATIVE, is_extent
from verifier.expressions.sites import value_name
from verifier.expressions.substitution import shift
from verifier.expressions.tree import ZERO, Expr, Index, Shift, Variable, add, leaves_of, symbols_of
from verifier.lattice.geometry import Geometry
from verifier.lattice.stages import formula_for, written_out
from verifier.lattice.structural_analysis import Structure
from verifier.model.case import Case, variables_in
from verifier.model.premises import without_units
from verifier.model.region import boundary_of
from verifier.model.window import Window, stencil

Offset = tuple[int, ...]
"""A move along the indices that are not time."""
USE_RANGE = (
    'to say where an index ends, and what holds there, use [range], as in i = "0..N", in place of '
    "`assume`"
)


@lru_cache(maxsize=32)
def lattice_of(case: Case, along: str | None = None) -> "Lattice":
    """`along` names the index of time for one claim or command. A case never changes."""
    return Lattice(case, along or case.along)


class Lattice:
    """The one reading of a case. Its parts are worked out on demand, so that loading is fast."""

    def __init__(self, case: Case, along: str | None):
        self.case, self.space, self._along = case, case.space, along
        residuals, has_values = case.residuals.items(), case.space.has_dependent
        self.equations = {label: e for label, e in residuals if has_values(e)}
        """Those on the solution."""
        self.geometric = {label: e for label, e in residuals if label not in self.equations}
        """Those on the nodes alone."""
        self._stages: dict[frozenset[str], list[str]] = {}
        self.extent = [condition for condition in case.assumptions if is_extent(condition)]

    @cached_property
    def geometry(self) -> Geometry:
        case, window = self.case, own_window(self.case)
        assumed = window.lay_conditions(case.assumptions)
        nonzero = {c.expr for c in assumed if c.relation is not NOT_NEGATIVE}
        equations = self.geometric or {k: e.residual for k, e in case.grid_equations.items()}
        return Geometry(self.space, [without_units(e, nonzero) for e in equations.values()], window)

    @cached_property
    def continuous_time(self) -> str | None:
        """The continuous variable that is time: `along`, else the first. None if an index is."""
        if self._along in self.space.indices:
            return None
        return self._along or next(iter(self.space.continuous), None)

    @cached_property
    def _named_time(self) -> int | None:
        """The index of time, if anything but the order of the indices tells it."""
        indices = self.space.indices
        if self.continuous_time:
            return len(indices)
        if self._along or len(indices) == 1:
            return indices.index(self._along or indices[0])
        if "t" not in self.space.independent:
            return indices.index("t") if "t" in indices else None
        if self.case.grid:
            return next(indices.index(a.index) for a in self.case.grid if a.variable == "t")
        advancing = self.geometry.advancing("t")
        if len(advancing) > 1:  # Where no equation says that layers are flat, differences do.
            advancing = [axis for axis in advancing if self._has_difference("t", axis)]
        return advancing[0] if len(advancing) == 1 else None

    def _has_difference(self, name: str, axis: int) -> bool:
        used = (symbols_of(Variable, [equation]) for equation in self.case.residuals.values())
        return any(len({z.shift[axis] for z in own if z.name == name}) > 1 for own in used)

    @property
    def time(self) -> int:
        """The place of its index: `along`, else the one along which t advances, else the first.

        A continuous time has no index, and its place lies beyond them all.
        """
        return self._named_time or 0

    @property
    def time_index(self) -> str:
        return self.continuous_time or self.space.indices[self.time]

    def layer(self, value: Variable) -> int:
        """How far on in time a value lies. In a continuous time, the order of its derivative."""
        time = self.continuous_time
        return value.rates.count(time) if time else value.shift[self.time]

    @property
    def time_note(self) -> str:
        """What a result has to say if only the order of the indices tells what time is."""
        first = self.space.indices[0]
        return (
            "" if self._named_time is not None else f"time is taken to be {first}, the first index"
        )

    @cached_property
    def across(self) -> list[int]:
        """The places of the other indices."""
        return [axis for axis in range(len(self.space.indices)) if axis != self.time]

    @cached_property
    def directions(self) -> list[str]:
        """Those of a flux: the indices, and then the continuous variables, but for time."""
        return [z for z in (*self.space.indices, *self.space.continuous) if z != self.time_index]

    @cached_property
    def time_variable(self) -> str | None:
        """The independent variable that goes with time, or the last if none has an axis."""
        independent = self.space.independent
        if self.space.continuous:
            return self.continuous_time or self.space.continuous[0]
        if "t" in independent or not independent:
            return "t" if independent else None
        if self.case.grid:
            return self.case.grid[self.time].variable
        own = (x for x, axis in self.geometry.axes.items() if axis == self.time)
        return next(own, independent[-1])

    @cached_property
    def stated(self) -> set[str]:
        """The dependent variables of the differential equations."""
        used = leaves_of(equation.residual for equation in self.case.pde.values())
        return {found[0] for z in used if (found := self.space.as_derivative(z))}

    @cached_property
    def structure(self) -> Structure:
        equations = {label: self.case.equations[label] for label in self.equations}
        time = self.continuous_time or self.time
        return Structure(self.space, equations, time, self.space.unknowns, self.stated)

    @cached_property
    def defined(self) -> list[str]:
        """The unknowns that an equation gives from carried ones."""
        return self.structure.defined if len(self.equations) > 1 else []

    @cached_property
    def half_stages(self) -> list[str]:
        """The values at half indices that have a spare equation. Any other is just its variable."""
        between = [u for u in self.space.unknowns if u not in self.space.dependent]
        given = self.structure.given_by if between else {}
        return [u for u in between if u in given and self.space.site_of(u).field in given]

    @property
    def stages(self) -> list[str]:
        """The unknowns that are mere bookkeeping, so that a claim need not name them."""
        return self.stages_besides(())

    def stages_besides(self, named: Collection[str]) -> list[str]:
        """The unknowns that follow from the rest, if a claim keeps these variables.

        A variable of [pde] is part of the problem. Without one, so may a lagging variable be.
        """
        kept = frozenset(self.stated.union(named).intersection(self.space.unknowns))
        if kept not in self._stages:
            own = (u for u in self.defined if u in self.space.dependent or u in self.half_stages)
            found = [u for u in own if u not in kept and not self._lags(u)]
            self._stages[kept] = self._with_recomputed(found, kept)
        return self._stages[kept]

    def _lags(self, name: str) -> bool:
        return not self.case.pde and name in self.space.dependent and self.structure.lags(name)

    def _with_recomputed(self, stages: list[str], kept: Container[str]) -> list[str]:
        """A value can be carried, and yet follow from others: d = y - y[n-1], or w = u^2.

        It is a stage if the file says so: by a [pde] without it, or by a formula on one layer.
        """

        def is_meant(case: Case, name: str) -> bool:
            layers = set(map(self.layer, formula_for(case, name, self.layer) or ()))
            return len(lattice_of(case).equations) > 1 and bool(case.pde or len(layers) == 1)

        others = (u for u in self.space.dependent if u not in kept and u not in stages)
        candidates = [u for u in others if is_meant(self.case, u)]
        if not candidates:
            return stages
        step, gone = written_out(self.case, stages)
        recomputed = []
        for name in candidates:
            if is_meant(step, name) and (further := written_out(step, [name])).values:
                step = further.case
                recomputed.append(name)
        # Of two values that determine each other, as u and w = u^2 do, one must stay.
        implicit = lattice_of(step, self.time_index).defined if recomputed else stages
        return [*(u for u in stages if u in gone or u in implicit), *recomputed]

    def ambiguous_besides(self, named: Collection[str]) -> list[str]:
        """Such as v in v[n+1] = u or v = u - u[n-1]: stored values, or variables of their own."""
        if self.case.pde or len(self.equations) < 2:
            return []
        # Where a stage is named, the variable that it takes turns with may be the one left out.
        own = self.defined if set(named).isdisjoint(self.defined) else self.structure.definable
        settled = {*named, *self.stages_besides(named)}
        others = (u for u in self.space.dependent if u not in settled)
        return [u for u in others if u in own or formula_for(self.case, u, self.layer)]

    @cached_property
    def auxiliary(self) -> list[str]:
        """The unknowns that the limit has not: the stages, and all that [pde] does not mention."""
        unstated = [u for u in self.space.dependent if self.case.pde and u not in self.stated]
        return list(dict.fromkeys([*unstated, *self.stages, *self.half_stages]))

    @property
    def named_auxiliary(self) -> list[str]:
        return [u for u in self.auxiliary if u in self.space.dependent]

    def as_shift(self, offset: Offset, time: int = 0) -> Shift:
        moves = dict(zip(self.across, offset, strict=True)) | {self.time: time}
        return Shift(tuple(moves[axis] for axis in range(len(self.space.indices))))

    def offset_of(self, leaf: Variable) -> Offset:
        return tuple(leaf.shift[axis] for axis in self.across)

    def moved(self, expr: Expr, offset: Offset, time: int = 0) -> Expr:
        return self.geometry.normal(shift(expr, self.as_shift(offset, time), self.space.indices))

    def change(self, density: Expr) -> Expr:
        """The density on the next layer, less the density on this one. Or its rate of change."""
        return self._change_along(self.time_index, density)

    def divergence(self, flux: Sequence[Expr]) -> Expr:
        return add(*(self._change_along(*own) for own in zip(self.directions, flux, strict=True)))

    def _change_along(self, name: str, expr: Expr) -> Expr:
        space = self.space
        if name in space.continuous:
            return space.rate(expr, name)
        return shift(expr, space.along(space.indices.index(name)), space.indices) - expr

    def varies(self, leaf: Expr, axes: Iterable[int] | None = None) -> bool:
        """Whether a symbol changes along these indices, by default those of space."""
        axes = self.across if axes is None else axes
        if isinstance(leaf, Index):
            return self.space.indices.index(leaf.name) in axes
        if not isinstance(leaf, Variable) or leaf.is_shared:
            return False
        return any(self.geometry.steps.get((leaf.name, axis)) is not ZERO for axis in axes)

    def is_free(self, leaf: Expr) -> bool:
        """Whether it is a position whose steps in space are not constant."""
        if not isinstance(leaf, Variable) or leaf.name not in self.space.positions:
            return False
        return any((leaf.name, axis) not in self.geometry.steps for axis in self.across)


def stages_left_out(case: Case, actions: Iterable[Mapping[str, Expr]]) -> list[str]:
    """The stages that some of these generators or maps do not name, and that none of them needs."""
    lattice, actions = lattice_of(case), list(actions)
    unnamed = {u for own in actions for u in lattice.stages_besides(variables_in(own))}
    others = (formula for own in actions for u, formula in own.items() if u not in unnamed)
    needed = {z.unknown for z in symbols_of(Variable, others)}
    return [u for u in case.space.unknowns if u in unnamed - needed]


def assumed_window(case: Case) -> Window:
    """The scheme's window, widened so that some shift of every assumption fits."""
    window = case.window
    wide = (c.expr for c in case.assumptions if not window.moves(c.expr))
    return Window.around([window.low, window.high, *stencil(wide)], window.indices)


def own_window(case: Case) -> Window:
    """The scheme's window, widened to hold the base point."""
    corners = [case.window.low, case.window.high, case.space.origin]
    return Window.around(corners, case.space.indices)


def described(lattice: Lattice) -> list[str]:
    if not lattice.case.equations:
        return []
    space, structure = lattice.space, lattice.structure

    def shown(names: Iterable[str]) -> list[str]:
        return [value_name(space, u) for u in names]

    between = [u for u in space.unknowns if u not in space.dependent]
    plain = [u for u in between if u not in lattice.half_stages]
    carried = [
        u for u in structure.unknowns if u not in (*lattice.defined, *lattice.stages, *plain)
    ]
    recomputed = [u for u in lattice.stages if u not in lattice.defined]
    lists = {
        "Staggered, with values only at": shown(u for u, _ in space.sites if u not in between),
        "Carried from step to step:": shown(carried),
        "Defined:": [f"{value_name(space, u)} by {structure.given_by[u]}" for u in lattice.defined],
        "Stored, but taken to follow from the layers of the others:": shown(recomputed),
        "Stages, which limit and order eliminate:": shown(lattice.auxiliary),
        "Just the variable there, as no spare equation defines it:": shown(plain),
        "The lattice ends where this does:": list(map(str, lattice.extent)),
    }
    lines = [f"{words} {', '.join(values)}" for words, values in lists.items() if values]
    lines += [f"T{USE_RANGE[1:]}"] if lattice.extent else []
    return [*_nodes(lattice), _time(lattice), *lines, *_ends(lattice.case)]


def _ends(case: Case) -> Iterator[str]:
    boundary, ghosts = boundary_of(case), list[str]()
    if case.ranges:
        yield f"Range: {', '.join(f'{name} = {own}' for name, own in case.ranges.items())}"
    for label, equation, ends in boundary.equations:
        face = boundary.face(ends)
        places = (f"{case.space.indices[axis]} = {face.base(axis)}" for axis, _ in ends)
        yield f"{label} is an equation of the end {', '.join(places)}"
        ghosts += [face.name(z) for z in face.values(equation) if not face.is_inside(z)]
    if ghosts:
        yield f"Ghosts: {', '.join(dict.fromkeys(ghosts))}"


def _time(lattice: Lattice) -> str:
    note, continuous = lattice.time_note, lattice.space.continuous
    if continuous:
        return f"Continuous: {', '.join(continuous)}. Time is {lattice.time_index}"
    return f"T{note[1:]}" if note else f"Time goes along {lattice.time_index}"


def _nodes(lattice: Lattice) -> list[str]:
    geometry, indices, parts = lattice.geometry, lattice.space.indices, []
    for x in lattice.space.positions:
        axes = geometry.advancing(x)
        is_even = all((x, axis) in geometry.steps for axis in axes)
        along = " and ".join(indices[axis] for axis in axes) or "no index"
        parts.append(f"{x} {'has equal steps' if is_even else 'may vary'} along {along}")
    return [f"Nodes: {'; '.join(parts)}"] if parts else []

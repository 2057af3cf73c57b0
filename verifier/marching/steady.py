"""A scheme without time, solved at once."""

from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from verifier.errors import InputError, Stopped, Undecided
from verifier.expressions.sites import placed
from verifier.expressions.substitution import Rewriter
from verifier.expressions.tree import Expr, Shift, Variable, symbols_of
from verifier.lattice.reading import lattice_of
from verifier.lattice.stages import written_out
from verifier.lattice.structural_analysis import best_matching
from verifier.lattice.uniform import at_rest
from verifier.marching.arrays import Floats, holds_everywhere
from verifier.marching.linear_systems import SINGULAR
from verifier.marching.meshes import Mesh
from verifier.marching.newton import slope
from verifier.marching.outcomes import Marched, largest_value, places_note
from verifier.marching.outlines import Outline
from verifier.marching.plans import Nodes, RunPlan, Task, with_layers
from verifier.marching.problems import Problem
from verifier.marching.step_rules import (
    end_rules,
    frozen,
    given_rules,
    inner_rules,
    open_end_notes,
    step_matching,
)
from verifier.marching.sweeps import Sweep
from verifier.model.case import Case
from verifier.model.ends import Side

_NOT_UNIQUE = (
    "the equations are singular, so they have no solution or many. If the ends give only slopes, "
    "or are periodic, any constant may be added: prescribe a value at one end"
)


def is_steady(case: Case, has_given_ends: bool) -> bool:
    """Whether no index is time: the candidate has a last end, or the scheme is elliptic."""
    lattice = lattice_of(case)
    sides = {end.at.get(lattice.time_index) for end in case.ends.values()}
    if Side.HIGH in sides:
        return True
    if case.along or "t" in (*case.space.independent, *case.space.indices):
        return False
    if len(case.space.indices) == 1:
        return has_given_ends
    return _is_elliptic(written_out(case, lattice.auxiliary).case)


def _is_elliptic(case: Case) -> bool:
    """Whether some equation answers a sawtooth along the first index as one along another.

    A wave equation answers with opposite signs, and a step of first order has no symmetric stencil.
    """
    try:
        axes = at_rest(case).axes
    except Undecided:
        return False

    coordinates = sorted(axes, key=axes.__getitem__)
    if len(coordinates) < len(case.space.indices):
        return False
    for equation in lattice_of(case).equations.values():
        for name in case.space.unknowns:
            own = [z for z in symbols_of(Variable, [equation]) if z.name == name]
            places = np.array([z.shift for z in own], float).reshape(-1, len(case.space.indices))
            places -= (places.max(axis=0) + places.min(axis=0)) / 2 if own else 0
            is_odd = places % 2 == 1
            if {*places[:, 0]} == {*-places[:, 0]} and is_odd[:, 0].any():
                weights = np.array([frozen(slope(equation, z), coordinates) for z in own])
                first, *others = weights @ is_odd
                is_clear = abs(first) > 1e-9 * np.abs(weights) @ is_odd[:, 0]
                if is_clear and any(first * other > 0 for other in others):
                    return True
    return False


class SteadyPlan(RunPlan):
    """Raises InputError."""

    verb = "solved"

    def __init__(self, case: Case):
        space = with_layers(case.space)

        def rule(z: Expr) -> Expr:
            return space.value(z.name, Shift((0, *z.shift))) if isinstance(z, Variable) else z

        super().__init__(case, space, Rewriter(rule))
        self.time, self.nodes, lattice = "", Nodes.FIXED, lattice_of(case)
        self.positions = self._positions()
        formulas = [*lattice.equations.values(), *(e.equation.residual for e in case.ends.values())]
        used = {z.name for z in symbols_of(Variable, formulas)}
        self.unknowns = [name for name in space.unknowns if name in used]
        self.newest, self.oldest = (dict.fromkeys(self.unknowns, 0) for _ in range(2))
        self.checks = {label: self.turned(e) for label, e in lattice.geometric.items()}
        weights = [[self._weight(k, u) for u in self.unknowns] for k in lattice.equations]
        own = best_matching(weights)
        self.tasks = [
            Task(label, self.turned(equation), self.unknowns[own[k]] if k in own else "")
            for k, (label, equation) in enumerate(lattice.equations.items())
        ]

    def _positions(self) -> list[str]:
        space = self.given.space
        try:
            axes = at_rest(self.given).axes
        except Undecided as cause:
            raise self.refusal(str(cause)) from None
        if not len(axes) == len(space.independent) == len(space.indices):
            raise self.refusal("it needs one independent variable for each index; add a [grid]")
        return sorted(axes, key=axes.__getitem__)

    def _weight(self, label: str, name: str) -> int:
        """A definition gives the value that stands alone, and a stencil the one it has most."""
        equation = self.given.equations[label]
        own = [z for z in symbols_of(Variable, [equation.residual]) if z.name == name]
        return 100 if own == [equation.left] else len(own)


class Steady:
    """Raises InputError."""

    def __init__(self, plan: SteadyPlan, problem: Problem):
        self.plan, self.problem = plan, problem
        self.mesh = mesh = Mesh(plan, problem, True, ())
        stated = lattice_of(plan.given).stated
        variables = [u for u in plan.space.dependent if u in plan.unknowns]
        self.fields = [u for u in variables if u in {*stated, *problem.exact}] or variables
        if problem.exact and not problem.exact.keys() & self.fields:
            raise InputError(f"--exact has no formula for {self.fields[0]}")
        rules = [
            *inner_rules(plan, mesh.numeric),
            *end_rules(plan),
            *given_rules(plan, problem.ends, problem.initial),
        ]
        outline = Outline(plan, mesh.layers, mesh.numeric)
        self.sweep = Sweep(step_matching(outline, rules, self.fields), mesh.forms)

    def notes(self) -> Iterator[str]:
        yield "the scheme has no time, so it is solved at once"
        if "steps" in self.problem.named:
            yield "--steps is not used"
        yield from open_end_notes(self.sweep.matching, self.problem, self.mesh.spans)
        yield from self.sweep.notes()
        for name in self.fields:
            halves = self.plan.space.site_of(name).halves[1:]
            yield from places_note(name, self.plan.positions, [Fraction(k, 2) for k in halves])
        if self.problem.exact and (rest := [u for u in self.fields if u not in self.problem.exact]):
            yield f"the error leaves out {', '.join(rest)}"

    def _values(self, formula: Expr, name: str) -> Floats:
        there = placed(self.plan.space, formula, self.plan.space.site_of(name).halves)
        layers = self.mesh.layers
        return layers.at(self.mesh.numeric(there), 0, layers.region_of(name))

    def _solve(self) -> None:
        """Raises Stopped. Newton's method starts from what lies on the layer before."""
        layers, guesses = self.mesh.layers, self.problem.initial
        for name in (u for u in self.plan.unknowns if u in guesses):
            layers.put(name, -1, self._values(guesses[name], name))
        self.sweep.advance(0)
        if not all(np.isfinite(layers.inner(u, 0)).all() for u in self.fields):
            raise Stopped("the solution has no finite values")
        self.sweep.bound_stages()
        for cause, own in self.mesh.requirements():
            expr, region = self.mesh.numeric(own.expr), layers.fitting(own.expr)
            if layers.has(expr, 0) and not holds_everywhere(
                layers.at(expr, 0, region), own.relation
            ):
                raise Stopped(cause)

    def run(self, keep: bool, progress: Callable[[int], None]) -> Marched:
        layers, exact = self.mesh.layers, self.problem.exact
        found = Marched({x: layers.inner(x, 0) for x in self.plan.positions})
        try:
            self._solve()
        except Stopped as cause:
            found.reason = str(cause).replace("the new layer", "Newton's method")
            if str(cause) == SINGULAR:
                found.reason = _NOT_UNIQUE
            if not self.sweep.is_linear:
                found.reason += "; --initial gives Newton's method another start"
            return found
        found.last |= {u: layers.inner(u, 0) for u in self.fields}
        found.size = largest_value(self.plan, {u: found.last[u] for u in self.fields})
        found.smallest_step = min(self.mesh.steps.values())
        measured = (u for u in self.fields if u in exact)
        if misses := {u: found.last[u] - self._values(exact[u], u) for u in measured}:
            found.error = largest_value(self.plan, misses)
            if not np.isfinite(found.error):
                found.error, found.reason = None, "the exact solution has no value at some point"
        return found

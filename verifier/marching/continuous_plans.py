"""A scheme in a continuous time, read as one whose layers are the orders of the derivatives.

So u lies on layer 0, u_t on layer 1, and a step from the old layers to the newest gives the highest
derivatives. The rows, sweeps and Newton's method of a discrete time then serve as they are.
"""

from collections.abc import Iterator
from dataclasses import replace

from verifier.errors import InputError
from verifier.expressions.derivatives import derive
from verifier.expressions.substitution import Rewriter
from verifier.expressions.tree import ONE, ZERO, Expr, Shift, Variable, symbols_of
from verifier.lattice.reading import lattice_of
from verifier.lattice.structural_analysis import best_matching
from verifier.marching.arrays import constant
from verifier.marching.meshes import Extent, Mesh, extent_of, wrapping
from verifier.marching.newton import slope
from verifier.marching.plans import Nodes, RunPlan, Task, with_layers
from verifier.model.case import Case

_MOST_SITES = 10**8


class ContinuousPlan(RunPlan):
    """Raises InputError. On a chain, each index stands in for a position."""

    verb = "integrated"

    def __init__(self, case: Case):
        given, lattice = case.space, lattice_of(case)
        self.time, self.nodes, self.is_chain = given.continuous[0], Nodes.FIXED, not case.grid
        self.positions = [axis.variable for axis in case.grid] or list(given.indices)
        space = replace(with_layers(given), independent=(*self.coordinates,), continuous=())

        def rule(z: Expr) -> Expr:
            if not isinstance(z, Variable):
                return z
            if z.rates and z.unknown in given.positions:
                return ZERO
            return space.value(z.unknown, Shift((len(z.rates), *z.shift)))

        super().__init__(case, space, Rewriter(rule))
        if len(given.continuous) > 1 or not lattice.continuous_time:
            names = " and ".join(given.continuous)
            raise self.refusal(f"it is not evolutionary: {names} would have to be time, and alone")
        if given.positions and not case.grid:
            raise self.refusal(
                f"{given.positions[0]} is no position of a [grid]; add one, or if the scheme moves "
                "the nodes, list it under dependent"
            )
        equations = {label: self.turned(e) for label, e in lattice.equations.items()}
        values = [z for equation in equations.values() for z in self.values_in(equation)]
        self.unknowns = [u for u in space.unknowns if any(z.name == u for z in values)]
        self.oldest = dict.fromkeys(self.unknowns, 0)
        self.newest = {u: max(z.shift[0] for z in values if z.name == u) for u in self.unknowns}
        if self.newest == self.oldest:
            raise self.refusal(f"no equation has a derivative by {self.time}")
        if len(equations) != len(self.unknowns):
            counts = f"{len(equations)} equations for {len(self.unknowns)} unknowns"
            raise self.refusal(f"it is not evolutionary: it has {counts}")
        self.checks = {label: self.turned(e) for label, e in lattice.geometric.items()}
        self.tasks = list(self._matched(equations))
        for label, end in self.ends.items():
            for z in self.values_in(end.equation):
                if z.shift[0] > self.newest.get(z.name, -1):
                    name = self.derivative(z.field, z.shift[0])
                    raise self.refusal(f"{label} has {name}, and no inner equation has")

    def derivative(self, name: str, order: int) -> str:
        return f"{name}_{self.time * order}" if order else name

    def _highest(self, equation: Expr) -> list[Variable]:
        return [z for z in self.values_in(equation) if z.shift[0] == self.newest[z.name]]

    def _matched(self, equations: dict[str, Expr]) -> Iterator[Task]:
        usual = lattice_of(self.given).structure.given_by
        names = {label: {z.name for z in self._highest(e)} for label, e in equations.items()}
        bonus = len(names) + 1
        own = best_matching(
            [
                [(u in used) * (bonus + (usual.get(u) == label)) for u in self.unknowns]
                for label, used in names.items()
            ]
        )
        for k, (label, equation) in enumerate(equations.items()):
            if k not in own:
                raise self.refusal(
                    f"it is not evolutionary: {label} is a constraint, which gives no highest "
                    "derivative of its own; differentiate it, or solve it for an unknown"
                )
            rates = [z for z in self._highest(equation) if z.shift[0]]
            for z in (z for z in rates if not slope(equation, z).leaves.isdisjoint(rates)):
                name = self.derivative(z.field, z.shift[0])
                raise self.refusal(f"it is not evolutionary: {label} is not linear in {name}")
            yield Task(label, equation, self.unknowns[own[k]])

    def later(self, expr: Expr, layers: int) -> Expr:
        """A derivative of that order."""

        def of_leaf(z: Expr) -> Expr:
            if not isinstance(z, Variable) or z.name in self.positions:
                return ZERO
            return ONE if z.name == self.time else RunPlan.later(self, z, 1)

        for _ in range(layers):
            expr = derive(expr, of_leaf)
        return expr

    def is_at_the_time(self, name: str) -> bool:
        return True

    def has_time(self, expr: Expr) -> bool:
        return any(z.name == self.time for z in symbols_of(Variable, [expr]))


class ChainMesh(Mesh):
    """The range of an index names its first and its last site, also on a ring."""

    def _span(self, x: str) -> tuple[float, float]:
        if not (axis := self.axes[x]):
            return super()._span(x)
        extent = self._extent()
        return extent.lows[axis], extent.lows[axis] + extent.intervals[axis]

    def _extent(self) -> Extent:
        plan, problem, sites = self.plan, self.problem, dict[int, range]()
        wraps = wrapping(plan, problem.periodic)
        wanted = [problem.steps, *[problem.intervals] * len(wraps)]
        for axis, n in enumerate(plan.positions, 1):
            if n in problem.ranges:
                low, high = map(constant, problem.ranges[n])
                most = _MOST_SITES ** (1 / len(wraps))
                if not (low.is_integer() and high.is_integer() and 0 < high - low <= most):
                    raise InputError(
                        f"the range of {n} must go up from one whole number to another, "
                        f"over at most {most:.0f} sites"
                    )
                sites[axis] = range(int(low), int(high) + wraps[axis - 1])
                wanted[axis] = len(sites[axis])
            elif not plan.ranges[axis].sides and "intervals" not in problem.named:
                raise InputError(f"{n} has no range; give one, as in --range {n}=-20..20")
        found = extent_of(plan, wanted)
        lows = list(found.lows)
        for axis, own in sites.items():
            stated, n = plan.ranges[axis], plan.positions[axis - 1]
            lows[axis] = lows[axis] if stated.sides else own.start
            if own != range(lows[axis], lows[axis] + found.intervals[axis]):
                raise InputError(f"{plan.given.name}: --range does not fit {n} = {stated}")
        counts = found.intervals[1:]
        if "intervals" in problem.named and problem.intervals not in counts:
            raise InputError(
                f"{plan.given.name}: the ranges leave {counts[0]} intervals, "
                f"not {problem.intervals}"
            )
        return found._replace(lows=tuple(lows))

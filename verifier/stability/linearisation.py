"""The linear scheme with constant coefficients that small disturbances of a constant state obey."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

from verifier.errors import Contradiction, NoValue, Undecided
from verifier.exact.closed_forms import solve_for
from verifier.exact.field import Field
from verifier.expressions.complexes import Parts
from verifier.expressions.conditions import Condition, domain, with_domain
from verifier.expressions.derivatives import gradient
from verifier.expressions.functions import ABS, JUMP, is_call
from verifier.expressions.printing import text
from verifier.expressions.substitution import Rewriter, replacing, shift, substitute
from verifier.expressions.tree import (
    ZERO,
    Arbitrary,
    Expr,
    Index,
    Shift,
    Variable,
    leaves_of,
    parameter,
    rebuild,
    symbols_of,
)
from verifier.lattice.reading import lattice_of
from verifier.lattice.uniform import at_rest
from verifier.model.case import Case
from verifier.stability.frozen_coefficients import FrozenLattice


@dataclass(frozen=True)
class State:
    rest: FrozenLattice
    equations: Mapping[str, Expr]
    """Those that advance the unknowns, as they are written."""
    values: Mapping[str, Expr]
    """Of each unknown, in the symbols that are `free`."""
    free: frozenset[Expr]
    sources: Mapping[str, Expr]
    """The equation that gave an unknown its value, where one did."""
    is_linear: bool

    def at(self, expr: Expr) -> Expr:
        return at_state(self.values, expr)

    def unknowns_in(self, expr: Expr) -> list[Variable]:
        return [z for z in symbols_of(Variable, [expr]) if z.name in self.values]


def at_state(values: Mapping[str, Expr], expr: Expr) -> Expr:
    own = symbols_of(Variable, [expr])
    return replacing({z: values.get(z.name, parameter(z.field)) for z in own})(expr)


Entry = Mapping[Shift, Parts]
"""The coefficient of one unknown at each point."""
_NOT_SMOOTH = "the scheme has no derivative at a constant state, as is usual with a limiter"


@dataclass(frozen=True)
class Linearised:
    matrix: Sequence[Sequence[Entry]]
    """A row for each equation and a column for each unknown."""
    along: int
    across: tuple[int, ...]
    """The places of the other indices."""
    steps: Mapping[int, Expr]
    assumed: Sequence[Condition]
    when: Sequence[Condition]
    notes: Sequence[str]
    """What the analysis takes for the scheme, where that is not the scheme itself."""
    doubt: str
    """Why its symbols may not take every value, if there is a reason."""
    state: State
    calls: Mapping[Expr, Expr]
    """The call of an arbitrary function that a symbol stands for."""

    @property
    def coefficients(self) -> list[Expr]:
        return [part for row in self.matrix for own in row for z in own.values() for part in z]


def linearise(
    case: Case, along: int, when: Sequence[Condition], fixed: Mapping[Expr, Expr] | None = None
) -> Linearised:
    """`fixed` has values for symbols of the state. Raises Undecided."""
    if case.space.continuous:
        raise Undecided("a scheme in a continuous time has rates, and no amplification factors")
    try:
        return _Linearisation(case, along, when, fixed or {}).result()
    except Contradiction:
        raise Undecided("no constant state satisfies the assumptions") from None
    except NoValue:
        raise Undecided(_NOT_SMOOTH) from None


class _Linearisation:
    def __init__(
        self, case: Case, along: int, when: Sequence[Condition], fixed: Mapping[Expr, Expr]
    ):
        self.case, self.space, self.along, self.when = case, case.space, along, when
        self.rest = FrozenLattice(case, at_rest(case, [c.expr for c in when]).axes)
        self.field = Field()
        if self.rest.obstacle:
            raise Undecided(self.rest.obstacle)
        self.equations = dict(lattice_of(case).equations)
        used = {z.name for z in symbols_of(Variable, self.equations.values())}
        self.unknowns = [name for name in self.space.unknowns if name in used]
        self.symbols: dict[str, Expr] = {
            u: parameter(text(self.space.value(u))) for u in self.unknowns
        }
        self.state = dict(self.symbols)
        self.sources: dict[str, Expr] = {}
        self.moving = self._lattice_equations()
        self._slopes: dict[Expr, Expr] = {}
        self._calls: dict[tuple[str, tuple[int, ...]], set[Expr]] = {}
        self.is_linear = not any(
            self.space.has_dependent(slope)
            for equation in self.equations.values()
            for z, slope in gradient(equation).items()
            if self.space.has_dependent(z)
        )
        self._unsettled = self._settle_state()
        self._settle_stored()
        self.state = {name: substitute(value, fixed) for name, value in self.state.items()}

    def _values(self, equation: Expr) -> list[Variable]:
        return [z for z in symbols_of(Variable, [equation]) if z.name in self.unknowns]

    def _levels(self, equation: Expr) -> int:
        return len({z.shift[self.along] for z in self._values(equation)})

    def _lattice_equations(self) -> dict[str, Expr]:
        """Take out the surplus equations, which move the nodes with the solution."""
        surplus = len(self.equations) - len(self.unknowns)

        def moves(equation: Expr) -> bool:
            positions = (z for z in symbols_of(Variable, [equation]) if z.name in self.rest.axes)
            later = (z for z in positions if z.shift[self.along])
            return any(self.rest.axes[z.name] != self.along for z in later)

        moving = [label for label, equation in self.equations.items() if moves(equation)]
        moving.sort(key=lambda k: (self._levels(self.equations[k]), self.equations[k].size))
        if not 0 <= surplus <= len(moving) or not self.unknowns:
            count = f"{len(self.equations)} equations for {len(self.unknowns)} unknowns"
            raise Undecided(f"the scheme has {count}, so it gives no amplification factor")
        return {label: self.equations.pop(label) for label in moving[:surplus]}

    def _settle_state(self) -> dict[Expr, str]:
        """Stages take the values that their own equations give them at the state.

        Returns the values of the state that nothing may depend on, each with the reason.
        """
        for label, equation in self.moving.items():
            if not self._impose(equation, self.unknowns):
                raise Undecided(f"{label} lets the lattice rest at no constant state")
        stages = self._stages()
        own = {k: e for k, e in self.equations.items() if self._is_within_step(e, stages)}
        unmet = self._impose_all(own, stages)
        others = {k: e for k, e in self.equations.items() if not (k in own or self._impose(e, ()))}
        if not unmet and len(others) <= len(self._open(stages)):
            # The rest hold at every state, so these are the stages' own, although they look ahead.
            unmet = self._impose_all(others, stages)
        unsettled = {
            z: f"the stage {z} was not found at a constant state" for z in self._open(stages)
        }
        if len(unmet) == len(unsettled) and not self.is_linear:
            # Y = y - h*Y^3 gives y from Y, and so the stages may stand for the state instead.
            before = dict(self.state), dict(self.sources)
            if not self._impose_all(unmet, [u for u in self.unknowns if u not in stages]):
                return {}
            self.state, self.sources = before
        binding = {k: e for k, e in unmet.items() if self._residual(e).leaves.isdisjoint(unsettled)}
        for label in self._impose_all(binding, () if self.is_linear else self.unknowns[::-1]):
            reason = f"no constant state was found that satisfies {label}"
            unsettled = dict.fromkeys(self.symbols.values(), reason)
        return unsettled

    def _settle_stored(self) -> None:
        """A value that an equation merely stores, as v[n+1] = u does, is what it stores."""
        for equation in () if self.is_linear else self.equations.values():
            values = self._values(equation)
            newest = max(z.shift[self.along] for z in values)
            for stored in (z for z in values if z.shift[self.along] == newest):
                others = leaves_of(self.state[z.name] for z in values if z is not stored)
                if self.symbols[stored.name] not in others:
                    self._impose(equation, [stored.name])

    def _stages(self) -> list[str]:
        defined = lattice_of(self.case, self.space.indices[self.along]).defined
        return [u for u in self.unknowns if u in defined]

    def _is_within_step(self, equation: Expr, stages: Sequence[str]) -> bool:
        """Whether it lies on one layer, or has only stages on its newest."""
        values = self._values(equation)
        newest = max(z.shift[self.along] for z in values)
        advanced = (z.name for z in values if z.shift[self.along] == newest)
        return self._levels(equation) == 1 or all(name in stages for name in advanced)

    def _open(self, names: Sequence[str]) -> list[Expr]:
        return [self.symbols[name] for name in names if self.state[name] is self.symbols[name]]

    def _residual(self, equation: Expr) -> Expr:
        return self.field.simplified(self._at_state(self.rest.frozen(equation)))

    def _impose_all(self, equations: dict[str, Expr], names: Sequence[str]) -> dict[str, Expr]:
        """Returns those that do not vanish at the state."""
        unmet = {k: e for k, e in equations.items() if not self._impose(e, names)}
        return unmet if len(unmet) == len(equations) else self._impose_all(unmet, names)

    def _impose(self, equation: Expr, names: Sequence[str]) -> bool:
        """Solves it at the constant state, for a value that it is linear in."""
        value = self.field.value(self._at_state(self.rest.frozen(equation)))
        for name in () if value.is_zero else names:
            symbol = self.symbols[name]
            if self.state[name] is symbol and symbol in self.field.leaves(value):
                ring, slot = self.field.ring, self.field.slot(symbol)
                slope = self.field.write.polynomial(value.top.derivative(slot))
                if ring.affine_parts(value.top, slot) and slope.leaves <= self._steps:
                    root = solve_for(self.field, self.field.write.polynomial(value.top), symbol)
                    put = replacing({symbol: root} if root is not None else {})
                    self.state = {k: put(own) for k, own in self.state.items()}
                    self.sources |= {name: equation} if root is not None else {}
                    return root is not None
        return value.is_zero

    @property
    def _steps(self) -> frozenset[Expr]:
        return frozenset(leaves_of(self.rest.steps.values()))

    def _at_state(self, expr: Expr) -> Expr:
        return at_state(self.state, expr)

    def _one_sided(self, expr: Expr) -> Expr:
        """A kink that the state lies on gets a slope of its own, which must then drop out."""
        if not (is_call(expr, ABS, JUMP) and self.field.is_zero(self._at_state(expr.args[0]))):
            return expr
        slope = self._slopes.setdefault(expr, parameter(f"(slope {len(self._slopes)})"))
        return slope * expr.args[0] if is_call(expr, ABS) else slope

    def _symbol_for_call(self, expr: Expr) -> Expr:
        """A symbol for an arbitrary function or its derivative, which at a point is any number."""
        if not isinstance(expr, Arbitrary):
            return expr
        call = rebuild(expr, list(map(self.field.simplified, expr.args)))
        self._calls.setdefault((expr.name, expr.orders), set()).add(call)
        return parameter(text(call))

    def _constant(self, expr: Expr) -> Expr:
        return Rewriter(self._symbol_for_call)(self._at_state(expr))

    def _row(self, equation: Expr) -> list[dict[Shift, Expr]]:
        smooth = Rewriter(self._one_sided)(self.rest.frozen(equation))
        row: dict[str, dict[Shift, Expr]] = {name: {} for name in self.unknowns}
        if not self.field.leaves(self.field.value(self._at_state(smooth))).isdisjoint(
            self._slopes.values()
        ):
            raise Undecided(_NOT_SMOOTH)
        for leaf, derivative in gradient(smooth).items():
            if isinstance(leaf, Variable):
                coefficient = self._constant(derivative)
                value = self.field.value(coefficient)
                if not self.field.leaves(value).isdisjoint(self._slopes.values()):
                    raise Undecided(_NOT_SMOOTH)
                if not value.is_zero:
                    row[leaf.name][leaf.shift] = self.field.write.factored(value)
        return list(row.values())

    def result(self) -> Linearised:
        case, rest = self.case, self.rest
        rows = list(map(self._row, self.equations.values()))
        used = leaves_of(c for row in rows for entry in row for c in entry.values())
        claimed = [c.map(rest.exact).map(self._constant) for c in with_domain(self.when)]
        needed = leaves_of([*used, *(c.expr for c in claimed)])
        if reasons := [self._unsettled[z] for z in needed if z in self._unsettled]:
            raise Undecided(reasons[0])
        lattice = lattice_of(case).geometric.values()
        stated = with_domain([*map(self._at_base, case.assumptions), *domain(lattice)])
        real = with_domain(domain(self.equations.values()))
        known = [*(c.map(rest.exact) for c in stated), *(c.map(rest.frozen) for c in real)]
        assumed = [c.map(self._constant) for c in known]
        assumed += [
            *rest.nonzero_steps,
            *domain(c for row in rows for e in row for c in e.values()),
        ]
        assumed = Field().assume_new(assumed)
        symbols = leaves_of([*used, *(c.expr for c in (*assumed, *claimed))])
        return Linearised(
            matrix=self._complex(rows)
            or [[{k: Parts(c) for k, c in e.items()} for e in r] for r in rows],
            along=self.along,
            across=tuple(axis for axis in range(len(self.space.indices)) if axis != self.along),
            steps={rest.axes[x]: step for x, step in rest.steps.items()},
            assumed=assumed,
            when=claimed,
            notes=self._notes(),
            doubt=self._doubt(symbols),
            state=State(
                rest=rest,
                equations=self.equations,
                values=self.state,
                free=frozenset(self._open(self.unknowns)),
                sources=self.sources,
                is_linear=self.is_linear,
            ),
            calls={parameter(text(call)): call for own in self._calls.values() for call in own},
        )

    def _at_base(self, assumption: Condition) -> Condition:
        """Shift an assumption on a single point to the base point, since it holds at every one."""
        points = {z.shift for z in symbols_of(Variable, [assumption.expr])}
        if len(points) != 1:
            return assumption
        back = Shift(tuple(-k for k in points.pop()))
        return assumption.map(lambda expr: shift(expr, back, self.space.indices))

    def _doubt(self, symbols: Sequence[Expr]) -> str:
        if any(isinstance(z, Index) for z in symbols):
            return "the coefficients depend on an index"
        tied = (
            name
            for (name, _), calls in self._calls.items()
            if len(calls) > 1 or name in self.case.function_rules
        )
        return next((f"the values of the function {name} are related" for name in tied), "")

    def _notes(self) -> list[str]:
        case = self.case
        asked = any(self.space.has_dependent(c.expr) for c in self.when)
        matters = bool(self.moving) or asked or not self.is_linear
        fixed = [
            f"{self.symbols[u]} = {v}" for u, v in self.state.items() if v is not self.symbols[u]
        ]
        state = f" with {', '.join(fixed)}" if fixed else ""
        is_uniform = case.grid and all(axis.uniform for axis in case.grid)
        notes = {
            "on a uniform lattice at rest": self.rest.axes and not is_uniform,
            "with frozen coefficients": self.rest.has_frozen,
            f"linearised about a constant state{state}": matters if fixed else not self.is_linear,
        }
        return [note for note, applies in notes.items() if applies]

    def _complex(self, rows: list[list[dict[Shift, Expr]]]) -> list[list[Entry]] | None:
        """Blocks [[A, -B], [B, A]] as A + I*B. The mode -k has the conjugates of its factors."""
        if len(rows) % 2 or not all(label.startswith(("re(", "im(")) for label in self.equations):
            return None
        matrix: list[list[Entry]] = [[] for _ in rows[::2]]
        for i, j in product(range(0, len(rows), 2), repeat=2):
            (a, minus_b), (b, also_a) = rows[i][j : j + 2], rows[i + 1][j : j + 2]
            entry = {k: Parts(a.get(k, ZERO), b.get(k, ZERO)) for k in {*a, *b, *also_a, *minus_b}}
            for k, (real, imaginary) in entry.items():
                differences = (real - also_a.get(k, ZERO), imaginary + minus_b.get(k, ZERO))
                if not all(map(self.field.is_zero, differences)):
                    return None
            matrix[i // 2].append(dict(sorted(entry.items())))
        return matrix

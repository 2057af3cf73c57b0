"""A conserved form as an ordinary conservation law, of the scheme with its linearisations.

A form of degree k is evaluated on k solutions of the linearised scheme, the tangents. Each wedge
then is a determinant of the changes of its arguments, and the claim is the usual balance.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import combinations, permutations
from math import factorial

from verifier.conservation.explicit_schemes import explicit
from verifier.conservation.short_laws import shortened
from verifier.errors import Undecided
from verifier.exact.field import Field
from verifier.exact.linear_algebra import row_reduce
from verifier.expressions.conditions import NONZERO, Condition
from verifier.expressions.derivatives import derive, differentiate, jacobian
from verifier.expressions.functions import has_kink
from verifier.expressions.linear import determinant
from verifier.expressions.printing import text
from verifier.expressions.rates import with_rates
from verifier.expressions.substitution import Rewriter, shift
from verifier.expressions.tree import (
    ZERO,
    Expr,
    Site,
    Variable,
    leaves_of,
    symbols_of,
    variable,
    walk,
)
from verifier.expressions.wedges import wedges_in
from verifier.lattice.reading import Lattice
from verifier.lattice.structural_analysis import best_matching
from verifier.model.case import Case, EndEquation, Equation


def _has_full_rank(formulas: Sequence[Expr], leaves: Sequence[Expr]) -> bool:
    """Whether the differentials are not seen to be dependent, when only these symbols vary."""
    field = Field()
    rows = [[field.value(differentiate(own, z)) for z in leaves] for own in formulas]
    return bool(leaves) and len(row_reduce(rows, field.ring.normal)) == len(formulas)


class Tangents:
    """Raises Undecided."""

    def __init__(self, lattice: Lattice, degree: int, forms: Iterable[Expr]):
        self.lattice, self.space, self.forms = lattice, lattice.space, list(forms)
        self.varied = (*self._placed(), *self.space.unknowns)
        self.varied = (*self._coordinates(), *self.varied)
        fields = dict.fromkeys(self.space.site_of(name).field for name in self.varied)
        self.names = [
            {u: lattice.case.fresh_name(f"δ{k}_{u}") for u in fields} for k in range(1, degree + 1)
        ]

    def _placed(self) -> list[str]:
        """The positions that the state decides: one for each equation that is left over."""
        lattice, space = self.lattice, self.space
        values = symbols_of(Variable, lattice.equations.values())
        names = ({z.unknown for z in symbols_of(Variable, [e])} for e in lattice.equations.values())
        matched = best_matching([[int(u in own) for u in space.unknowns] for own in names])
        surplus = len(lattice.equations) - len(matched)
        used, steps = {z.name for z in values}, lattice.geometry.steps
        axes = range(len(space.indices))
        free = [x for x in space.positions if x in used and any((x, a) not in steps for a in axes)]
        if not free or (surplus <= 0 and not self._has_rule_for(free)):
            return []
        for own in (free, [x for x in free if x not in self._tied]):
            if len(own) == surplus:
                return own
        raise Undecided(
            f"it is not clear whether the scheme places {' or '.join(free)} by the state"
        )

    def _has_rule_for(self, positions: Sequence[str]) -> bool:
        """Whether an equation with one of them advances no unknown, as h = 1 + q^2 does not."""
        lattice = self.lattice
        values = filter(self.space.has_dependent, symbols_of(Variable, lattice.equations.values()))
        layers = {z.unknown: lattice.layer(z) for z in sorted(values, key=lattice.layer)}
        return any(
            any(z.name in positions and lattice.layer(z) > 0 for z in own)
            and all(lattice.layer(z) != layers.get(z.unknown) for z in own)
            for own in (symbols_of(Variable, [e]) for e in lattice.equations.values())
        )

    def _coordinates(self) -> list[str]:
        """The positions that a wedge is about: it would be 0 if they were held."""
        space, found = self.space, dict[str, None]()
        for wedge in wedges_in(self.forms):
            values = symbols_of(Variable, [wedge])
            moved = [z for z in values if self.is_varied(z)]
            if _has_full_rank(wedge.args, moved):
                continue
            held = [z for z in leaves_of([wedge]) if z not in moved]
            if not _has_full_rank(wedge.args, [*moved, *held]):
                continue
            own = [z for z in values if z.name in space.positions and z.name not in self._on_grid]
            if not _has_full_rank(wedge.args, list(dict.fromkeys([*moved, *own]))):
                raise Undecided(
                    f"{wedge} is 0, as a parameter, an index and a [grid] are not varied; "
                    "make each of its coordinates a dependent variable"
                )
            found |= dict.fromkeys(z.name for z in own if z.name not in self.varied)
        return list(found)

    @property
    def _on_grid(self) -> set[str]:
        equations = (own.residual for own in self.lattice.case.grid_equations.values())
        return {z.name for z in symbols_of(Variable, equations)}

    @property
    def held(self) -> list[str]:
        """The positions that are not varied, although the file does not say that they are fixed."""
        lattice, space = self.lattice, self.space
        used = {z.name for z in symbols_of(Variable, [*lattice.equations.values(), *self.forms])}
        return [x for x in space.positions if x in used - self._on_grid and x not in self.varied]

    @property
    def doubtful(self) -> list[str]:
        """Those of them that the scheme advances and a wedge has: they may be meant to vary."""
        lattice = self.lattice
        inside = (lattice.geometry.normal(z) for own in wedges_in(self.forms) for z in own.args)
        used = {z.name for z in symbols_of(Variable, inside)}
        return [x for x in self.held if x in used & self._tied]

    @property
    def _tied(self) -> set[str]:
        return {z.name for z in symbols_of(Variable, self.lattice.geometric.values())}

    def _tangent(self, leaf: Expr, names: Mapping[str, str]) -> Expr:
        if not (isinstance(leaf, Variable) and self.is_varied(leaf)):
            return ZERO
        site = leaf.site and Site(names[leaf.field], leaf.halves)
        name = site.stage_name if site and leaf.unknown != leaf.field else names[leaf.field]
        return with_rates(variable(name, leaf.shift, leaf.indices, site), leaf.rates)

    def changes(self, expr: Expr) -> list[Expr]:
        """Along each tangent."""
        return [derive(expr, partial(self._tangent, names=own)) for own in self.names]

    def evaluated(self, form: Expr) -> Expr:
        wedges = set(wedges_in([form]))

        def rule(part: Expr) -> Expr:
            return determinant(list(map(self.changes, part.args))) if part in wedges else part

        return Rewriter(rule)(form)

    @cached_property
    def kinks(self) -> list[Condition]:
        """That the solution is off the places where the scheme or the form has no derivative."""
        case = self.lattice.case
        parts = walk(
            *case.residuals.values(),
            *(e.equation.residual for e in case.ends.values()),
            *self.forms,
        )
        found = (part.args[0] for part in parts if has_kink(part))
        return [
            Condition(z, NONZERO) for z in dict.fromkeys(found) if self.changes(z)[0] is not ZERO
        ]

    @cached_property
    def case(self) -> Case:
        """The scheme and its linearisations, in which the tangents are dependent variables."""
        case, space = self.lattice.case, self.space
        values = [self._tangent(space.value(u), own) for own in self.names for u in self.varied]
        sites = ((z.name, z.site) for z in values if isinstance(z, Variable) and z.site)

        def linearised(label: str, equation: Equation) -> dict[str, Equation]:
            sides = zip(self.changes(equation.left), self.changes(equation.right), strict=True)
            found = {f"δ{k}_{label}": Equation(*own) for k, own in enumerate(sides, 1)}
            return {k: own for k, own in found.items() if own.residual is not ZERO}

        inner = {k: e for own in case.equations.items() for k, e in linearised(*own).items()}
        ends = {
            k: EndEquation(e, end.at)
            for label, end in case.ends.items()
            for k, e in linearised(label, end.equation).items()
        }
        dependent = (*space.dependent, *(name for own in self.names for name in own.values()))
        return replace(
            case,
            space=replace(space, dependent=dependent, sites=(*space.sites, *sites)),
            equations={**case.equations, **inner},
            ends={**case.ends, **ends},
            assumptions=(*case.assumptions, *self.kinks),
            pde={},
        )

    def is_varied(self, leaf: Variable) -> bool:
        return leaf.unknown in self.varied

    @cached_property
    def newest(self) -> list[Variable]:
        """The latest value of each variable."""
        values = filter(self.is_varied, symbols_of(Variable, self.lattice.equations.values()))
        return list({z.unknown: z for z in sorted(values, key=self.lattice.layer)}.values())

    @cached_property
    def step_rows(self) -> list[Expr]:
        """Of an ordinary scheme, the equations that give those. Empty for any other scheme."""
        lattice, space = self.lattice, self.space
        if lattice.across or space.continuous or len(lattice.equations) != len(self.newest):
            return []
        layers, rows = {z.unknown: lattice.layer(z) for z in self.newest}, []
        for equation in lattice.equations.values():  # One for an earlier layer is moved on.
            values = filter(self.is_varied, symbols_of(Variable, [equation]))
            lag = min(layers[z.unknown] - lattice.layer(z) for z in values)
            rows.append(shift(equation, space.along(lattice.time, lag), space.indices))
        return rows

    @property
    def is_implicit(self) -> bool:
        return bool(self.step_rows) and explicit(self.lattice) is None

    @cached_property
    def regular(self) -> Condition | None:
        """That the implicit step of an ordinary scheme has one way to go on."""
        found = determinant(jacobian(self.step_rows, self.newest)) if self.is_implicit else ZERO
        return None if found is ZERO else Condition(found, NONZERO)

    def as_form(self, formula: Expr) -> str:
        """The part of a formula in the tangents that is a form, in wedges."""
        degree = len(self.names)
        originals = {new: old for own in self.names for old, new in own.items()}
        values: dict[Expr, None] = {}
        for z in (z for z in symbols_of(Variable, [formula]) if z.field in originals):
            name = self.space.name_at(originals[z.field], z.halves) or originals[z.field]
            values[with_rates(self.space.value(name, z.shift), z.rates)] = None
        terms = []
        in_order = sorted(
            symbols_of(Variable, values), key=lambda z: (z.shift, self.varied.index(z.unknown))
        )
        for chosen in combinations(in_order, degree):
            total = ZERO
            for order in permutations(range(degree)):
                slope = formula
                for k, names in zip(order, self.names, strict=True):
                    slope = differentiate(slope, self._tangent(chosen[k], names))
                total += (-1) ** sum(a > b for a, b in combinations(order, 2)) * slope
            weight = shortened(self.lattice, total / factorial(degree)).text
            if weight != "0":
                is_sum = " + " in weight or " - " in weight
                factor = {"1": "", "-1": "-"}.get(
                    weight, f"({weight})*" if is_sum else f"{weight}*"
                )
                terms.append(f"{factor}wedge({', '.join(map(text, chosen))})")
        return " + ".join(terms).replace("+ -", "- ") or "0"

"""The same standard scheme, in a form that a moving frame can act on."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from verifier.discovery.moving_frame import require_whole_points
from verifier.discovery.node_equations import NodeEquations
from verifier.discovery.short_formulas import collected
from verifier.discovery.stencil_flows import tidied
from verifier.errors import InputError, Undecided
from verifier.exact.field import Field
from verifier.expressions.conditions import domain
from verifier.expressions.derivatives import differentiate
from verifier.expressions.printing import text
from verifier.expressions.substitution import (
    abbreviated,
    in_case_language,
    placing,
    replacing,
    shift,
)
from verifier.expressions.tree import ZERO, Expr, Rational, Variable, symbols_of
from verifier.invariantize.findings import SCHEME_TABLES
from verifier.lattice.reading import lattice_of
from verifier.lattice.stages import written_out
from verifier.lattice.whole_step import is_nonzero
from verifier.limits.stage_series import without_explicit_stages
from verifier.loading.cases import build_case
from verifier.model.case import Case, Equation, VectorField
from verifier.model.case_tables import generators_table
from verifier.parsing.declarations import scope_of
from verifier.parsing.entries import Origin
from verifier.parsing.files import Document
from verifier.symmetry.prolongation import prolong


def with_stages_defined(case: Case) -> Case:
    """Turn each stage into an abbreviation, as the symmetries of a PDE do not say how it moves."""
    names, pairs = lattice_of(case).named_auxiliary, scope_of(case).pairs
    whole, values = written_out(case, names, is_nonzero)
    if implicit := [name for name in names if name not in values]:
        raise Undecided(
            f"no equation gives the stage {implicit[0]} outright, and the symmetries of the PDE do "
            "not say how it moves; write [generators] that move it too"
        )
    define = {name: abbreviated(value, case.abbreviations) for name, value in values.items()}
    define |= {z: f"{a} + I*{b}" for z, (a, b) in pairs.items() if a in values and b in values}
    tables = {k: table for k, table in case.written.items() if k in SCHEME_TABLES}
    for key in tables.keys() & {"dependent", "complex"}:
        tables[key] = [name for name in tables[key] if name not in define]
    tables["define"] = tables.get("define", {}) | define
    tables["scheme"] = {
        label: equation
        for label, equation in tables["scheme"].items()
        if whole.equations.keys() & {label, f"re({label})", f"im({label})"}
    }
    fixed = {name: str(value) for name, value in case.fixed.items()}
    try:
        return build_case(Document(tables, Origin(case.name)), None, fixed)
    except InputError as error:
        raise Undecided(f"the stages could not be eliminated: {error}") from None


class NormalForm:
    """`case` is the one to build a frame for. `back` writes a result in the terms of the input."""

    def __init__(self, case: Case):
        self._given, self._define = case, dict[str, str]()
        case = replace(case, assumptions=tuple(c for c in case.assumptions if c.expr.leaves))
        if case.space.sites and not lattice_of(case).named_auxiliary:
            whole = without_explicit_stages(case)
            case = whole if whole.space.dependent == case.space.dependent else case
        require_whole_points(case)
        self.case = _on_its_own_layers(case)
        for name in case.space.dependent:
            if centre := _centre(self.case, name):
                self._subtract(name, centre)

    def _subtract(self, old: str, centre: Expr) -> None:
        """Change to u - p, which has no source term, and so no integrals in the flows."""
        case, new = self.case, self.case.fresh_name("w")
        space = replace(
            case.space, dependent=tuple(new if u == old else u for u in case.space.dependent)
        )
        put, rest = placing({old: space.at(new) + centre}), case.space.at(old) - centre

        def carried(field: VectorField) -> VectorField:
            others = {name: speed for name, speed in field.items() if name != old}
            speeds = {k: put(v) for k, v in (others | {new: prolong(field, rest)}).items()}
            return tidied(Field(domain(speeds.values())), speeds)

        self._define[new] = text(rest)
        self.case = replace(
            case,
            space=space,
            equations={k: Equation(put(e.left), put(e.right)) for k, e in case.equations.items()},
            assumptions=tuple(c.map(put) for c in case.assumptions),
            definitions={k: put(value) for k, value in case.definitions.items()},
            generators={k: carried(field) for k, field in case.generators.items()},
        )

    def back(self, tables: Mapping[str, Any]) -> dict[str, Any]:
        case, found = self._given, dict(tables)
        found["dependent"] = list(case.space.dependent)
        found["define"] = self._define | found.get("define", {})
        found["generators"] = generators_table({k: case.generators[k] for k in found["generators"]})
        real = {*case.space.dependent, *case.parameters}
        pairs = {z: own for z, own in scope_of(case).pairs.items() if real.issuperset(own)}
        whole = {part: z for z, own in pairs.items() for part in own}
        for key in ("dependent", "parameters"):
            found[key] = list(dict.fromkeys(whole.get(z, z) for z in found.get(key, ())))
        found["complex"] = list(pairs)
        return {key: table for key, table in found.items() if table}


def _centre(case: Case, name: str) -> Expr | None:
    """The function p of the independent variables, if a generator is a multiple of (u - p)*d_u."""
    value = case.space.at(name)
    for field in (field for field in case.generators.values() if list(field) == [name]):
        algebra = Field(domain(field.values()))
        slope = algebra.simplified(differentiate(field[name], value))
        if isinstance(slope, Rational) and slope is not ZERO:
            centre = in_case_language(algebra.simplified(value - field[name] / slope))
            if symbols_of(Variable, [centre]) and not case.space.has_dependent(centre):
                return centre
    return None


def _on_its_own_layers(case: Case) -> Case:
    """(u - u[n-1])/dt names a step beyond its last values, which is equal to the one before.

    On a moving lattice it is not, and the scheme would wait for nodes that come later.
    """
    space, lattice, time = case.space, NodeEquations.of(case), lattice_of(case).time_variable
    if time not in lattice.axes or not lattice.is_uniform(time):
        return case
    axis = lattice.axes[time]
    own = [e for label, e in case.residuals.items() if label not in lattice.equations]
    used = symbols_of(Variable, own)
    layers = {z.shift[axis] for z in used if z.name in space.dependent}
    if len(layers) < 2 or all(z.shift[axis] <= max(layers) for z in used):
        return case

    def moved(expr: Expr, k: int) -> Expr:
        return shift(expr, space.along(axis, k), space.indices)

    def extrapolated(z: Variable) -> Expr:
        beyond = z.shift[axis] - max(layers)
        last = moved(z, -beyond)
        return last + beyond * (last - moved(last, -1)) if z.name == time else last

    put = replacing({z: extrapolated(z) for z in used if z.shift[axis] > max(layers)})
    later = 1 - max(layers)

    def restated(label: str, equation: Equation) -> Equation:
        sides = equation.left, equation.right
        if label not in lattice.equations:
            return Equation(*(moved(collected(put(side)), later) for side in sides))
        first = min((z.shift[axis] for z in symbols_of(Variable, sides)), default=0)
        return Equation(*(moved(side, max(min(layers) + later - first, 0)) for side in sides))

    return replace(case, equations={k: restated(k, e) for k, e in case.equations.items()})

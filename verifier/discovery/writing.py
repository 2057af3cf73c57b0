"""A candidate for an invariant scheme, as the tables of a case file with notes."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

from verifier.discovery.drafts import Draft, Drafter, essence
from verifier.discovery.findings import Construction
from verifier.discovery.shortening import Shortener, collected, step_names, written_out
from verifier.discovery.staging import staged
from verifier.exact.field import Field
from verifier.expressions.conditions import linear_form
from verifier.expressions.differentiating import differentiate
from verifier.expressions.printing import is_negated, text
from verifier.expressions.substituting import Rewriter, abbreviated, replacing
from verifier.expressions.tree import (
    ZERO,
    Expr,
    Power,
    Sum,
    Variable,
    as_integer,
    leaves_of,
    parameter,
    symbols_of,
    walk,
)
from verifier.model.premises import Premises
from verifier.model.writing import declarations, generators_table

_SHORT, _LONG = 3, 12
_LONGEST_LINE = 400
"""A longer lattice equation is written in the moving frame, as the scheme is."""
_CONTRACTED = (
    "The standard scheme breaks a dilation. Only its terms that scale alike were kept, in "
    "variables in which that dilation is a plain scaling."
)


class Writer:
    def __init__(self, drafter: Drafter, draft: Draft):
        self.drafter, self.case, self._draft = drafter, drafter.case, draft
        self._needs = drafter.needs(draft.frame)
        window = drafter.standard.window
        self._names = step_names(self.case, window)
        self._define = {
            k: text(v)
            for k, v in self.case.definitions.items()
            if v in self._names and window.moves(v)
        }
        self._kept = {
            k: f"{text(e.left, self._names)} = {text(e.right, self._names)}"
            for k, e in drafter.kept.equations.items()
        }
        self._legend: list[str] = []
        premises = Premises.laid(self.case, drafter.kept.residuals, window)
        self._shortener = Shortener(self.case, premises, drafter.points, self._needs)

    def formula(self, expr: Expr) -> str:
        expr = Rewriter(_with_sign_outside)(expr)
        ways = abbreviated(collected(expr), self._names), text(written_out(expr), self._names)
        return min(ways, key=len)

    def lattice_equations(self) -> dict[str, str]:
        return {k: self._lattice_equation(e) for k, e in self._draft.lattice.items()}

    def _lattice_equation(self, standard: Expr) -> str:
        """Solved for the difference that the standard one makes zero, unless that gets long."""
        frame = self._draft.frame
        residual = essence(frame, standard)
        short = self._shortener.written(residual)
        plain = f"{self.formula(-short if is_negated(short) else short)} = 0"
        form = linear_form(standard) or {}
        ahead = max(symbols_of(Variable, form), key=lambda z: z.shift, default=None)
        if ahead is None or len(form) > 2 or not self.case.space.has_dependent(residual):
            return plain
        slope = Field(frame.known).simplified(differentiate(residual, ahead))
        if slope is ZERO or ahead in slope.leaves:
            return plain
        move = standard / form[ahead]
        value = self._shortener.written(move - residual / slope)
        solved = f"{self.formula(move)} = {self.formula(value)}"
        return solved if len(solved) < 2 * len(plain) else plain

    def construction(self) -> Construction:
        draft, broken = self._draft, self.drafter.broken
        carried = self._symbols("K", draft.values)
        place, restrict = (
            replacing({**draft.frame.section, **carried}),
            replacing(draft.frame.section),
        )
        sides = {k: (place(e.left), place(e.right)) for k, e in draft.equations.items()}
        lattice = {k: e for k, e in self.lattice_equations().items() if len(e) < _LONGEST_LINE}
        sides |= {k: (restrict(e), ZERO) for k, e in draft.lattice.items() if k not in lattice}
        values = {carried[z]: restrict(value) for z, value in draft.values.items()}
        put = self._name_moved(leaves_of([*chain(*sides.values()), *values.values()]))
        self._name_interpolated({name: put(value) for name, value in values.items()})
        self._legend += [
            f"{name} is {z} there, interpolated to the standard node."
            for z, name in carried.items()
        ]
        scheme = {k: " = ".join(self.formula(put(s)) for s in both) for k, both in sides.items()}
        scheme |= self._kept | lattice
        notes = [self._fate(label, label in scheme) for label in broken]
        if implied := [label for label in self._kept if label not in self.case.equations]:
            notes.append(
                f"Of the standard lattice, {', '.join(implied)} remain: these are invariant."
            )
        notes += [_CONTRACTED] if draft.is_contracted else []
        return Construction(
            tables=self._tables(scheme),
            notes=notes + self._legend,
            dropped=[label for label in broken if label not in scheme],
            replaced=[label for label in broken if label in scheme],
            method=draft.method,
        )

    def _symbols(self, letter: str, things: Iterable[Expr]) -> dict[Expr, Expr]:
        fresh = self.case.fresh_name
        return {thing: parameter(fresh(f"{letter}{k}")) for k, thing in enumerate(things, 1)}

    def _name_moved(self, used: Sequence[Expr]) -> Rewriter:
        """Defines what the frame makes of these coordinates, and puts that in their place."""
        frame = self._draft.frame
        times, formulas = staged(frame, [z for z in used if z in frame.left], self._shortener)
        turns = self._symbols("A", times)
        named = replacing(turns)
        self._define |= {str(turns[z]): self.formula(named(time)) for z, time in times.items()}
        if turns:
            self._legend.append(
                f"The moving frame is given by {', '.join(map(str, turns.values()))}."
            )
        values = {z: named(formula) for z, formula in formulas.items()}
        for z, name in self._symbols("J", (z for z in values if values[z].size > _SHORT)).items():
            sign = -1 if is_negated(values[z]) else 1
            self._define[str(name)], values[z] = self.formula(sign * values[z]), sign * name
            meaning = "an invariant whose series stands for {}" if z in frame.matched else "{}"
            self._legend.append(f"{values[z]} is {meaning.format(z)} in the moving frame.")
        return replacing(values)

    def _name_interpolated(self, values: Mapping[Expr, Expr]) -> None:
        """The divided differences that they share get names too."""
        parts = self._symbols("D", _shared(list(values.values())))
        for name, value in ({name: part for part, name in parts.items()} | dict(values)).items():
            others = {part: other for part, other in parts.items() if other is not name}
            self._define[str(name)] = self.formula(replacing(others)(value))

    def _fate(self, label: str, is_replaced: bool) -> str:
        case = self.case
        equation = case.equations[label]
        written = case.written["scheme"].get(label, f"{equation.left} = {equation.right}")
        cause = "is not invariant"
        if self.drafter.is_spared(label):
            cause = "cannot hold if the nodes follow the solution"
        return f"{label} ({written}) {cause}, and was {'replaced' if is_replaced else 'dropped'}."

    def lattice_tables(self) -> dict[str, object]:
        """A case with the lattice equations alone."""
        return self._tables(self._kept | self.lattice_equations())

    def _tables(self, scheme: Mapping[str, str]) -> dict[str, object]:
        case = self.case
        tables = {
            "title": f"Invariant form of: {case.title or case.name}",
            "source": "Constructed by a moving frame",
            **declarations(case),
            "parameters": list(case.parameters),
            "assume": [
                *(f"{text(c.expr, self._names)} {c.relation} 0" for c in case.assumptions),
                *(f"{text(c.expr, self._names)} > 0" for c in self._needs),
            ],
            "function_equations": case.written.get("function_equations"),
            "pde": {label: f"{e.left} = {e.right}" for label, e in case.pde.items()},
            "generators": generators_table(case.generators),
            "define": self._define,
            "scheme": scheme,
        }
        return {key: value for key, value in tables.items() if value}


def _shared(exprs: Sequence[Expr]) -> list[Expr]:
    """The long sums that are used more than once, each after those that it uses."""
    uses = Counter(arg for part in walk(*exprs) for arg in part.args)
    return [
        part
        for part in walk(*exprs)
        if isinstance(part, Sum) and uses[part] > 1 and part.size > _LONG and not linear_form(part)
    ]


def _with_sign_outside(part: Expr) -> Expr:
    if isinstance(part, Power) and is_negated(part.base) and (k := as_integer(part.exponent)):
        return -((-part.base) ** k) if k % 2 else (-part.base) ** k
    return part

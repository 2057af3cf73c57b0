"""A candidate as the tables of a case file, with notes and an offer to close its lattice.

To keep the formulas short, the later moves of the frame get a name each for how far they go.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

from verifier.claims.generator import GENERATOR
from verifier.decide.session import Session
from verifier.discovery.findings import Construction
from verifier.discovery.moving_frame import Frame
from verifier.discovery.short_formulas import Shortener, collected, in_coordinates, step_names
from verifier.discovery.stencil_flows import EPS
from verifier.errors import Contradiction, NoValue, TooLarge
from verifier.exact.field import Field
from verifier.expressions.conditions import linear_form
from verifier.expressions.derivatives import differentiate
from verifier.expressions.functions import ATAN, COS, EXP, LOG, SIN, is_call
from verifier.expressions.printing import is_negated, text
from verifier.expressions.substitution import Rewriter, abbreviated, replacing
from verifier.expressions.tree import (
    HALF,
    ZERO,
    Expr,
    Parameter,
    Power,
    Product,
    Sum,
    Variable,
    add,
    as_integer,
    is_divisor,
    leaves_of,
    multiply,
    parameter,
    symbols_of,
    walk,
)
from verifier.invariantize.candidates import Candidate, CandidateBuilder, essence
from verifier.invariantize.normal_form import NormalForm
from verifier.invariantize.validation import read_back
from verifier.model.case_tables import declarations, generators_table
from verifier.model.premises import Premises
from verifier.model.results import PROVED

_SHORT_ENOUGH = 40
_COST_OF_A_NAME = 12
_NO_NAME_NEEDED = 4


class Staged(NamedTuple):
    times: Mapping[Expr, Expr]
    """Symbols for group parameters and lengths, each in the coordinates and the earlier ones."""
    formulas: Mapping[Expr, Expr]

    @property
    def size(self) -> int:
        parts = [*self.times.values(), *self.formulas.values()]
        return sum(in_coordinates(part).size for part in parts) + _COST_OF_A_NAME * len(self.times)


def staged(frame: Frame, wanted: Sequence[Expr], shortener: Shortener) -> Staged:
    """The coordinates `wanted` on the cross-section, in the shortest way of those tried."""
    best = Staged({}, {z: shortener.written(frame.left[z]) for z in wanted})
    for first in reversed(range(1, len(frame.stages))):
        if best.size <= _SHORT_ENOUGH * len(wanted) / 2:
            break
        with suppress(NoValue, TooLarge, Contradiction):
            best = min(best, _named_from(first, frame, wanted, shortener), key=lambda s: s.size)
    return Staged(*({z: _merged(v) for z, v in part.items()} for part in best))


def _named_from(first: int, frame: Frame, wanted: Sequence[Expr], shortener: Shortener) -> Staged:
    times: dict[Expr, Expr] = {}
    current = frame.stages[first - 1].left
    for number, stage in enumerate(frame.stages[first:], first):
        name = parameter(f"(time {number})")
        time = shortener.written_where_real(replacing(current)(stage.time))
        values = {EPS: in_coordinates(time)}
        turn = next((k for k in (1, 2) if _triangle(k * time)), 1)
        if sides := _triangle(turn * time):
            times[name] = (sides[0] ** 2 + sides[1] ** 2) ** HALF
            values |= {
                SIN(turn * EPS): in_coordinates(sides[0]) / name,
                COS(turn * EPS): in_coordinates(sides[1]) / name,
            }
        elif time.size > _NO_NAME_NEEDED:
            times[name], values[EPS] = time, name
        move = replacing({**current, **values})
        current = {z: move(image) for z, image in stage.images.items()}
    formulas = {z: shortener.written_where_real(current[z]) for z in wanted}
    needed: dict[Expr, Expr] = {}
    for name in reversed(times):
        if name in leaves_of([*formulas.values(), *needed.values()]):
            needed = {name: times[name], **needed}
    return Staged(needed, formulas)


def _triangle(angle: Expr) -> tuple[Expr, Expr] | None:
    """The sides a and b, if it is atan(a/b). Roots are easier to prove things about than angles."""
    sign = -1 if is_negated(angle) else 1
    if not is_call(sign * angle, ATAN):
        return None
    (slope,) = (sign * angle).args
    factors = slope.args if isinstance(slope, Product) else (slope,)
    bottom = multiply(*(f.args[0] ** -f.args[1] for f in factors if is_divisor(f)))
    return sign * multiply(*(f for f in factors if not is_divisor(f))), bottom


def _merged(expr: Expr) -> Expr:
    """Powers whose exponents grow as the steps shrink have a limit only as one exponential."""

    def exponent(part: Expr) -> Expr | None:
        if is_call(part, EXP):
            return part.args[0]
        varies = isinstance(part, Power) and any(
            not isinstance(z, Parameter) for z in part.exponent.leaves
        )
        return part.args[1] * LOG(part.args[0]) if varies else None

    def rule(part: Expr) -> Expr:
        if not isinstance(part, Product):
            return part
        exponents = [found for factor in part.args if (found := exponent(factor))]
        others = (factor for factor in part.args if exponent(factor) is None)
        return multiply(*others, EXP(add(*exponents))) if len(exponents) > 1 else part

    return Rewriter(rule)(expr)


_SHORT, _LONG = 3, 12
_LONGEST_LINE = 400
"""A longer lattice equation is written in the moving frame, as the scheme is."""
_CONTRACTED = (
    "The standard scheme breaks a dilation. Only its terms that scale alike were kept, in "
    "variables in which that dilation is a plain scaling."
)


class Writer:
    def __init__(self, builder: CandidateBuilder, candidate: Candidate):
        self.builder, self.case, self._candidate = builder, builder.case, candidate
        self._needs = builder.needs(candidate.frame)
        window = builder.standard.window
        self._names = step_names(self.case, window)
        self._define = {
            k: text(v)
            for k, v in self.case.definitions.items()
            if v in self._names and window.moves(v)
        }
        self._kept = {
            k: f"{text(e.left, self._names)} = {text(e.right, self._names)}"
            for k, e in builder.kept.equations.items()
        }
        self._legend: list[str] = []
        premises = Premises.laid(self.case, builder.kept.residuals, window)
        self._shortener = Shortener(self.case, premises, builder.points, self._needs)

    def formula(self, expr: Expr) -> str:
        expr = Rewriter(_with_sign_outside)(expr)
        ways = abbreviated(collected(expr), self._names), text(in_coordinates(expr), self._names)
        return min(ways, key=len)

    def lattice_equations(self) -> dict[str, str]:
        return {k: self._lattice_equation(e) for k, e in self._candidate.lattice.items()}

    def _lattice_equation(self, standard: Expr) -> str:
        """Solved for the difference that the standard one makes zero, unless that gets long."""
        frame = self._candidate.frame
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
        candidate, broken = self._candidate, self.builder.broken
        carried = self._symbols("K", candidate.values)
        place, restrict = (
            replacing({**candidate.frame.section, **carried}),
            replacing(candidate.frame.section),
        )
        sides = {k: (place(e.left), place(e.right)) for k, e in candidate.equations.items()}
        lattice = {k: e for k, e in self.lattice_equations().items() if len(e) < _LONGEST_LINE}
        sides |= {k: (restrict(e), ZERO) for k, e in candidate.lattice.items() if k not in lattice}
        values = {carried[z]: restrict(value) for z, value in candidate.values.items()}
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
        notes += [_CONTRACTED] if candidate.is_contracted else []
        return Construction(
            tables=self._tables(scheme),
            notes=notes + self._legend,
            dropped=[label for label in broken if label not in scheme],
            replaced=[label for label in broken if label in scheme],
            method=candidate.method,
        )

    def _symbols(self, letter: str, things: Iterable[Expr]) -> dict[Expr, Expr]:
        fresh = self.case.fresh_name
        return {thing: parameter(fresh(f"{letter}{k}")) for k, thing in enumerate(things, 1)}

    def _name_moved(self, used: Sequence[Expr]) -> Rewriter:
        """Defines what the frame makes of these coordinates, and puts that in their place."""
        frame = self._candidate.frame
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
        if self.builder.is_spared(label):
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


def _restated(session: Session, _: None) -> NormalForm:
    return NormalForm(session.case)


def _builder(session: Session, key: tuple[tuple[str, ...], bool]) -> CandidateBuilder:
    names, closing = key
    whole = session.once(_restated, None).case
    case = replace(whole, generators={k: whole.generators[k] for k in names})
    if closing and not session.once(_builder, (names, False)).free:
        return session.once(_builder, (names, False))
    return CandidateBuilder(case, closing)


def nth_candidate(
    session: Session, names: tuple[str, ...], closing: bool, number: int
) -> Construction | str:
    """The n-th candidate to keep these generators. After the last, what stood in the way."""
    builder = session.once(_builder, (names, closing))
    candidate = next(islice(builder.candidates(), number, None), None)
    if candidate is None:
        return builder.obstacle
    found = Writer(builder, candidate).construction()
    return replace(found, tables=session.once(_restated, None).back(found.tables))


def with_offer(session: Session, names: tuple[str, ...], found: Construction) -> Construction:
    """Add an offer of proved invariant equations that would place the nodes, if they are free."""
    free = session.once(_builder, (names, False))
    if not free.free or found.replaced:
        return found
    note = "The nodes may move freely from layer to layer; `verifier run --velocity` says how."
    builder = session.once(_builder, (names, True))
    candidate = next((candidate for candidate, _ in builder.unfinished()), None)
    if candidate is None:
        return replace(found, notes=[*found.notes, note])
    writer = Writer(builder, candidate)
    motion = writer.lattice_equations()
    tables = session.once(_restated, None).back(writer.lattice_tables())
    proof = read_back(session, replace(found, tables=tables))
    if not all(GENERATOR.decide(proof, name).verdict == PROVED for name in names):
        return replace(found, notes=[*found.notes, note])
    spacing = [k for k in free.standard.within_layers() if k in free.kept.equations]
    command = "`verifier invariantize --close`"
    offers = (f'This invariant equation would place them: {k} = "{e}"' for k, e in motion.items())
    cure = f"Add it to [scheme], or let {command} build a scheme around it."
    if spacing:
        cure = f"Such nodes break {' and '.join(spacing)}, so {command} changes the scheme to suit."
    return replace(found, notes=[*found.notes, note, *offers, cure], closing=list(motion.values()))

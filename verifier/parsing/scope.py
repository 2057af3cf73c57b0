"""What the names in a formula mean."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from verifier.errors import FormulaError
from verifier.expressions.complexes import COMPLEX_SPELLINGS, UNIT, Parts
from verifier.expressions.functions import SPELLINGS, Spelling
from verifier.expressions.latex import GREEK
from verifier.expressions.space import Space
from verifier.expressions.tree import Expr, Orders, index, parameter
from verifier.model.case import Axis
from verifier.model.ends import Range

_OTHER_SPELLING = GREEK | {name: letter for letter, name in GREEK.items()}


def built_in(name: str) -> Spelling | None:
    """A standard function, also under Mathematica's name for it: Exp, ArcTan."""
    return SPELLINGS.get(name.lower().replace("arc", "a", 1))


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    choices = list(choices)
    close = [c for c in choices if c.lower() == word.lower()] or get_close_matches(word, choices, 1)
    return f"; did you mean {close[0]!r}?" if close else ""


@dataclass(frozen=True)
class Operator:
    """An abbreviation with arguments."""

    arity: int
    apply: Callable[[tuple[Expr, ...], bool], Expr]
    """To the arguments, and to whether they stand in a PDE."""


@dataclass(frozen=True)
class FixedIndices:
    """Lets an equation name the points at an end, as u[n,0] does, and lists those that it names."""

    bases: Mapping[str, Expr] = field(default_factory=dict)
    """The value of an index at the base point, once the end is known."""
    places: dict[str, list[tuple[Expr, int]]] = field(default_factory=dict)
    """What stands for each index, and where in the text."""
    running: dict[str, list[int]] = field(default_factory=dict)

    def enclose(self, text: range) -> None:
        """The point after this part of the text was just read. It fixes what runs in that part."""
        for name, places in self.places.items():
            if places[-1][1] >= text.stop:
                if any(position in text for _, position in places):
                    raise FormulaError("this formula has its points fixed already", text.stop)
                self.running[name] = [k for k in self.running.get(name, ()) if k not in text]


@dataclass(frozen=True)
class Scope:
    space: Space
    constants: Mapping[str, Expr] = field(default_factory=dict)
    functions: tuple[str, ...] = ()
    definitions: Mapping[str, Callable[[], Expr]] = field(default_factory=dict)
    arities: dict[str, int] = field(default_factory=dict)
    continuous: bool = False
    """Whether this is a PDE, where u_x is a derivative and diff a total one."""
    operators: Mapping[str, Operator] = field(default_factory=dict)
    arguments: Mapping[str, Expr] = field(default_factory=dict)
    """Of the operator whose formula is being read. They hide every other name."""
    grid: tuple[Axis, ...] = ()
    pairs: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """The real and the imaginary part of each complex variable and parameter."""
    is_complex: bool = False
    on_lattice: bool = True
    """Otherwise formulas are about one point, and a staggered variable has no place."""
    any_values: bool = False
    """Whether a formula may use values at half indices that the scheme does not have."""
    has_forms: bool = False
    """Whether a formula may have wedges in it."""
    literal: bool = False
    """For showing a formula: max, re, where and their like stay calls."""
    ranges: Mapping[str, Range] = field(default_factory=dict)
    """With their sizes as symbols, also where these were set."""
    fixed: FixedIndices | None = None
    """Only in an equation of a scheme."""
    at_end: Collection[str] = ()
    """The indices that an end equation fixes. It is never moved along these."""

    @property
    def variables(self) -> tuple[str, ...]:
        """A complex variable is among them, and so are its parts."""
        dependent = self.space.dependent
        return (*self.space.variables, *(z for z, own in self.pairs.items() if own[0] in dependent))

    def at_a_point(self) -> Scope:
        return replace(self, space=replace(self.space, sites=()), on_lattice=False, any_values=True)

    def function(self, name: str) -> Spelling | None:
        """A variable may be called exp, and exp(...) is still the function."""
        if self.declares(name):
            return None if name in self.operators else SPELLINGS.get(name)
        return built_in(name) or (COMPLEX_SPELLINGS.get(name.lower()) if self.is_complex else None)

    def value(self, name: str) -> Expr:
        """What a variable, parameter or abbreviation stands for at the base point."""
        if name in self.arguments:
            return self.arguments[name]
        if name in self.pairs:
            return Parts(*map(self.value, self.pairs[name])).joined
        if name in self.constants:
            return self.constants[name]
        if name in self.space.indices:
            return index(name)
        return self.definitions[name]() if name in self.definitions else self.space.at(name)

    def imaginary_unit(self, name: str) -> Expr | None:
        return UNIT if self.is_complex and name == "I" else None

    def names(self) -> list[str]:
        space = self.space
        declared = (
            space.indices,
            space.variables,
            self.constants,
            self.functions,
            self.definitions,
            self.operators,
            self.pairs,
            self.arguments,
        )
        return [name for names in declared for name in names]

    def declares(self, name: str) -> bool:
        space = self.space
        return (
            name in self.definitions
            or any(name in own for own in (self.constants, self.operators, self.pairs))
            or name in self.arguments
            or name in space.variables + space.indices + self.functions
        )

    def spelling(self, name: str) -> str:
        """The declared name, where a Greek letter was pasted for its name or the reverse."""
        other = _OTHER_SPELLING.get(name)
        return other if other and not self.declares(name) and self.declares(other) else name

    def extended(self, parameters: Iterable[str], functions: Iterable[str] = ()) -> Scope:
        """The scope inside a table that has names of its own. They hide abbreviations."""
        constants = {name: parameter(name) for name in parameters}
        functions = tuple(functions)
        hidden = {*constants, *functions}
        return replace(
            self,
            constants={**self.constants, **constants},
            functions=self.functions + functions,
            definitions={k: v for k, v in self.definitions.items() if k not in hidden},
            operators={k: v for k, v in self.operators.items() if k not in hidden},
            arities=dict(self.arities) if functions else self.arities,
        )

    def derivative(self, name: str) -> Expr | None:
        """What a name such as u_xxt stands for."""
        for unknown in (*self.space.dependent, *self.pairs):
            own = self.pairs.get(unknown, (unknown,))
            if name.startswith(unknown + "_") and own[0] in self.space.dependent:
                orders = self._orders(name[len(unknown) + 1 :], self.space.independent)
                if orders and any(orders):
                    jets = (self.space.derivative(u, Orders(tuple(orders))) for u in own)
                    return Parts(*jets).joined
        return None

    def rates(self, name: str) -> tuple[str, list[str]] | None:
        """The name that u_tt is a derivative of, and the continuous variables that it is by.

        That is a variable, an abbreviation or an argument.
        """
        continuous = self.space.continuous
        owners = (*self.arguments, *self.variables, *self.definitions) if continuous else ()
        for owner in sorted((z for z in owners if name.startswith(f"{z}_")), key=len, reverse=True):
            orders = self._orders(name[len(owner) + 1 :], continuous)
            if orders and any(orders):
                return owner, [t for t, k in zip(continuous, orders, strict=True) for _ in range(k)]
        return None

    def _orders(self, letters: str, independent: tuple[str, ...]) -> list[int] | None:
        orders = [0] * len(independent)
        while letters:
            found = max((x for x in independent if letters.startswith(x)), key=len, default=None)
            if found is None:
                return None
            orders[independent.index(found)] += 1
            letters = letters[len(found) :].removeprefix("_")
        return orders

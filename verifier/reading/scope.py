"""What the names in a formula mean."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from verifier.expressions.functions import SPELLINGS, Spelling
from verifier.expressions.latex import GREEK
from verifier.expressions.space import Space
from verifier.expressions.tree import Expr, Orders, parameter
from verifier.model.case import Case

_OTHER_SPELLING = GREEK | {name: letter for letter, name in GREEK.items()}


def built_in(name: str) -> Spelling | None:
    """A standard function, also under Mathematica's name for it: Exp, ArcTan."""
    return SPELLINGS.get(name.lower().replace("arc", "a", 1))


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    choices = list(choices)
    close = [c for c in choices if c.lower() == word.lower()] or get_close_matches(word, choices, 1)
    return f"; did you mean {close[0]!r}?" if close else ""


@dataclass(frozen=True)
class Scope:
    space: Space
    constants: Mapping[str, Expr] = field(default_factory=dict)
    functions: tuple[str, ...] = ()
    definitions: Mapping[str, Callable[[], Expr]] = field(default_factory=dict)
    arities: dict[str, int] = field(default_factory=dict)
    continuous: bool = False
    """Whether this is a PDE, where u_x is a derivative and diff a total one."""

    def names(self) -> list[str]:
        space = self.space
        declared = (
            space.indices,
            space.variables,
            self.constants,
            self.functions,
            self.definitions,
        )
        return [name for names in declared for name in names]

    def declares(self, name: str) -> bool:
        space = self.space
        return (
            name in self.definitions
            or name in self.constants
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
            arities=dict(self.arities) if functions else self.arities,
        )

    def derivative(self, name: str) -> Expr | None:
        """The symbol that a name such as u_xxt stands for."""
        for dependent in self.space.dependent:
            if name.startswith(dependent + "_"):
                orders = self._orders(name[len(dependent) + 1 :])
                if orders and any(orders):
                    return self.space.derivative(dependent, Orders(tuple(orders)))
        return None

    def _orders(self, letters: str) -> list[int] | None:
        independent = self.space.independent
        orders = [0] * len(independent)
        while letters:
            found = max((x for x in independent if letters.startswith(x)), key=len, default=None)
            if found is None:
                return None
            orders[independent.index(found)] += 1
            letters = letters[len(found) :].removeprefix("_")
        return orders


def scope_of(case: Case) -> Scope:
    """The names of a case that has been read, for parsing more formulas in it."""
    constants = {name: parameter(name) for name in case.parameters}
    constants |= case.fixed
    definitions = {name: lambda value=value: value for name, value in case.definitions.items()}
    return Scope(case.space, constants, case.functions, definitions)

"""A claim in words and formulas. `claims/statements.py` writes one for each kind."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from verifier.model.case import Case
from verifier.model.findings import Finding


class Math(str):
    """A formula in the case-file language, which a document typesets."""

    __slots__ = ()


Phrase = tuple[str, ...]
"""Plain text and `Math`, in the order of reading."""


def math(formula: object) -> Math:
    return Math(" ".join(str(formula).split()))


def phrase(*parts: str | Phrase) -> Phrase:
    pieces = (own for part in parts for own in ((part,) if isinstance(part, str) else part))
    return tuple(filter(None, pieces))


def listed(items: Iterable[str | Phrase], last: str = " and ", between: str = ", ") -> Phrase:
    """a, b and c."""
    own = list(items)
    marks = ["", *[between] * (len(own) - 2), last]
    return phrase(*(phrase(mark, item) for mark, item in zip(marks, own, strict=False)))


def plain(words: Phrase) -> str:
    return "".join(words)


def own_names(case: Case) -> frozenset[str]:
    """All that the file gives a meaning in formulas, also within one solution, map or lattice."""
    names = {*case.space.variables, *case.space.indices, *case.parameters, *case.fixed}
    names |= {*own_functions(case), *(axis.step for axis in case.grid)}
    names |= {*case.written.get("define", ()), *_declared(case, "complex", "parameters", "steps")}
    return frozenset(name for name in names if "(" not in name)


def own_functions(case: Case) -> frozenset[str]:
    operators = (k.partition("(")[0].strip() for k in case.written.get("define", ()) if "(" in k)
    return frozenset([*case.functions, *operators, *_declared(case, "functions")])


def _declared(case: Case, *keys: str) -> Iterator[str]:
    kinds = (case.written.get(kind, {}) for kind in ("solutions", "transformations", "lattices"))
    for table in (case.written, *(own for kind in kinds for own in kind.values())):
        for names in (table.get(key, ()) for key in keys):
            yield from [names] if isinstance(names, str) else map(str, names)


@dataclass(frozen=True)
class Statement(Finding):
    """What a verdict is about, whichever it is."""

    claim: Phrase
    """With the conditions that are its own."""
    setting: Phrase
    """What the whole case takes for granted."""
    scope: Sequence[Phrase]
    """What the check found that it had to leave out, or to simplify."""
    conditions: Sequence[str]
    """The formulas among the hypotheses of the claim and of the setting."""

    @property
    def in_full(self) -> Phrase:
        scope = phrase(" Scope: ", listed(self.scope, "; ", "; "), ".") if self.scope else ()
        return phrase(self.claim, " Given: ", self.setting, ".", scope)

    def to_json(self) -> dict[str, Any]:
        return {"statement": plain(self.in_full), "conditions": list(map(str, self.conditions))}

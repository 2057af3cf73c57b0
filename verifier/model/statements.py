"""A claim in words and formulas. `claims/statements.py` writes one for each kind."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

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

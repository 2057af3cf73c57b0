"""The ids of claims."""

from __future__ import annotations


class ClaimId(str):
    """`kind` or `kind/name`. It is text, so that it can be matched, printed and sent as it is."""

    __slots__ = ()

    @classmethod
    def of(cls, kind: str, name: str | None = None) -> ClaimId:
        return cls(kind if name is None else f"{kind}/{name}")

    @property
    def kind(self) -> str:
        return self.partition("/")[0]

    @property
    def name(self) -> str:
        return self.partition("/")[2]

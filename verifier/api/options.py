"""The keywords that every computation takes, and choosing claims by patterns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import TypedDict

from verifier.api.formulas import Formula, plain
from verifier.model.ids import ClaimId
from verifier.model.settings import Settings
from verifier.parsing.scope import did_you_mean


class Options(TypedDict, total=False):
    """As the flags of the same names."""

    seed: int
    digits: int
    timeout: float
    memory: int
    patch: int


@dataclass(frozen=True, kw_only=True)
class GivenSettings(Settings):
    """A run has no limits but those that were given, so these are told from the defaults."""

    given: frozenset[str]


def given_limits(settings: Settings) -> tuple[float | None, int | None]:
    """The seconds and the megabytes."""
    given = settings.given if isinstance(settings, GivenSettings) else ()
    return (
        settings.timeout if "timeout" in given else None,
        settings.memory if "memory" in given else None,
    )


def settings_of(options: Options) -> Settings:
    for name in options.keys() - Options.__annotations__.keys():
        raise TypeError(f"there is no option {name!r}{did_you_mean(name, Options.__annotations__)}")
    limits = frozenset(options) & {"timeout", "memory"}
    return GivenSettings(given=limits, **options) if limits else Settings(**options)


def fixed_values(fixed: Mapping[str, Formula] | None) -> dict[str, str]:
    return {name: str(value) for name, value in plain(fixed or {}, "fixed").items()}


def select(claims: Iterable[ClaimId], patterns: Sequence[str]) -> list[ClaimId]:
    return [c for c in claims if not patterns or any(c == p or fnmatchcase(c, p) for p in patterns)]


_ASKED_BY = {
    "stability": "a [stability] table; `verifier stability CASE` finds the range without one",
    "limit": "a [pde] table; `verifier limit CASE` finds the limit without one",
    "order": "`order` under [limit]; `verifier limit CASE` finds the order without it",
    "conserved": "a [conserved] table; `verifier conserved CASE` finds densities without one",
    "generator": "a [generators] table; `verifier symmetries CASE` finds them without one",
}


def nothing_to_check(where: str, known: Sequence[str], patterns: Sequence[str]) -> str:
    cause = "it makes no claim"
    if known and patterns:
        cause = f"no claim matches {', '.join(patterns)}{did_you_mean(patterns[0], known)}"
    for kind in dict.fromkeys(ClaimId(own).kind.rstrip("*") for own in patterns):
        if kind in _ASKED_BY and not any(ClaimId(own).kind == kind for own in known):
            cause += f"; to claim it, add {_ASKED_BY[kind]}"
    return f"{where}: nothing to check: {cause}"

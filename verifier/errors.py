"""Every exception of the package. Only the first three reach users."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from verifier.expressions.tree import Expr


class VerifierError(Exception):
    """The root of every error that this package raises on purpose."""


class InputError(VerifierError):
    """A case file, a formula or an option cannot be used. The message names place and cause."""


class Undecided(VerifierError):
    """A computation found no answer. The message says why."""


class LimitReached(Undecided):
    """A worker was ended, for its time or its memory."""


# Reading


@dataclass
class FormulaError(Exception):
    """A fault at `position` in a formula. Whoever knows the file turns it into an InputError."""

    cause: str
    position: int | None = None


@dataclass
class UnreadAbbreviation(Exception):
    """An abbreviation uses another that has not been read yet."""

    name: str


# The engines


class NoValue(ArithmeticError):
    """An expression has no real value here, as with a division by zero."""


class Contradiction(Exception):
    """No real point satisfies the conditions."""


class TooLarge(Exception):
    """Exact algebra gives up here, so that sampling still gets its turn."""


class RingFull(Exception):
    """A FLINT ring cannot grow, so the computation starts again in a larger one."""


class TooFine(Exception):
    """The terms differ so much in size that no affordable precision would see the smallest."""


# Series


class Singular(Undecided):
    """There is no Laurent series."""


class Disagreement(Undecided):
    """The measured error is not what the series says."""


@dataclass
class Fractional(Exception):
    """A root of the small symbol has appeared."""

    degree: int


@dataclass
class FixedStep(Exception):
    """A lattice equation tends to `rest` = 0, and so stays false as the steps go to zero."""

    label: str
    rest: Expr


@dataclass
class HiddenStep(Exception):
    """An equation can hold on small steps only if a parameter is small, as h = e*u does."""

    label: str
    small: Expr


@dataclass
class Kink(Exception):
    """A pivot may vanish on one side of the zeros of `argument`."""

    argument: Expr


class NeedsMargin(Exception):
    """A refutation rests on derivatives of the lattice, which a wider window may rule out."""


# Marching


class Stopped(Exception):
    """A run cannot go on, for the reason given."""

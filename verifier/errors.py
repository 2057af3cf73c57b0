"""The exceptions that reach users."""


class VerifierError(Exception):
    """The root of every error that this package raises on purpose."""


class InputError(VerifierError):
    """A case file, a formula or an option cannot be used. The message names place and cause."""


class NoValue(ArithmeticError):
    """Internal: an expression has no real value here, as with a division by zero."""


class Undecided(VerifierError):
    """A computation found no answer. The message says why."""

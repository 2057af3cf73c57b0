"""The window on which a scheme is expanded."""

from verifier.model.case import Case
from verifier.model.window import Window, stencil


def assumed_window(case: Case) -> Window:
    """That of the scheme, widened so that some shift of every assumption fits."""
    window = case.window
    wide = (c.expr for c in case.assumptions if not window.moves(c.expr))
    return Window.around([window.low, window.high, *stencil(wide)], window.indices)

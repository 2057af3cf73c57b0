"""Which variable is shown as time. No verdict depends on it."""

from verifier.model.case import Case


def time_variable(case: Case) -> str | None:
    """The one called t, or else the first of a [grid], or else the last."""
    independent = case.space.independent
    if "t" in independent:
        return "t"
    return independent[0 if case.grid else -1] if independent else None

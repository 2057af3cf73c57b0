"""Warnings about input that is read, but perhaps not as it was meant."""

import inspect
import warnings


def caution(message: str) -> None:
    """At the caller's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith("verifier."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)

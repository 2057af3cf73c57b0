"""Warnings about input that is read, but perhaps not as it was meant."""

import sys
import warnings


def caution(message: str) -> None:
    """At the caller's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("verifier."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)

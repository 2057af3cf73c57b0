"""Verdicts, from the exact and the numeric engine together."""

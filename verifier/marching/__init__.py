"""Floating point: running a scheme, and testing a solver against it. NumPy lives only here."""

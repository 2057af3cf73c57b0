"""Symmetries, invariants and invariant schemes, found and then proved."""

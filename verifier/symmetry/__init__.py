"""Finite point maps and the flows of generators."""

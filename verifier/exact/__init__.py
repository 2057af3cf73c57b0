"""Exact algebra on FLINT polynomials. It proves, and never refutes."""

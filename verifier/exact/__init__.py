"""Exact algebra: it proves that a formula is zero wherever some equations hold, and never refutes.

A formula becomes a quotient of FLINT polynomials in its symbols and in atoms, which stand for
such parts as exp(z) and sqrt(z). The equations are brought into triangular form, case by case,
and the formula is reduced by them. Read `field`, then `branches`, then `zero_test`.
"""

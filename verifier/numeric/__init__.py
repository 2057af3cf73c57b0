"""Numerical evidence: points that satisfy equations and conditions, and values at those points.

Values are exact rationals or Arb balls, so one that excludes 0 refutes. Points come from Newton's
method with Krawczyk's test, or from solving for one symbol at a time. mpmath only measures.
Read `balls`, then `sampling` and `newton`, then `propagation`.
"""

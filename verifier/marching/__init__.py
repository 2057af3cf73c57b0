"""Floating point: running a scheme, and testing a user's solver against it.

`plans.py` orders the equations into blocks, which are solved outright or by Newton's method for
each new layer. `continuation.py` chooses among the roots. Where the file has ends or a start,
`rows.py` matches equations with values on the small lattice of `outlines.py`, and `sweeps.py`
solves them. A continuous time uses the same rows for its right side, in `right_sides.py`. Start
with `time_stepping.py`, `steady.py` or `integration.py`, or with `solver_trials.py` for solvers.
Only this package uses NumPy and SciPy, and no proof rests on it.
"""

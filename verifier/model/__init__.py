"""The data that all other packages pass around: cases, premises, results and their findings.

Start with `case.py` for the input and `results.py` for the output. `premises.py` lays equations and
assumptions on a window of lattice points.
"""

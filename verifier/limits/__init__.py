"""The continuous limit of a scheme, its order of accuracy and its modified equation.

All steps become multiples of one small scale, and each equation becomes a Laurent series in it
(`taylor_expansion.py`). Its first term is compared with the PDE (`consistency.py`), and the later
terms that do not vanish on solutions give the order. As a second opinion the error is measured on a
concrete lattice. Start with `verdicts.py`, and for end equations with `end_verdicts.py`.
"""

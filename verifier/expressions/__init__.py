"""Formulas as typed, immutable trees, and the operations on them that need no algebra.

Those are shifting, substituting, differentiating, printing, and finding where a formula is real.
Nothing is cancelled, since x/x would forget that x is not 0. Start with `tree.py`. `functions.py`
is the one table of built-in functions.
"""

from verifier.expressions import functions, printing, tree

# Nodes print and unpickle through modules that are built on them, and so cannot import them.
tree.Node.printer = staticmethod(printing.text)
tree.Function.table = functions.FACTS

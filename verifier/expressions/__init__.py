"""Expression trees, and the passes over them that need no algebra."""

from verifier.expressions import functions, printing, tree

# Nodes print and unpickle through modules that are built on them, and so cannot import them.
tree.Node.printer = staticmethod(printing.text)
tree.Function.table = functions.FACTS

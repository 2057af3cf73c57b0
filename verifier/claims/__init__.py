"""The kinds of claim: what each reads from a case file, and which question it asks.

Start with `kinds.py`, and with `identity.py` as a short example. `registry.py` lists the kinds in
the order of checking. `stages.py` makes a claim one about the whole step, and `edge_rows.py` asks
it of the rows at an end of the lattice.

These modules are loaded to read a file, so a check imports what needs FLINT or mpmath inside its
function. Only the worker pays for that, and only for the kinds that it is asked about.
"""

"""The searches for the point symmetries of a scheme or a PDE, and for the invariants of a group.

Symmetries come from the determining equations, with undetermined coefficients. Invariants come from
a moving frame. Whatever is found is proved as a claim before it is shown. Start with
`symmetries.py`, `invariants.py` or `noether_laws.py`.
"""

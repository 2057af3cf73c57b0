"""Conservation laws: whether the change of a density is the divergence of a local flux.

A flux is found by multipliers with undetermined coefficients and by summation by parts, and is then
proved like any identity. A law is refuted by the discrete Euler operator, or by a periodic solution
whose total changes. Start with `balance_law.py`. `density_search.py` is the search behind
`verifier conserved`. `totals.py` sums over a range, `noether.py` derives laws from a Lagrangian,
and `forms.py` turns a conserved form into such a law.
"""

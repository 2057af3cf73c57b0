"""Von Neumann analysis: where no Fourier mode has an amplification factor above 1 in modulus.

The scheme is linearised with frozen coefficients. The Schur-Cohn recursion turns the condition on
the roots into signs of polynomials, and a cylindrical decomposition decides those exactly. As a
second opinion the roots are enclosed at sample points. Start with `von_neumann.py`.
"""

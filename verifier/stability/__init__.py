"""Von Neumann analysis: amplification factors, and where none has a modulus above 1."""

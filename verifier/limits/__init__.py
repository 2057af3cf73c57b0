"""The expansion of a scheme on a smooth lattice."""

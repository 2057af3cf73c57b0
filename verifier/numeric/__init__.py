"""Values at points: Arb balls that certify, mpmath numbers that measure."""

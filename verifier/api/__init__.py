"""The Python interface. Only the names that `verifier` exports are public."""

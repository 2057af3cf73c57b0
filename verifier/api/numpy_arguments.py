"""NumPy's scalars as Python's, for the methods whose callers work with arrays."""

from collections.abc import Mapping
from typing import Any


def native(value: Any) -> Any:
    """Also inside tables and lists. NumPy need not be loaded for this."""
    if isinstance(value, Mapping):
        return {key: native(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return list(map(native, value))
    is_scalar = type(value).__module__ == "numpy" and getattr(value, "ndim", None) == 0
    return value.item() if is_scalar else value

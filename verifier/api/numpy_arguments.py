"""NumPy's scalars as Python's, for the methods whose callers work with arrays."""

from collections.abc import Mapping
from typing import Any


def native(value: Any) -> Any:
    """Also inside tables and lists. NumPy need not be loaded for this."""
    if isinstance(value, Mapping):
        return {key: native(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return list(map(native, value))
    return python_scalar(value)


def python_scalar(value: Any) -> Any:
    """A short float keeps the decimal that it prints as, so float32's 0.1 is a tenth."""
    if type(value).__module__ != "numpy" or getattr(value, "ndim", None) != 0:
        return value
    return float(str(value)) if value.dtype.kind == "f" else value.item()

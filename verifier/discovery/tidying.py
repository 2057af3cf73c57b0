"""Vector fields in their shortest form."""

from collections.abc import Mapping
from typing import TypeVar

from verifier.exact.field import Field
from verifier.expressions.tree import ZERO, Expr

Coordinate = TypeVar("Coordinate", str, Expr)


def tidied(field: Field, speeds: Mapping[Coordinate, Expr]) -> dict[Coordinate, Expr]:
    """Each coefficient simplified, and without those that are zero."""
    return {
        z: simple for z, speed in speeds.items() if (simple := field.simplified(speed)) is not ZERO
    }
